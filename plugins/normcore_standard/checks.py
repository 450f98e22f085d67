"""Refusing data on which a method has no answer."""

import numpy as np
from numpy.typing import ArrayLike

from normcore import Experiment, Floats, InputError, listing


def require_values(
    experiment: Experiment, counts: ArrayLike, fewest: int, what: str = "measured"
) -> None:
    short = [
        run
        for run, count in zip(experiment.run_names, np.asarray(counts), strict=True)
        if count < fewest
    ]
    if short:
        raise InputError(
            f"{listing(short)}: Too few features are {what}; this method needs "
            f"{fewest}. Leave the run out (--drop-run), or fit groups apart with 'within'."
        )


def require_shared(experiment: Experiment, fewest: int) -> None:
    """Require that each run has `fewest` features which another run has too."""
    is_shared = experiment.sum_runs(lambda run: run > 0) >= min(2, experiment.shape[1])
    counts = experiment.map_runs(lambda run: int(np.count_nonzero((run > 0) & is_shared)))
    require_values(experiment, counts, fewest, "shared with other runs")


def geometric_mean(values: Floats) -> float:
    return float(np.exp(np.log(values).mean()))
