"""Giving the user's own table back, with nothing changed but the quantities."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from normcore.errors import InputError, listing
from normcore.io.cells.excel import save_book, set_number
from normcore.io.cells.extras import require_extra
from normcore.io.cells.numbers import is_missing, is_number
from normcore.io.cells.rows import checked_rows
from normcore.io.cells.text_table import TextTable
from normcore.io.cells.typed_table import FrameTable, ParquetTable
from normcore.io.formats.intensities import BASES, Intensities
from normcore.io.formats.long import LongRows
from normcore.io.reading import Reading
from normcore.io.writing.tables import write_frame
from normcore.model.arrays import Floats, Integers
from normcore.model.experiment import Experiment, columns_of
from normcore.model.messages import Messages

_CELLS_PER_PIECE = 4_000_000


def input_suffix(reading: Reading) -> str:
    """Give the suffix under which the input's own file type is written."""
    table = reading.plan.table
    if not isinstance(table, TextTable):
        return ".parquet" if isinstance(table, ParquetTable) else ".tsv"
    if reading.sheet is not None:
        return ".xlsx"
    if reading.plan.format.suffix:
        return reading.plan.format.suffix
    return ".tsv" if table.head.separator == "\t" else ".csv"


class Replacement:
    """The new values of the quantity's columns, for any range of the input's rows."""

    def __init__(
        self, reading: Reading, normalized: Experiment, scale: str, messages: Messages
    ) -> None:
        self.plan, self.scale, self.normalized = reading.plan, scale, normalized
        kept = {run: at for at, run in enumerate(normalized.run_names)}
        if left := sorted({run for run in reading.origins.values() if run not in kept}):
            messages.warn(f"The dropped runs {listing(left)} stand in the table as they were.")
        self.origins = {origin: kept[run] for origin, run in reading.origins.items() if run in kept}
        self.columns = sorted({column for column, _ in self.origins})
        self.long: Floats | None = None
        self.untouched = np.zeros(0, bool)
        if self.plan.is_long:
            self._share_out(reading, messages)

    def _share_out(self, reading: Reading, messages: Messages) -> None:
        """Scale each row as its cell was scaled, since a cell may be the sum of several rows."""
        rows = LongRows(self.plan, Intensities(self.plan.table, reading.scale, messages))
        pieces, untouched = [], []
        for features, runs, values in rows:
            untouched.append(np.zeros(len(values), bool))
            for number, own in pd.Series(runs).groupby(runs).indices.items():
                if (at := self.origins.get((self.columns[0], number))) is None:  # type: ignore[arg-type]
                    untouched[-1][own] = True
                    continue
                run, wanted = self.normalized.run_names[at], features[own]
                was, now = (
                    one.vector(run)[wanted] for one in (reading.experiment, self.normalized)
                )
                values[own] = np.where(
                    np.isnan(was) | (values[own] == was), now, values[own] * now / was
                )
            pieces.append(values)
        self.long, self.untouched = np.concatenate(pieces), np.concatenate(untouched)

    def rows(self, start: int, count: int) -> Floats:
        """Give a row per input row and a column per entry of `columns`; NaN is not measured."""
        if self.long is not None:
            values = self.long[start : start + count, None]
        else:
            values = np.full((count, len(self.columns)), np.nan, order="F")
            targets = dict(zip(self.columns, values.T, strict=True))
            for (column, _), at in self.origins.items():
                columns_of(self.normalized)[at].copy_into(targets[column], start)
        return values if self.scale == "linear" else np.log(values) / np.log(BASES[self.scale])

    def cells(self, lines: Integers, start: int) -> Iterator[tuple[int, list[float] | None]]:
        """Yield each line's number and its new values, or None if it stays as it is."""
        values = self.rows(start, len(lines))
        for at, line in enumerate(lines.tolist()):
            is_left = self.long is not None and self.untouched[start + at]
            yield line, None if is_left else values[at].tolist()

    def keeps(self, old: str) -> bool:
        """Tell whether a cell's own way of saying "not measured" can stay."""
        is_zero = is_number(old) and not re.search("[1-9]", old.casefold().partition("e")[0])
        return is_missing(old) or (is_zero and self.scale == "linear")


def write_input_layout(
    path: Path, reading: Reading, normalized: Experiment, scale: str | None, messages: Messages
) -> None:
    if reading.dropped_rows:
        raise InputError("The input's layout keeps every row. Leave out --drop-rows, or --layout.")
    table = reading.plan.table
    replacement = Replacement(reading, normalized, scale or reading.scale, messages)
    if isinstance(table, FrameTable):
        write_frame(path, replaced_frame(table, replacement), messages)
    elif isinstance(table, ParquetTable):
        _write_parquet(path, table, replacement)
    elif isinstance(table, TextTable) and reading.path and reading.sheet is not None:
        _write_workbook(path, reading.path, reading.sheet, table, replacement)
    elif isinstance(table, TextTable):
        _write_text(path, table, replacement)


