"""`loess`: fast cyclic loess, which removes each run's intensity-dependent trend."""

from collections.abc import Sequence

import attrs
import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, stats
from normcore_standard.checks import require_shared

Curve = tuple[Floats, Floats]

_ROBUSTNESS_ROUNDS = 3
_ANCHOR_SPACING = 0.01
_MOST_BINS = 1000


@attrs.frozen
class Options:
    span: float = normcore.option(
        0.7, "The share of the features in each local fit.", at_least=0.05, at_most=1
    )
    iterations: int = normcore.option(3, "How often all runs are fitted.", at_least=1, at_most=20)


def anchor_points(x: Floats) -> Floats:
    """Choose the sorted points at which to fit, a hundredth of the range apart; lines join them."""
    chosen, step = [0], _ANCHOR_SPACING * (x[-1] - x[0])
    while x[chosen[-1]] < x[-1]:
        after_ties, within_step = x.searchsorted([x[chosen[-1]], x[chosen[-1]] + step], "right")
        chosen.append(max(after_ties, within_step - 1))
    return x[chosen]


def lowess(x: Floats, y: Floats, span: float) -> Curve:
    """Fit Cleveland's robust local lines. Many points are weighted by narrow bins, for speed."""
    order = x.argsort()
    x, y, anchors = x[order], y[order], anchor_points(x[order])
    window = int(np.clip(span * len(x) + 1e-7, 2, len(x)))
    lefts = (x[: len(x) - window] + x[window:]).searchsorted(2 * anchors)
    radii = np.maximum(np.maximum(anchors - x[lefts], x[lefts + window - 1] - anchors), 1e-12)
    starts = np.arange(len(x))
    if len(x) > _MOST_BINS:
        starts = np.unique(x.searchsorted(np.linspace(x[0], x[-1], _MOST_BINS)))
    centres = np.add.reduceat(x, starts) / np.diff(starts, append=len(x))
    nearness = np.clip(1 - (np.abs(centres - anchors[:, None]) / radii[:, None]) ** 3, 0, 1) ** 3
    u, at, weights = x - x.mean(), anchors - x.mean(), np.ones(len(x))
    terms = np.stack([weights, u, u * u, y, u * y])
    fitted = np.interp(anchors, x, y)
    for _ in range(_ROBUSTNESS_ROUNDS + 1):
        total, *sums = np.einsum(
            "tb,ab->ta", np.add.reduceat(terms * weights, starts, axis=1), nearness
        )
        mean_u, mean_uu, mean_y, mean_uy = np.array(sums) / np.where(total > 0, total, 1)
        variance = mean_uu - mean_u**2
        has_slope = variance > max((0.001 * (x[-1] - x[0])) ** 2, 1e-18)
        slope = has_slope * (mean_uy - mean_u * mean_y) / np.where(has_slope, variance, 1)
        fitted = np.where(total > 0, mean_y + slope * (at - mean_u), fitted)
        distances = np.abs(y - np.interp(x, anchors, fitted))
        if (limit := 6 * stats.median(distances)) <= 1e-7 * distances.mean():
            break
        weights = np.clip(1 - (distances / limit) ** 2, 0, 1) ** 2
    return anchors, fitted


def mean_log(experiment: Experiment) -> Floats:
    sums, counts = experiment.sum_runs(lambda run: np.stack([np.nan_to_num(np.log2(run)), run > 0]))
    means: Floats = sums / np.where(counts > 0, counts, np.nan)
    return means


def fit_trends(experiment: Experiment, average: Floats, span: float) -> list[Curve]:
    return experiment.map_runs(
        lambda run: lowess(average[run > 0], (np.log2(run) - average)[run > 0], span)
    )


def remove_trends(experiment: Experiment, average: Floats, curves: Sequence[Curve]) -> Experiment:
    return experiment.transformed(
        lambda run, curve: run / np.exp2(np.interp(average, *curve)), curves
    )


class Loess(normcore.Method):
    api_version = 1
    summary = "Removes each run's intensity-dependent trend against the mean of all runs."
    source = (
        "limma's normalizeCyclicLoess, method 'fast' (Ballman et al., 2004; Ritchie et al., 2015)"
    )
    options = Options
    traits = ("order_independent", "recovers_loadings", "applies_own_fit", "slow")
    checked_against = normcore.CheckedAgainst(
        "limma 3.54's fast normalizeCyclicLoess of log2 values, on simulated tables",
        "within 1e-8 log2",
    )

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment, options: Options) -> Factors:
        require_shared(experiment, 4)
        current, cycles = experiment, []
        for _ in range(options.iterations):
            average = mean_log(current)
            cycles.append(fit_trends(current, average, options.span))
            current = remove_trends(current, average, cycles[-1])
        typical = [
            stats.median_ratio(current.vector(run), experiment.vector(run))
            for run in experiment.run_names
        ]
        return Factors(typical, state=cycles)

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors) -> Experiment:
        for curves in factors.state:
            experiment = remove_trends(experiment, mean_log(experiment), curves)
        return experiment
