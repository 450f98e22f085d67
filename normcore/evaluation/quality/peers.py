"""Each run of a batch against its peers: its count of values, its noise and its correlation."""

import numpy as np
import pandas as pd

from normcore import stats
from normcore.evaluation.quality.likeness import Neighbours, scatter
from normcore.model.arrays import Floats, Integers, Mask

_LARGE_GROUP = 24
_NO_NOISE = 0.01**2
FAILED_BELOW, _MOST_EXCUSED = 0.5, 0.7
_NOISY, _ABOVE_THE_OTHERS = (1.9, 2.5), 1.55
_CHANCE = 2.0  # A ratio of scatters from n values is off by up to about this over the root of n.


def measure_batch(
    logs: Floats, residuals: Floats, table: pd.DataFrame, samples: Integers
) -> pd.DataFrame:
    groups, counts = pd.factorize(table["group"])[0], table["values"].to_numpy(float)
    has_replicates = (np.bincount(groups)[groups] > 1) & (table["group"] != "").to_numpy()
    neighbours = Neighbours.of(residuals, samples)
    usual = _usual_counts(counts, neighbours, np.where(has_replicates, groups, -1))
    noise, noise_ratios = _noise(residuals, neighbours, groups, has_replicates)
    chance = 1 + _CHANCE / np.sqrt(np.maximum(np.count_nonzero(~np.isnan(logs), axis=1), 1))
    measures = {
        "values_ratio": counts / np.where(usual > 0, usual, np.nan),
        "noise": noise,
        "noise_ratio": noise_ratios,
        "is_noisy": noise_ratios > _noise_limit(noise_ratios) * chance,
        "correlation": _correlations(logs, residuals, np.where(has_replicates, groups, -1)),
    }
    return pd.DataFrame(measures, table.index)


def of_the_others(values: Floats, groups: Integers) -> Floats:
    """Give the median of the other runs of each run's group; of all others if it is alone."""
    medians = np.empty(len(values))
    for members in (np.arange(len(values)), *pd.Series(groups).groupby(groups).indices.values()):
        own = values[members]
        if len(own) > _LARGE_GROUP:
            medians[members] = stats.median(own)
        elif len(own) > 1:
            medians[members] = stats.row_medians(np.where(np.eye(len(own)), np.nan, own))
    return medians


def _usual_counts(counts: Floats, neighbours: Neighbours, groups: Integers) -> Floats:
    """Give how many values each run should have: as many as its group, or all for group -1.

    Fewer will do, up to a point, if the runs most like it have fewer too: they may be from another
    instrument, or be controls. Beyond that they may all have failed.
    """
    everywhere = of_the_others(counts, np.zeros(len(counts), int))
    in_group = np.where(groups < 0, everywhere, of_the_others(counts, groups))
    nearby = stats.row_medians(neighbours.values(counts))
    return np.asarray(np.clip(np.fmax(nearby, counts), _MOST_EXCUSED * in_group, in_group))


def _noise_limit(ratios: Floats) -> float:
    """Among even replicates less noise stands out than among runs that differ by nature."""
    ordinary = np.sort(ratios[ratios < _NOISY[0]])
    high = ordinary[-1 - min(len(ordinary) // 11, 3)] if len(ordinary) else np.inf
    return float(np.clip(_ABOVE_THE_OTHERS * high, *_NOISY))


def _noise(
    residuals: Floats, neighbours: Neighbours, groups: Integers, has_replicates: Mask
) -> tuple[Floats, Floats]:
    """A difference holds the noise of two runs, so a typical run's share is taken out."""
    plain, relative = scatter(residuals, neighbours)
    everywhere = np.zeros(len(groups), int)
    is_in_group = has_replicates & (np.bincount(groups)[groups] > 2)
    likes = (
        of_the_others(relative, everywhere),
        np.where(is_in_group, of_the_others(relative, groups), np.nan),
        np.fmin.reduce(neighbours.values(relative), axis=1),
    )
    typical = np.fmax.reduce(likes)
    own = np.maximum(relative - typical / 2, relative / 4)
    with np.errstate(invalid="ignore", divide="ignore"):
        noise, ratios = np.sqrt(plain * own / relative), np.sqrt(2 * own / typical)
    is_exact = ~(plain * typical > _NO_NOISE * relative)
    return np.where(plain == 0, 0, noise), np.where(is_exact, np.nan, ratios)


def _correlations(logs: Floats, residuals: Floats, groups: Integers) -> Floats:
    """Give Pearson's r with the mean of the group's other runs; of all others for group -1."""
    present, values = ~np.isnan(residuals), np.nan_to_num(residuals)
    others = np.empty_like(values)
    for group in np.unique(groups):
        own, peers = groups == group, (groups == group) | (group < 0)
        counts = present[peers].sum(axis=0) - present[own]
        others[own] = (values[peers].sum(axis=0) - values[own]) / np.where(counts, counts, np.nan)
    others = np.where(present, others + stats.row_means(logs.T), np.nan)
    x, y = (
        np.nan_to_num(one - stats.row_means(one)[:, None])
        for one in (np.where(np.isnan(others), np.nan, logs), others)
    )
    scale = np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1))
    return np.asarray((x * y).sum(axis=1) / np.where(scale > 0, scale, np.nan)).clip(-1, 1)
