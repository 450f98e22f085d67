"""Tables from no particular program: working out what each column is."""

import re
from collections.abc import Collection, Iterable, Sequence

import attrs
import polars as pl

from normcore.errors import InputError, listing
from normcore.io.cells.keys import key
from normcore.io.cells.numbers import is_missing, is_number
from normcore.io.cells.table import Table
from normcore.io.cells.typed_table import FrameTable, TypedTable
from normcore.io.designs.columns import DESIGN_ALIASES
from normcore.io.formats.declaration import Format, Quantity
from normcore.io.formats.plan import Plan
from normcore.io.names import match_names, reporter
from normcore.model.messages import Messages

PLAIN_WIDE = Format(
    "plain-wide", "Plain wide table", "", marks=(), quantities=(Quantity("values", "unknown"),)
)
PLAIN_LONG = attrs.evolve(PLAIN_WIDE, name="plain-long", title="Plain long table")

_UNDERSTOOD = {
    "protein": "protein|proteins|protein group|protein accession|protein id|protein ids|accession",
    "peptide": "peptide|peptide sequence|sequence|stripped sequence",
    "plex": "plex",
    "charge": "charge|precursor charge",
    "base_peak": "base peak",
}
_UNDERSTOOD_KEYS = {key(name) for names in _UNDERSTOOD.values() for name in names.split("|")}
_VALUES = "intensity|abundance|quantity|value|volume|vol|area|peak area|raw intensity"
_RUNS = "run|raw file|file name|file|image|sample|sample name|sample id|gel"
_IDS = "feature|feature id|spectrum|precursor|precursor id|spot|spot id"
_DESCRIBES = re.compile(
    r"(feature|spectrum|spot|id|index|row|rank|scan|gene|organism|species|group|description|name|note"
    r"|comment|annotation|modif|modification|reverse|decoy|shared|repeat|removed|mz|mh|rt|irt|im|ccs"
    r"|pep|fdr|pi|mw|xcorr|start|end|position|proteotypic|onlyidentifiedbysite|accession|cv|kind"
    r"|calcpi|msmsmz|precursormz|rtmin|rtsec|mwkda|mzda|anovap?|fold|psm|peptide|padj|fraction)s?"
    r"|.*(score|[pq]val(ue)?|probability|count|length|coverage|foldchange|contaminant|cleavages"
    r"|peptides|psms|proteins|mobility|weight|charges?|mass|massda|ppm|entrez|geneid|taxid)"
    r"|(retentiontime|molweight|molecularweight|numberof|masserror|sequencecoverage|genename)[a-z]*"
    r"|log2?(fc|foldchange)"
)


def plain_plan(
    table: Table, messages: Messages, quantity: str | None, design_runs: Collection[str], kind: str
) -> Plan:
    """`design_runs` are the names in the user's design; `kind` is a stated format or ""."""
    table.header[:] = table.unguarded(pl.Series(table.header, dtype=pl.String))
    if skipped := [" ".join(filter(None, row))[:40] for row in table.above]:
        messages.note(f"Skipped above the header of {table.name}: {listing(skipped, most=3)}.")
    value = table.find(quantity or _VALUES)
    has_runs = table.find(f"{_RUNS}|channel") is not None
    if kind != PLAIN_WIDE.name and value is not None and has_runs:
        return _long_plan(table, value)
    if kind == PLAIN_LONG.name or (not kind and _has_repeats(table, table.find("run|raw file"))):
        raise InputError(
            f"{table.name}: A long table needs a 'run' column and an 'intensity' column; this one "
            f"has {listing(table.header)}. Name the values' column with --quantity or, if the "
            "table is wide, give --input-format plain-wide."
        )
    return _wide_plan(table, messages, design_runs)


def _has_repeats(table: Table, column: int | None) -> bool:
    cells = [] if column is None else table.sample(column)
    return len(set(cells)) < len(cells) and not all(is_number(c) or is_missing(c) for c in cells)


def _no_runs(table: Table) -> InputError:
    return InputError(
        f"{table.name}: No column of intensities was found among {listing(table.header)}. A plain "
        "table has feature ids in its first column and one column of numbers per run."
    )