def replaced_frame(table: FrameTable, replacement: Replacement) -> pd.DataFrame:
    frame = table.frame.copy()
    for column, values in zip(replacement.columns, replacement.rows(0, len(frame)).T, strict=True):
        old = pd.to_numeric(frame.iloc[:, column], errors="coerce").to_numpy(float)
        frame.isetitem(column, _merged(old, values, replacement, 0))
    return frame


def _merged(old: Floats, new: Floats, replacement: Replacement, start: int) -> Floats:
    stays = np.isnan(new) & (old == 0) & (replacement.scale == "linear")
    if replacement.long is not None:
        stays |= replacement.untouched[start : start + len(old)]
    return np.where(stays, old, new)


def _write_parquet(path: Path, table: ParquetTable, replacement: Replacement) -> None:
    import pyarrow.parquet as pq

    schema = table.schema
    positions = [schema.get_field_index(table.fields[column]) for column in replacement.columns]
    for at in positions:
        if not pa.types.is_floating(schema.field(at).type):
            schema = schema.set(at, pa.field(schema.field(at).name, pa.float64())).remove_metadata()
    start = 0
    with pq.ParquetWriter(path, schema) as writer:
        for part in table.parts(rows=max(_CELLS_PER_PIECE // len(schema), 1000)):
            arrays = part.columns
            for at, values in zip(positions, replacement.rows(start, part.num_rows).T, strict=True):
                old = pd.to_numeric(arrays[at].to_pandas(), errors="coerce").to_numpy(float)
                merged = pa.array(_merged(old, values, replacement, start), from_pandas=True)
                arrays[at] = merged.cast(schema.field(at).type, safe=False)
            writer.write_batch(pa.RecordBatch.from_arrays(arrays, schema=schema))
            start += part.num_rows


def _new_lines(
    table: TextTable, replacement: Replacement
) -> Iterator[tuple[int, list[float], bool]]:
    start = 0
    for piece in checked_rows(table.text, table.head):
        for line, values in replacement.cells(piece.lines, start):
            if values is not None:
                yield line, values, piece.is_quoted
        start += len(piece.lines)


def _write_workbook(
    path: Path, source: Path, sheet: str, table: TextTable, replacement: Replacement
) -> None:
    with source.open("rb") as file:
        book = require_extra("openpyxl", "excel").load_workbook(file)
    for line, values, _ in _new_lines(table, replacement):
        for column, value in zip(replacement.columns, values, strict=True):
            cell = book[sheet].cell((table.sheet_rows or {})[line], column + 1)
            if value == value:
                set_number(cell, value)
            elif cell.value is not None and not replacement.keeps(str(cell.value)):
                cell.value = None
    save_book(book, path)


def _write_text(path: Path, table: TextTable, replacement: Replacement) -> None:
    """Copy the file line by line, so that its quoting, encoding and line ends all stay."""
    text, separator = table.text.unfiltered(), table.head.separator
    cell_pattern = re.compile(rf'("(?:[^"]|"")*"|(?!")[^{separator}]*){re.escape(separator)}')
    lines = enumerate(
        (line for piece in text.pieces() for line in piece.decode().split("\n")[:-1]), 1
    )

    def spelt(old: str, value: float) -> str:
        if value != value:
            return old if replacement.keeps(old.strip('"')) else ""
        new = repr(value).replace(".", table.decimal_mark)
        return f'"{new}"' if old.startswith('"') or separator in new else new

    with path.open("w", -1, text.encoding or "utf-8", "backslashreplace", text.line_end) as file:
        file.write("\ufeff" if text.mark else "")
        for wanted, values, is_quoted in _new_lines(table, replacement):
            number, line = next(lines)
            while number < wanted:
                file.write(line + "\n")
                number, line = next(lines)
            cells = line.split(separator)
            while is_quoted and '"' in line:
                cells = cell_pattern.findall(line + separator)
                if separator.join(cells) == line:
                    break
                line += "\n" + next(lines)[1]  # A quoted cell goes on in the next line.
            for column, value in zip(replacement.columns, values, strict=True):
                cells[column] = spelt(cells[column], value)
            file.write(separator.join(cells) + "\n")
        file.writelines(line + "\n" for _, line in lines)
