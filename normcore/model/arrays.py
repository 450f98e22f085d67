"""Names for the array types used throughout, and even thinning."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def spread_out(count: int, most: int) -> Integers:
    """Give at most `most` evenly spaced positions among `count`."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def with_others(is_wanted: Mask, most: int) -> Integers:
    """Give at most `most` positions: up to half of them wanted ones, the rest evenly spaced."""
    wanted = np.flatnonzero(is_wanted)[: most // 2]
    others = np.setdiff1d(np.arange(len(is_wanted)), wanted)
    return np.union1d(wanted, others[spread_out(len(others), most - len(wanted))])
