"""The features of some runs, in order of elution."""

import attrs
import numpy as np
import pandas as pd

from normcore import Floats, Integers

# As a share of the gradient.
_ELUTE_TOGETHER = 0.005


@attrs.frozen(eq=False)
class Gradient:
    """A peak is what elutes together and shares its biology, such as a peptide's charge states."""

    rows: Integers
    """The features that have a time, in order."""
    peaks: Integers
    """For each of those, the number of its peak."""
    times: Floats
    """For each peak."""

    def by_peak(self, values: Floats) -> Floats:
        if len(self.times) == len(self.rows):
            return values
        return np.asarray(np.bincount(self.peaks, values, len(self.times)))

    def by_feature(self, values: Floats) -> Floats:
        return values if len(self.times) == len(self.rows) else values[self.peaks]


def retention_times(features: pd.DataFrame) -> Floats:
    times = pd.to_numeric(features["rt"], errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(times) & (times != 0), times, np.nan)  # Programs write 0 for none.


def in_order(features: pd.DataFrame, levels: Floats) -> Gradient:
    """`levels` are NaN for features to leave out, and settle ties whatever the table's order."""
    times = retention_times(features)
    rows = np.flatnonzero(~np.isnan(times + levels))
    names = features.get("peptide", features.get("protein", pd.Series("", features.index)))
    relatives = pd.factorize(names.where(names != ""))[0]
    rows = rows[np.lexsort((times[rows], relatives[rows]))]
    reach = _ELUTE_TOGETHER * np.ptp(times[rows]) if len(rows) and "peptide" in features else 0
    starts_a_peak = np.diff(relatives[rows], prepend=-2) != 0
    starts_a_peak |= (relatives[rows] < 0) | (np.diff(times[rows], prepend=0) > reach)
    peaks = np.cumsum(starts_a_peak) - 1
    peak_times, peak_levels = (
        np.bincount(peaks, values[rows]) / np.bincount(peaks) for values in (times, levels)
    )
    by_time = np.lexsort((peak_levels, peak_times))
    peaks = by_time.argsort()[peaks]
    order = peaks.argsort(kind="stable")
    return Gradient(rows[order], peaks[order], peak_times[by_time])
