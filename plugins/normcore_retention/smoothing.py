"""One run's bias along the gradient, from broad trends down to sudden dips.

Each peak is corrected by its neighbours alone, never by itself, so its own change arrives whole. A
scale is used only as far as the neighbours really predict the peak, and a run in which they never
clearly do is left as it is.
"""

import numpy as np

from normcore import Floats
from normcore_retention.gradient import Gradient

# In peaks, to either side.
_HALF_WIDTHS = (2049, 513, 129, 33, 9)
_SIGNIFICANT = 3


def half_widths(peaks: int) -> list[int]:
    return [width for width in _HALF_WIDTHS if width < peaks / 2]


def neighbours(values: Floats, half_width: int) -> Floats:
    """Give each place the sum of the others, under a triangle that reaches `half_width` far."""
    padded = np.zeros(len(values) + 2 * half_width)
    padded[half_width + 1 : len(values) + half_width + 1] = values
    for _ in range(2):  # Two moving sums make a triangle.
        running = padded.cumsum()
        padded = running[half_width:] - running[:-half_width]
    return np.asarray(padded / half_width - values)


def bias(residuals: Floats, precisions: Floats, gradient: Gradient) -> Floats:
    """Give the log2 bias at each peak. Gaps have the residual 0 and the precision 0."""
    curve, left, is_biased = np.zeros(len(gradient.times)), residuals, False
    for half_width in half_widths(len(curve)) if precisions.any() else ():
        weights = precisions / np.sqrt(1 + precisions * left * left)
        totals, pulls = gradient.by_peak(weights), gradient.by_peak(weights * left)
        pulls -= totals * (pulls.sum() / totals.sum())  # The run's level is no part of its curve.
        local = neighbours(pulls, half_width) / (neighbours(totals, half_width) + totals.mean())
        slope, significance = _agreement(local, pulls, totals)
        is_biased |= significance > _SIGNIFICANT
        curve += slope * local
        left = residuals - gradient.by_feature(curve)
    return curve * is_biased


def _agreement(local: Floats, pulls: Floats, totals: Floats) -> tuple[float, float]:
    """Give the slope of the residuals on their prediction, and how far beyond chance it is."""
    evidence = local * pulls
    if (total := float(evidence.sum())) <= 1e-12:
        return 0, 0
    # Each pair of neighbours is counted from both ends.
    significance = total / np.sqrt(2 * np.einsum("i,i", evidence, evidence))
    slope = total / np.einsum("i,i,i", totals, local, local)
    return float(np.clip(slope * (1 - 0.5 / significance**2), 0, 1)), significance
