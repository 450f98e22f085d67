"""One run's shift from a profile, in log2.

There are two estimates. A smoothed median is the steadier, but change in one direction drags it
along. The peak of the precise features is not dragged, but strays where instruments differ. The
peak is taken as far as it differs from the median by more than it strayed in training.
"""

import attrs
import numpy as np

from normcore import Floats, stats

_MOST_FEATURES = 16_000
# Both in standard deviations of each feature.
_MEDIAN_SMOOTHING, _PEAK_SMOOTHING = 1.25, 1.5
_TIMES_DISAGREEMENT = 3.5
_STEPS, _OVERSTEP, _SETTLED = 20, 1.5, 1e-5
_AGREES_WITHIN, _CHANGED_BEYOND = 2, 3
# As a standard error: this share of the distance between the two estimates.
_OF_THE_DISTANCE = 0.15


@attrs.frozen
class Placement:
    shift: float
    error: float
    shared: int
    agreeing: float
    """The share of the unchanged features that are where the profile expects them."""
    one_way: float
    """The share by which those far above outnumber those far below, or the reverse."""


def place(
    residuals: Floats, variances: Floats, probabilities: Floats, counts: Floats, disagreement: float
) -> Placement:
    """The features are in order of intensity, and `residuals` are NaN where the run has none."""
    shared = np.flatnonzero(~np.isnan(residuals))
    if not len(shared):
        return Placement(np.nan, np.nan, 0, np.nan, np.nan)
    rows = shared[:: -(-len(shared) // _MOST_FEATURES)]
    residuals, probabilities = residuals[rows], probabilities[rows] + 1e-12
    deviations = np.sqrt(variances[rows] * (1 + 1 / counts[rows]))
    median = smoothed_median(residuals, deviations, probabilities * counts[rows])
    distance = peak(residuals, deviations, probabilities) - median
    strayed = (_TIMES_DISAGREEMENT * disagreement) ** 4 + 1e-30
    shift = median + distance**5 / (distance**4 + strayed)

    scores, shares = (residuals - shift) / deviations, probabilities / probabilities.sum()
    errors = [
        _sampling_error(scores, deviations, shares),
        disagreement,
        _OF_THE_DISTANCE * distance,
    ]
    return Placement(
        shift,
        float(np.linalg.norm(errors)),
        len(shared),
        float(shares[np.abs(scores) < _AGREES_WITHIN].sum()),
        abs(float(np.sum(shares * np.sign(scores) * (np.abs(scores) > _CHANGED_BEYOND)))),
    )


def smoothed_median(residuals: Floats, deviations: Floats, weights: Floats) -> float:
    centre, smoothing = stats.weighted_median(residuals, weights), _MEDIAN_SMOOTHING * deviations
    for _ in range(_STEPS):
        step = _mean(residuals - centre, weights / np.hypot(residuals - centre, smoothing))
        centre += step
        if abs(step) < _SETTLED:
            break
    return centre


def peak(residuals: Floats, deviations: Floats, probabilities: Floats) -> float:
    """Climb from the precise features' median; then again, with the width that the peak has."""
    weights = probabilities / deviations**2
    centre = _climb(residuals, deviations, weights, stats.weighted_median(residuals, weights))
    scores = (residuals - centre) / deviations
    flanks = [
        stats.weighted_median(np.abs(scores[side]), probabilities[side])
        for side in (scores >= 0, scores <= 0)
    ]
    width = max(stats.MAD_TO_SD * float(np.nanmin(flanks)), 1e-6)
    return _climb(residuals, deviations * np.sqrt(width), weights, centre)


def _climb(residuals: Floats, deviations: Floats, weights: Floats, centre: float) -> float:
    sharpness = -0.5 / (_PEAK_SMOOTHING * deviations) ** 2
    for number in range(_STEPS):
        distances = residuals - centre
        step = _mean(distances, weights * np.exp(sharpness * distances**2))
        centre += step * (_OVERSTEP if 0 < number < _STEPS // 2 and abs(step) > 1e-3 else 1)
        if abs(step) < _SETTLED:
            break
    return centre


def _mean(values: Floats, weights: Floats) -> float:
    total = weights.sum()
    return float(np.einsum("i,i", values, weights) / total) if total > 0 else 0


def _sampling_error(scores: Floats, deviations: Floats, shares: Floats) -> float:
    """Give the sandwich error of a weighted mean of the features near the centre."""
    if len(scores) < 2:
        return np.nan
    near = 1 / (1 + (scores / _AGREES_WITHIN) ** 2)
    weights = shares * near / deviations**2
    pulls = weights * scores * deviations
    return float(np.sqrt(np.sum(pulls**2) * len(pulls) / (len(pulls) - 1)) / np.sum(weights * near))
