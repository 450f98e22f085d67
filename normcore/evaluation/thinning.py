"""A part of a huge table that stands for it in a comparison."""

import attrs
import numpy as np
import pandas as pd

from normcore.model.arrays import Mask, spread_out
from normcore.model.experiment import Experiment, columns_of

HUGE_FROM_VALUES = 5_000_000
_FEWEST_FEATURES = 5000
_FEW_UNCHANGED = 1000


def representative_features(raw: Experiment, unchanged: Mask | None) -> Mask | None:
    """Choose whole proteins, evenly spaced; None if the table is small enough as it is."""
    values = sum(len(column.values) for column in columns_of(raw))
    share = max(HUGE_FROM_VALUES / 2 / max(values, 1), _FEWEST_FEATURES / raw.shape[0])
    if share >= 0.5:
        return None
    features = raw.features
    keys = features["feature"]
    if "protein" in features and features["protein"].nunique() * share > _FEWEST_FEATURES / 20:
        keys = features["protein"].where(features["protein"].fillna("") != "", keys)
    codes, distinct = pd.factorize(keys, use_na_sentinel=False)
    is_kept = np.isin(codes, spread_out(len(distinct), round(share * len(distinct))))
    is_few = unchanged is not None and unchanged.sum() <= _FEW_UNCHANGED
    return is_kept | unchanged if unchanged is not None and is_few else is_kept


def only_features(experiment: Experiment, is_kept: Mask | None) -> Experiment:
    if is_kept is None:
        return experiment
    numbers = (np.cumsum(is_kept) - 1).astype(np.int32)
    return attrs.evolve(
        experiment,
        columns=tuple(column.only(is_kept, numbers) for column in columns_of(experiment)),
        features=experiment.features[is_kept].reset_index(drop=True),
    )
