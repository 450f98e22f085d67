"""Robust statistics that methods share. All of them skip NaN, and give NaN for no values."""

import numpy as np

from normcore.model.arrays import Floats

__all__ = ["MAD_TO_SD", "mad", "measured", "median", "median_ratio"]

MAD_TO_SD = 1.4826
"""A normal distribution's standard deviation, in median absolute deviations."""


def measured(values: Floats) -> Floats:
    """Give a new vector of the values that are not NaN."""
    return values.compress(~np.isnan(values))


def median(values: Floats) -> float:
    """Give a vector's median; of an even count, the mean of the middle two."""
    kept = measured(values)
    if not len(kept):
        return np.nan
    middle = len(kept) // 2
    kept.partition(middle)  # One pivot is several times faster than np.median's three.
    return float(kept[middle] if len(kept) % 2 else (kept[:middle].max() + kept[middle]) / 2)


def mad(values: Floats) -> float:
    """Give the median absolute deviation from the median, unscaled."""
    return median(np.abs(values - median(values)))


def median_ratio(numerator: Floats, denominator: Floats) -> float:
    """Give the median of the linear ratios of the features measured in both vectors."""
    return median(numerator / denominator)
