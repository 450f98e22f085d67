"""Evening out how widely a feature scatters in different batches. Arrays are runs by features.

A feature that one laboratory measures badly would otherwise drown what the others say of it. The
scalings of a feature average 1, so that a real change keeps its size over the whole study.
"""

import attrs
import numpy as np

from normcore import Floats, Integers, Mask, stats
from normcore_batches.offsets import totals

_FEWEST_VALUES, _FEWEST_FEATURES = 5, 50
# Heavy tails alone make log variances differ by about this much more than theory says.
_ORDINARY_EXCESS = 0.2


@attrs.frozen(eq=False)
class Spreads:
    typical: Floats
    """Per batch, its usual variance over that of the feature in all batches."""
    freedom: float
    """How many values that is worth, beside a feature's own."""

    def scalings(self, residuals: Floats, present: Mask, batch: Integers) -> tuple[Floats, Floats]:
        """Give each value's scaling, and the share that the value itself has in that."""
        counts, ratios = _ratios(residuals, present, batch)
        pooled = self.freedom * self.typical[:, None] + counts * np.nan_to_num(ratios)
        scalings = np.sqrt((self.freedom + counts) / pooled)
        mean = (scalings * counts).sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
        scalings = np.where(mean > 0, scalings / np.maximum(mean, 1e-9), 1)
        return scalings[batch], (0.75 / (self.freedom + counts))[batch]


def _ratios(residuals: Floats, present: Mask, batch: Integers) -> tuple[Floats, Floats]:
    """Give each batch's degrees of freedom, and its variance over that of all batches."""
    counts = np.maximum(totals(present.astype(np.float32), batch) - 1, 0)
    squares = totals(residuals**2 * present, batch) * (counts > 0)
    overall = squares.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
    expected = counts * overall
    return counts, squares / np.where(expected > 1e-12, expected, np.nan)


def find_spreads(residuals: Floats, present: Mask, batch: Integers) -> Spreads | None:
    """Give nothing unless the features' variances differ between batches far beyond chance."""
    counts, ratios = _ratios(residuals, present, batch)
    is_judged = (counts >= _FEWEST_VALUES - 1) & (ratios > 0)
    if is_judged.sum() < _FEWEST_FEATURES or batch.max() == 0:
        return None
    logs = np.log(np.where(is_judged, ratios, np.nan))
    centres = np.nan_to_num(stats.row_means(logs))
    chance = np.mean(2 / (counts[is_judged] - 1))
    excess = np.nanmean((logs - centres[:, None]) ** 2) - chance - _ORDINARY_EXCESS
    return Spreads(np.exp(centres), 1 + 2 / excess) if excess > 0 else None