def _usable_columns(table: Table) -> list[int]:
    """Give all columns but the row numbers that R and pandas write first."""
    columns = list(range(len(table.header)))
    if len(columns) > 2 and re.fullmatch(r"|X|Unnamed: 0|\.\.\.1", table.header[0]):
        is_text = not all(is_number(cell) or is_missing(cell) for cell in table.sample(1))
        if all(map(str.isdecimal, table.sample(0))) and (is_text or table.find(f"{_IDS}|id") == 1):
            return columns[1:]
    return columns


def _annotations(table: Table, columns: Iterable[int]) -> dict[str, int]:
    """Name annotation columns: the understood ones as normcore does, the rest as they are."""
    rest = dict.fromkeys(columns)
    named = {}
    for name, spellings in _UNDERSTOOD.items():
        if (column := table.find(spellings)) in rest:
            named[name] = column
            del rest[column]
    for column in rest:
        name = table.header[column] or f"column_{column + 1}"
        named[f"{name}_{column + 1}" if name in named or name == "feature" else name] = column
    return named


def _long_plan(table: Table, value: int) -> Plan:
    run = table.find(_RUNS)
    design = {
        name: column
        for name, spellings in DESIGN_ALIASES.items()
        if (column := table.find(spellings)) is not None and column != run
    }
    if "channel" in design and "plex" not in design:
        is_reporter = all(map(reporter, table.sample(design["channel"])))
        if not is_reporter and run is not None:  # Dyes of a gel, say.
            design["dye"] = design.pop("channel")
            if table.find("gel") == run:
                design["gel"] = run
    elif "channel" in design:
        run = None
    others = [at for at in _usable_columns(table) if at not in {value, run, *design.values()}]
    if not others:
        raise InputError(f"{table.name}: No column names the features. Add a 'feature' column.")
    annotations = _annotations(table, others)
    if (identifier := table.find(_IDS)) not in others:
        identifier = table.find("modified sequence|modified peptide")
        identifier = identifier if identifier in others else annotations.get("peptide", others[0])
    detail = (annotations.get("charge"), table.find("modifications|modification"))
    feature = [identifier, *(at for at in detail if at not in (None, identifier))]
    known = {name: at for name, at in annotations.items() if name in _UNDERSTOOD}
    extras = {
        name: at for name, at in annotations.items() if name not in known and at != identifier
    }
    quantity = Quantity(table.header[value], "unknown")
    keys = [at for at in feature if at is not None]
    return Plan(table, PLAIN_LONG, quantity, {value: {}}, keys, known, run, design, extras=extras)


def _wide_plan(table: Table, messages: Messages, design_runs: Collection[str]) -> Plan:
    columns = _usable_columns(table)
    if len(columns) < 2 and not isinstance(table, FrameTable):
        raise _no_runs(table)
    if not design_runs and _lacks_header(table):
        raise InputError(
            f"{table.name}: The first row holds numbers such as {table.header[-1]!r}, so the header"
            " seems to be missing. Add a row with 'feature' and the runs' names."
        )
    plex = table.find("plex")
    identifier = next((at for at in columns if at != plex), columns[0])
    if _holds_decimals(table, identifier) and (elsewhere := table.find("feature")) is not None:
        identifier = elsewhere
    feature = [identifier] if _identifies(table, identifier, design_runs) else []
    candidates = [at for at in columns if at not in (*feature, plex)]
    named = set(match_names(design_runs, {table.header[at]: () for at in candidates}).values())
    listed = [at for at in candidates if table.header[at] in named]
    runs = _run_columns(table, candidates, listed, len(named) == len(design_runs), messages)
    if not runs:
        raise _no_runs(table)
    if unnamed := [at + 1 for at in runs if not table.header[at]]:
        raise InputError(
            f"{table.name}: Column {unnamed[0]} holds numbers but has no name. Name it."
        )
    is_isobaric = plex is not None or (
        len(runs) > 1 and all(reporter(table.header[at]) for at in runs)
    )
    values = {
        at: {"channel": reporter(name) or name} if is_isobaric else {"run": name}
        for at, name in ((at, table.header[at]) for at in runs)
    }
    rest = [at for at in columns if at not in values and at != plex]
    annotations = {
        name: at
        for name, at in _annotations(table, rest).items()
        if (at not in feature or name in _UNDERSTOOD)
        and (table.header[at] or any(table.sample(at)))
    }
    design = {} if plex is None else {"plex": plex}
    [quantity] = PLAIN_WIDE.quantities
    return Plan(
        table, PLAIN_WIDE, quantity, values, feature, annotations, None, design, listed=listed
    )


