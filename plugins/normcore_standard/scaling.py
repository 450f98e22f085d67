"""`median` and `total`: one statistic of each run is brought to the runs' geometric mean."""

from collections.abc import Callable

import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, stats
from normcore_standard.checks import geometric_mean, require_values


def equalize(experiment: Experiment, name: str, statistic: Callable[[Floats], float]) -> Factors:
    levels = np.array(experiment.map_runs(statistic))
    require_values(experiment, levels > 0, 1)
    return Factors(geometric_mean(levels) / levels, diagnostics={name: levels})


class Median(normcore.Method):
    api_version = 1
    summary = "Equalizes the runs' median intensities."
    source = "limma's normalizeMedianValues (Ritchie et al., 2015)"
    traits = ("order_independent", "recovers_loadings")
    checked_against = normcore.CheckedAgainst(
        "limma 3.54's normalizeMedianValues, on simulated tables", "within 1e-10 log2"
    )

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment) -> Factors:
        return equalize(experiment, "median", stats.median)


class Total(normcore.Method):
    api_version = 1
    summary = "Equalizes the runs' total intensities."
    source = "Total ion current, or sample loading, normalization"
    traits = ("order_independent", "recovers_loadings")

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment) -> Factors:
        return equalize(experiment, "total", lambda run: float(np.fmax(run, 0).sum()))
