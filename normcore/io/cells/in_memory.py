"""Tables that are Python objects: polars, Arrow and NumPy become pandas; AnnData stays itself."""

import hashlib
import sys
from collections.abc import Sequence
from os import PathLike
from typing import Any, Protocol

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

from normcore.errors import InputError
from normcore.io.cells.h5ad import AnnDataTable


class _ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class _AnnData(Protocol):
    obs_names: Any
    var_names: Any


TableLike = str | PathLike[str] | pd.DataFrame | _ArrowStream | np.ndarray | _AnnData
ARRAY_RUNS = r"^run\d+$"


def is_anndata(source: object) -> bool:
    return "anndata" in sys.modules and isinstance(source, sys.modules["anndata"].AnnData)


def is_plain_array(source: object) -> bool:
    return isinstance(source, np.ndarray) and not source.dtype.names


def as_pandas(source: Any) -> Any:
    """Convert the kinds of table that have named columns, and give anything else back."""
    if isinstance(source, pd.DataFrame | pd.Series | pl.Series):
        return source
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, pl.DataFrame):
        return source.to_pandas()
    if isinstance(source, np.ndarray) and source.dtype.names:
        return pd.DataFrame(source)
    return pa.table(source).to_pandas() if hasattr(source, "__arrow_c_stream__") else source


def array_frame(array: Any, runs: Sequence[str] = ()) -> pd.DataFrame:
    """Name a features-by-runs array: its columns after the design's runs, in their order."""
    if array.ndim != 2 or array.dtype.kind not in "iuf":
        raise InputError(
            f"The array has the shape {array.shape} and holds {array.dtype}. Give numbers, with "
            "a row per feature and a column per run."
        )
    if runs and len(runs) != array.shape[1]:
        raise InputError(
            f"The array has {array.shape[1]:,} columns, and the design {len(runs):,} runs. Give "
            "one column per run, in the design's order; if the runs are rows, transpose it."
        )
    names = list(runs) or [f"run{at + 1}" for at in range(array.shape[1])]
    values = pd.DataFrame(np.asarray(np.ma.filled(array.astype(float), np.nan)), columns=names)
    return values.set_axis(pd.Index([f"f{at + 1}" for at in range(len(array))], name="feature"))


def content_hash(source: Any) -> str:
    """Give a SHA-256 of a table in memory."""
    if is_anndata(source):
        table = AnnDataTable(source)
        return _frame_hash(table.frame, repr(table.above))
    return _frame_hash(array_frame(source) if is_plain_array(source) else source)


def _frame_hash(frame: pd.DataFrame, more: str = "") -> str:
    digest = hashlib.sha256((repr(list(frame.columns)) + more).encode())
    for cells in (frame.index.to_series(), *(cells for _, cells in frame.items())):
        is_plain = cells.dtype.kind in "biuf" and not isinstance(cells.dtype, pd.SparseDtype)
        hashable = cells if is_plain else cells.astype(object).map(str)
        digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy().tobytes())
    return digest.hexdigest()
