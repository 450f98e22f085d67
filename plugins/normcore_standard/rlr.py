"""`rlr`: robust linear regression of each run's log2 intensities on the median profile."""

import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, InputError, stats
from normcore_standard.checks import require_shared

_HUBER = 1.345
_MOST_ROUNDS = 100


def median_profile(experiment: Experiment) -> Floats:
    logs = experiment.matrix()
    return stats.row_medians(np.log2(logs, out=logs))


def huber_line(x: Floats, y: Floats) -> tuple[float, float]:
    """Give the intercept and slope of Huber's M-estimate, scaled by the median residual."""
    weights, residuals = np.ones(len(x)), y
    for _ in range(_MOST_ROUNDS):
        mean_x, mean_y = np.average(x, weights=weights), np.average(y, weights=weights)
        if not (spread := np.sum(weights * (x - mean_x) ** 2)):
            return np.nan, np.nan
        slope = np.sum(weights * (x - mean_x) * (y - mean_y)) / spread
        previous, residuals = residuals, y - mean_y - slope * (x - mean_x)
        limit = _HUBER * stats.MAD_TO_SD * stats.median(np.abs(residuals))
        if not limit or np.abs(residuals - previous).max() < 1e-8:
            break
        weights = limit / np.maximum(np.abs(residuals), limit)
    return float(mean_y - slope * mean_x), float(slope)


class RobustRegression(normcore.Method):
    api_version = 1
    summary = (
        "Regresses each run's log2 intensities robustly on the median profile, and inverts the "
        "line."
    )
    source = "Global robust linear regression, as in Normalyzer (Chawade et al., 2014)"
    traits = ("order_independent", "recovers_loadings", "applies_own_fit", "slow")
    checked_against = normcore.CheckedAgainst("MASS's rlm, on simulated tables", "within 1e-5 log2")

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment) -> Factors:
        require_shared(experiment, 3)
        profile = median_profile(experiment)
        lines = experiment.map_runs(
            lambda run: huber_line(profile[run > 0], np.log2(stats.measured(run)))
        )
        intercepts, slopes = np.transpose(lines)
        if not (slopes > 0.1).all():
            raise InputError(
                f"{experiment.run_names[int(np.argmin(slopes > 0.1))]!r} hardly rises with the "
                "median profile, so its line cannot be inverted. Leave the run out, or use "
                "another method."
            )
        middles = np.log2(experiment.map_runs(stats.median))
        typical = np.exp2((middles - intercepts) / slopes - middles)
        return Factors(typical, state=lines, diagnostics={"intercept": intercepts, "slope": slopes})

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors) -> Experiment:
        return experiment.transformed(
            lambda run, line: np.exp2((np.log2(run) - line[0]) / line[1]), factors.state
        )
