"""Melanie's spot quantities: Vol, %Vol and Vol Ratio."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from normcore import Experiment, Floats, Mask
from normcore_melanie.references import gel_standards

# Beyond any set of gels. Larger tables come from LC-MS, where this one would dwarf the result.
MOST_CELLS = 1_000_000


def spot_table(
    experiment: Experiment, factors: Floats, used: Callable[[str], Mask] | None
) -> pd.DataFrame:
    """Give one row per image and spot."""
    names, (spots, _) = experiment.run_names, experiment.shape
    volumes = experiment.matrix() * factors
    totals = np.nansum(volumes, axis=0)
    columns = {"Vol": volumes, "%Vol": 100 * volumes / np.where(totals > 0, totals, np.nan)}
    if standards := gel_standards(experiment):
        columns["Vol Ratio"] = (
            volumes / volumes[:, [names.index(standards[image]) for image in names]]
        )
    return pd.DataFrame(
        {
            "feature": np.tile(experiment.features["feature"], len(names)),
            "run": np.repeat(names, spots),
            **{name: values.ravel(order="F") for name, values in columns.items()},
            "used": np.concatenate([used(image) for image in names]) if used else False,
        }
    )
