"""How clearly features tell groups of runs apart. Arrays are runs by features, in log2."""

import attrs
import numpy as np

from normcore.evaluation.quality.likeness import mean_squares
from normcore.model.arrays import Floats, Integers, Mask

# What is expected of a feature beforehand: how seldom it differs between groups, by how many times
# its noise variance if so, and how many values' worth of trust its expected noise deserves.
_LOG_ODDS, _EFFECT, _PRIOR_FREEDOM = -4.0, 10.0, 4
_HALF_A_VOTE_T2 = 9
_RIVALS = 2


@attrs.frozen(eq=False)
class Groups:
    """Each group's count and mean of each feature, and each feature's sums of squares."""

    counts: Floats
    means: Floats
    within: Floats
    total: Floats
    """Both sums include the expected noise."""

    @classmethod
    def of(cls, values: Floats, noise: Floats, labels: Integers, informs: Mask) -> "Groups":
        present = ~np.isnan(values) & informs[:, None]
        members = (labels == np.arange(labels.max() + 1)[:, None]).astype(np.float32)
        known = np.where(present, values, 0)
        counts, sums = members @ present.astype(np.float32), members @ known
        means = sums / np.maximum(counts, 1)
        squares = np.einsum("ij,ij->j", known, known) + _PRIOR_FREEDOM * noise
        total = squares - sums.sum(axis=0) ** 2 / np.maximum(counts.sum(axis=0), 1)
        within = np.maximum(squares - (sums * means).sum(axis=0), _PRIOR_FREEDOM * noise)
        return cls(counts, means, within, np.maximum(total, within))

    def rivals(self, values: Floats, is_rival: Mask) -> Integers:
        """Give the nearest of each run's possible groups, in the features that differ most."""
        scale = np.sqrt(self.total / self.within / self._variances(self.within))
        centres = np.where(self.counts > 0, self.means * scale, np.nan)
        distances = np.nan_to_num(mean_squares(values * scale, centres), nan=1e30)
        return np.where(is_rival, distances, np.inf).argsort(axis=1)[:, :_RIVALS]

    def gains(self, values: Floats, labels: Integers, rivals: Integers) -> Floats:
        """Give the evidence for group differences that moving each run to each rival would add."""

        def evidence(within: Floats) -> Floats:
            odds = self._log_odds(within, self.total)
            return np.asarray((np.maximum(odds, 0) + np.log1p(np.exp(-np.abs(odds)))).sum(axis=-1))

        without = self.within - self._squares(values, labels, -1)
        moved = [evidence(without + self._squares(values, rival, 1)) for rival in rivals.T]
        return np.asarray(np.transpose(moved) - evidence(self.within))

    def margins(
        self, values: Floats, own: Integers, rival: Integers, informs: Mask
    ) -> tuple[Floats, Floats]:
        """Place runs between a rival (-1) and the rest of their own group (1); give the errors.

        Each feature has one vote at most, by how surely it differs without the run itself.
        """
        present = ~np.isnan(values)
        known, counted = np.where(present, values, 0), present & informs[:, None]
        others, theirs = self.counts[own] - counted, self.counts[rival]
        mean = (self.counts[own] * self.means[own] - known * counted) / np.maximum(others, 1)
        apart = mean - self.means[rival]

        count = self.counts.sum(axis=0)
        middle = (self.counts * self.means).sum(axis=0) / np.maximum(count, 1)
        within = np.maximum(self.within - counted * self._squares(values, own, -1), 1e-9)
        total = self.total - counted * (known - middle) ** 2 * count / np.maximum(count - 1, 1)
        odds = np.exp(np.minimum(self._log_odds(within, np.maximum(total, within)), 30))
        t2 = apart**2 * others * theirs / np.maximum(others + theirs, 1) / self._variances(within)
        weights = present * odds / (1 + odds) * t2 / (t2 + _HALF_A_VOTE_T2)

        places = (known - self.means[rival]) / np.where(weights > 0, apart, 1)
        votes, sums = np.clip(2 * places - 1, -2, 2), weights.sum(axis=1)
        sums = np.where(sums > 1e-9, sums, np.nan)
        margins = (weights * votes).sum(axis=1) / sums
        dissent = ((weights * (votes - margins[:, None])) ** 2).sum(axis=1)
        return margins, np.sqrt(dissent + 0.25) / sums  # A lone vote is not unanimity.

    def _variances(self, within: Floats) -> Floats:
        freedom = np.maximum(self.counts - 1, 0).sum(axis=0)
        return np.asarray(within / (freedom + _PRIOR_FREEDOM))

    def _log_odds(self, within: Floats, total: Floats) -> Floats:
        """Give the log odds that a feature differs between groups, were these its squares."""
        values = self.counts.sum(axis=0)
        groups = np.maximum((self.counts > 0).sum(axis=0), 1).astype(np.float32)
        shrinkage = 1 + _EFFECT * values / groups
        unexplained = np.maximum(within / total, 0) * (1 - 1 / shrinkage) + 1 / shrinkage
        before = _LOG_ODDS - (groups - 1) / 2 * np.log(shrinkage)
        return np.asarray(before - (values - 1 + _PRIOR_FREEDOM) / 2 * np.log(unexplained))

    def _squares(self, values: Floats, groups: Integers, step: int) -> Floats:
        """Give the squares that each run would add to a group (step 1), or holds in it (-1)."""
        share = self.counts / np.maximum(self.counts + step, 1)
        return np.asarray(np.fmax((values - self.means[groups]) ** 2, 0) * share[groups])
