"""A plain table with one column per run."""

import re
from collections.abc import Collection, Sequence

import attrs
import numpy as np

from normcore.errors import InputError, listing
from normcore.io.cells.keys import key
from normcore.io.cells.numbers import is_missing, is_number
from normcore.io.cells.table import Table
from normcore.io.cells.text_table import TextTable
from normcore.io.cells.typed_table import FrameTable
from normcore.io.designs.design import Design
from normcore.io.formats.plain import selection
from normcore.io.formats.plain.annotations import (
    PLAIN_WIDE,
    VALUES,
    measures_among,
    named_annotations,
    usable_columns,
)
from normcore.io.formats.plain.excerpt import Excerpt, take_excerpt
from normcore.io.formats.plain.headings import UNDERSTOOD, hints_at_description, is_description
from normcore.io.formats.plain.shape_checks import check_not_long, check_not_transposed
from normcore.io.formats.plain.traits import FEWEST_VALUES, Traits
from normcore.io.formats.plan import Plan
from normcore.io.names import match_names, reporter
from normcore.io.settings import InputSettings
from normcore.model.messages import Messages

# An index whose numbers are no sparser than this is what filtering leaves of the default one.
_SPARSEST_LEFTOVER = 20


@attrs.frozen
class _Named:
    """The columns that the user has said are runs."""

    columns: Sequence[int]
    is_all: bool
    why_not_others: str = ""


def wide_plan(
    table: Table, settings: InputSettings, design: Design | None, messages: Messages
) -> Plan:
    columns = usable_columns(table)
    if len(columns) < 2 and not isinstance(table, FrameTable) and table.row_labels is None:
        raise _no_runs(table)
    plex = table.find("plex")
    candidates = [at for at in columns if at != plex] or columns
    named = _named_runs(table, candidates, settings, design)
    if not named.columns and _lacks_header(table):
        raise InputError(
            f"{table.name}: The first row holds numbers such as {table.header[-1]!r}, so the header"
            " seems to be missing. Add a row with 'feature' and the runs' names."
        )
    excerpt = take_excerpt(table, columns)
    identifier = _evident_identifier(table, candidates[0], excerpt, named)
    numeric = sorted(excerpt.numbers.keys() & set(candidates) - {identifier})
    dropped = set(
        match_names(settings.drop_runs, {table.header[at]: () for at in numeric}).values()
    )
    judged = [at for at in numeric if table.header[at] not in dropped and not _is_charge(table, at)]
    runs = _choose_runs(table, excerpt, judged, named, identifier, settings, messages)
    runs = sorted({*runs, *(at for at in numeric if table.header[at] in dropped)})
    if not runs:
        raise _no_runs(table)
    _warn_of_mixed_columns(table, excerpt, [identifier, *runs], messages)
    feature = _feature_column(table, identifier, candidates[0], excerpt, runs, messages)
    annotations = _annotations(table, excerpt, candidates, feature, {*runs, plex})
    values = _labelled(table, runs, has_plexes=plex is not None)
    design_columns = {} if plex is None else {"plex": plex}
    plan = Plan(table, PLAIN_WIDE, VALUES, values, feature, annotations, None, design_columns)
    return attrs.evolve(plan, measures=measures_among(table, annotations))


def _no_runs(table: Table) -> InputError:
    return InputError(
        f"{table.name}: No column of intensities was found among {listing(table.header)}. A plain "
        "table has feature ids in its first column and one column of numbers per run; --runs "
        "names those columns."
    )


def _lacks_header(table: Table) -> bool:
    if not isinstance(table, TextTable) or _names_ids(table.header[0]):
        return False
    numbers = [name for name in table.header[1:] if is_number(name) and not reporter(name)]
    return 2 * len(numbers) >= len(table.header) - 1 and any(len(name) > 2 for name in numbers)


def _names_ids(name: str) -> bool:
    return name in ("#", "") or key(name).endswith("id") or is_description(name)


def _is_charge(table: Table, column: int) -> bool:
    """`z` is a charge, or the run after x and y."""
    return key(table.header[column]) == "z" and all(len(cell) < 2 for cell in table.sample(column))


def _named_runs(
    table: Table, candidates: Sequence[int], settings: InputSettings, design: Design | None
) -> _Named:
    if settings.runs:
        matching = settings.columns_named_as_runs(table.header, table.name)
        columns = sorted(set(matching).intersection(candidates))
        return _Named([at for at in columns if table.has_numbers(at)] or columns, is_all=True)
    headers = {table.header[at]: () for at in candidates}
    listed = design.keyed_for(headers).run_names if design else []
    wanted = [run for run in listed if run not in settings.drop_runs]
    matched = set(match_names(wanted, headers).values())
    columns = [at for at in candidates if table.header[at] in matched]
    return _Named(columns, 0 < len(matched) == len(wanted), "the design does not list them")


def _evident_identifier(table: Table, first: int, excerpt: Excerpt, named: _Named) -> int | None:
    """Give the column of ids, unless the table starts with numbers that could be a run."""
    called_feature = table.find("feature")
    is_text = first not in excerpt.numbers
    if first in named.columns or not (is_text or _names_ids(table.header[first])):
        return called_feature
    is_mass = not is_text and _holds_decimals(table, first)
    return called_feature if is_mass and called_feature is not None else first


