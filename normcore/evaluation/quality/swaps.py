"""Runs that look like another condition than their own. Arrays are runs by features, in log2.

Often only a few features tell the conditions apart, and a swapped pair hides even those. So runs
are first moved to whichever group makes more features differ clearly. A move is then believed only
if the other runs, on their own, put the moved run well inside its new group.
"""

import numpy as np

from normcore import stats
from normcore.evaluation.quality.evidence import Groups
from normcore.model.arrays import Floats, Integers, Mask, spread_out

_CELLS, _FEWEST_FEATURES = 60_000, 300
_STRONG_FROM, _GAP_LOG2 = 0.75, -3
_ROUNDS, _LEAST_GAIN, _RUNS_PER_MOVE = 4, 1.0, 5
# In a group this large one wrong run blurs nothing, and leaving out suspects would hide overlap.
_LARGE_GROUP = 10
_DEPTH, _ERRORS, _SPREADS, _OVERLAP = 0.3, 2.0, 3.0, 0.1
_MOST_WITNESSES = 100


def find_swaps(
    residuals: Floats, levels: Floats, groups: Integers, batches: Integers, is_sound: Mask
) -> tuple[Integers, Mask]:
    """Give each run's nearest group, and mark those that clearly belong to it and not their own.

    `levels` are the features' mean log intensities. A run's rivals are the groups of its batch.
    """
    values, noise = _telling_features(residuals, levels, is_sound)
    in_batch = np.zeros((batches.max() + 1, groups.max() + 1), bool)
    in_batch[batches[is_sound], groups[is_sound]] = True
    labels = _regrouped(values, noise, groups, in_batch[batches], is_sound)
    informs = is_sound & ((labels == groups) | (np.bincount(groups)[groups] >= _LARGE_GROUP))
    known = Groups.of(values, noise, groups, informs)
    nearest, is_swapped = groups.copy(), np.zeros(len(groups), bool)
    for pair in np.unique(np.sort([groups, labels], axis=0)[:, labels != groups], axis=1).T:
        is_of_pair = np.isin(groups, pair)
        moved = np.flatnonzero(is_of_pair & np.isin(labels, pair) & (labels != groups))
        witnesses = np.flatnonzero(is_of_pair & informs)
        witnesses = witnesses[spread_out(len(witnesses), _MOST_WITNESSES)]
        (margins, errors), (usual, _) = (
            known.margins(values[own], groups[own], pair.sum() - groups[own], informs[own])
            for own in (moved, witnesses)
        )
        nearest[moved] = np.where(margins < 0, labels[moved], groups[moved])
        is_swapped[moved] = _stand_out(margins, errors, stats.measured(usual))
    return nearest, is_swapped


def _telling_features(residuals: Floats, levels: Floats, is_sound: Mask) -> tuple[Floats, Floats]:
    """Give the features that vary most for their intensity, and the variance to expect of each."""
    gaps = np.isnan(residuals)
    # A strong feature that several runs lack is absent there, as in a pull-down's controls.
    is_absent = (levels > np.quantile(levels, _STRONG_FROM)) & (gaps[is_sound].sum(axis=0) > 1)
    values = np.where(gaps & is_absent, np.float32(_GAP_LOG2), residuals)
    counts, _, variances = stats.row_moments(values[is_sound].T)
    trend = stats.moderated_variances(np.ones(len(counts)), levels, variances)
    noise = (trend / 2).astype(np.float32)
    most = max(_CELLS // len(values), _FEWEST_FEATURES)
    chosen = np.argsort(-np.nan_to_num(variances / trend))[:most]
    return values[:, chosen], noise[chosen]


def _regrouped(
    values: Floats, noise: Floats, groups: Integers, is_possible: Mask, is_sound: Mask
) -> Integers:
    """Move runs, a few per group and round. Most of every group stays."""
    runs, labels, sizes = np.arange(len(groups)), groups.copy(), np.bincount(groups, is_sound)
    for _ in range(_ROUNDS):
        known, is_rival = Groups.of(values, noise, labels, is_sound), is_possible.copy()
        is_rival[runs, labels] = False
        rivals = known.rivals(values, is_rival)
        gains = np.where(is_rival[runs[:, None], rivals], known.gains(values, labels, rivals), 0)
        best, gain = rivals[runs, gains.argmax(axis=1)], gains.max(axis=1) * is_sound
        before, moves = labels.copy(), np.maximum(sizes // _RUNS_PER_MOVE, 1)
        for run in np.argsort(-gain)[: np.count_nonzero(gain > _LEAST_GAIN)]:
            home, touched = groups[run], [labels[run], best[run]]
            staying = np.count_nonzero(is_sound & (groups == home) & (labels == home))
            if moves[touched].all() and (labels[run] != home or staying - 1 > sizes[home] / 2):
                moves[touched] -= 1
                labels[run] = best[run]
        if (labels == before).all() or sizes.min() >= _LARGE_GROUP:
            break
    return labels


def _stand_out(margins: Floats, errors: Floats, usual: Floats) -> Mask:
    """Where conditions overlap, as patients' do, some runs are nearer the other one by nature."""
    typical, spread = stats.median(usual), stats.MAD_TO_SD * stats.mad(usual)
    are_apart = typical > 0 and np.count_nonzero(usual < 0) <= max(2, _OVERLAP * len(usual))
    limits = np.maximum(_ERRORS * errors, max(_DEPTH * typical, _SPREADS * spread - typical))
    return np.asarray(are_apart & (margins < -limits))
