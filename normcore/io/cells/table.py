"""What every kind of file is reduced to: a header, and columns that can be asked for."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Self

import attrs
import numpy as np
import polars as pl

from normcore.errors import InputError
from normcore.io.cells.gathering import picked
from normcore.io.cells.keys import key
from normcore.io.cells.numbers import MISSING, Spelling, is_number
from normcore.model.arrays import Floats, Integers, Mask

_SINGLE_PRECISION = 1e-7
_CELLS_THAT_TELL = 20


@attrs.frozen(eq=False)
class Cells:
    """Consecutive rows of some columns. Text is trimmed and never null; numbers may be NaN."""

    start: int
    length: int
    text: dict[int, pl.Series]
    numbers: Sequence[Floats]


class Table(ABC):
    name: str
    header: list[str]
    above: Sequence[Sequence[str]] = ()
    """The rows above the header that are not blank."""
    decimal: str | None = None
    """"point" or "comma", if the user said which marks decimals."""
    rows_on_disk: int = 0
    """The number of rows, for a table whose columns and rows can be read a few at a time."""
    row_labels: Integers | None = None
    """A DataFrame's index, if it is of unnamed whole numbers and not the default one."""
    missing_words: frozenset[str] = MISSING
    """In lower case, the words that mean "not measured"."""
    fillers: tuple[float, ...] = ()
    """The numbers that the user has said mean the same."""
    _ahead: tuple[Cells, Sequence[int]] | None = None

    @abstractmethod
    def sample(self, column: int) -> list[str]:
        """Give a column's first cells as text."""

    @abstractmethod
    def read(self, text: Sequence[int], numbers: Sequence[int] = ()) -> Cells:
        """Read whole columns. A cell that is no number is an InputError."""

    def batches(self, text: Sequence[int], numbers: Sequence[int]) -> Iterator[Cells]:
        yield self.read(text, numbers)

    def read_ahead(self, text: Sequence[int], numbers: Sequence[int]) -> Cells:
        """Read columns in order to judge them, and keep them for `take`.

        Of a table on disk, this may give the first rows only.
        """
        cells = self.read(text, numbers)
        self._ahead = cells, numbers
        return cells

    def take(self, text: Sequence[int], numbers: Sequence[int]) -> Cells:
        """Like `read`, using up what was read ahead."""
        ahead, self._ahead = self._ahead, None
        if ahead is None or not set(numbers) <= set(ahead[1]):
            return self.read(text, numbers)
        cells, places = ahead[0], {at: place for place, at in enumerate(ahead[1])}
        unread = [at for at in text if at not in cells.text]
        words = cells.text | (self.read(unread).text if unread else {})
        values = picked(cells.numbers, [places[at] for at in numbers])
        return Cells(0, cells.length, {at: words[at] for at in text}, values)

    def is_large(self, columns: int) -> bool:
        """Tell whether so many columns of numbers had better be kept on disk."""
        return False

    def declare_missing(self, spellings: Sequence[str]) -> None:
        """Add the user's own words and numbers for "not measured"."""
        if not spellings:
            return
        numbers = Spelling(self.decimal).parse(pl.Series(spellings, dtype=pl.String), str)[0]
        self.fillers = tuple(numbers[~np.isnan(numbers)].tolist())
        self.missing_words = MISSING | {word.strip().lower() for word in spellings}

    def is_filler(self, values: Floats) -> Mask:
        marked = np.zeros(len(values), bool)
        for filler in self.fillers:
            marked |= np.isclose(values, filler, rtol=_SINGLE_PRECISION, atol=0)
        return marked

    def is_numeric(self, column: int) -> bool:
        """Tell whether the file itself stores the column as numbers."""
        return False

    def looks_numeric(self, column: int) -> bool:
        """Tell whether a column's first cells are all numbers or missing."""
        if self.is_numeric(column):
            return True
        filled = (cell for cell in self.sample(column) if cell.lower() not in self.missing_words)
        return all(map(is_number, islice(filled, _CELLS_THAT_TELL)))

    def has_numbers(self, column: int) -> bool:
        """Tell whether a column has numbers among its first cells, and few words beside them."""
        if self.is_numeric(column):
            return True
        filled = [cell for cell in self.sample(column) if cell.lower() not in self.missing_words]
        return 2 * sum(map(is_number, filled)) >= len(filled)

    def has_a_number(self, column: int) -> bool:
        return self.is_numeric(column) or any(map(is_number, self.sample(column)))

    def unguarded(self, cells: pl.Series) -> pl.Series:
        """Take off the apostrophes that normcore puts before formula-like text in TSV and CSV."""
        return cells

    def row_name(self, row: int) -> str:
        return f"row {row + 1}"

    def place(self, row: int, column: int) -> str:
        return f"{self.name}, {self.row_name(row)}, column {self.header[column]!r}"

    def stray(self, cell: str, row: int, column: int) -> InputError:
        return InputError(
            f"{self.place(row, column)}: {cell[:60]!r} is not a number. Correct the cell, or "
            "empty it if nothing was measured; --missing declares a word that means that."
        )

    def spelling(self, *, has_semicolons: bool = False) -> Spelling:
        return Spelling(self.decimal, has_semicolons, self.missing_words)

    def numbers(self, cells: pl.Series, column: int, spelling: Spelling, start: int = 0) -> Floats:
        """Read a column's text, from row `start` on, as numbers; final after `spelling.settle`."""
        values, stray = spelling.parse(cells, lambda row: self.place(start + row, column))
        if len(stray):
            raise self.stray(cells[int(stray[0])], start + int(stray[0]), column)
        return values

    def renamed(self, names: Sequence[str]) -> Self:
        """Give the same table with other names for its first columns."""
        table = copy.copy(self)
        table.header = [*names, *self.header[len(names) :]][: len(self.header)]
        vars(table).pop("_keys", None)
        return table

    def find(self, names: str) -> int | None:
        """Give the first of the `|`-separated columns that is there, ignoring case and marks."""
        for name in filter(None, names.split("|")):
            if name in self.header:
                return self.header.index(name)
            if key(name) in self._keys:
                return self._keys[key(name)]
        return None

    @cached_property
    def _keys(self) -> dict[str, int]:
        keys = ((key(name), column) for column, name in reversed(list(enumerate(self.header))))
        return {name: column for name, column in keys if name}


def trimmed(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String).str.strip_chars().fill_null("")
