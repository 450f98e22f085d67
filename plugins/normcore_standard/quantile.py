"""`quantile`: every run gets the same distribution of log2 intensities."""

import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, Mask, stats
from normcore_standard.checks import require_values


def read_off(ordered: Floats, positions: Floats) -> Floats:
    """Interpolate sorted values at positions from 0 (the first) to 1 (the last)."""
    places = positions * (len(ordered) - 1)
    below = np.minimum(places.astype(np.intp), len(ordered) - 2)
    low = ordered[below]
    values: Floats = low + (places - below) * (ordered[below + 1] - low)
    return values


def match_distribution(run: Floats, target: Floats, is_fitted: Mask) -> Floats:
    """Replace each value by the target's at its rank; ties share their mean rank."""
    rows = np.flatnonzero((run > 0) & is_fitted)
    rows = rows[run[rows].argsort()]
    ordered = run[rows]
    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    matched = read_off(target, (edges[:-1] + edges[1:] - 1) / (2 * (len(rows) - 1)))
    result = np.full(len(run), np.nan)
    result[rows] = np.repeat(np.exp2(matched), np.diff(edges))
    if len(others := np.flatnonzero((run > 0) & ~is_fitted)):  # They move as their neighbours do.
        logs = np.log2(ordered[edges[:-1]])
        result[others] = run[others] * np.exp2(
            np.interp(np.log2(run[others]), logs, matched - logs)
        )
    return result


class Quantile(normcore.Method):
    api_version = 1
    summary = "Gives every run the same distribution of log2 intensities."
    source = "limma's normalizeQuantiles (Bolstad et al., 2003; Ritchie et al., 2015)"
    traits = ("order_independent", "recovers_loadings", "applies_own_fit", "slow")
    checked_against = normcore.CheckedAgainst(
        "limma 3.54's normalizeQuantiles of log2 values, on simulated tables", "within 1e-10 log2"
    )

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment) -> Factors:
        require_values(experiment, experiment.map_runs(lambda run: np.count_nonzero(run > 0)), 2)
        is_fitted = experiment.fit_mask
        grid = np.linspace(0, 1, np.count_nonzero(is_fitted))
        total = experiment.sum_runs(
            lambda run: read_off(np.log2(np.sort(stats.measured(run))), grid)
        )
        target = total / experiment.shape[1]
        medians = np.array(experiment.map_runs(stats.median))
        return Factors(np.exp2(np.median(target)) / medians, state=(target, is_fitted))

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors) -> Experiment:
        target, is_fitted = factors.state
        return experiment.transformed(lambda run: match_distribution(run, target, is_fitted))
