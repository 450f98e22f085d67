"""Medians along one axis of a stack."""

import numpy as np

from normcore import Floats, stats


def medians(values: Floats, axis: int) -> Floats:
    """Like `np.nanmedian`, but quicker, and silent where there are no values."""
    moved = np.moveaxis(values, axis, -1)
    return stats.row_medians(moved.reshape(-1, moved.shape[-1])).reshape(moved.shape[:-1])
