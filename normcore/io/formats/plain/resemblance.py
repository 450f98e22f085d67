"""Weighing whether a column belongs with a group of runs.

Evidence is counted in points. A column that equals the runs in magnitude and spread and follows
them from row to row has `MOST`; one that differs in all three is far below zero.
"""

import enum

import numpy as np
from numpy.typing import ArrayLike

from normcore import stats
from normcore.io.formats.plain.headings import (
    Pattern,
    hints_at_description,
    is_blank_run,
    is_description,
    is_next_to,
)
from normcore.io.formats.plain.traits import FEWEST_VALUES, Traits, anchors
from normcore.model.arrays import Floats, Integers, Mask

MOST = 5.5
RESEMBLES = 3.0
_SURE_RUN, _LEANS_TO_RUN, _SURE_DESCRIPTION = 0.5, -0.4, -1.25
_UNMISTAKABLE = 4.5
_ENOUGH_IF_THIN = 3.5
_UNRELATED = -3.0
# In log2. With a handful of rows, only a gulf like this sets a column apart.
_GULF = 13
_BEYOND_DILUTION = 9
_SMALL = 5
_INTENSE_IF_FAILED = 0.85


class Verdict(enum.Enum):
    RUN = enum.auto()
    DOUBTFUL_RUN = enum.auto()
    DOUBTFUL_DESCRIPTION = enum.auto()
    DESCRIPTION = enum.auto()

    @property
    def is_run(self) -> bool:
        return self in (Verdict.RUN, Verdict.DOUBTFUL_RUN)


