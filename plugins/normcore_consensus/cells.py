"""Finding change that belongs to single runs, in more of them than patterns can cover."""

import numpy as np

from normcore import Floats, Mask, stats
from normcore_consensus.patterns import most_patterns

_FEWEST_RUNS, _FEWEST_CELLS = 6, 20
# In robust standard deviations. A heavy tail thins out from the first band to the second; a group
# of changed values does not.
_BANDS = (1.75, 3.5, 7.0)
_GROUP_OVER_TAIL = 0.8
_CHANGED_BEYOND = 2.75


def changed_cells(logs: Floats, shifts: Floats) -> Mask:
    """Mark the values that are far from their feature's, if many runs have a group of such."""
    marked = np.zeros(logs.shape, bool)
    rows = np.count_nonzero(~np.isnan(logs), axis=1) >= _FEWEST_RUNS
    if not rows.any():
        return marked
    residuals = logs[rows] - shifts
    residuals -= stats.row_medians(residuals)[:, None]
    scales = stats.MAD_TO_SD * stats.row_medians(np.abs(residuals))
    residuals /= np.maximum(scales, max(stats.median(scales), 1e-9))[:, None]
    if np.count_nonzero(_has_group(residuals) | _has_group(-residuals)) > most_patterns(
        len(shifts)
    ):
        marked[rows] = np.abs(residuals) > _CHANGED_BEYOND
        # A run that is far from everything keeps its values, or it would have no factor.
        marked &= 2 * marked.sum(axis=0) < np.count_nonzero(~np.isnan(logs), axis=0)
    return marked


def _has_group(distances: Floats) -> Mask:
    near, far, farthest = (np.count_nonzero(distances > edge, axis=0) for edge in _BANDS)
    return np.asarray(far - farthest >= np.maximum(_GROUP_OVER_TAIL * (near - far), _FEWEST_CELLS))
