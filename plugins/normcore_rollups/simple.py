"""`sum` and `top3`. In both, a gap changes which features are counted."""

import numpy as np

import normcore
from normcore import Floats, Stack


class Sum(normcore.Rollup):
    api_version = 1
    summary = "Adds up the features' intensities."

    def roll_up(self, stack: Stack) -> Floats:
        sums = np.nansum(stack.values, axis=1)
        return np.where(sums > 0, sums, np.nan)


class Top3(normcore.Rollup):
    api_version = 1
    summary = "Takes the geometric mean of the three features that are strongest on average."

    def roll_up(self, stack: Stack) -> Floats:
        strongest = np.argsort(-np.nanmean(stack.logs, axis=2), axis=1, kind="stable")[:, :3]
        logs = np.take_along_axis(stack.logs, strongest[:, :, None], axis=1)
        counts = np.count_nonzero(~np.isnan(logs), axis=1)
        return np.asarray(np.exp2(np.nansum(logs, axis=1) / np.where(counts, counts, np.nan)))
