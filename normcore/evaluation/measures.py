"""Measures of a normalized matrix. All take log2 values, features by columns, NaN if missing."""

import itertools
from collections.abc import Sequence

import numpy as np

from normcore import stats
from normcore.model.arrays import Floats, Integers, spread_out

FORMULAS = {
    "pooled_cv": "SD / mean of the linear values, per feature and replicate group; the mean of all",
    "pooled_mad": (
        "median |x - median x| of the log2 values, per feature and group; the mean of all"
    ),
    "pooled_variance": (
        "sum of (n - 1) s^2 / sum of (n - 1) of the log2 values, over features and groups"
    ),
    "replicate_correlation": (
        "Pearson's r of the log2 values of two replicates; the mean of all pairs"
    ),
    "between_groups": (
        "SD of a feature's log2 group means, each less its group's overall mean; the mean of all"
    ),
    "background_error": "RMS over pairs of runs of the unchanged features' median log2 ratio",
    "factor_distance": "RMS log2 from the median of all methods' factors, overall scale taken out",
}
MOST_PAIRED_COLUMNS = 100


def _mean(values: Floats) -> float:
    kept = stats.measured(values)
    return float(kept.mean()) if len(kept) else np.nan


def replicate_cvs(logs: Floats, groups: Sequence[Integers]) -> Floats:
    """Give the CV of each feature in each group that has it at least twice."""
    moments = (stats.row_moments(np.exp2(logs[:, group])) for group in groups)
    return stats.measured(np.concatenate([[], *(np.sqrt(var) / mean for _, mean, var in moments)]))


def replicate_measures(logs: Floats, groups: Sequence[Integers]) -> dict[str, float]:
    if not groups:
        return dict.fromkeys(list(FORMULAS)[:5], np.nan)
    mads, means, paired, squares, freedom = [], [], [], 0.0, 0
    for group in groups:
        values = logs[:, group]
        counts, mean, variance = stats.row_moments(values)
        mads.append(
            stats.row_medians(np.abs(values - stats.row_medians(values)[:, None]))[counts > 1]
        )
        squares += np.nansum((counts - 1) * variance)
        freedom += np.maximum(counts - 1, 0).sum()
        means.append(mean)
        paired.append(correlations(values)[np.triu_indices(len(group), 1)])
    return {
        "pooled_cv": _mean(replicate_cvs(logs, groups)),
        "pooled_mad": _mean(np.concatenate(mads)),
        "pooled_variance": squares / freedom if freedom else np.nan,
        "replicate_correlation": _mean(np.concatenate(paired)),
        "between_groups": _between(np.column_stack(means)),
    }


def _between(means: Floats) -> float:
    """Run factors cannot change this, so it shows when a method flattens the features."""
    complete = means[~np.isnan(means).any(axis=1)]
    if len(complete) < 2:
        return np.nan
    return _mean(np.sqrt(stats.row_moments(complete - complete.mean(axis=0))[2]))


def correlations(values: Floats) -> Floats:
    """Give Pearson's r of each pair of columns, over the rows that both have."""
    present = (~np.isnan(values)).astype(float)
    x = np.nan_to_num(values - _mean(values.ravel()))
    n, sums, squares = present.T @ present, x.T @ present, (x * x).T @ present
    spreads = n * squares - sums**2
    with np.errstate(invalid="ignore", divide="ignore"):
        r = (n * (x.T @ x) - sums * sums.T) / np.sqrt(spreads * spreads.T)
    return np.where((n > 2) & np.isfinite(r), r, np.nan)


def background_error(logs: Floats) -> float:
    """Give the RMS of the pairs' median log2 ratios; `logs` holds the unchanged features only."""
    columns = np.ascontiguousarray(logs.T[spread_out(logs.shape[1], MOST_PAIRED_COLUMNS)])
    medians = np.array([stats.median(a - b) for a, b in itertools.combinations(columns, 2)])
    return float(np.sqrt(_mean(medians**2)))


def factor_distance(first: Floats, second: Floats) -> float:
    """Give the RMS log2 difference of two sets of factors, their overall scale taken out."""
    return float(np.std(np.log2(first / second)))
