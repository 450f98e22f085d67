"""Giving the user's own table back, with nothing changed but the quantities."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from normcore.errors import InputError, counted
from normcore.io.cells.arrow_columns import to_arrow
from normcore.io.cells.excel import count_formulas, save_book, set_number
from normcore.io.cells.extras import require_extra
from normcore.io.cells.h5ad import AnnDataTable
from normcore.io.cells.rows import checked_rows
from normcore.io.cells.text_table import TextTable
from normcore.io.cells.typed_table import FrameTable, ParquetTable, closing_tables
from normcore.io.reading import Reading
from normcore.io.writing.replacement import Replacement
from normcore.io.writing.tables import write_frame
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages

_CELLS_PER_PIECE = 4_000_000


def input_suffix(reading: Reading) -> str:
    """Give the suffix under which the input's own file type is written."""
    table = reading.plan.table
    if isinstance(table, AnnDataTable):
        return ".h5ad"
    if not isinstance(table, TextTable):
        return ".parquet" if isinstance(table, ParquetTable) else ".tsv"
    if table.sheet is not None:
        return ".xlsx"
    if reading.plan.format.suffix:
        return reading.plan.format.suffix
    return ".tsv" if table.head.separator == "\t" else ".csv"


@closing_tables()
def write_input_layout(
    path: Path, reading: Reading, normalized: Experiment, scale: str | None, messages: Messages
) -> None:
    if reading.dropped_rows:
        raise InputError(
            "The input's layout keeps every row. Leave out --drop-rows and --max-q-value, or "
            "--layout."
        )
    table = reading.plan.table
    replacement = Replacement(reading, normalized, scale or reading.scale, messages)
    if isinstance(table, AnnDataTable):
        _write_anndata(path, table, replacement)
    elif isinstance(table, FrameTable):
        write_frame(path, _replaced_frame(table, replacement), messages)
    elif isinstance(table, ParquetTable):
        _write_parquet(path, table, replacement)
    elif isinstance(table, TextTable) and reading.path and table.sheet is not None:
        _write_workbook(path, reading.path, table, replacement, messages)
    elif isinstance(table, TextTable):
        _write_text(path, table, replacement)


def _replaced_frame(table: FrameTable, replacement: Replacement) -> pd.DataFrame:
    frame = table.frame.copy()
    for column, values in zip(replacement.columns, replacement.rows(0, len(frame)).T, strict=True):
        old = pd.to_numeric(to_arrow(frame.iloc[:, column]).to_pandas(), errors="coerce").to_numpy(
            float
        )
        frame.isetitem(column, replacement.merged(old, values))
    kept = [at for at in range(frame.shape[1]) if at not in replacement.removed_columns]
    frame = frame.iloc[~replacement.removed_rows(0, len(frame)), kept]
    has_ids_in_its_index = table.row_labels is not None and not replacement.plan.feature
    return frame.reset_index(names="feature") if has_ids_in_its_index else frame


