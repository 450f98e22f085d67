"""AnnData, or its file, as a table: a row per variable, and a column per observation."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from normcore.errors import InputError
from normcore.io.cells.extras import require_extra
from normcore.io.cells.typed_table import FrameTable
from normcore.model.memory import require_memory

MAGIC = b"\x89HDF"


class AnnDataTable(FrameTable):
    """The variables' names and annotations, then X, then each layer.

    The rows `above` are: a mark with the scale that the file states; each column's matrix; and
    one row for each annotation of the observations.
    """

    def __init__(self, source: Any, decimal: str | None = None) -> None:
        is_file = isinstance(source, Path)
        self.data, title = (_read(source), source.name) if is_file else (source, "The AnnData")
        layers = {f"layer {name}": layer for name, layer in self.data.layers.items() if name}
        matrices = ({} if self.data.X is None else {"X": self.data.X}) | layers
        if not matrices or 0 in self.data.shape:
            raise InputError(f"{title}: It holds no values. Give it a matrix in X.")
        cells = self.data.n_obs * self.data.n_vars * len(matrices)
        require_memory(24 * cells, f"Reading {title}", "Save it as Parquet, which streams.")
        described, names = _variables(self.data.var), list(map(str, self.data.obs_names))
        values = [pd.DataFrame(_dense(matrix).T, columns=names) for matrix in matrices.values()]
        super().__init__(pd.concat([described, *values], axis="columns"), title, decimal)
        self.first_run = described.shape[1]
        self.matrices = list(matrices)
        blank = [""] * (self.first_run - 1)
        self.above = [
            ["#h5ad", str(self.data.uns.get("scale", ""))],
            ["matrix", *blank, *(matrix for matrix in matrices for _ in names)],
            *(
                [str(name), *blank, *_as_text(said) * len(matrices)]
                for name, said in self.data.obs.items()
            ),
        ]


def _read(path: Path) -> Any:
    anndata = require_extra("anndata", "anndata")
    try:
        with warnings.catch_warnings(action="ignore"):  # About old encodings and repeated names.
            return anndata.read_h5ad(path)
    except MemoryError:
        raise
    except Exception as error:  # h5py and anndata have no one class for "not ours".
        raise InputError(
            f"{path.name}: This HDF5 file is damaged or is not AnnData ({error}). Save it again "
            "as .h5ad, or export a table."
        ) from None


def _variables(var: pd.DataFrame) -> pd.DataFrame:
    ids = var.get("feature", var.index)
    others = var.drop(columns="feature", errors="ignore").reset_index(drop=True)
    return pd.concat([pd.DataFrame({"feature": list(ids)}), others], axis="columns")


def _dense(matrix: Any) -> np.ndarray:
    matrix = matrix.to_memory() if hasattr(matrix, "to_memory") else matrix
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, dtype=float)


def _as_text(cells: "pd.Series[Any]") -> list[str]:
    return ["" if pd.isna(cell) else str(cell) for cell in cells]
