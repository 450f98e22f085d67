"""Signs that a curve is no fault of the run, but a real change in what elutes at that time."""

import numpy as np
import pandas as pd

from normcore import Floats, Mask, stats

_SMALLEST_LOG2, _ERRORS = 0.15, 5
_UNLABELLED_LOG2, _UNLABELLED_SPREADS = 0.3, 4
_FEWEST_STRETCHES, _SHARE_OF_GRADIENT = 2, 0.01


def doubt(times: Floats, curves: Floats, conditions: "pd.Series[str] | None") -> str:
    """Give a warning, or nothing. `curves` are runs by times."""
    if conditions is not None and conditions.nunique() > 1:
        is_suspect, who = _follow_conditions(curves, conditions), "the conditions"
    else:
        is_suspect, who = _split_in_two(curves), "two groups of runs"
    if is_suspect.sum() < max(_FEWEST_STRETCHES, _SHARE_OF_GRADIENT * len(times)):
        return ""
    first, last = times[is_suspect][[0, -1]]
    return (
        f"Between {first:.1f} and {last:.1f} minutes, the curves differ between {who} far more "
        "than within them. If that is a real change in the features that elute there, it has "
        "been flattened. Then use 'consensus' instead, or name unchanged features with 'fit_on'."
    )


def _follow_conditions(curves: Floats, conditions: "pd.Series[str]") -> Mask:
    groups = conditions.groupby(conditions.to_numpy()).indices.values()
    counts, means, variances = np.transpose(
        [stats.row_moments(curves[own].T) for own in groups], (1, 2, 0)
    )
    errors = np.sqrt(2 * np.nan_to_num(stats.row_means(variances / np.maximum(counts, 1))))
    apart = np.fmax.reduce(means, axis=1) - np.fmin.reduce(means, axis=1)
    return np.asarray(apart > np.maximum(_SMALLEST_LOG2, _ERRORS * errors))


def _split_in_two(curves: Floats) -> Mask:
    """A fault strikes single runs, each in its own way. Biology moves several by one amount."""
    fewest, ordered = max(len(curves) // 5, 2), np.sort(curves, axis=0)
    if len(curves) < 2 * fewest:
        return np.zeros(curves.shape[1], bool)
    gaps = np.nan_to_num(np.diff(ordered, axis=0))[fewest - 1 : len(curves) - fewest]
    is_low = np.arange(len(curves))[:, None] < fewest + gaps.argmax(axis=0)
    variances = [
        stats.row_moments(np.where(side, ordered, np.nan).T)[2] for side in (is_low, ~is_low)
    ]
    spread = np.sqrt(np.maximum(*variances))
    return np.asarray(gaps.max(axis=0) > np.maximum(_UNLABELLED_LOG2, _UNLABELLED_SPREADS * spread))
