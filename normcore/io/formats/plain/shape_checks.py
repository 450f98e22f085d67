"""Refusing, or warning of, a table that was about to be read as wide but is not."""

import re

import numpy as np

from normcore.errors import InputError, listing
from normcore.io.cells.table import Table
from normcore.io.formats.plain.excerpt import Excerpt
from normcore.io.formats.plain.headings import (
    QUANTITY_WORD,
    Pattern,
    has_word,
    hints_at_description,
    runs_flag,
)
from normcore.io.formats.plain.selection import Selection
from normcore.io.formats.plain.shapes import (
    Stacking,
    find_stacking,
    has_samples_as_rows,
    speaks_of_runs,
)
from normcore.io.formats.plain.traits import Traits
from normcore.io.names import reporter
from normcore.model.messages import Messages
from normcore.wording import quoted


def check_not_transposed(
    table: Table, traits: Traits, identifier: int | None, messages: Messages
) -> None:
    ids = [] if identifier is None else table.sample(identifier)
    rows_speak_of_runs = identifier is not None and (
        len(set(ids)) == len(ids) and speaks_of_runs(table.header[identifier], ids)
    )
    is_named = [not hints_at_description(name) for name in traits.names]
    columns = np.flatnonzero(is_named & (traits.count > 0))
    remedy = (
        "Transpose it, so that each run is a column. If the columns are runs, name them with "
        "--runs."
    )
    if has_samples_as_rows(traits, columns, rows_speak_of_runs=rows_speak_of_runs):
        raise InputError(
            f"{table.name}: It seems to have its samples as rows, since its columns differ in "
            f"level as features do, and its rows hardly at all. {remedy}"
        )
    if rows_speak_of_runs and len(columns) > len(traits.values):
        messages.warn(f"{table.name} may have its samples as rows. {remedy}")


def check_not_long(table: Table, excerpt: Excerpt, found: Selection, messages: Messages) -> None:
    columns = found.runs or [at for group in found.rivals for at in group]
    names = found.names(at for at in columns if found.traits.count[at])
    pattern = Pattern(names)
    are_numbered = any(re.search(r"\d", name) and pattern.fits(name) for name in names)
    are_measures = not are_numbered and any(has_word(name, QUANTITY_WORD) for name in names)
    stacking = find_stacking(excerpt.text, table.header) if names else None
    if stacking is None and len(names) == 1:
        stacking = _numbered_stacking(table, excerpt, found)
    if stacking is None:
        return
    recurring = (
        f"the same {table.header[stacking.feature]!r} comes again under the "
        f"{stacking.count:,} values of {table.header[stacking.run]!r}"
    )
    if len(names) == 1 or (stacking.is_named_so and (are_measures or found.rivals)):
        best = next((name for name in names if has_word(name, QUANTITY_WORD)), names[0])
        raise InputError(
            f"{table.name}: It seems to be a long table, since {recurring}. To read it so, name "
            f"the column of values ({listing(names, most=6)}), as in --quantity "
            f"{quoted(best)}. If it is wide, give {runs_flag(names, table.header)}."
        )
    has_unsaid_plexes = stacking.is_named_so and all(map(reporter, names))
    if (stacking.is_crossed or has_unsaid_plexes) and table.find("plex") is None:
        messages.warn(
            f"Each column was taken as one run, but {recurring}. If the table is long, name its "
            "values with --quantity; if those are plexes, call that column 'plex'. Otherwise "
            "confirm the columns with --runs."
        )


def _numbered_stacking(table: Table, excerpt: Excerpt, found: Selection) -> Stacking | None:
    """Look for runs that are numbered, under a header that does not say so."""
    traits = found.traits
    numbered = [traits.columns[at] for at in np.flatnonzero(traits.is_small_count)]
    if not numbered or not excerpt.text:
        return None
    as_text = table.read(sorted({*excerpt.text, *numbered})).text
    worded = {at: "run " + cells if at in numbered else cells for at, cells in as_text.items()}
    stacking = find_stacking(worded, table.header)
    return stacking if stacking and stacking.is_crossed else None