def _lacks_header(table: Table) -> bool:
    if isinstance(table, TypedTable) or not table.header[0] or _names_ids(table, 0):
        return False
    numbers = [name for name in table.header[1:] if is_number(name) and not reporter(name)]
    return 2 * len(numbers) >= len(table.header) - 1 and any(len(name) > 2 for name in numbers)


def _names_ids(table: Table, column: int) -> bool:
    name = table.header[column]
    return name in ("#", "") or key(name).endswith("id") or _describes(table, column)


def _holds_decimals(table: Table, column: int) -> bool:
    cells = [cell for cell in table.sample(column) if not is_missing(cell)]
    return 2 * sum(is_number(cell) and bool(re.search(r"[.,]\d", cell)) for cell in cells) > len(
        cells
    )


def _identifies(table: Table, column: int, design_runs: Collection[str]) -> bool:
    """Tell whether the first column names features, and is not already the first run."""
    name = table.header[column]
    if name not in design_runs and _names_ids(table, column):
        return True
    if isinstance(table, TypedTable):
        return not table.is_numeric(column)
    if name in design_runs or _holds_decimals(table, column):
        raise InputError(
            f"{table.name}: The first column, {name!r}, holds intensities, but it must identify the"
            " features. Put a column of ids before it or, if it does hold ids, name it 'feature'."
        )
    return True


def _describes(table: Table, column: int) -> bool:
    if (name := key(table.header[column])) == "z":  # A charge, or the run after x and y.
        return all(len(cell) < 2 for cell in table.sample(column))
    return name in _UNDERSTOOD_KEYS or bool(_DESCRIBES.fullmatch(name))


def _run_columns(
    table: Table, candidates: Sequence[int], listed: list[int], is_whole: bool, messages: Messages
) -> list[int]:
    """`listed` are the columns that the design names; `is_whole` says that it names no others."""
    unknown = [at for at in sorted(set(candidates) - set(listed)) if not _describes(table, at)]
    worded = [at for at in unknown if not _looks_numeric(table, at)]
    texts = text_columns(table, worded, messages)
    numeric = [
        at for at in unknown if at not in texts and (table.header[at] or any(table.sample(at)))
    ]
    channels = [at for at in numeric if reporter(table.header[at])]
    if listed and is_whole:
        runs = listed
    elif len(channels) >= 4 and not listed:
        runs = channels
    else:
        runs = sorted([*numeric, *listed])
    if passed := [table.header[at] for at in sorted(set(numeric) - set(runs))]:
        why = "the design does not list them" if listed else "they are not reporter channels"
        messages.warn(f"The numeric columns {listing(passed)} are not normalized: {why}.")
    described = sorted(set(candidates) - {*runs, *unknown})
    if numbers := [table.header[at] for at in described if any(map(is_number, table.sample(at)))]:
        messages.note(f"Taken as annotations, not as runs: {listing(numbers)}.")
    return runs


def _looks_numeric(table: Table, column: int) -> bool:
    if isinstance(table, TypedTable) and table.is_numeric(column):
        return True
    cells = table.sample(column)
    filled = next((cell for cell in cells if not is_missing(cell)), "0")
    return is_number(filled)


def text_columns(table: Table, columns: Sequence[int], messages: Messages) -> list[int]:
    """Judge columns by all their cells: which are text, and not numbers with a stray word?"""
    texts = []
    for column, cells in (table.read(columns).text if columns else {}).items():
        counts = [
            (cell, n)
            for cell, n in cells.alias("cell").value_counts().rows()
            if not is_missing(cell)
        ]
        numbers = sum(n for cell, n in counts if is_number(cell))
        words = [n for cell, n in counts if not is_number(cell)]
        # One or two words over and over, beside numbers, are somebody's way of writing "missing".
        if words and numbers < sum(words) and not (numbers > 1 and len(words) <= 2):
            texts.append(column)
            has_units = any(re.fullmatch(r"\W{0,2}[\d.,]+ ?\W?", cell) for cell, _ in counts[:50])
            if numbers or has_units:
                messages.warn(
                    f"The column {table.header[column]!r} holds some numbers but mostly text, and "
                    "was taken as an annotation. If it is a run, list it in a design to see what "
                    "is wrong."
                )
    return texts
