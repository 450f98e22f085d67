"""Whether the plexes of a matrix have been levelled against each other."""

import numpy as np
import pandas as pd

from normcore import stats
from normcore.model.arrays import Floats
from normcore.model.design import varies

_BRIDGES_AGREE_LOG2 = 0.05
# What lies between plexes, over what the scatter within them would put there.
_PLEX_EFFECT_RATIO = 3


def unlevelled_plexes(
    logs: Floats, samples: pd.DataFrame, level: str, *, is_corrected: bool
) -> str:
    """Give a warning, or nothing. `is_corrected` says that a stage may have levelled them."""
    if not varies(samples, "plex"):
        return ""
    plexes = samples.groupby("plex", sort=False).indices.values()
    is_bridge = samples.get("standard", pd.Series(False, samples.index)).to_numpy(bool)
    bridges = [np.asarray(own)[is_bridge[own]] for own in plexes]
    has_bridges = all(map(len, bridges))
    if has_bridges and _disagreement(logs, bridges) < _BRIDGES_AGREE_LOG2:
        return ""
    if is_corrected and _plex_effect(logs, list(map(np.asarray, plexes))) < _PLEX_EFFECT_RATIO:
        return ""
    remedy = (
        f"Add the stage 'irs', as in consensus+irs, with --set by={level}."
        if has_bridges
        else "Mark a bridge channel of each as 'standard' and add the stage 'irs', or put the plex "
        "in your statistical model."
    )
    return (
        f"The plexes stand side by side, but nothing has levelled their {level}s against each "
        f"other, so a difference between plexes is mostly technical. {remedy}"
    )


def _disagreement(logs: Floats, bridges: list[np.ndarray]) -> float:
    """Give the typical distance of a row's bridge from its others, run factors aside."""
    levels = np.log2([stats.row_means(np.exp2(logs[:, own])) for own in bridges]).T
    levels = levels[np.count_nonzero(~np.isnan(levels), axis=1) > 1]
    if not len(levels):
        return np.inf
    distances = levels - stats.row_means(levels)[:, None]
    offsets = stats.row_medians(distances.T)
    if np.nanmax(offsets) - np.nanmin(offsets) > 10 * _BRIDGES_AGREE_LOG2:
        return np.inf
    return stats.median(np.abs(distances - offsets).ravel())


def _plex_effect(logs: Floats, plexes: list[np.ndarray]) -> float:
    counts, means, variances = np.transpose(
        [stats.row_moments(logs[:, own]) for own in plexes], (1, 2, 0)
    )
    expected = stats.row_means(variances / np.maximum(counts, 1))
    return stats.median(stats.row_moments(means)[2] / np.where(expected > 0, expected, np.nan))
