"""MaxLFQ for many samples, in linear time.

The exact profile puts a sample at the mean, over its partners, of a median over features. Each
partner blurs the features by its own noise, so over many partners that tends to a smoothed median
of the sample's features, in which a feature counts by the number of samples that have it. This
fits that directly, by reweighted least squares.
"""

import numpy as np

from normcore import Floats, Integers, Stack
from normcore_rollups.graphs import solve_laplacian

_ROUNDS = 4
# In mean absolute residuals: the smoothing that is closest to the exact result in simulations.
_WIDTH = 1.8
_NO_NOISE = 1e-6


def smoothed_medians(stack: Stack) -> Floats:
    """Give each protein's profile, up to one constant per connected set."""
    logs, present = np.where(stack.present, stack.logs, 0), stack.present
    feature_sets = np.take_along_axis(stack.sets, present.argmax(axis=2), axis=1)
    counts = present * present.mean(axis=2, keepdims=True)
    profiles, residuals = _two_way_fit(logs, counts, feature_sets)
    widths, typical = _widths(residuals, stack)
    for _ in range(_ROUNDS - 1):
        weights = counts * typical / np.sqrt(residuals**2 + widths**2)
        profiles, residuals = _two_way_fit(logs, weights, feature_sets)
    return profiles


def _two_way_fit(logs: Floats, weights: Floats, sets: Integers) -> tuple[Floats, Floats]:
    """Fit a level to each feature and sample. The samples' are eliminated, so links may be weak."""
    totals = weights.sum(axis=1, keepdims=True)
    shares = weights / np.where(totals > 0, totals, 1)
    means = np.einsum("pfs,pfs->ps", shares, logs)
    centred = logs - means[:, None]
    pulls = np.einsum("pfs,pfs->pf", weights, centred)
    levels = solve_laplacian(shares @ weights.transpose(0, 2, 1), pulls, sets)
    offsets = levels[:, None] @ shares
    centred += offsets
    centred -= levels[..., None]
    return means - offsets[:, 0], centred


def _widths(residuals: Floats, stack: Stack) -> tuple[Floats, Floats]:
    """Give each feature's smoothing, halfway to its protein's, and the protein's."""
    together = stack.present.sum(axis=1, keepdims=True)
    sizes = np.abs(residuals) * stack.present * np.sqrt(together / np.maximum(together - 1, 1))
    compared = stack.present & (together > 1)
    own, typical = (
        _WIDTH * sizes.sum(axes, keepdims=True) / np.maximum(compared.sum(axes, keepdims=True), 1)
        + _NO_NOISE
        for axes in (2, (1, 2))
    )
    return (own + typical) / 2, typical
