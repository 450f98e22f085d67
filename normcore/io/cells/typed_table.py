"""Tables whose columns have types already: DataFrames and Parquet files."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

from normcore.errors import InputError
from normcore.io.cells.arrow_columns import simplified, to_arrow
from normcore.io.cells.numbers import Spelling
from normcore.io.cells.table import Cells, Table, trimmed
from normcore.model.arrays import Floats, Integers
from normcore.model.memory import available_memory, require_memory
from normcore.model.parallel import setting, tracked

STREAM_FROM_BYTES = 256 * 2**20
_SAMPLE_ROWS = 200
_BATCH_ROWS = 500_000
_CELLS_READ_AHEAD = 2_000_000
_COLUMNS_AT_ONCE = 100


_closing: ContextVar[ExitStack] = ContextVar("closing")


@contextmanager
def closing_tables() -> Iterator[None]:
    """Parquet files are read inside such a block. Left open, they would be locked on Windows."""
    with ExitStack() as stack, setting(_closing, stack):
        yield


class TypedTable(Table):
    def _cells(self, start: int, text: dict[int, Any], numbers: dict[int, Any]) -> Cells:
        """Convert Arrow arrays; numbers stored as text are read as in a text file."""
        length = len(next(iter((text | numbers).values())))
        if not length:
            raise InputError(f"{self.name}: The table has no rows.")
        spelling = self.spelling()
        values = [
            self._numbers(array, start, column, spelling) for column, array in numbers.items()
        ]
        spelling.settle()
        return Cells(start, length, {at: _words(array) for at, array in text.items()}, values)

    def _numbers(self, array: Any, start: int, column: int, spelling: Spelling) -> Floats:
        if _is_numeric(array.type):
            return np.array(array.to_numpy(zero_copy_only=False), dtype=float)
        return self.numbers(_words(array), column, spelling, start)


def _is_numeric(kind: Any) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def _words(array: Any) -> pl.Series:
    cells = pl.Series(simplified(array))
    if cells.dtype.is_float():  # A charge of 2 in a column with gaps is still "2".
        return trimmed(cells.fill_nan(None)).str.strip_suffix(".0")
    return trimmed(cells)


def _unless_default(index: Integers) -> Integers | None:
    return None if np.array_equal(index, np.arange(len(index))) else index


class FrameTable(TypedTable):
    def __init__(self, frame: pd.DataFrame, name: str, decimal: str | None = None) -> None:
        if isinstance(frame.columns, pd.MultiIndex):
            raise InputError(f"{name}: Its columns have several levels. Give each column one name.")
        is_labelled = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
        if is_labelled and not set(frame.index.names) & set(frame.columns):
            frame = frame.reset_index(names=[level or "feature" for level in frame.index.names],
                                      allow_duplicates=True)  # fmt: skip
        elif is_labelled and frame.index.nlevels == 1:
            rest = [column for column in frame.columns if column != frame.index.name]
            frame = frame[[frame.index.name, *rest]]
        elif not is_labelled:
            self.row_labels = _unless_default(frame.index.to_numpy(np.int64, na_value=-1))
        self.frame, self.name, self.decimal = frame, name, decimal
        self.header = [str(column).strip() for column in frame.columns]

    def is_numeric(self, column: int) -> bool:
        return self.frame.dtypes.iloc[column].kind in "iuf"

    def _array(self, column: int, rows: int | None = None) -> Any:
        return to_arrow(self.frame.iloc[:rows, column])

    def sample(self, column: int) -> list[str]:
        return _words(self._array(column, _SAMPLE_ROWS)).to_list()

    def read(self, text: Sequence[int], numbers: Sequence[int] = ()) -> Cells:
        return self._cells(
            0, *({at: self._array(at) for at in wanted} for wanted in (text, numbers))
        )


class ParquetTable(TypedTable):
    def __init__(self, path: Path, decimal: str | None = None) -> None:
        self.path, self.name, self.decimal = path, path.name, decimal
        self._file: Any = None
        with self._reading():
            self.schema = self.file.schema_arrow
            stored = json.loads((self.schema.metadata or {}).get(b"pandas", "{}"))
        names = self.schema.names
        if len(set(names)) < len(names):
            repeated = next(name for name in names if names.count(name) > 1)
            raise InputError(f"{self.name}: Two columns are named {repeated!r}. Rename one.")
        # pandas stores its index last; a labelled one identifies the features.
        index = [name for name in stored.get("index_columns", []) if name in names]
        counters = [name for name in index if name.startswith("__index_level_")
                    and pa.types.is_integer(self.schema.field(name).type)]  # fmt: skip
        self.fields = [name for name in dict.fromkeys(index + names) if name not in counters]
        self.header = [name.strip() for name in self.fields]
        self.rows_on_disk = self.file.metadata.num_rows
        if not self.rows_on_disk or not self.fields:
            raise InputError(f"{self.name}: The table has no rows.")
        self.row_labels = self._numbered_index(stored.get("index_columns", []), counters)

    @property
    def file(self) -> Any:
        import pyarrow.parquet as pq

        if self._file is None or self._file.closed:
            # Given a path, pyarrow would take `run-10:30/x` for a URI.
            source = pa.OSFile(str(self.path))
            _closing.get().callback(source.close)
            self._file = pq.ParquetFile(source, pre_buffer=False)
        return self._file

    def is_large(self, columns: int) -> bool:
        return 8 * self.rows_on_disk * columns > min(STREAM_FROM_BYTES, available_memory() / 4)

    def _numbered_index(self, index: Sequence[Any], counters: Sequence[str]) -> Integers | None:
        """pandas stores an evenly spaced index as its ends, and any other as a column."""
        if len(index) != 1:
            return None
        with self._reading():
            if counters:
                return _unless_default(self.file.read(counters).column(0).to_numpy())
            if isinstance(index[0], dict) and index[0].get("kind") == "range":
                ends = (index[0].get(part, 0) for part in ("start", "stop", "step"))
                labels = np.arange(*ends)
                return _unless_default(labels) if len(labels) == self.rows_on_disk else None
        return None

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, ValueError) as error:
            raise InputError(
                f"{self.name}: This Parquet file is truncated or damaged ({error}). Copy it again."
            ) from None

    def is_numeric(self, column: int) -> bool:
        return _is_numeric(self.schema.field(self.fields[column]).type)

    @cached_property
    def _samples(self) -> dict[int, list[str]]:
        return {}

    def sample(self, column: int) -> list[str]:
        if column not in self._samples:
            with self._reading():
                first = next(self.file.iter_batches(_SAMPLE_ROWS, columns=[self.fields[column]]))
            self._samples[column] = _words(first.column(0)).to_list()
        return self._samples[column]

    def _convert(self, part: Any, start: int, text: Sequence[int], numbers: Sequence[int]) -> Cells:
        groups = ({at: part.column(self.fields[at]) for at in wanted} for wanted in (text, numbers))
        return self._cells(start, *groups)

    def read(self, text: Sequence[int], numbers: Sequence[int] = ()) -> Cells:
        wanted = [self.fields[at] for at in dict.fromkeys([*text, *numbers])]
        require_memory(
            16 * self.rows_on_disk * len(wanted), f"Reading {self.name}", "Use a larger machine."
        )
        with self._reading():
            part = self.file.read(wanted)
        return self._convert(part, 0, text, numbers)

    def read_ahead(self, text: Sequence[int], numbers: Sequence[int]) -> Cells:
        if self.rows_on_disk * len(self.fields) <= _CELLS_READ_AHEAD:
            return super().read_ahead(text, numbers)
        rows = max(_CELLS_READ_AHEAD // len(self.fields), _SAMPLE_ROWS)
        words = self._first_rows(rows, text, ()).text if text else {}
        values: list[Floats] = []
        for start in range(0, len(numbers), _COLUMNS_AT_ONCE):
            values += self._first_rows(rows, (), numbers[start : start + _COLUMNS_AT_ONCE]).numbers
        return Cells(0, len(values[0] if values else words[text[0]]), words, values)

    def _first_rows(self, rows: int, text: Sequence[int], numbers: Sequence[int]) -> Cells:
        with self._reading():
            fields = [self.fields[at] for at in (*text, *numbers)]
            part = next(self.file.iter_batches(rows, row_groups=[0], columns=fields))
        return self._convert(part, 0, text, numbers)

    def batches(self, text: Sequence[int], numbers: Sequence[int]) -> Iterator[Cells]:
        start = 0
        for part in self.parts([self.fields[at] for at in dict.fromkeys([*text, *numbers])]):
            yield self._convert(part, start, text, numbers)
            start += part.num_rows

    def parts(self, fields: Sequence[str] | None = None, rows: int = _BATCH_ROWS) -> Iterator[Any]:
        """Yield the file's rows as Arrow record batches."""
        with self._reading():
            parts = self.file.iter_batches(rows, columns=fields)
            yield from tracked(parts, -(-self.rows_on_disk // rows))
