"""Excel workbooks: a worksheet is read as text, so that every rule for text tables holds."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from normcore.errors import InputError, counted, listing, suggestion
from normcore.io.cells.extras import require_extra
from normcore.io.cells.text import check_expansion
from normcore.model.memory import require_memory
from normcore.model.messages import Messages

_FIRST_ROWS = 250
MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
MOST_CHARACTERS = 32_767
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def sheet_text(
    path: Path, wanted: str | None, messages: Messages
) -> tuple[str, bytes, dict[int, int]]:
    """Give a worksheet's name, its cells as tab-separated text, and each line's row."""
    try:
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(
                    f"{path.name}: This is a ZIP archive. Unpack the table in it first."
                )
            size = sum(entry.file_size for entry in archive.infolist())
            check_expansion(path.name, path.stat().st_size, size)
            require_memory(size, f"{path.name}: Unpacked, it", "Save it as text, which streams.")
        has_formulas = count_formulas(path) > 0
        with warnings.catch_warnings(action="ignore"):  # openpyxl's, about styles and extensions.
            return _convert(path, wanted, has_formulas, messages)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets the errors of its XML and ZIP layers through.
        raise InputError(
            f"{path.name}: This workbook is truncated or damaged ({error}). Save it again."
        ) from None


def count_formulas(path: Path) -> int:
    with zipfile.ZipFile(path) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return sum(len(re.findall(rb"<(?:\w+:)?f[ >]", archive.read(name))) for name in sheets)


def _sheets(path: Path, *, computed: bool = True) -> dict[str, Any]:
    openpyxl = require_extra("openpyxl", "excel")
    with warnings.catch_warnings(action="ignore"):  # openpyxl's, about styles and extensions.
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), True, data_only=computed)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some writers state a wrong size, which would cut rows off.
    return {sheet.title: sheet for sheet in book.worksheets}


def _filled(book: Mapping[str, Any]) -> list[str]:
    return [name for name, sheet in book.items() if any(map(any, sheet.values))]


def filled_sheets(path: Path) -> list[str]:
    return _filled(_sheets(path))


def sheet_start(path: Path, sheet: str) -> bytes:
    with warnings.catch_warnings(action="ignore"):
        return _as_text(islice(_sheets(path)[sheet].values, _FIRST_ROWS))[0]


def _convert(
    path: Path, wanted: str | None, has_formulas: bool, messages: Messages
) -> tuple[str, bytes, dict[int, int]]:
    book = _sheets(path)
    filled = _filled(book)
    if wanted is not None and wanted not in book:
        raise InputError(f"{path.name} has no sheet {wanted!r}. {suggestion(wanted, book)}")
    name = wanted or (filled or list(book))[0]
    if wanted is None and len(filled) > 1:
        messages.warn(
            f"{path.name}: Read the sheet {name!r}, not {listing(filled[1:])}; see --sheet."
        )
    if has_formulas:
        written = _sheets(path, computed=False)[name].values
        for cells, formulas in zip(book[name].iter_rows(), written, strict=True):
            for cell, formula in zip(cells, formulas, strict=True):
                if cell.value is None and formula is not None and cell.data_type == "n":
                    raise InputError(
                        f"{path.name}, cell {cell.coordinate}: The formula has no stored result. "
                        "Open the workbook in a spreadsheet program and save it."
                    )
    return name, *_as_text(book[name].values)


def _as_text(values: Iterable[Sequence[object]]) -> tuple[bytes, dict[int, int]]:
    rows = [[_cell_text(value) for value in row] for row in values]
    width = max(map(len, rows), default=0)
    buffer, starts, line = io.StringIO(), {}, 1
    writer = csv.writer(buffer, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(rows, start=1):
        writer.writerow(row + [""] * (width - len(row)) if row else [])
        starts[line] = number
        line += 1 + sum(cell.count("\n") for cell in row)
    return buffer.getvalue().encode(), starts


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else re.sub(r"\r\n?", "\n", str(value))


def set_number(cell: Any, value: float) -> None:
    """Store a number with all its digits; openpyxl itself would round it to sixteen."""
    cell.value = repr(value)
    cell.data_type = "n"


def save_book(book: Any, path: Path) -> None:
    """Zip in memory: on a full disk, a half-written archive fails again as it is closed."""
    buffer = io.BytesIO()
    book.save(buffer)
    path.write_bytes(buffer.getbuffer())


def write_sheet(path: Path, rows: Iterable[Sequence[object]], messages: Messages) -> None:
    openpyxl = require_extra("openpyxl", "excel")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("normalized")
    altered = 0

    def typed(value: object) -> object:
        nonlocal altered
        if not isinstance(value, str | float):
            return value
        cell = openpyxl.cell.WriteOnlyCell(sheet)
        if isinstance(value, float):
            set_number(cell, value)
        else:
            cell.value = _UNWRITABLE.sub("\N{REPLACEMENT CHARACTER}", value)[:MOST_CHARACTERS]
            cell.data_type = "s"  # Also for text that starts with "=".
            altered += cell.value != value
        return cell

    try:
        for number, row in enumerate(rows, start=1):
            if number > MOST_ROWS or len(row) > MOST_COLUMNS:
                raise InputError(
                    f"The table passes Excel's limit of {MOST_ROWS:,} rows by {MOST_COLUMNS:,} "
                    "columns. Write TSV or Parquet."
                )
            sheet.append([typed(value) for value in row])
    finally:
        save_book(book, path)
    if altered:
        messages.warn(f"{counted(altered, 'text cell')} had to be cut or cleaned to fit Excel.")
