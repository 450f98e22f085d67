"""Melanie's spot quantities: Vol, %Vol, Vol Ratio and Mean Volume."""

from collections.abc import Callable

import attrs
import numpy as np
import pandas as pd

from normcore import Experiment, Floats, Mask, Reference

# Beyond any set of gels. Larger tables come from LC-MS, where this one would dwarf the result.
MOST_CELLS = 1_000_000


@attrs.frozen(eq=False)
class SpotTable:
    used: Callable[[str], Mask] | None = None
    mean_volumes: Floats | None = None

    def __call__(self, result: Experiment) -> dict[str, pd.DataFrame]:
        """Give `spots`, with one row per image and spot."""
        names, (spots, _) = result.run_names, result.shape
        volumes = result.matrix()
        totals = np.nansum(volumes, axis=0)
        columns = {"Vol": volumes, "%Vol": 100 * volumes / np.where(totals > 0, totals, np.nan)}
        if standards := result.gel_standards():
            own_standard = [names.index(standards[image]) for image in names]
            columns["Vol Ratio"] = volumes / volumes[:, own_standard]
        table = pd.DataFrame(
            {
                "feature": np.tile(result.features["feature"], len(names)),
                "run": np.repeat(names, spots),
                **{name: values.ravel(order="F") for name, values in columns.items()},
                "used": np.concatenate(list(map(self.used, names))) if self.used else False,
            }
        )
        if self.mean_volumes is not None:
            table["Mean Volume"] = self.mean_volumes.ravel(order="F")
        return {"spots": table}


def mean_volumes(experiment: Experiment, reference: Reference) -> Floats:
    """Give the mean log10 volume of each spot in each image and in that image's reference."""

    def mean_log(volumes: list[Floats]) -> Floats:
        image, *others = volumes
        other = np.nansum(others, axis=0)
        return np.asarray(np.log10(image * np.where(other > 0, other, np.nan)) / 2)

    pairs = [(image, *reference.of(image)) for image in experiment.run_names]
    return np.column_stack(experiment.map_groups(mean_log, pairs))
