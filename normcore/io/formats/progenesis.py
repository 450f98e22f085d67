"""Progenesis and SameSpots exports: three header rows, with runs in titled blocks."""

import re
from collections.abc import Iterator, Sequence

import attrs

from normcore.errors import InputError, listing
from normcore.io.cells.keys import key
from normcore.io.cells.table import Table
from normcore.io.formats.declaration import Format, Plan, Quantity, plans

_TITLES = {
    "rawabundance": "Raw abundance",
    "volume": "Volume",
    "normalizedabundance": "Normalized abundance",
    "normalisedabundance": "Normalized abundance",
    "normalizedvolume": "Normalized Volume",
    "normalisedvolume": "Normalized Volume",
}
_FILLER = re.compile(r"|x(\.\d+)?|v\d+|unnamed[:. ]*\d+(_level_\d+)?|\.\.\.\d+|na", re.I)
_CAPTIONS = {"tags", "bestpeptidematch"}
_TRAILING = {
    "acceptedcompoundid", "accepteddescription", "adducts", "formula", "score", "notes", "protein",
    "sequence", "description", "accession", "fragmentationscore", "compoundlink", "identifications",
}  # fmt: skip


def _export(name: str, title: str, level: str, marks: tuple[str, ...], feature: str) -> Format:
    blocks = ("Volume", "Normalized Volume") if level == "spot" else (
        "Raw abundance", "Normalized abundance"
    )  # fmt: skip
    return Format(
        name,
        title,
        level,
        marks=marks,
        feature=(feature,),
        quantities=tuple(
            Quantity(block, "normalized" if block[0] == "N" else "raw", rf"{block}: (?P<run>.*)",
                     is_repeated=True)
            for block in blocks
        ),
        annotations={
            "protein": "Accession|Protein",
            "peptide": "Sequence",
            "charge": "Charge",
            "modifications": "Modifications|Variable modifications ([position] description)",
            "description": "Description|Accepted Description",
        },
        design={"fraction": "Fraction"} if level == "peptide" else {},
    )  # fmt: skip


PROGENESIS = (
    _export("samespots", "SameSpots spot table", "spot", (), "#"),
    _export("progenesis-compounds", "Progenesis compounds", "compound", ("Compound",), "Compound"),
    _export(
        "progenesis-peptides",
        "Progenesis peptides, also fractionated",
        "peptide",
        ("Sequence", "Accession|Use in quantitation"),
        "#",
    ),
    _export("progenesis-proteins", "Progenesis proteins", "protein", ("Accession",), "Accession"),
    _export("progenesis-ions", "Progenesis peptide ions", "ion", (), "#"),
)


def _clean(row: Sequence[str]) -> list[str]:
    return ["" if _FILLER.fullmatch(cell) else cell for cell in row]


def _title(cell: str) -> str | None:
    return _TITLES.get(key(re.sub(r"\.\d+$", "", cell))) if 5 < len(cell) < 30 else None


def _title_row(above: Sequence[Sequence[str]]) -> int | None:
    """Find the row of block titles: one of the last two above the header, and blank at first."""
    for at in range(max(len(above) - 2, 0), len(above)):
        if not _clean(above[at][:1])[0] and any(map(_title, above[at])):
            return at
    return None


def is_header(row: Sequence[str], above: Sequence[Sequence[str]]) -> bool:
    if (at := _title_row(above)) is None:
        return False
    first = next(column for column, cell in enumerate(above[at]) if _title(cell))
    return any(_clean(row[first - 1 : first]))


def progenesis_plans(table: Table) -> Iterator[Plan]:
    """Name each run's column after its block, after which this is an ordinary wide table."""
    if not is_header(table.header, table.above) or (at := _title_row(table.above)) is None:
        return
    names, width = list(table.header), len(table.header)
    titles, captions = ((_clean(row) + [""] * width)[:width] for row in [*table.above[at:], []][:2])
    conditions = {}
    blocks = _blocks(names, titles, captions)
    if len({tuple(re.sub(r"\.\d+$", "", names[at]) for at in own) for own in blocks.values()}) > 1:
        raise InputError(
            f"{table.name}: The blocks {listing(blocks)} do not list the same runs, so columns "
            "were moved or removed. Export the table again."
        )
    for title, columns in blocks.items():
        condition = ""
        for column in columns:
            if not names[column]:
                raise InputError(f"{table.name}: Column {column + 1} has no run name. Give it one.")
            table.header[column] = f"{title}: {names[column]}"
            condition = conditions[column] = captions[column] or condition
    if table.header[0] in ("X.", "X"):
        table.header[0] = "#"
    keys = {key(name) for name in table.header}
    for declared in PROGENESIS:
        if declared.fits(keys) and (found := list(plans(table, declared))):
            for plan in found:
                labels = {c: {**plan.values[c], "condition": conditions[c]} for c in plan.values}
                yield attrs.evolve(plan, values=labels)
            return


def _blocks(
    names: Sequence[str], titles: Sequence[str], captions: Sequence[str]
) -> dict[str, range]:
    starts: dict[str, int] = {}
    for column, cell in enumerate(titles):
        if title := _title(cell):
            starts.setdefault(title, column)
    if not starts:  # The titles stand beyond the header's last column.
        return {}
    first, *others = starts.values()
    if others:
        length = others[0] - first
    else:
        ends = (
            column
            for column in range(first + 1, len(names))
            if (titles[column] and _title(titles[column]) not in starts)
            or key(captions[column]) in _CAPTIONS
            or key(names[column]) in _TRAILING
        )
        length = next(ends, len(names)) - first
    return {title: range(start, min(start + length, len(names))) for title, start in starts.items()}
