"""The probability that a feature belongs to the background, along one pattern.

The scores are a mixture: a heavy-tailed background at the main peak, and changed features anywhere
beyond a gap from it. Each feature's own noise widens all the components for that feature. The
background is measured beforehand and held, so the fit has one optimum and cannot flip.
"""

import numpy as np

from normcore import Floats, stats
from normcore_consensus.peak import TINY

_DEGREES = 5
_SCALE_OF_SD = np.sqrt((_DEGREES - 2) / _DEGREES)
_PLACES_PER_SIDE = 20
_ROUNDS = 30
_MOST_FEATURES = 6000


def _density(distances: Floats, widths: Floats) -> Floats:
    """Student's t with five degrees of freedom, up to a constant."""
    nearness = 1 / (1 + (distances / widths) ** 2 / _DEGREES)
    return nearness * nearness * nearness / widths


def own_widths(distances: Floats, errors: Floats, shares: Floats) -> Floats:
    """Give the background's width for each feature; that of a typical one is 1."""
    errors = errors * _SCALE_OF_SD
    noise = stats.weighted_median(errors, shares * np.exp(-(distances**2) / 8) + 1e-300)
    biology = np.sqrt(max(1 - noise**2, 0))
    return np.asarray(np.maximum(np.hypot(biology, errors / max(noise, 1)), TINY))


def background_probabilities(
    distances: Floats, widths: Floats, shares: Floats, gap: float
) -> Floats:
    """All lengths are in widths of the main peak, and from its centre."""
    rows = slice(None, None, -(-len(shares) // _MOST_FEATURES))
    weights = shares[rows] / shares[rows].sum()
    ends = stats.weighted_quantiles(distances[rows], weights, np.array([0.002, 0.998]))
    places = np.geomspace(gap, max(np.abs(ends).max(), 2 * gap), _PLACES_PER_SIDE)
    blurred = np.hypot(widths[:, None], np.gradient(places) / 2)
    changed = [_density(distances[:, None] - side * places, blurred) for side in (-1, 1)]
    densities = np.column_stack([_density(distances, widths), *changed])
    parts = np.array([0.7, *np.full(2 * _PLACES_PER_SIDE, 0.15 / _PLACES_PER_SIDE)])
    fitted = np.ascontiguousarray(densities[rows])
    for _ in range(_ROUNDS):  # Expectation and maximization.
        parts *= (weights / (fitted @ parts + 1e-300)) @ fitted
    return np.asarray(densities[:, 0] * parts[0] / (densities @ parts + 1e-300))
