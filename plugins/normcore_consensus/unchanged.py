"""Deciding which features are unchanged, pattern by pattern, and how sure that is.

Real backgrounds have lopsided tails, which belong in the fit. So what lies beside the main peak is
left out only as far as it is too large, or too distinct, to be such a tail. Every decision is a
ramp and not a step, so that a few features more or less cannot flip the result.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from normcore import Floats, stats
from normcore_consensus.levelling import Logs
from normcore_consensus.mixture import background_probabilities, own_widths
from normcore_consensus.patterns import Scores, pattern_scores
from normcore_consensus.peak import TINY, Rival, main_peak, strongest_rival

FEWEST_FOR_GROUPS = 12
# In widths of the peak. Nothing within the first gap is changed, and everything beyond the second.
_NARROW_GAP, _WIDE_GAP = 2.0, 10.0
# Each pair is where a ramp starts and ends. A shoulder is a share of the features; a bump is how
# many lie in a band, over how many lie in one that is as wide and half as far out.
_SUSPECT_SHOULDER, _LARGE_SHOULDER, _DISTINCT_BUMP = (0, 0.04), (0.13, 0.21), (0.5, 0.8)
_FAR_APART = (4, 6)  # In robust standard deviations of all the features.
_BANDS_FROM = (3, 4, 5.5, 7)
# A pattern that was picked for its skew shows more of both in any table.
_SHOULDER_IF_PICKED, _BUMP_IF_PICKED = 0.15, 0.25
_NOTABLE_RIVAL, _EQUAL_RIVAL = 0.45, (0.72, 0.87)
_NOTABLE_IF_APART, _DEEP_VALLEY = 0.33, 0.3
_LARGE_RIVAL, _NO_VALLEY = (0.46, 0.54), (0.8, 0.87)
_SMALL_MINORITY = 0.5
_REMEDY = "If you know unchanged features, name them with 'fit_on'."


@attrs.frozen(eq=False)
class Split:
    """Each feature's probability of being unchanged, along one pattern."""

    pattern: Floats
    unchanged: Floats
    lenient: Floats
    """The same if only what is surely changed were left out."""
    strict: Floats
    """The same if all that is suspect were."""
    rival: Rival
    undecided: float
    """From 0 to 1: how far it gave up choosing between the peak and its rival."""


@attrs.frozen(eq=False)
class Judgement:
    count: int
    splits: Sequence[Split]

    def product(self, reading: str) -> Floats:
        """Give the probabilities over all patterns: "unchanged", "lenient" or "strict"."""
        factors = [np.ones(self.count), *(getattr(split, reading) for split in self.splits)]
        return np.asarray(np.clip(np.prod(factors, axis=0), 1e-12, 1))

    def doubts(self) -> list[str]:
        if self.count < FEWEST_FOR_GROUPS:
            return [f"Only {self.count} features are shared, too few to tell which are unchanged."]
        if self.splits[-1].undecided > 0.5:
            return [
                "Two large groups of features disagree, and it cannot tell which is unchanged. It "
                f"fell back on both together, much as a median ratio would. {_REMEDY}"
            ]
        if any(_is_notable(split.rival) for split in self.splits):
            return [
                "A second large group of features agrees on other factors, so it cannot tell for "
                f"sure which group is unchanged. It took the larger. {_REMEDY}"
            ]
        if (share := self.product("unchanged").mean()) < _SMALL_MINORITY:
            return [
                f"Only {share:.0%} of the features agree with each other, so it cannot tell that "
                f"those are the unchanged ones. {_REMEDY}"
            ]
        return []


def find_unchanged(logs: Logs, shifts: Floats) -> Judgement:
    count, splits = len(logs.counts), list[Split]()
    if count < FEWEST_FOR_GROUPS:
        return Judgement(count, splits)
    first, *picked = pattern_scores(logs, shifts)
    # A tight group that stands apart along a later pattern may sit inside the first one's peak, and
    # would make that look narrower than it is.
    not_apart = np.prod([np.ones(count), *map(_not_far_apart, picked)], axis=0) + 1e-12
    splits.append(_split(first, not_apart, is_picked=False))
    for scores in picked:
        if splits[-1].undecided > 0.5:  # Further patterns would only choose by another route.
            break
        splits.append(_split(scores, Judgement(count, splits).product("unchanged"), is_picked=True))
    return Judgement(count, splits)


def _is_notable(rival: Rival) -> bool:
    return rival.size > (_NOTABLE_IF_APART if rival.valley < _DEEP_VALLEY else _NOTABLE_RIVAL)


def _not_far_apart(scores: Scores) -> Floats:
    """Go by the majority's spread, which a tight minority cannot shrink as it can a peak's."""
    distances = np.abs(scores.values - stats.median(scores.values))
    spread = max(stats.MAD_TO_SD * stats.median(distances), TINY)
    return np.asarray(np.interp(distances / spread, _FAR_APART, (1, 0)))


def _ramp(value: float, ends: tuple[float, float]) -> float:
    return float(np.interp(value, ends, (0, 1)))


def _split(scores: Scores, weights: Floats, *, is_picked: bool) -> Split:
    shares = weights * scores.trust / (weights @ scores.trust)
    peak = main_peak(scores.values, shares * scores.typicality)
    distances = (scores.values - peak.centre) / peak.width
    widths = own_widths(distances, scores.errors / peak.width, shares)
    lenient, narrow = (
        background_probabilities(distances, widths, shares, gap) for gap in (_WIDE_GAP, _NARROW_GAP)
    )
    chance, between = 2 * float(np.linalg.norm(shares)), lenient - narrow
    unchanged, strict = lenient.copy(), lenient.copy()
    for outwards in (distances, -distances):
        side = outwards > 0
        shoulder = float((shares * between) @ side / (shares @ lenient + TINY)) - chance
        sureness = max(
            _ramp(shoulder - is_picked * _SHOULDER_IF_PICKED, _LARGE_SHOULDER),
            _ramp(_bump(outwards, shares, chance) - is_picked * _BUMP_IF_PICKED, _DISTINCT_BUMP),
        )
        unchanged[side] -= sureness * between[side]
        strict[side] -= max(sureness, _ramp(shoulder, _SUSPECT_SHOULDER)) * between[side]
    rival = strongest_rival(distances, shares)
    is_merged = _ramp(rival.size, _LARGE_RIVAL) * _ramp(rival.valley, _NO_VALLEY)
    undecided = max(_ramp(rival.size, _EQUAL_RIVAL), is_merged)
    unchanged, lenient = (one + undecided * (1 - one) for one in (unchanged, lenient))
    return Split(scores.pattern, unchanged, lenient, strict, rival, undecided)


def _bump(outwards: Floats, shares: Floats, chance: float) -> float:
    """Give how far from thinning out one side is. A tail gives about 0.3, and a plateau 1."""
    bumps = []
    for start in _BANDS_FROM:
        inner, outer = (
            shares @ ((outwards > edge) & (outwards <= edge + start / 2))
            for edge in (start / 2, start)
        )
        bumps.append((outer - chance * np.sqrt(outer + inner)) / (inner + TINY))
    return float(max(bumps))
