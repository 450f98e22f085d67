"""An experiment as an AnnData object."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from normcore.io.cells.extras import require_extra
from normcore.model.experiment import Experiment


def as_anndata(
    experiment: Experiment, features: pd.DataFrame, runs: pd.DataFrame, scale: str
) -> Any:
    """Runs are the observations, and features the variables."""
    anndata = require_extra("anndata", "anndata")
    values, ids = experiment.matrix().T, experiment.features["feature"]

    def labelled(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
        texts = {
            str(name): cells.fillna("").astype(str).astype(object)
            for name, cells in frame.items()
            if cells.dtype.kind not in "biuf"
        }
        frame = frame.assign(**texts).set_axis(_hdf5_names(frame.columns), axis="columns")
        return frame.set_axis(pd.Index(list(names), dtype=object))

    return anndata.AnnData(
        np.log2(values) if scale == "log2" else values,
        obs=labelled(runs, experiment.run_names),
        var=labelled(features, ids if ids.is_unique else features.index.astype(str)),
        uns={"scale": scale},
    )


def _hdf5_names(names: Iterable[str]) -> list[str]:
    """A slash would start a group, and AnnData keeps `_index` for itself. No two may clash."""
    names, taken = list(names), {"_index", "", "."}
    kept = {name for name in names if "/" not in name} - taken
    taken |= kept
    for at, name in enumerate(names):
        if name not in kept:
            names[at] = name.replace("/", "_")
            while names[at] in taken:
                names[at] += "_"
            taken.add(names[at])
    return names
