"""Finding the group of columns that most looks like a set of runs."""

from collections.abc import Iterator

import attrs
import numpy as np

from normcore import stats
from normcore.io.formats.plain.headings import (
    DERIVED_WORD,
    QUANTITY_WORD,
    Pattern,
    has_word,
    hints_at_description,
    is_description,
)
from normcore.io.formats.plain.traits import Traits, anchors
from normcore.model.arrays import Floats, Integers, Mask

CORRELATED, _IF_FAR = 0.6, 0.9
# In log2. Columns this near in level are alike as they stand; correlated ones may be far apart.
_NEAR, _FAR = 2.5, 9.0
_SAME_SPREAD, _SIMILAR_SPREAD = 0.5, 0.8


@attrs.frozen(eq=False)
class Group:
    members: Integers
    likeness: float
    """How much the values look like intensities: 3 and more for the usual ones."""
    score: float
    """The likeness, with more for a larger group and for names that speak of intensities."""


def groups(traits: Traits, among: Integers, *, is_log_scale: bool) -> Iterator[Group]:
    """Yield groups of columns that resemble each other, the likeliest runs first."""
    left = among
    by_name = _name_scores(traits)
    while len(left):
        seeds = anchors(left)
        strength = np.nan_to_num(traits.correlations(seeds, left))
        neighbourhoods = {row.tobytes(): at for at, row in enumerate(alike(traits, seeds, left))}
        candidates = []
        for marks, at in neighbourhoods.items():
            is_member = np.frombuffer(marks, bool)
            members = left[is_member]
            likeness = _likeness(traits, members, strength[at, is_member].max(), is_log_scale)
            score = likeness + np.log2(len(members)) + by_name[members].mean()
            candidates.append(Group(members, likeness, float(score)))
        best = max(candidates, key=lambda group: group.score)
        yield best
        left = np.setdiff1d(left, best.members)


def alike(traits: Traits, these: Integers, those: Integers) -> Mask:
    """Tell which of `these` columns resemble which of `those`."""

    def apart(trait: Floats | Mask) -> Floats:
        return np.abs(trait[these, None] * 1.0 - trait[those])

    is_logged = traits.looks_logged[these, None] | traits.looks_logged[those]
    gap = np.where(is_logged, apart(traits.middle), apart(traits.level))
    spreads = (apart(np.log2(spread + 0.02)) for spread in (traits.width, traits.spread))
    fewest = np.maximum(np.minimum(traits.count[these, None], traits.count[those]), 1)
    spread_gap = np.where(is_logged, *spreads) - 2 / np.sqrt(fewest)
    is_near = (gap <= _NEAR) & (spread_gap <= _SAME_SPREAD)
    needed = np.interp(gap, (_NEAR, _FAR), (CORRELATED, _IF_FAR))
    is_correlated = traits.correlations(these, those) >= needed
    follows = is_correlated & (gap <= _FAR) & (spread_gap <= _SIMILAR_SPREAD)
    is_same_sign = apart(traits.share_negative > 0.1) == 0
    is_named_alike = (traits.series[these, None] == traits.series[those]) & (gap <= _FAR)
    is_alike = (is_same_sign & (is_near | follows)) | is_named_alike
    return np.asarray((is_alike & (apart(traits.is_small_count) == 0)) | (these[:, None] == those))


def _likeness(traits: Traits, members: Integers, correlation: float, is_log_scale: bool) -> float:
    level, spread = stats.median(traits.level[members]), stats.median(traits.spread[members])
    if traits.is_small_count[members].mean() > 0.5 or not spread > 0:
        return -2.0
    if traits.looks_logged[members].mean() > 0.5:
        return (4.0 if correlation >= CORRELATED else 1.0) + 2 * is_log_scale
    if is_log_scale:
        return -4.0 if level > 6 else 2.0 * (traits.share_negative[members].max() > 0.1)
    if traits.is_share[members].mean() > 0.5:
        return -1.0
    is_large = np.interp(level, (5, 10, 17), (0, 2, 3))
    is_wide = np.interp(spread, (0.5, 1, 1.6), (0, 1, 1.5))
    return float(is_large + is_wide * (level > 5))


def _name_scores(traits: Traits) -> Floats:
    pattern, scores = Pattern(traits.names), np.zeros(len(traits))
    for at, name in enumerate(traits.names):
        if is_description(name):
            scores[at] = -4
        elif hints_at_description(name):
            scores[at] = -2
        elif has_word(name, QUANTITY_WORD) or has_word(name, DERIVED_WORD):
            scores[at] = 1.5
        elif pattern.fits(name) or pattern.is_similar(name):
            scores[at] = 1
    return scores