def _write_anndata(path: Path, table: AnnDataTable, replacement: Replacement) -> None:
    data, places = table.data.copy(), np.array(replacement.columns) - table.first_run
    matrix, observations = table.matrices[places[0] // data.n_obs], places % data.n_obs
    own = places // data.n_obs == places[0] // data.n_obs
    values = np.full(data.shape, np.nan)
    values[observations[own]] = replacement.rows(0, data.n_vars).T[own]
    if matrix == "X":
        data.X = values
    else:
        data.layers[matrix.removeprefix("layer ")] = values
    data.uns["scale"] = replacement.scale
    kept = sorted(
        {(origin.column - table.first_run) % data.n_obs for origin in replacement.origins}
    )
    data[kept].copy().write_h5ad(path)


def _write_parquet(path: Path, table: ParquetTable, replacement: Replacement) -> None:
    import pyarrow.parquet as pq

    replaced = [table.fields[column] for column in replacement.columns]
    removed = {table.fields[column] for column in replacement.removed_columns}
    schema, start = _new_schema(table.schema, replaced, removed), 0
    with path.open("wb") as file, pq.ParquetWriter(file, schema) as writer:
        for part in table.parts(rows=max(_CELLS_PER_PIECE // len(schema), 1000)):
            arrays = {name: part.column(name) for name in schema.names}
            for name, values in zip(
                replaced, replacement.rows(start, part.num_rows).T, strict=True
            ):
                old = pd.to_numeric(arrays[name].to_pandas(), errors="coerce").to_numpy(float)
                merged = pa.array(replacement.merged(old, values), from_pandas=True)
                arrays[name] = merged.cast(schema.field(name).type, safe=False)
            batch = pa.RecordBatch.from_arrays(list(arrays.values()), schema=schema)
            writer.write_batch(batch.filter(~replacement.removed_rows(start, part.num_rows)))
            start += part.num_rows


def _new_schema(old: Any, replaced: list[str], removed: set[str]) -> Any:
    """Make the replaced columns floats, also in what pandas has noted, which keeps its index."""
    retyped = {name for name in replaced if not pa.types.is_floating(old.field(name).type)}
    fields = [
        field.with_type(pa.float64()) if field.name in retyped else field
        for field in old
        if field.name not in removed
    ]
    metadata = dict(old.metadata or {})
    if b"pandas" in metadata and (retyped or removed):
        noted = json.loads(metadata[b"pandas"])
        as_float = {"pandas_type": "float64", "numpy_type": "float64", "metadata": None}
        noted["columns"] = [
            column | as_float if column.get("field_name") in retyped else column
            for column in noted.get("columns", [])
            if column.get("field_name") not in removed
        ]
        metadata[b"pandas"] = json.dumps(noted).encode()
    return pa.schema(fields, metadata or None)


def _new_lines(
    table: TextTable, replacement: Replacement
) -> Iterator[tuple[int, list[float] | None, bool]]:
    start = 0
    for piece in checked_rows(table.text, table.head):
        for line, values in replacement.cells(piece.lines, start):
            yield line, values, piece.is_quoted
        start += len(piece.lines)


def _write_workbook(
    path: Path, source: Path, table: TextTable, replacement: Replacement, messages: Messages
) -> None:
    # A formula's result cannot be stored beside it, and without one nothing can read the cell.
    with source.open("rb") as file:
        book = require_extra("openpyxl", "excel").load_workbook(file, data_only=True)
    if formulas := count_formulas(source):
        messages.note(f"Written as their values: the workbook's {counted(formulas, 'formula')}.")
    sheet, removed = book[table.sheet], []
    for line, values, _ in _new_lines(table, replacement):
        row = (table.sheet_rows or {})[line]
        if values is None:
            removed.append(row)
            continue
        for column, value in zip(replacement.columns, values, strict=True):
            cell = sheet.cell(row, column + 1)
            if value == value:
                set_number(cell, value)
            elif cell.value is not None and not replacement.keeps(str(cell.value)):
                cell.value = None
    _delete_rows(sheet, removed)
    for column in sorted(replacement.removed_columns, reverse=True):
        sheet.delete_cols(column + 1)
    save_book(book, path)


def _delete_rows(sheet: Any, rows: list[int]) -> None:
    """Move each stretch of remaining rows up once; deleting row by row takes quadratic time."""
    if not rows:
        return
    last = sheet.max_row
    final = sheet.cell(last, sheet.max_column).column_letter
    for gone, (row, following) in enumerate(zip(rows, [*rows[1:], last + 1], strict=True), start=1):
        if following > row + 1:
            sheet.move_range(f"A{row + 1}:{final}{following - 1}", rows=-gone)
    sheet.delete_rows(last - len(rows) + 1, len(rows))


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

    def cut(line: str, *, is_quoted: bool) -> list[str]:
        cells = line.split(separator)
        while is_quoted and '"' in line:
            cells = cell_pattern.findall(line + separator)
            if separator.join(cells) == line:
                break
            line += "\n" + next(lines)[1]  # A quoted cell goes on in the next line.
        return cells

    def joined(cells: list[str], shift: int = 0) -> str:
        kept = (cell for at, cell in enumerate(cells) if at + shift not in removed)
        return separator.join(kept if removed else cells) + "\n"

    removed = replacement.removed_columns
    with path.open("w", -1, text.encoding or "utf-8", "backslashreplace", text.line_end) as file:
        file.write("\ufeff" if text.mark else "")
        for wanted, values, is_quoted in _new_lines(table, replacement):
            number, line = next(lines)
            while number < wanted:
                is_header = removed and number == table.head.header_start
                shift = table.head.lacks_first_name
                file.write(joined(cut(line, is_quoted=True), shift) if is_header else line + "\n")
                number, line = next(lines)
            cells = cut(line, is_quoted=is_quoted)
            if values is None:
                continue
            for column, value in zip(replacement.columns, values, strict=True):
                if column < len(cells):
                    cells[column] = spelt(cells[column], value)
                elif value == value:  # The row lacked its trailing empty cells.
                    cells += [*[""] * (column - len(cells)), spelt("", value)]
            file.write(joined(cells))
        file.writelines(line + "\n" for _, line in lines)
