"""What every kind of file is reduced to: a header, and columns that can be asked for."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import attrs
import polars as pl

from normcore.io.cells.keys import key
from normcore.io.cells.numbers import NotANumberError, Spelling
from normcore.model.arrays import Floats


@attrs.frozen(eq=False)
class Cells:
    """Consecutive rows of some columns. Text is trimmed and never null; numbers may be NaN."""

    start: int
    length: int
    text: dict[int, pl.Series]
    numbers: list[Floats]


class Table(ABC):
    name: str
    header: list[str]
    above: Sequence[Sequence[str]] = ()
    """The rows above the header that are not blank."""
    decimal: str | None = None
    """"point" or "comma", if the user said which marks decimals."""
    rows_on_disk: int = 0
    """The number of rows, for a table whose columns and rows can be read a few at a time."""

    @abstractmethod
    def sample(self, column: int) -> list[str]:
        """Give a column's first cells as text."""

    @abstractmethod
    def read(self, text: Sequence[int], numbers: Sequence[int] = ()) -> Cells:
        """Read whole columns. A cell that is no number raises a NotANumberError."""

    def batches(self, text: Sequence[int], numbers: Sequence[int]) -> Iterator[Cells]:
        yield self.read(text, numbers)

    def unguarded(self, cells: pl.Series) -> pl.Series:
        """Take off the apostrophes that normcore puts before formula-like text in TSV and CSV."""
        return cells

    def row_name(self, row: int) -> str:
        return f"row {row + 1}"

    def place(self, row: int, column: int) -> str:
        return f"{self.name}, {self.row_name(row)}, column {self.header[column]!r}"

    def stray(self, cell: str, row: int, column: int) -> NotANumberError:
        return NotANumberError(
            f"{self.place(row, column)}: {cell[:60]!r} is not a number. Correct the cell, or "
            "empty it if nothing was measured.",
            column,
        )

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
