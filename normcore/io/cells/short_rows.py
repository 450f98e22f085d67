"""Rows with fewer cells than the header: trimmed by an editor, or damaged?

Trimming takes the trailing empty cells off every row, and moves nothing. A file that was cut, or a
row that lost a cell in its middle, must not pass for that.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby

import attrs
import numpy as np

from normcore import stats
from normcore.errors import InputError, counted
from normcore.io.cells.header import Head
from normcore.io.cells.numbers import is_missing, is_number, parse_leniently
from normcore.io.cells.text import Text

# Excel leaves the trailing separators out of a CSV in blocks of this many rows.
_BLOCK = 16
_MOST_KEPT = 500
_FEWEST_TO_COMPARE = 5
_TIMES_TOO_LARGE = 100


@attrs.frozen
class _Kind:
    """What a column's first cells are like."""

    is_numeric: bool
    is_text: bool
    largest: float

    @classmethod
    def of(cls, cells: Sequence[str]) -> "_Kind":
        filled = [cell for cell in cells if not is_missing(cell)]
        sizes = np.sort(np.abs(stats.measured(parse_leniently(filled))))
        words = sum(cell[0].isalpha() for cell in filled)
        usual = sizes[int(0.9 * (len(sizes) - 1))] if len(sizes) > 2 else math.inf
        most = max(2 * len(filled) / 3, 2)
        return cls(len(sizes) >= most, words >= most, _TIMES_TOO_LARGE * max(usual, 1))

    def refuses(self, cell: str) -> bool:
        if is_missing(cell):
            return False
        if not is_number(cell):
            return self.is_numeric and cell[0].isalpha()
        try:
            return self.is_text or abs(float(cell)) > self.largest
        except ValueError:
            return False


@attrs.define(slots=False)
class ShortRows:
    """Sees a table's rows go by, and refuses the short ones unless they are only trimmed."""

    text: Text
    head: Head
    lines: list[int] = attrs.Factory(list)
    first_rows: list[list[str]] = attrs.Factory(list)
    has_untrimmed_rows: bool = False
    last_line: int = 0

    def completed(self, line: int, cells: list[str]) -> list[str]:
        """Give a short row its empty cells back."""
        if self._is_shifted(cells):
            raise self._error(line, cells, "Its cells have moved left: put the missing one back.")
        self.lines.append(line)
        if len(self.first_rows) < _MOST_KEPT:
            self.first_rows.append(cells)
        return cells + [""] * (len(self.head.header) - len(cells))

    def finish(self) -> None:
        if not self.lines:
            return
        first, is_alone = (self.lines[0], self.first_rows[0]), len(self.lines) == 1
        if self.lines[-1] == self.last_line and (is_alone or self.text.is_cut):
            cause = "The file may be truncated: export it again, or complete the row."
            raise self._error(self.last_line, self.first_rows[-1] if is_alone else None, cause)
        if self.has_untrimmed_rows and self._longest_stretch() < _BLOCK:
            cause = "Other rows keep their empty cells, so this one has lost some. Complete it."
            raise self._error(*first, cause)
        if self._are_gaps_closed_up():
            cause = "Empty cells seem to have been closed up, which moves values to other columns."
            raise self._error(*first, f"{cause} Export the table again.")
        self.text.messages.note(
            f"{self.text.name}: Read as ending in empty cells, which editors trim: "
            f"{counted(len(self.lines), 'row')} with fewer cells than the header, from line "
            f"{self.lines[0]} on."
        )

    def _error(self, line: int, cells: Sequence[str] | None, cause: str) -> InputError:
        count = "too few" if cells is None else len(cells)
        return InputError(
            f"{self.text.name}, line {line}: This row has {count} cells and the header has "
            f"{len(self.head.header)}. {cause}"
        )

    def _longest_stretch(self) -> int:
        offsets = (line - at for at, line in enumerate(self.lines))
        return max(len(list(stretch)) for _, stretch in groupby(offsets))

    @cached_property
    def _kinds(self) -> list[_Kind]:
        width = len(self.head.header)
        return [_Kind.of([row[at] for row in self.head.sample]) for at in range(width)]

    @cached_property
    def _boundaries(self) -> list[int]:
        """The columns that could tell a cell of the next column from one of their own."""
        pairs = enumerate(zip(self._kinds, self._kinds[1:], strict=False))
        return [
            at
            for at, (own, following) in pairs
            if own.is_text != following.is_text
            or _TIMES_TOO_LARGE * own.largest < following.largest
        ]

    def _is_shifted(self, cells: Sequence[str]) -> bool:
        """Tell whether a cell is out of place, and all from it on would fit further right."""
        kinds = self._kinds
        misfits = (
            at
            for at in self._boundaries
            if at < len(cells) and kinds[at].refuses(cells[at].strip())
        )
        if (start := next(misfits, None)) is None:
            return False
        rest = [cell.strip() for cell in cells[start:]]
        return any(
            not any(
                kind.refuses(cell) for kind, cell in zip(kinds[start + by :], rest, strict=False)
            )
            for by in range(1, len(kinds) - len(cells) + 1)
        )

    def _are_gaps_closed_up(self) -> bool:
        """In rows that lack one cell, is the last number like its own column or like the next?"""
        width, kinds = len(self.head.header), self._kinds
        short = [row for row in self.first_rows if len(row) == width - 1]
        full = [row for row in self.head.sample if all(row[:width])]
        has_inner_gaps = any(not cell.strip() for row in self.first_rows for cell in row)
        numeric = [at for at in range(width) if kinds[at].is_numeric]
        if has_inner_gaps or min(len(short), len(full)) < _FEWEST_TO_COMPARE:
            return False
        if numeric[-3:] != list(range(width - 3, width)):
            return False

        def ratios(rows: Sequence[Sequence[str]], column: int) -> np.ndarray:
            logs = (_log(parse_leniently([row[at] for row in rows])) for at in (column, width - 3))
            return stats.measured(np.subtract(*logs))

        seen, own, following = (
            ratios(short, width - 2),
            ratios(full, width - 2),
            ratios(full, width - 1),
        )
        is_far = np.abs(seen - stats.median(own)) > 8 * (stats.mad(own) + 0.01)
        is_near = np.abs(seen - stats.median(following)) < 4 * (stats.mad(following) + 0.01)
        return int((is_far & is_near).sum()) >= max(len(seen) / 4, 3)


def _log(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.log2(np.where(values > 0, values, np.nan)))
