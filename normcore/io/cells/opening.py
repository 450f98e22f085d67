"""Opening a file or a DataFrame as a table, by its content."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path

import attrs
import pandas as pd

from normcore.errors import InputError
from normcore.io.cells import h5ad
from normcore.io.cells.checksums import first_bytes
from normcore.io.cells.excel import sheet_start, sheet_text
from normcore.io.cells.header import Head, HeaderTest, Start, all_rows
from normcore.io.cells.in_memory import TableLike, as_pandas, is_anndata
from normcore.io.cells.table import Table
from normcore.io.cells.text import Text
from normcore.io.cells.text_table import TextTable
from normcore.io.cells.typed_table import FrameTable, ParquetTable, closing_tables
from normcore.io.settings import InputSettings
from normcore.model.messages import Messages


@attrs.frozen(slots=False)
class Document:
    """Text that holds one table or several."""

    text: Text
    decimal: str | None = None
    sheet: str | None = None
    sheet_rows: Mapping[int, int] | None = None
    missing: Sequence[str] = ()

    @property
    def name(self) -> str:
        return self.text.name

    @cached_property
    def start(self) -> Start:
        return Start(self.text)

    def table(self, is_header: HeaderTest) -> TextTable:
        return self._table(self.text, self.start.find_head(is_header))

    def table_at(self, separator: str, row: int, skip: int, first_cell: str) -> TextTable:
        """Give the table whose header is that row, less the `skip` rows below it.

        With a pattern for `first_cell`, rows that start otherwise are left out too.
        """
        head, text = self.start.head_at(separator, row, skip, first_cell), self.text
        if first_cell:
            wanted, mark = re.compile(first_cell), separator.encode()

            def is_row(_: int, line: bytes) -> bool:
                return bool(wanted.fullmatch(line.partition(mark)[0].strip(b'" ').decode()))

            text = attrs.evolve(text, keep=is_row)
        return self._table(text, head)

    def _table(self, text: Text, head: Head) -> TextTable:
        table = TextTable(text, head, self.decimal, self.sheet, self.sheet_rows)
        table.declare_missing(self.missing)
        return table


def open_source(
    source: TableLike, settings: InputSettings, messages: Messages, name: str = "The table"
) -> Table | Document:
    opened = _opened(source, settings, messages, name)
    if isinstance(opened, Document):
        return attrs.evolve(opened, missing=settings.missing)
    opened.declare_missing(settings.missing)
    return opened


def _opened(
    source: TableLike, settings: InputSettings, messages: Messages, name: str
) -> Table | Document:
    if isinstance(source := as_pandas(source), pd.DataFrame):
        return FrameTable(source, name, settings.decimal)
    if is_anndata(source):
        return h5ad.AnnDataTable(source, settings.decimal)
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"{name} is a {type(source).__name__}. Give a path, a pandas, polars or Arrow table, "
            "a NumPy array or AnnData."
        )
    path = Path(source).expanduser()
    start = first_bytes(path)
    if start.startswith(b"PAR1"):
        return ParquetTable(path, settings.decimal)
    if start.startswith(h5ad.MAGIC):
        return h5ad.AnnDataTable(path, settings.decimal)
    if start.startswith(b"PK\x03\x04"):
        sheet, content, rows = sheet_text(path, settings.sheet, messages)
        return Document(Text(path.name, content, messages), settings.decimal, sheet, rows)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name}: This is an old or encrypted Excel file. Save it as .xlsx.")
    return Document(Text(path.name, path, messages, settings.encoding), settings.decimal)


def open_sheet_start(path: Path, sheet: str) -> Document:
    """Give a worksheet's first rows, which are enough to tell its format."""
    return Document(Text(path.name, sheet_start(path, sheet), Messages()))


def as_table(opened: Table | Document, is_header: HeaderTest) -> Table:
    return opened.table(is_header) if isinstance(opened, Document) else opened


def text_frame(table: Table) -> pd.DataFrame:
    """Give all of a small table as text, with its columns numbered."""
    cells = table.read(range(len(table.header)))
    return pd.DataFrame({at: cells.text[at].to_list() for at in sorted(cells.text)}, dtype=object)


def as_text(frame: pd.DataFrame) -> dict[str, list[str]]:
    """Give a small DataFrame as it is read: its columns' text, a labelled index first."""
    table = FrameTable(frame, "The table")
    return dict(zip(table.header, text_frame(table).T.to_numpy().tolist(), strict=True))


@closing_tables()
def read_rows(path: str | PathLike[str]) -> list[list[str]]:
    """Give a small table's rows as text, however it was saved: for a method's own side files.

    Args:
        path: A text, Excel or Parquet file.
    """
    opened = open_source(path, InputSettings(), Messages())
    if not isinstance(opened, Document):
        return [opened.header, *text_frame(opened).to_numpy().tolist()]
    separator = opened.start.find_head(lambda row: False).separator
    return all_rows(b"".join(opened.text.pieces()).decode(), separator)


def read_small_text(path: Path, most_bytes: int) -> str:
    first_bytes(path)
    content = b""
    for piece in Text(path.name, path, Messages()).pieces(2**20):
        content += piece
        if len(content) > most_bytes:
            raise InputError(
                f"{path.name}: It passes the limit of {most_bytes >> 20} MB for this kind of file. "
                "Check that it is the right one."
            )
    return content.decode()
