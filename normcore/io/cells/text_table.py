"""A table in delimited text."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from normcore.errors import InputError
from normcore.io.cells.formula_guard import restored
from normcore.io.cells.header import Head
from normcore.io.cells.numbers import Spelling, parse_plain
from normcore.io.cells.rows import Rows, checked_rows
from normcore.io.cells.table import Cells, Table, trimmed
from normcore.io.cells.text import Text
from normcore.model.arrays import Floats, Integers
from normcore.model.memory import available_memory, require_memory
from normcore.model.parallel import on_threads, report_progress


class _NeedsSpellingError(Exception):
    """Some cell is neither a plain number nor missing, so the whole table needs a closer look."""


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
        self._lines: list[Integers] = []

    def sample(self, column: int) -> list[str]:
        return [row[column] for row in self.head.sample if column < len(row)]

    def unguarded(self, cells: pl.Series) -> pl.Series:
        return cells if self.sheet_rows else restored(cells)

    def row_name(self, row: int) -> str:
        line = int(np.concatenate(self._lines)[row])
        return f"row {self.sheet_rows[line]}" if self.sheet_rows else f"line {line}"

    def read(self, text: Sequence[int], numbers: Sequence[int] = ()) -> Cells:
        has_semicolons = self.head.separator == ";"
        if not has_semicolons and self.decimal != "comma":
            try:
                return self._read(text, numbers, None)
            except _NeedsSpellingError:
                pass
        return self._read(text, numbers, self.spelling(has_semicolons=has_semicolons))

    def _read(
        self, text: Sequence[int], numbers: Sequence[int], spelling: Spelling | None
    ) -> Cells:
        self._lines = []
        words: list[pl.DataFrame] = []
        blocks = _Blocks(len(numbers), self.text.size)
        length, size, is_typed = 0, 0, spelling is None and not set(text) & set(numbers)

        def parse(piece: Rows) -> tuple[Rows, pl.DataFrame, Floats | None]:
            if is_typed:
                with suppress(pl.exceptions.ComputeError):
                    frame = self._parse(piece, text, numbers, pl.Float64)
                    block = frame.select(map(str, numbers)).to_numpy().T
                    return piece, frame, block
            return piece, self._parse(piece, text, numbers, pl.String), None

        for piece, frame, block in on_threads(parse, checked_rows(self.text, self.head)):
            self._lines.append(piece.lines)
            if block is None:
                is_typed, block = False, self._convert(frame, numbers, length, spelling)
            blocks.add(block, len(piece.content), is_final=spelling is None)
            words.append(frame.select(map(str, text)))
            length, size = length + len(piece.lines), size + len(piece.content)
            report_progress(size, max(size, self.text.size))
            if len(self._lines).bit_count() == 1:  # Each time that the table has doubled.
                needed = 8 * length * len(numbers) + sum(frame.estimated_size() for frame in words)
                require_memory(
                    needed, f"Reading more of {self.name}", "As Parquet it would stream."
                )
        if not length:
            raise InputError(f"{self.name}: There are no rows below the header. Export it again.")
        if spelling and numbers:
            spelling.settle()
            self.decimal_mark = spelling.mark
        if self.text.is_cut and len(self.header) - 1 in numbers:
            self.text.messages.warn(
                f"{self.name} ends without a line break. If it was truncated, its last value "
                "is cut short and rows are missing."
            )
        columns = {int(cells.name): trimmed(cells) for cells in pl.concat(words).iter_columns()}
        return Cells(0, length, columns, list(blocks.joined()) if numbers else [])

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
        self, frame: pl.DataFrame, numbers: Sequence[int], start: int, spelling: Spelling | None
    ) -> Floats:
        if not numbers:
            return np.empty((0, frame.height))
        cells = pl.concat([frame[str(column)].alias("") for column in numbers])

        def locate(at: int) -> tuple[int, int]:
            return start + at % frame.height, numbers[at // frame.height]

        if spelling:
            values, stray = spelling.parse(cells, lambda at: self.place(*locate(at)))
        else:
            values, stray = parse_plain(cells, self.missing_words)
        if len(stray):
            if spelling is None:
                raise _NeedsSpellingError
            first = int(stray[np.argmin(stray % frame.height)])
            raise self.stray(cells[first], *locate(first))
        return values.reshape(len(numbers), frame.height)


class _Blocks:
    """Gathers blocks (columns by rows) into one array, without holding everything twice."""

    def __init__(self, columns: int, file_size: int) -> None:
        self.file_size, self.filled = file_size, 0
        self.whole = np.empty((columns, 0))
        self.waiting: list[Floats] = []

    def add(self, block: Floats, size: int, *, is_final: bool) -> None:
        """`size` is the block's bytes in the file; the first tells how many rows to expect."""
        columns, rows = block.shape
        if is_final and not self.filled and not self.waiting:
            expected = max(int(1.1 * rows * self.file_size / size), rows)
            if 8 * columns * expected < available_memory() / 2:
                self.whole = np.empty((columns, expected))
        if is_final and not self.waiting and self.filled + rows <= self.whole.shape[1]:
            self.whole[:, self.filled : self.filled + rows] = block
            self.filled += rows
        else:
            self.waiting.append(block)

    def joined(self) -> Floats:
        first = self.whole[:, : self.filled]
        return np.hstack([first, *self.waiting]) if self.waiting else first
