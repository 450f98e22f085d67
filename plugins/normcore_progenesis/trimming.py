"""Rejecting outliers by median and median absolute deviation."""

import numpy as np

from normcore import Floats, Mask, stats

# Measured on a complete export, which confines the product to 3 x (1.4812 to 1.4840).
LIMIT_IN_MADS = 3 * stats.MAD_TO_SD


def _middle(ordered: Floats) -> float:
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _distance(ordered: Floats, centre: float, rank: int) -> float:
    """Give the distance from `centre` with this rank (from 0): the nearest values are adjacent."""
    low, high = 0, len(ordered) - rank - 1
    while low < high:
        start = (low + high) // 2
        if centre - ordered[start] > ordered[start + rank + 1] - centre:
            low = start + 1
        else:
            high = start
    return float(max(centre - ordered[low], ordered[low + rank] - centre))


def _limit(centre: float, deviation: float) -> float:
    return float(max(LIMIT_IN_MADS * deviation, 4 * np.spacing(abs(centre))))


def survivors(values: Floats, *, repeat: bool) -> Floats:
    """Give, sorted, the values within the limit: after one pass, or once a pass rejects no more.

    A value exactly on the limit stays, so that identical runs, whose deviation is 0, work.
    """
    kept = stats.measured(values)
    kept.sort()
    while count := len(kept):
        centre = _middle(kept)
        deviation = (
            _distance(kept, centre, (count - 1) // 2) + _distance(kept, centre, count // 2)
        ) / 2
        limit = _limit(centre, deviation)
        kept = kept[kept.searchsorted(centre - limit) : kept.searchsorted(centre + limit, "right")]
        if not repeat or len(kept) == count:
            break
    return kept


def trimmed_once(values: Floats) -> tuple[Floats, Mask]:
    """Give the distances from the median, and which survive one pass. It beats sorting."""
    centre = stats.median(values)
    distances = values - centre
    sizes = np.abs(distances)
    return distances, sizes <= _limit(centre, stats.median(sizes))


def scaling_factor(run: Floats, reference: Floats, *, repeat: bool) -> tuple[float, Mask]:
    """Give the antilog of the mean surviving log ratio, and the features that survive."""
    ratios = np.log(reference / run)
    if not len(kept := survivors(ratios, repeat=repeat)):
        return np.nan, np.zeros(len(run), bool)
    return float(np.exp(kept.mean())), (ratios >= kept[0]) & (ratios <= kept[-1])
