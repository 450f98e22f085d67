"""The magnitude, spread and correlation of a table's numeric columns."""

from collections.abc import Mapping, Sequence

import numpy as np

from normcore import stats
from normcore.io.formats.plain.headings import template
from normcore.model.arrays import Floats, Integers, Mask

# No instrument's intensities all stay below this; the log2 of every real one does.
LOOKS_LOGGED_BELOW = 45
FEWEST_VALUES = 8
"""Spreads and correlations of fewer values than this say nothing."""

_MOST_ANCHORS = 120
_SMALL_COUNT = 100


class Traits:
    """Each attribute has one entry per column. Zeros count as gaps; sizes are in log2."""

    def __init__(self, numbers: Mapping[int, Floats], header: Sequence[str]) -> None:
        self.columns = list(numbers)
        self.names = [header[at] for at in numbers]
        self.series: Integers = np.unique(list(map(template, self.names)), return_inverse=True)[1]
        """Equal for names that differ in their numbers alone."""
        values = np.column_stack(list(numbers.values()))
        self.values: Floats = np.where(values == 0, np.nan, values)
        self.is_filled: Mask = ~np.isnan(self.values)
        self.count: Integers = self.is_filled.sum(axis=0)
        self.logs: Floats = np.log2(np.abs(self.values))
        low, self.level, high = _quantiles(self.logs, self.count, (0.16, 0.5, 0.84))
        self.spread: Floats = (high - low) / 2
        low, self.middle, high = _quantiles(self.values, self.count, (0.16, 0.5, 0.84))
        self.width: Floats = (high - low) / 2
        """With `middle`, the level and spread of values that are logarithms already."""
        self.largest: Floats = np.fmax.reduce(np.abs(self.values), axis=0)
        self.share_negative: Floats = (self.values < 0).sum(axis=0) / np.maximum(self.count, 1)
        self.is_whole: Mask = ((self.values % 1 == 0) | ~self.is_filled).all(axis=0)
        self.is_small_count: Mask = self.is_whole & (self.level < np.log2(_SMALL_COUNT))
        self.is_share: Mask = (self.largest <= 1) & (self.share_negative == 0)
        self.looks_logged: Mask = (
            (self.largest < LOOKS_LOGGED_BELOW) & (self.level > 2) & (self.spread < 0.4)
        ) & ~self.is_whole
        steps = np.diff(values, axis=0)
        is_rising = (steps > 0).sum(axis=0) >= np.maximum(0.9 * (self.count - 1), FEWEST_VALUES)
        self.is_counter: Mask = self.is_whole & is_rising & ~(steps <= 0).any(axis=0)
        self._ranks = _ranks(self.values, self.count)

    def __len__(self) -> int:
        return len(self.columns)

    def level_and_spread(self, *, is_logged: bool) -> tuple[Floats, Floats]:
        return (self.middle, self.width) if is_logged else (self.level, self.spread)

    def correlations(self, these: Integers, those: Integers) -> Floats:
        """Give the rank correlation of each of `these` with each of `those`; NaN with itself."""
        found = correlations(self._ranks[:, these], self._ranks[:, those])
        return np.where(these[:, None] == those, np.nan, found)

    def correlations_with_profile(self, these: Integers, group: Integers) -> Floats:
        """Give each column's correlation with the middle rank of a group's columns."""
        profile = stats.row_medians(self._ranks[:, anchors(group)])
        return correlations(self._ranks[:, these], profile[:, None])[:, 0]

    def comparable(self, group: Integers) -> Floats:
        """Give a group's values in log2, or as they are if they seem to be logarithms already."""
        is_logged = self.looks_logged[group] | (self.share_negative[group] > 0.1)
        return (self.values if is_logged.mean() > 0.5 else self.logs)[:, group]


def anchors(group: Integers) -> Integers:
    """Thin a large group evenly, so that comparing with it stays linear in the table's width."""
    return group.take(np.unique(np.linspace(0, len(group) - 1, _MOST_ANCHORS).round().astype(int)))


def correlations(these: Floats, those: Floats) -> Floats:
    """Correlate two matrices' columns, each pair on the rows that both have."""
    in_these, in_those = (~np.isnan(one) * 1.0 for one in (these, those))
    x, y = np.nan_to_num(these), np.nan_to_num(those)
    shared = in_these.T @ in_those
    count = np.where(shared >= FEWEST_VALUES, shared, np.nan)
    sum_x, sum_y = x.T @ in_those, in_these.T @ y
    covariance = x.T @ y - sum_x * sum_y / count
    variance = ((x * x).T @ in_those - sum_x**2 / count) * (in_these.T @ (y * y) - sum_y**2 / count)
    return np.asarray(covariance / np.sqrt(np.where(variance > 1e-12, variance, np.nan)))


def _quantiles(values: Floats, count: Integers, shares: Sequence[float]) -> list[Floats]:
    ordered, columns = np.sort(values, axis=0), np.arange(values.shape[1])
    return [ordered[np.round(share * (count - 1)).astype(int), columns] for share in shares]


def _ranks(values: Floats, count: Integers) -> Floats:
    """Rank each column from 0 to 1. Equal values get equal ranks."""
    ranks = np.full(values.shape, np.nan)
    for at, (column, ordered) in enumerate(zip(values.T, np.sort(values, axis=0).T, strict=True)):
        ends = ordered.searchsorted(column, "left") + ordered.searchsorted(column, "right")
        ranks[:, at] = np.where(np.isnan(column), np.nan, ends / (2 * max(count[at], 1)))
    return ranks
