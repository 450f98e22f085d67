"""Robust statistics that methods share. All of them skip NaN, and give NaN for no values."""

import numpy as np

from normcore.model.arrays import Floats, Integers

__all__ = [
    "MAD_TO_SD", "mad", "measured", "median", "median_ratio", "row_means", "row_medians",
    "row_moments",
]  # fmt: skip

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


def row_means(values: Floats) -> Floats:
    """Give the mean of each row of a matrix."""
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    means: Floats = np.nansum(values, axis=1) / np.where(counts > 0, counts, np.nan)
    return means


def row_medians(values: Floats) -> Floats:
    """Give the median of each row of a matrix."""
    ordered, rows = np.sort(values, axis=1), np.arange(len(values))
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    medians: Floats = (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
    return medians


def row_moments(values: Floats) -> tuple[Integers, Floats, Floats]:
    """Give each row's count, mean and sample variance, NaN where they are undefined."""
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = np.nansum(values, axis=1) / counts
        squares = np.nansum((values - means[:, None]) ** 2, axis=1)
        return counts, means, np.where(counts > 1, squares / (counts - 1), np.nan)