def _holds_decimals(table: Table, column: int) -> bool:
    cells = [cell for cell in table.sample(column) if not is_missing(cell)]
    decimals = [cell for cell in cells if is_number(cell) and re.search(r"[.,]\d", cell)]
    return 2 * len(decimals) > len(cells)


def _choose_runs(
    table: Table,
    excerpt: Excerpt,
    columns: Sequence[int],
    named: _Named,
    identifier: int | None,
    settings: InputSettings,
    messages: Messages,
) -> list[int]:
    if identifier is None and _starts_with_numbered_ids(table, excerpt, columns, named):
        columns = columns[1:]
    if not columns:
        return list(named.columns)
    traits = Traits({at: excerpt.numbers[at] for at in columns}, table.header)
    if named.is_all:
        _account_for_the_others(traits, named, messages)
        return list(named.columns)
    if not settings.format:
        check_not_transposed(table, traits, identifier, messages)
    is_log_scale = settings.scale not in (None, "linear")
    found = selection.select_runs(traits, excerpt.blank, is_log_scale=is_log_scale)
    if not settings.format:
        check_not_long(table, excerpt, found, messages)
    if found.rivals:
        raise selection.refusal(found, table.name, table.header)
    ids = [0] if identifier is None and table.row_labels is None else []
    selection.report(found, table.header, ids, messages)
    return sorted({*(traits.columns[at] for at in found.runs), *named.columns})


def _starts_with_numbered_ids(
    table: Table, excerpt: Excerpt, columns: Sequence[int], named: _Named
) -> bool:
    """With no text to go by, a file's first column of whole numbers is its ids if in doubt."""
    if not isinstance(table, TextTable) or columns[:1] != [min(excerpt.numbers, default=-1)]:
        return False
    first = columns[0]
    if first in named.columns or _holds_decimals(table, first):
        return False
    values = excerpt.numbers[first]
    return len(values) < FEWEST_VALUES and not np.isnan(values).any()


def _account_for_the_others(traits: Traits, named: _Named, messages: Messages) -> None:
    runs = np.flatnonzero(np.isin(traits.columns, named.columns)).tolist()
    alike = selection.like_the_runs(traits, runs)
    selection.note_annotations(traits, set(range(len(traits))) - {*runs, *alike}, messages)
    names = listing((traits.names[at] for at in alike), most=60)
    if alike and named.why_not_others:
        messages.warn(f"The numeric columns {names} are not normalized: {named.why_not_others}.")
    elif alike:
        messages.note(f"Not among the runs, and so not normalized: {names}.")


def _warn_of_mixed_columns(
    table: Table, excerpt: Excerpt, settled: Collection[int | None], messages: Messages
) -> None:
    for at in excerpt.mixed:
        if at not in settled and not hints_at_description(table.header[at]):
            messages.warn(
                f"The column {table.header[at]!r} holds some numbers but mostly text, and was "
                "taken as an annotation. If it is a run, list it in a design to see what is wrong."
            )


def _feature_column(
    table: Table,
    evident: int | None,
    first: int,
    excerpt: Excerpt,
    runs: Sequence[int],
    messages: Messages,
) -> list[int]:
    """Give the column of ids, or none where the rows' own labels or numbers serve."""
    words = [at for at in excerpt.text if at not in excerpt.numbers and at not in runs]
    if _has_own_index(table, evident, words):
        return []
    if evident is not None or first not in runs:
        return [first if evident is None else evident]
    if words:
        best = max(words, key=lambda at: excerpt.text[at].filter(excerpt.text[at] != "").n_unique())
        messages.note(f"The table starts with a run, so {table.header[best]!r} gives the ids.")
        return [best]
    if isinstance(table, TextTable):
        raise InputError(
            f"{table.name}: The first column, {table.header[first]!r}, holds intensities, but it "
            "must identify the features. Put a column of ids before it or, if it does hold ids, "
            "name it 'feature'."
        )
    return []


def _has_own_index(table: Table, evident: int | None, words: Sequence[int]) -> bool:
    """Tell an index of numbered ids from the row numbers that sorting and filtering leave."""
    labels = table.row_labels
    if labels is None or (evident is not None and evident == table.find("feature")):
        return False
    is_leftover = labels.min() >= 0 and labels.max() < _SPARSEST_LEFTOVER * len(labels)
    return not (is_leftover and evident in words)


def _annotations(
    table: Table,
    excerpt: Excerpt,
    columns: Sequence[int],
    feature: Sequence[int],
    taken: Collection[int | None],
) -> dict[str, int]:
    """Keep all else but unnamed blank columns. Leading ids are the `feature` column already."""
    kept = {}
    for name, at in named_annotations(table, [at for at in columns if at not in taken]).items():
        is_only_ids = at in feature and (at == columns[0] or at == table.find("feature"))
        is_nothing = not table.header[at] and at in excerpt.blank
        if name in UNDERSTOOD or not (is_only_ids or is_nothing):
            kept[name] = at
    return kept


def _labelled(table: Table, runs: Sequence[int], *, has_plexes: bool) -> dict[int, dict[str, str]]:
    names = {at: table.header[at] for at in runs}
    for at in (at for at in runs if not names[at]):
        raise InputError(f"{table.name}: Column {at + 1} holds numbers but has no name. Name it.")
    if has_plexes or (len(runs) > 1 and all(map(reporter, names.values()))):
        return {at: {"channel": reporter(name) or name} for at, name in names.items()}
    return {at: {"run": name} for at, name in names.items()}
