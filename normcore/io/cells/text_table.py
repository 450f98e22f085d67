"""A table in delimited text."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from contextvars import ContextVar
from functools import cached_property

import attrs
import numpy as np
import polars as pl

from normcore.errors import InputError
from normcore.io.cells.formula_guard import restored
from normcore.io.cells.gathering import InMemory, OnDisk
from normcore.io.cells.header import Head
from normcore.io.cells.numbers import Spelling, parse_plain
from normcore.io.cells.rows import Rows, checked_rows
from normcore.io.cells.table import Cells, Table, trimmed
from normcore.io.cells.text import Text
from normcore.model.arrays import Floats, Integers
from normcore.model.memory import available_memory, require_memory
from normcore.model.messages import Messages
from normcore.model.parallel import on_threads, report_progress

# What a cell of a long table takes while it is read, in numbers of 8 bytes.
_COST_OF_A_LONG_CELL = 4
_CELLS_PER_COPY = 500_000


class _NeedsSpellingError(Exception):
    """Some cell is neither a plain number nor missing, so the whole table needs a closer look."""


class _StoppedError(Exception):
    pass


@attrs.frozen
class Guess:
    """A reading that was started before it was asked for."""

    table: "TextTable"
    numbers: Sequence[int]
    cells: Future[Cells]


guess: ContextVar[list[Guess] | None] = ContextVar("guess", default=None)
"""The list is emptied by the first table that reads numbers from the same file."""


class TextTable(Table):
    def __init__(
        self,
        text: Text,
        head: Head,
        decimal: str | None = None,
        sheet: str | None = None,
        sheet_rows: Mapping[int, int] | None = None,
    ) -> None:
        """For text made from a worksheet, `sheet_rows` gives the row that each line starts."""
        self.text, self.decimal, self.sheet, self.sheet_rows = text, decimal, sheet, sheet_rows
        self.head = head
        self.name, self.header, self.above = text.name, list(self.head.header), self.head.above
        self.decimal_mark = "."
        self._lines: list[Integers | range] = []
        self._is_stopped = False

    def sample(self, column: int) -> list[str]:
        return [row[column] for row in self.head.sample if column < len(row)]

    def unguarded(self, cells: pl.Series) -> pl.Series:
        return cells if self.sheet_rows else restored(cells)

    def row_name(self, row: int) -> str:
        starts = np.cumsum([0, *map(len, self._lines)])
        piece = int(starts.searchsorted(row, "right")) - 1
        line = int(self._lines[piece][row - starts[piece]])
        return f"row {self.sheet_rows[line]}" if self.sheet_rows else f"line {line}"

    @cached_property
    def _expected_rows(self) -> int:
        return self.text.expected_lines()

    def is_large(self, columns: int) -> bool:
        return 8 * columns * self._expected_rows > available_memory() / 4

    def stop(self) -> None:
        """Make a reading on another thread give up."""
        self._is_stopped = True

    def read(self, text: Sequence[int], numbers: Sequence[int] = ()) -> Cells:
        if numbers and self._adopt_guess(numbers):
            return self.take(text, numbers)
        if self._may_be_plain:
            with suppress(_NeedsSpellingError):
                return self._read(text, numbers, None)
        if self.is_large(len(numbers)):
            return self._read(text, numbers, self._learnt_spelling(numbers), is_learnt=True)
        return self._read(text, numbers, self._new_spelling())

    def batches(self, text: Sequence[int], numbers: Sequence[int]) -> Iterator[Cells]:
        if not self.is_large(_COST_OF_A_LONG_CELL * (len(text) + len(numbers))):
            yield self.read(text, numbers)
            return
        done = 0
        if self._may_be_plain or not numbers:
            with suppress(_NeedsSpellingError):
                for start, frame, block in self._pieces(text, numbers, None):
                    yield _cells(start, block.shape[1], frame, list(block))
                    done = start + block.shape[1]
                return
        spelling = self._learnt_spelling(numbers)
        if done and spelling.groups_by_points:
            raise InputError(
                f"{self.name}: Only from {self.row_name(done)} on does it show that its points "
                "mark thousands. Name the decimal mark with --decimal comma."
            )
        for start, frame, block in self._pieces(text, numbers, spelling, is_learnt=True):
            if start + block.shape[1] > done:
                seen = max(done - start, 0)
                rest = block[:, seen:]
                yield _cells(start + seen, rest.shape[1], frame[seen:], list(rest))

    @property
    def _may_be_plain(self) -> bool:
        return self.head.separator != ";" and self.decimal != "comma"

    def _new_spelling(self) -> Spelling:
        return self.spelling(has_semicolons=self.head.separator == ";")

    def _learnt_spelling(self, numbers: Sequence[int]) -> Spelling:
        """Look through a table that cannot be held, so that each block is final when it is read."""
        spelling = self._new_spelling()
        for _ in () if self.decimal else self._pieces((), numbers, spelling):
            spelling.let_go()
        spelling.settle()
        return spelling

    def _adopt_guess(self, numbers: Sequence[int]) -> bool:
        """Take over a reading that is under way, if it is just what this table would do."""
        guesses = guess.get()
        if not guesses or guesses[0].table.text.content != self.text.content:
            return False
        made = guesses.pop()
        other = made.table
        is_same = other.head == self.head and self.text.keep is None and self.text.encoding is None
        is_default = self.decimal is None and self.missing_words == other.missing_words
        is_worth_it = set(numbers) <= set(made.numbers) and 2 * len(numbers) > len(made.numbers)
        if not (is_same and is_default and is_worth_it):
            other.stop()
            return False
        if made.cells.exception() or other.text.messages != Messages():
            return False
        self._ahead, self._lines = (made.cells.result(), made.numbers), other._lines
        self.decimal_mark, self.text.line_end = other.decimal_mark, other.text.line_end
        other._lines = []
        return True

    def _read(
        self,
        text: Sequence[int],
        numbers: Sequence[int],
        spelling: Spelling | None,
        *,
        is_learnt: bool = False,
    ) -> Cells:
        width, is_large = len(numbers), self.is_large(len(numbers))
        kept = OnDisk(width, range(width)) if is_large else InMemory(width, self._expected_rows)
        words: list[pl.DataFrame] = []
        length = 0
        for start, frame, block in self._pieces(
            text, numbers, spelling, kept.room_for, is_learnt=is_learnt
        ):
            kept.keep(block)
            words.append(frame)
            length = start + block.shape[1]
            if len(words).bit_count() == 1:  # Each time that the table has doubled.
                needed = sum(frame.estimated_size() for frame in words)
                needed += 0 if is_large else 8 * length * width
                require_memory(needed, f"Reading more of {self.name}", "Use a larger machine.")
        if spelling and numbers:
            spelling.settle()
            self.decimal_mark = spelling.mark
        return _cells(0, length, pl.concat(words), kept.columns())

    def _pieces(
        self,
        text: Sequence[int],
        numbers: Sequence[int],
        spelling: Spelling | None,
        room_for: Callable[[int], Floats] | None = None,
        *,
        is_learnt: bool = False,
    ) -> Iterator[tuple[int, pl.DataFrame, Floats]]:
        """Yield each piece's first row, its text, and its numbers as columns by rows."""
        self._lines = []
        start, size, is_typed = 0, 0, spelling is None and not set(text) & set(numbers)

        def with_room() -> Iterator[tuple[Rows, Floats]]:
            for piece in checked_rows(self.text, self.head):
                if self._is_stopped:
                    raise _StoppedError
                rows = len(piece.lines)
                yield piece, room_for(rows) if room_for else np.empty((len(numbers), rows))

        def parse(placed: tuple[Rows, Floats]) -> tuple[Rows, Floats, pl.DataFrame, bool]:
            piece, block = placed
            if is_typed:
                with suppress(pl.exceptions.ComputeError):
                    frame = self._parse(piece, text, numbers, pl.Float64)
                    _copy_numbers(frame, numbers, block)
                    return piece, block, frame, True
            return piece, block, self._parse(piece, text, numbers, pl.String), False

        for piece, block, frame, is_filled in on_threads(parse, with_room()):
            self._lines.append(_compact(piece.lines))
            if not is_filled:
                is_typed = False
                self._convert(frame, numbers, start, spelling, block)
            if spelling and is_learnt:
                spelling.settle()
                spelling.let_go()
                self.decimal_mark = spelling.mark
            yield start, frame.select(map(str, text)), block
            start, size = start + len(piece.lines), size + len(piece.content)
            report_progress(size, max(size, self.text.size))
        self._check_end(start, numbers)

    def _check_end(self, rows: int, numbers: Sequence[int]) -> None:
        if not rows:
            raise InputError(f"{self.name}: There are no rows below the header. Export it again.")
        if self.text.is_cut and len(self.header) - 1 in numbers:
            self.text.messages.warn(
                f"{self.name} ends without a line break. If it was truncated, its last value "
                "is cut short and rows are missing."
            )

    def _parse(
        self, piece: Rows, text: Sequence[int], numbers: Sequence[int], kind: type[pl.DataType]
    ) -> pl.DataFrame:
        schema: dict[str, type[pl.DataType]] = {str(at): pl.String for at in range(piece.width)}
        schema |= {str(column): kind for column in numbers}
        scan = pl.scan_csv(
            piece.content, has_header=False, separator=self.head.separator, schema=schema
        )
        frame = scan.select(map(str, sorted({*text, *numbers}))).collect()
        if frame.height != len(piece.lines):
            raise InputError(
                f"{self.name}, from line {piece.lines[0]}: The rows cannot be told apart. "
                "Check the quotation marks, or export the table again."
            )
        return frame

    def _convert(
        self,
        frame: pl.DataFrame,
        numbers: Sequence[int],
        start: int,
        spelling: Spelling | None,
        block: Floats,
    ) -> None:
        """Fill the block from cells that were read as text."""
        if not numbers:
            return
        cells = pl.concat([frame[str(column)].alias("") for column in numbers])

        def locate(at: int) -> tuple[int, int]:
            return start + at % frame.height, numbers[at // frame.height]

        if spelling:
            values, stray = spelling.parse(cells, lambda at: self.place(*locate(at)), block)
        else:
            values, stray = parse_plain(cells, self.missing_words)
        if len(stray):
            if spelling is None:
                raise _NeedsSpellingError
            first = int(stray[np.argmin(stray % frame.height)])
            raise self.stray(cells[first], *locate(first))
        block[:] = values.reshape(block.shape)


def _copy_numbers(frame: pl.DataFrame, numbers: Sequence[int], block: Floats) -> None:
    """Convert many columns at a time, since each call to polars costs a wait for the GIL."""
    by_number = {int(column.name): column for column in frame.get_columns()}
    step = max(_CELLS_PER_COPY // frame.height, 1)
    for start in range(0, len(numbers), step):
        cells = pl.concat([by_number[at] for at in numbers[start : start + step]], rechunk=True)
        block[start : start + step] = cells.fill_null(np.nan).to_numpy().reshape(-1, frame.height)


def _compact(lines: Integers) -> Integers | range:
    first, last = int(lines[0]), int(lines[-1])
    return range(first, last + 1) if last - first + 1 == len(lines) else lines


def _cells(start: int, length: int, words: pl.DataFrame, numbers: Sequence[Floats]) -> Cells:
    text = {int(cells.name): trimmed(cells) for cells in words.iter_columns()}
    return Cells(start, length, text, numbers)
