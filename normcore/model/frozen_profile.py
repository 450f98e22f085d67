"""What is kept of training runs, so that later runs can be levelled onto them."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from normcore import stats
from normcore.errors import InputError
from normcore.model.arrays import Floats
from normcore.model.design import varies
from normcore.model.experiment import Experiment
from normcore.model.layout import flagged

COLUMNS = ("feature", "group", "count", "mean", "variance", "probability")


@attrs.frozen(eq=False, repr=False)
class FrozenProfile:
    """The typical values of training runs. Make one with `freeze`, or load one with `read_profile`.

    Attributes:
        features: A row per feature that half the training runs have: `feature`, `group` (its
            fraction, or empty), `count`, `mean` and `variance` in log2, and the `probability`
            that it is unchanged.
        disagreement: How far, in log2, the most precise features typically put a training run
            from the level that it was given. It is large if runs come from several instruments.
        origin: The training runs, recipe, versions and input checksums.
    """

    features: pd.DataFrame
    disagreement: float
    origin: Mapping[str, Any] = attrs.Factory(dict)

    def __repr__(self) -> str:
        return f"<FrozenProfile: {len(self.features):,} features>"


def profile_of(levelled: Experiment, unchanged: pd.DataFrame) -> FrozenProfile:
    """`unchanged` has each feature's `probability`, by `fraction` if there are several."""
    parts, offsets, ids = [], [], levelled.features["feature"]
    is_fractionated = varies(levelled.runs, "fraction")
    for label, runs in levelled.comparable_groups().items():
        own = levelled.select(runs)
        judged = unchanged
        if is_fractionated:
            judged = unchanged[unchanged["fraction"] == str(own.runs["fraction"].iloc[0])]
        known = judged.drop_duplicates("feature").set_index("feature")["probability"]
        probabilities = ids.map(known).to_numpy(float) if len(runs) > 1 else np.ones(len(ids))
        counts, means, variances = own.log_moments()
        variances = stats.moderated_variances(counts, means, variances)
        is_kept = (2 * counts >= len(runs)) & ~np.isnan(probabilities) & ~_is_ambiguous(own)
        columns = (ids, label, counts.astype(int), means, variances, probabilities)
        parts.append(pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))[is_kept])
        offsets += _offsets(own, means, np.where(is_kept, probabilities / variances, 0))
    features = pd.concat(parts).sort_values(["group", "mean", "feature"], ignore_index=True)
    if features.empty:
        raise InputError(
            "No feature with an id of its own is measured in half of the runs, so there is "
            "nothing to freeze. Check that the ids are distinct and the runs alike."
        )
    return FrozenProfile(features, float(np.sqrt(np.nanmean(np.square(offsets)))))


def _is_ambiguous(experiment: Experiment) -> Any:
    features = experiment.features
    is_repeat = flagged(features, "repeat")  # The same measurement again, so the first will do.
    ids = features["feature"]
    return np.where(is_repeat, ids.duplicated(), ids.duplicated(keep=False))


def _offsets(levelled: Experiment, means: Floats, weights: Floats) -> list[float]:
    rows = np.flatnonzero(weights)[:: np.count_nonzero(weights) // 20_000 + 1]

    def offset(run: Floats) -> float:
        own = rows[run[rows] > 0]
        return stats.weighted_median(np.log2(run[own]) - means[own], weights[own])

    return levelled.map_runs(offset)
