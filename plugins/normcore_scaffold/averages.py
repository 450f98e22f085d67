"""Weighted averages without interpolation. NaN is left out; a row's cells share its weight."""

from collections.abc import Sequence

import numpy as np

from normcore import Floats, Integers

Cells = tuple[Floats, Floats]
"""Values (spectra by channels) and each spectrum's weight."""

_EXACT_HALF = 1e-9
_SORT_UP_TO = 20_000
_SAMPLE = 8_000
_BRACKET = 0.03


def _crossing(values: Floats, weights: Floats, below: float, total: float) -> float:
    """Give the value at which the running weight, starting from `below`, reaches half the total.

    If it is exactly half there, give the mean of that value and the next; NaN if that is outside.
    """
    order = values.argsort()
    running = below + weights[order].cumsum()
    first = running.searchsorted(total / 2 * (1 - _EXACT_HALF))
    last = running.searchsorted(total / 2 * (1 + _EXACT_HALF), "right")
    if below >= total / 2 * (1 - _EXACT_HALF) or last >= len(values):
        return np.nan
    return float(values[order[first]] + values[order[last]]) / 2


def _flat(parts: Sequence[Cells], low: float, high: float) -> tuple[Floats, Floats]:
    values, weights = [], []
    for cells, weight in parts:
        columns, rows = np.nonzero(((cells >= low) & (cells <= high)).T)
        values.append(cells[rows, columns])
        weights.append(weight[rows])
    return np.concatenate(values), np.concatenate(weights)


def _weight_below(parts: Sequence[Cells], limit: float) -> float:
    return sum(float(((cells < limit).sum(axis=1) * weight).sum()) for cells, weight in parts)


def weighted_median(parts: Sequence[Cells]) -> float:
    """Give the weighted median of all cells. Of many, only those near the middle are sorted."""
    total, size = _weight_below(parts, np.inf), sum(cells.size for cells, _ in parts)
    if not total:
        return np.nan
    if size > _SORT_UP_TO:
        step = size // _SAMPLE
        values, weights = _flat(
            [(cells[::step], weight[::step]) for cells, weight in parts], -np.inf, np.inf
        )
        if weights.any():
            shares = [0.5 - _BRACKET, 0.5 + _BRACKET]
            low, high = np.quantile(values, shares, weights=weights, method="inverted_cdf")
            median = _crossing(*_flat(parts, low, high), _weight_below(parts, low), total)
            if not np.isnan(median):
                return median
    return _crossing(*_flat(parts, -np.inf, np.inf), 0, total)


def weighted_mean(parts: Sequence[Cells]) -> float:
    total = _weight_below(parts, np.inf)
    weighted = sum(float((np.nansum(cells, axis=1) * weight).sum()) for cells, weight in parts)
    return weighted / total if total else np.nan


def group_means(values: Floats, weights: Floats, groups: Integers, count: int) -> Floats:
    """Give the weighted mean of each of `count` groups; NaN for one with no value."""
    weights = np.where(np.isnan(values), 0, weights)
    totals = np.bincount(groups, weights, count)
    return np.bincount(groups, np.nan_to_num(values) * weights, count) / np.where(
        totals > 0, totals, np.nan
    )


def group_medians(values: Floats, weights: Floats, groups: Integers, count: int) -> Floats:
    """Give the weighted median of each of `count` groups; NaN for one with no value."""
    order = np.flatnonzero(~np.isnan(values) & (weights > 0))
    order = order[values[order].argsort()]
    order = order[groups[order].astype(np.min_scalar_type(count)).argsort(kind="stable")]
    own = groups[order]
    totals = np.bincount(own, weights[order], count)
    present = np.flatnonzero(totals)
    # As shares of its group, the running weight passes k + 1/2 in the middle of the k-th group.
    running = (weights[order] / totals[own]).cumsum()
    ends = np.cumsum(np.bincount(own, minlength=count))[present]
    halves = running[ends - 1] - 0.5
    medians = np.full(count, np.nan)
    first, last = (
        running.searchsorted(halves - _EXACT_HALF),
        running.searchsorted(halves + _EXACT_HALF, "right"),
    )
    medians[present] = (values[order[first]] + values[order[last]]) / 2
    return medians
