"""Noticing that a table is not features by runs: it is long, or has its samples as rows."""

import re
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import polars as pl

from normcore import stats
from normcore.io.cells.keys import key
from normcore.io.cells.numbers import is_number
from normcore.io.formats.plain.headings import has_word, hints_at_description, is_description
from normcore.io.formats.plain.traits import Traits
from normcore.io.names import stem
from normcore.model.arrays import Integers

_RUN_WORD = re.compile(
    r"(run|file|filename|rawfile|sample|replicate|injection|experiment|patient|subject|image)s?"
)
_FEWEST_COLUMNS_UNNAMED, _FEWEST_COLUMNS_NAMED = 10, 3
_MOST_RUNS = 20_000


@attrs.frozen
class Stacking:
    """A column under whose values the same features come again and again."""

    run: int
    feature: int
    count: int
    """How many distinct values the run column has."""
    is_named_so: bool
    """Whether its name or its cells speak of runs or files."""
    is_crossed: bool
    """Whether the two columns together, and no column alone, tell the rows apart."""


def speaks_of_runs(name: str, cells: Sequence[str]) -> bool:
    are_files = bool(cells) and all(stem(cell) != cell and "." in cell for cell in cells)
    return are_files or (has_word(name, _RUN_WORD) and not is_description(name))


def find_stacking(text: Mapping[int, pl.Series], header: Sequence[str]) -> Stacking | None:
    """Give the column that most looks like the run column of a long table."""
    text = {at: cells for at, cells in text.items() if _may_name_things(header[at], cells)}
    distinct = {at: cells.n_unique() for at, cells in text.items()}
    rows = len(next(iter(text.values()), ()))
    has_unique_ids = rows in distinct.values()
    found = []
    for run, cells in text.items():
        if not 2 <= distinct[run] <= min(rows / 2, _MOST_RUNS) or 10 * (cells == "").sum() > rows:
            continue
        is_named_so = speaks_of_runs(header[run], cells.head(20).to_list())
        if not is_named_so and (has_unique_ids or hints_at_description(header[run])):
            continue
        pairs = {
            at: pl.DataFrame({"run": cells, "feature": other}).n_unique()
            for at, other in text.items()
            if 1 < distinct[at] < rows and at != run
        }
        recurring = [at for at in pairs if pairs[at] >= 1.5 * max(distinct[at], distinct[run])]
        if recurring:
            feature = max(recurring, key=lambda at: pairs[at])
            is_crossed = pairs[feature] >= 0.95 * rows and not has_unique_ids
            if is_named_so or distinct[run] <= distinct[feature]:
                found.append(Stacking(run, feature, distinct[run], is_named_so, is_crossed))
    return max(found, key=lambda one: (one.is_named_so, one.is_crossed, one.count), default=None)


def _may_name_things(name: str, cells: pl.Series) -> bool:
    names_runs = has_word(name, _RUN_WORD) and not hints_at_description(name)
    is_numbered = key(name).endswith("id") or key(name) == "feature" or names_runs
    return is_numbered or not all(map(is_number, cells.filter(cells != "").head(20)))


def has_samples_as_rows(traits: Traits, columns: Integers, *, rows_speak_of_runs: bool) -> bool:
    """Features differ in level far more than runs do. Is that so of the columns here?"""
    rows = len(traits.values)
    fewest = _FEWEST_COLUMNS_NAMED if rows_speak_of_runs else _FEWEST_COLUMNS_UNNAMED
    is_tall = rows > 2 * len(columns) and not rows_speak_of_runs
    if len(columns) < (2 * fewest if is_tall else fewest) or rows < (3 - rows_speak_of_runs):
        return False
    is_no_amount = traits.is_small_count[columns] | traits.is_share[columns]
    if 0.15 < is_no_amount.mean() < 0.95:  # Intensities among counts and probabilities.
        return False
    if is_tall and stats.mad(np.log2(traits.spread[columns] + 0.02)) > 0.35:
        return False
    logs = traits.comparable(columns)
    column_levels = stats.row_medians(logs.T)
    row_levels = stats.row_medians(logs - column_levels)
    noise = stats.mad((logs - column_levels - row_levels[:, None]).ravel())
    # Runs beside many descriptions still crowd together, which the densest third of them shows.
    ordered, third = np.sort(stats.measured(column_levels)), max(len(columns) // 3, 2)
    densest = (ordered[third:] - ordered[:-third]).min(initial=np.inf)
    between_columns, between_rows = min(stats.mad(column_levels), densest), stats.mad(row_levels)
    margin = 1 if rows_speak_of_runs or len(columns) > 2 * rows else 2
    return bool(between_columns > max(margin * between_rows, margin * noise, 0.4))
