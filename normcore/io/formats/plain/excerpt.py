"""The numbers that a plain table is judged by: rows spread evenly over all of it."""

import re
from collections.abc import Collection, Mapping, Sequence

import attrs
import numpy as np
import polars as pl

from normcore.errors import InputError
from normcore.io.cells.numbers import is_number, parse_leniently
from normcore.io.cells.table import Cells, Table
from normcore.io.formats.plain.headings import is_description
from normcore.model.arrays import Floats

_MOST_CELLS = 80_000
_ROWS = (200, 1500)
_NUMBER_WITH_UNIT = re.compile(r"\W{0,2}[\d.,]+ ?\W?")
_LIST_OF_NUMBERS = re.compile(r"[\d.]+(; ?[\d.]+)+;?")


@attrs.frozen(eq=False)
class Excerpt:
    numbers: Mapping[int, Floats]
    """By column, in the table's order. NaN where a cell is missing, or is a stray word."""
    text: Mapping[int, pl.Series]
    """All that was read of the columns that were read as text."""
    mixed: Collection[int]
    """The columns that are text, but have numbers among it."""
    blank: Collection[int]
    """The columns among `numbers` in which nothing at all is written."""


def likely_runs(table: Table, columns: Sequence[int]) -> list[int]:
    return [
        at for at in columns if table.looks_numeric(at) and not is_description(table.header[at])
    ]


def take_excerpt(table: Table, columns: Sequence[int]) -> Excerpt:
    """Read the table in the way that an ordinary matrix needs, so that it is read only once."""
    likely = likely_runs(table, columns)
    try:
        cells = table.read_ahead(sorted(set(columns) - set(likely)), likely)
    except InputError:  # Some column is not what its first cells promised.
        if table.is_large(len(likely)) and not table.rows_on_disk:
            raise  # As text it would not fit.
        likely = [at for at in likely if table.is_numeric(at)]
        cells = table.read_ahead(sorted(set(columns) - set(likely)), likely)
    count = min(cells.length, int(np.clip(_MOST_CELLS // len(columns), *_ROWS)))
    rows = np.linspace(0, cells.length - 1, count).round().astype(int)
    numbers = {at: values[rows] for at, values in zip(likely, cells.numbers, strict=True)}
    mixed = []
    for at, text in cells.text.items():
        is_text, has_numbers = classify(table, text)
        if not is_text:
            numbers[at] = parse_leniently(text.gather(rows))
        elif has_numbers:
            mixed.append(at)
    for values in numbers.values():
        values[table.is_filler(values) | np.isinf(values)] = np.nan
    blank = _blank_columns(table, cells, likely, numbers)
    return Excerpt(dict(sorted(numbers.items())), cells.text, mixed, blank)


def classify(table: Table, cells: pl.Series) -> tuple[bool, bool]:
    """Tell whether a column is text, not numbers with stray words; and if it might be a run."""
    filled = cells.filter(~cells.str.to_lowercase().is_in(list(table.missing_words)))
    maybe = filled.filter(filled.str.contains(r"(?i)^\W{0,2}(\d|inf)"))
    counts = maybe.alias("cell").value_counts(sort=True).rows()
    numbers = {cell: count for cell, count in counts if is_number(cell)}
    total = sum(numbers.values())
    # One or two words over and over, beside numbers, are somebody's way of writing "missing".
    is_missing_word = total > 1 and filled.n_unique() - len(numbers) <= 2
    is_text = total < len(filled) - total and not is_missing_word
    has_units = any(_NUMBER_WITH_UNIT.fullmatch(cell) for cell, _ in counts[:50])
    has_lists = any(_LIST_OF_NUMBERS.fullmatch(cell) for cell, _ in counts[:50])
    return is_text or has_lists, (bool(total) or has_units) and not has_lists


def _blank_columns(
    table: Table, cells: Cells, read_as_numbers: Sequence[int], numbers: Mapping[int, Floats]
) -> list[int]:
    whole = {at: place for place, at in enumerate(read_as_numbers)}
    blank = []
    for at in (at for at, values in numbers.items() if np.isnan(values).all()):
        if at in whole and cells.length >= table.rows_on_disk:
            is_blank = bool(np.isnan(cells.numbers[whole[at]]).all())
        else:
            text = (
                cells.text[at] if cells.length >= table.rows_on_disk else table.read([at]).text[at]
            )
            is_blank = text.str.to_lowercase().is_in(list(table.missing_words)).all()
        if is_blank:
            blank.append(at)
    return blank
