"""Columns of any pandas or Arrow type, as numbers, flags, times or text."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa


def to_arrow(cells: "pd.Series[Any]") -> Any:
    if isinstance(cells.dtype, pd.SparseDtype):
        cells = pd.Series(np.asarray(cells))
    try:
        return simplified(pa.array(cells, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        return _as_text(cells)


def simplified(array: Any) -> Any:
    """Give lists, intervals and whatever else a table's cell cannot hold as text."""
    kind = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
    is_other = isinstance(kind, pa.BaseExtensionType) or any(
        check(kind)
        for check in (
            pa.types.is_nested,
            pa.types.is_binary,
            pa.types.is_large_binary,
            pa.types.is_duration,
        )
    )
    if is_other:
        return _as_text(array.to_pandas())
    return array.cast(pa.float64()) if pa.types.is_float16(kind) else array


def _as_text(cells: "pd.Series[Any]") -> Any:
    return pa.array([_text(cell) for cell in cells], pa.string())


def _text(cell: Any) -> str | None:
    if isinstance(cell, list | tuple | np.ndarray):
        return ";".join(map(str, cell))
    return None if pd.api.types.is_scalar(cell) and pd.isna(cell) else str(cell)
