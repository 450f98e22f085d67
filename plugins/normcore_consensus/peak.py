"""The main peak of the features' scores along one pattern, and its strongest rival."""

import attrs
import numpy as np

from normcore import Floats, stats

TINY = 1e-9
# The median of |t| with five degrees of freedom, the shape that the background is given.
_MEDIAN_OF_T = 0.727
# In widths. The smoothing passes over bumps, but does not merge a neighbouring group.
_SMOOTHING, _FLANK, _WINDOW, _APART = 0.55, 4.0, 1.5, 3.0
_REFINEMENTS, _STEPS = 6, 60
_HANDFUL = 40


@attrs.frozen
class Peak:
    centre: float
    width: float


@attrs.frozen
class Rival:
    size: float
    """What the fullest window away from the peak holds, over what the peak's does; less chance."""
    valley: float
    """The lowest density between the two, over the highest beyond it: 1 if they merge."""


def main_peak(values: Floats, weights: Floats) -> Peak:
    """Climb from the median to the nearest peak, and measure that by its narrower flank.

    The median lies in the largest group however scattered that is, so a tight minority does not
    win. Change in one direction leaves one flank clean, so it cannot widen the peak.
    """
    centre = stats.weighted_median(values, weights)
    width = stats.weighted_median(np.abs(values - centre), weights) / _MEDIAN_OF_T
    # A handful of features is narrow on one side by chance.
    count = weights.sum() ** 2 / (weights @ weights)
    least = max(width * min(_HANDFUL / count, 1) ** 0.75, TINY)
    for _ in range(_REFINEMENTS):
        centre = _climb(values, weights, centre, max(_SMOOTHING * width, TINY))
        distances = values - centre
        flanks = [
            side & (np.abs(distances) <= _FLANK * width)
            for side in (distances >= 0, distances <= 0)
        ]
        medians = [
            stats.weighted_median(np.abs(distances[flank]), weights[flank])
            for flank in flanks
            if weights[flank].sum() > 0
        ]
        width = max(min(medians, default=0) / _MEDIAN_OF_T, least)
    return Peak(centre, width)


def _climb(values: Floats, weights: Floats, centre: float, smoothing: float) -> float:
    for _ in range(_STEPS):
        pulls = weights * np.exp(-0.5 * ((values - centre) / smoothing) ** 2)
        if not pulls.any():
            break
        step = float(pulls @ (values - centre) / pulls.sum())
        centre += step
        if abs(step) < 1e-3 * smoothing:
            break
    return centre


def strongest_rival(distances: Floats, shares: Floats) -> Rival:
    """`distances` are from the main peak, in its widths; `shares` add up to 1."""
    order = distances.argsort()
    ordered, running = distances[order], np.concatenate([[0], shares[order].cumsum()])

    def held(places: Floats, reach: float) -> Floats:
        above, below = ordered.searchsorted(places + reach), ordered.searchsorted(places - reach)
        return np.asarray(running[above] - running[below])

    if not len(away := ordered[np.abs(ordered) > _APART]):
        return Rival(0, 1)
    windows, own = held(away, _WINDOW), max(float(held(np.zeros(1), _WINDOW)[0]), TINY)
    size = float(windows.max()) / own
    chance = 2 * np.sqrt(size * (1 + size) * (shares @ shares) / own)
    path = held(np.linspace(0, 1.3 * away[windows.argmax()], 27), _WINDOW / 3)
    highest_beyond = np.maximum.accumulate(path[::-1])[::-1]
    return Rival(size - chance, float(np.min(path / np.maximum(highest_beyond, TINY))))
