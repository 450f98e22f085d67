"""Robust statistics that methods share. All of them skip NaN, and give NaN for no values."""

import numpy as np

from normcore.model.arrays import Floats, Integers

__all__ = [
    "MAD_TO_SD", "mad", "measured", "median", "median_ratio", "moderated_variances", "row_means",
    "row_medians", "row_moments", "weighted_median", "weighted_quantiles",
]  # fmt: skip

MAD_TO_SD = 1.4826
"""A normal distribution's standard deviation, in median absolute deviations."""

_PRIOR_FREEDOM, _UNKNOWN_VARIANCE, _NO_VARIANCE = 3, 0.1, 1e-8
_SAMPLE = 1000


def measured(values: Floats) -> Floats:
    """Give a new vector of the values that are not NaN.

    Args:
        values: A vector.
    """
    return values.compress(~np.isnan(values))


def median(values: Floats) -> float:
    """Give a vector's median; of an even count, the mean of the middle two.

    Args:
        values: A vector.
    """
    kept, count, below = _around_the_middle(values)
    if not count:
        return np.nan
    middle = count // 2 - below
    kept.partition(middle)  # One pivot is several times faster than np.median's three.
    return float(kept[middle] if count % 2 else (kept[:middle].max() + kept[middle]) / 2)


def _around_the_middle(values: Floats) -> tuple[Floats, int, int]:
    """Give new values that include the middle ones, the count of all, and of those left out below.

    A sample brackets the middle, and counting checks that, so the median is exact.
    """
    if len(values) >= 10 * _SAMPLE:
        sample = np.sort(measured(values[:: len(values) // _SAMPLE | 1]))
        reach = int(1.6 * np.sqrt(len(sample)))
        if len(sample) > 4 * reach > 0:
            low, high = sample[len(sample) // 2 - reach], sample[len(sample) // 2 + reach]
            is_from_low = values >= low
            below, from_low = np.count_nonzero(values < low), np.count_nonzero(is_from_low)
            kept, count = values.compress(is_from_low & (values <= high)), int(below + from_low)
            if below < count // 2 < below + len(kept):
                return kept, count, int(below)
    kept = measured(values)
    return kept, len(kept), 0


def mad(values: Floats) -> float:
    """Give the median absolute deviation from the median, unscaled.

    Args:
        values: A vector.
    """
    return median(np.abs(values - median(values)))


def median_ratio(numerator: Floats, denominator: Floats) -> float:
    """Give the median of the linear ratios of the features measured in both vectors.

    Args:
        numerator: One run's intensities.
        denominator: Another's, of the same features.
    """
    return median(numerator / denominator)


def row_means(values: Floats) -> Floats:
    """Give the mean of each row of a matrix.

    Args:
        values: A matrix, such as features by runs.
    """
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    means: Floats = np.nansum(values, axis=1) / np.where(counts > 0, counts, np.nan)
    return means


def row_medians(values: Floats) -> Floats:
    """Give the median of each row of a matrix.

    Args:
        values: A matrix, such as features by runs.
    """
    ordered, rows = np.sort(values, axis=1), np.arange(len(values))
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    medians: Floats = (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
    return medians


def row_moments(values: Floats) -> tuple[Integers, Floats, Floats]:
    """Give each row's count, mean and sample variance, NaN where they are undefined.

    Args:
        values: A matrix, such as features by runs.
    """
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = np.nansum(values, axis=1) / counts
        squares = np.nansum((values - means[:, None]) ** 2, axis=1)
        return counts, means, np.where(counts > 1, squares / (counts - 1), np.nan)


def moderated_variances(counts: Floats, means: Floats, variances: Floats) -> Floats:
    """Shrink features' variances towards the median of those of similar intensity.

    Args:
        counts: How many values each variance rests on.
        means: Each feature's mean log intensity.
        variances: Their sample variances; NaN takes the median alone.

    Returns:
        A positive variance for each feature.
    """
    known = np.flatnonzero(~np.isnan(variances + means))
    if not len(known):
        return np.full(len(means), _UNKNOWN_VARIANCE)
    bins = np.array_split(known[means[known].argsort()], np.clip(len(known) // 200, 1, 20))
    # The median of a sample variance lies below its mean, by about this much.
    unbiased = variances / (1 - 2 / (9 * np.maximum(counts - 1, 1))) ** 3
    places, typical = ([median(values[own]) for own in bins] for values in (means, unbiased))
    trend = np.interp(np.nan_to_num(means), places, typical)
    freedom = np.where(np.isnan(variances), 0, counts - 1)
    pooled = _PRIOR_FREEDOM * trend + freedom * np.nan_to_num(variances)
    return np.asarray(np.maximum(pooled / (_PRIOR_FREEDOM + freedom), _NO_VARIANCE))


def weighted_quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    """Give quantiles, interpolated between the middles of the values' weights.

    Args:
        values: A vector without NaN.
        weights: One for each value, none negative.
        shares: The quantiles to give, from 0 to 1.
    """
    if not len(values):
        return np.full(len(shares), np.nan)
    order = values.argsort()
    running = weights[order].cumsum()
    return np.asarray(np.interp(shares * running[-1], running - weights[order] / 2, values[order]))


def weighted_median(values: Floats, weights: Floats) -> float:
    """Give the median when each value counts by its weight.

    Args:
        values: A vector without NaN.
        weights: One for each value, none negative.
    """
    return float(weighted_quantiles(values, weights, np.array([0.5]))[0])
