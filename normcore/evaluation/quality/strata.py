"""Which runs are judged against each other."""

import numpy as np
import pandas as pd

from normcore.model.arrays import Integers
from normcore.model.design import varies

_FEWEST_IN_A_BATCH = 4
_MOST_RUNS = 2000


def strata_of(runs: pd.DataFrame) -> list[pd.DataFrame]:
    """Fractions and plexes differ by design, so runs are only compared within one."""
    keys = [name for name in ("fraction", "plex") if varies(runs, name)]
    strata = [own for _, own in runs.groupby(keys, sort=False)] if keys else [runs]
    return [part for own in strata if len(own) > 1 for part in _in_parts(own)]


def _in_parts(runs: pd.DataFrame) -> list[pd.DataFrame]:
    """Judge a huge study part by part, batches together, so that memory stays small."""
    if len(runs) <= _MOST_RUNS:
        return [runs]
    order = np.argsort(batches_of(runs), kind="stable")
    return [runs.iloc[part] for part in np.array_split(order, len(runs) // _MOST_RUNS + 1)]


def batches_of(runs: pd.DataFrame) -> Integers:
    """Number the batches; those too small to judge a run by count as one."""
    if not varies(runs, "batch"):
        return np.zeros(len(runs), int)
    codes = pd.factorize(runs["batch"].astype(str))[0]
    is_small = np.bincount(codes)[codes] < _FEWEST_IN_A_BATCH
    if is_small.sum() < _FEWEST_IN_A_BATCH:
        largest = np.bincount(codes).argmax()
        return pd.factorize(np.where(is_small, largest, codes))[0]
    return pd.factorize(np.where(is_small, -1, codes))[0]
