"""`median-polish`: Tukey's fit of a level for each feature and each sample."""

import numpy as np

import normcore
from normcore import Floats, Stack
from normcore_rollups.medians import medians

# The stopping rule of R's medpolish. The result depends on it, so it is kept exactly.
_MOST_ROUNDS, _SETTLED = 10, 0.01


class MedianPolish(normcore.Rollup):
    api_version = 1
    summary = "Sweeps the medians of features and of samples out in turn, skipping gaps."
    source = "Tukey's median polish"
    checked_against = normcore.CheckedAgainst(
        "iq 2.0.0's median_polish, on a simulated table", "within 1e-6 log2"
    )

    def roll_up(self, stack: Stack) -> Floats:
        residuals = stack.logs.copy()
        proteins, features, samples = residuals.shape
        of_features, of_samples = np.zeros((proteins, features)), np.zeros((proteins, samples))
        active, before = np.arange(proteins), np.zeros(proteins)
        for _ in range(_MOST_ROUNDS):
            for effects, axis in ((of_features, 2), (of_samples, 1)):
                step = medians(residuals, axis)
                residuals -= np.expand_dims(step, axis)
                effects[active] += step
            left = np.nansum(np.abs(residuals), axis=(1, 2))
            goes_on = (left > 0) & (np.abs(left - before) >= _SETTLED * left)
            if not goes_on.any():
                break
            active, residuals, before = active[goes_on], residuals[goes_on], left[goes_on]
        return np.asarray(np.exp2(of_samples + medians(of_features, 1)[:, None]))