class Resemblance:
    """How each of a table's numeric columns compares with the `core` of its runs."""

    def __init__(self, traits: Traits, core: Integers) -> None:
        self.traits, self.core = traits, core
        self.pattern = Pattern([traits.names[at] for at in core])
        self.level = stats.median(traits.level[core])
        self.is_logged = bool(traits.looks_logged[core].mean() > 0.5)
        self.is_sparse: Mask = traits.count < np.median(traits.count[core]) / 2
        self.has_few_rows = len(traits.values) < FEWEST_VALUES
        self.is_other_kind = self._other_kind()
        levels, spreads = traits.level_and_spread(is_logged=self.is_logged)
        self._by_distribution = self._for_magnitude(levels, spreads) + self._for_spread(spreads)
        self.points = self._points()

    def verdict(self, at: int) -> Verdict:
        name = self.traits.names[at]
        if is_description(name):
            return self._despite_its_name(at)
        if self.is_other_kind[at] and hints_at_description(name):
            return Verdict.DESCRIPTION
        if self.pattern.excludes(name):
            resembles = self.points[at] >= RESEMBLES or is_blank_run(name)
            return Verdict.DOUBTFUL_DESCRIPTION if resembles else Verdict.DESCRIPTION
        if self.is_named_as_a_run(at):  # However odd its values: a blank, or a run that failed.
            is_odd = self.is_other_kind[at] and not (self.is_sparse[at] or self.has_few_rows)
            return Verdict.DOUBTFUL_DESCRIPTION if is_odd else Verdict.RUN
        if self.is_other_kind[at]:
            return Verdict.DOUBTFUL_RUN if self.has_few_rows else Verdict.DESCRIPTION
        if self._has_replicates(at) and self.is_sparse[at]:  # Negative controls.
            return Verdict.RUN
        return self._by_points(at)

    def _by_points(self, at: int) -> Verdict:
        points = self.points[at] + self._points_for_name_and_place(at)
        if points >= _SURE_RUN:
            return Verdict.DOUBTFUL_RUN if self._is_unproven(at, points) else Verdict.RUN
        doubts = (
            self._is_in_line,
            self._is_a_lookalike,
            self._has_replicates,
            self._may_have_failed,
        )
        if points <= _SURE_DESCRIPTION and not any(doubt(at) for doubt in doubts):
            return Verdict.DESCRIPTION
        return Verdict.DOUBTFUL_RUN if points >= _LEANS_TO_RUN else Verdict.DOUBTFUL_DESCRIPTION

    def _is_unproven(self, at: int, points: float) -> bool:
        """Tell whether a column is too thin, too small or too far from the runs to be sure of."""
        if self.has_few_rows or self.pattern.is_similar(self.traits.names[at]):
            return False
        if self.level < _SMALL and not self.is_logged and self.points[at] < RESEMBLES:
            return self.pattern.exists  # Small numbers that follow nothing all look much alike.
        is_thin = self.traits.count[at] < FEWEST_VALUES <= len(self.traits.values) / 2
        is_far = abs(self.traits.level[at] - self.level) > _BEYOND_DILUTION
        return bool(is_far or (is_thin and points < _ENOUGH_IF_THIN))

    def _may_have_failed(self, at: int) -> bool:
        """A failed run keeps only intense features, too alike in size to show that it follows."""
        traits = self.traits
        if not self.is_sparse[at] or self.pattern.hints_at_description(traits.names[at]):
            return False
        profile = stats.row_medians(traits.logs[:, anchors(self.core)])
        is_intense = profile[traits.is_filled[:, at]] > stats.median(profile)
        return bool(is_intense.sum() >= _INTENSE_IF_FAILED * len(is_intense))

    def _has_replicates(self, at: int) -> bool:
        """Tell whether a column is one of a numbered series that has the size of intensities."""
        traits = self.traits
        name, is_series = traits.names[at], (traits.series == traits.series[at]).sum() > 1
        is_in_reach = abs(traits.level[at] - self.level) <= _BEYOND_DILUTION
        is_amount = traits.looks_logged[at] if self.is_logged else traits.level[at] > _SMALL
        return bool(is_series and is_in_reach and is_amount) and not hints_at_description(name)

    def is_named_as_a_run(self, at: int) -> bool:
        name = self.traits.names[at]
        return self.pattern.fits(name) or is_blank_run(name)

    def _is_in_line(self, at: int) -> bool:
        """Tell whether a column is named much like the runs, and stands where one would."""
        name, neighbours = self.traits.names[at], self.traits.names[max(at - 1, 0) : at + 2]
        is_next = any(is_next_to(name, neighbour) for neighbour in neighbours)
        return self.pattern.is_similar(name) and (is_next or self._is_amid_runs(at))

    def _is_a_lookalike(self, at: int) -> bool:
        """A run whose rows were sorted apart from the others' still has their size and spread."""
        has_a_plain_name = not self.pattern.hints_at_description(self.traits.names[at])
        is_written_alike = self.traits.is_whole[at] == self.traits.is_whole[self.core].all()
        return bool(self._by_distribution[at] > 0.9 and is_written_alike) and has_a_plain_name

    def _despite_its_name(self, at: int) -> Verdict:
        """A sample may be called `Start` or `PI`; but beside counts, a count looks like a run."""
        if self.has_few_rows or self.points[at] < _UNMISTAKABLE or self.traits.is_small_count[at]:
            return Verdict.DESCRIPTION
        is_intensity = self.is_logged or self.level > 10
        return Verdict.RUN if is_intensity else Verdict.DOUBTFUL_DESCRIPTION

    def _is_amid_runs(self, at: int) -> bool:
        return bool(self.core.min() < at < self.core.max())

    def _points_for_name_and_place(self, at: int) -> float:
        if self.has_few_rows:
            return 0.0
        name, points = self.traits.names[at], 0.0
        if self.pattern.hints_at_description(name):
            points -= 3
        elif self.pattern.is_similar(name):
            points += 1
        elif self.pattern.exists:
            return -1.25
        if self._is_amid_runs(at):
            points += 1
        return points

    def _other_kind(self) -> Mask:
        """Mark counts, probabilities, signed numbers and constants, unless the runs are such."""
        traits, core = self.traits, self.core
        below = self.level - traits.level
        if self.has_few_rows:
            return np.asarray(np.abs(below) > _GULF)
        has_decimals = not traits.is_whole[core].any()
        is_count = traits.is_small_count & (traits.spread > 0) & (has_decimals | (below > 9))
        is_share = traits.is_share & (traits.spread > 0) & (self.is_logged or self.level > 9)
        has_signs = traits.share_negative[core].max() > 0
        is_signed = (traits.share_negative > 0.2) & (below > 2) & (not has_signs)
        is_constant = (traits.spread == 0) & (traits.count >= FEWEST_VALUES)
        is_mark = is_constant & ~np.array(list(map(self.pattern.fits, traits.names)))
        return np.asarray(is_count | is_share | is_signed | is_mark)

    def _points(self) -> Floats:
        if self.has_few_rows:
            return np.where(self.is_other_kind, -MOST, MOST)
        traits = self.traits
        by_correlation = self._for_correlation()
        points = 1 + self._by_distribution + by_correlation
        # A run that fails loses values, and those that are left still follow the other runs.
        points += 2 * (self.is_sparse & (by_correlation > _UNRELATED))
        points -= 3 * (traits.is_counter & (by_correlation < 3))
        points -= traits.is_whole & (not traits.is_whole[self.core].mean() >= 0.5)
        return np.where(self.is_other_kind, -MOST, points)

    def _for_magnitude(self, levels: Floats, spreads: Floats) -> Floats:
        unit = max(stats.median(spreads[self.core]), 0.3 if self.is_logged else 1.5)
        distance = np.abs(levels - stats.median(levels[self.core])) / unit
        return _or_zero(np.interp(distance, (1, 2.5, 4.5, 7), (0.5, -0.5, -2, -5)))

    def _for_spread(self, spreads: Floats) -> Floats:
        count = self.traits.count
        ratio = np.abs(np.log2((spreads + 0.02) / (stats.median(spreads[self.core]) + 0.02)))
        beyond_chance = ratio - 2 / np.sqrt(np.maximum(count, 1))
        points = np.interp(beyond_chance, (0.25, 0.6, 1.2, 2), (0.5, -0.5, -2.5, -4))
        return np.where(count >= FEWEST_VALUES, points, 0)

    def _for_correlation(self) -> Floats:
        """Compare how well a column follows the runs with how well they follow each other."""
        traits, every = self.traits, np.arange(len(self.traits))
        closest = np.fmax.reduce(traits.correlations(every, anchors(self.core)), axis=1)
        if len(self.core) == 1:
            return _or_zero(np.interp(closest, (0.3, 0.85), (-2, 3.5)))
        usual = stats.median(closest[self.core])
        if not usual >= 0.5:
            return np.zeros(len(traits))
        share = closest / usual
        with_profile = traits.correlations_with_profile(every, self.core)
        if (usual_with_profile := stats.median(with_profile[self.core])) >= 0.7:
            share = (share + np.fmin(share, with_profile / usual_with_profile)) / 2
        return _or_zero(np.interp(share, (0.25, 0.55, 0.8, 0.93), (-3.5, -1.5, 1, 3.5)))


def _or_zero(points: ArrayLike) -> Floats:
    """What is unknown is no evidence."""
    return np.asarray(np.nan_to_num(points))
