"""`maxlfq`: the profile that best fits the median ratios of all pairs of samples.

Ratios fix a profile only up to one constant for each connected set of samples. As in iq, a set is
put at the mean of its log intensities, and a sample that is alone at their median.
"""

from typing import ClassVar

import numpy as np

import normcore
from normcore import Floats, Integers, Stack
from normcore_rollups.graphs import solve_laplacian
from normcore_rollups.many_samples import smoothed_medians
from normcore_rollups.medians import medians

EXACT_UP_TO = 100
_CELLS_AT_ONCE = 1_000_000


def median_ratios(logs: Floats, first: Integers, second: Integers, shared: Integers) -> Floats:
    """Give the median log ratio of these pairs of samples, or 0 where no feature is `shared`."""
    differences = logs.take(first, axis=1)
    differences -= logs.take(second, axis=1)
    differences.sort(axis=2)
    flat, features = differences.ravel(), differences.shape[2]
    starts = np.arange(0, flat.size, features).reshape(shared.shape)
    middles = flat.take(starts + ((shared - 1) >> 1)) + flat.take(starts + (shared >> 1))
    return np.where(shared > 0, middles / 2, 0)


def all_pairs(stack: Stack) -> Floats:
    """Solve the least-squares problem of every pair. Each connected set gets the mean 0."""
    logs = np.ascontiguousarray(stack.logs.transpose(0, 2, 1))
    proteins, samples, features = logs.shape
    present = stack.present.astype(np.float32)
    shared = (present.transpose(0, 2, 1) @ present).astype(np.int32)
    ratios, pairs = np.zeros((proteins, samples, samples)), np.array(np.triu_indices(samples, 1))
    step = max(_CELLS_AT_ONCE // (proteins * features), 1)
    for start in range(0, pairs.shape[1], step):
        first, second = pairs[:, start : start + step]
        ratios[:, first, second] = median_ratios(logs, first, second, shared[:, first, second])
    pulls = ratios.sum(axis=2) - ratios.sum(axis=1)
    profiles, has_gaps = pulls / samples, ~shared.all(axis=(1, 2))
    links = (shared[has_gaps] > 0).astype(float)
    profiles[has_gaps] = solve_laplacian(links, pulls[has_gaps], stack.sets[has_gaps])
    return np.asarray(profiles)


def at_their_level(profiles: Floats, stack: Stack) -> Floats:
    proteins, samples = profiles.shape
    sets = (stack.sets + samples * np.arange(proteins)[:, None]).ravel()

    def totals(values: Floats) -> Floats:
        return np.asarray(np.bincount(sets, values.ravel())[sets]).reshape(profiles.shape)

    sizes, counts = totals(np.ones(profiles.shape)), totals(stack.present.sum(axis=1))
    means = totals(np.nansum(stack.logs, axis=1)) / np.maximum(counts, 1)
    levelled = profiles - totals(profiles) / sizes + means
    levelled[sizes == 1] = medians(stack.logs.transpose(0, 2, 1)[sizes == 1], 1)
    return np.asarray(levelled)


class MaxLfq(normcore.Rollup):
    api_version = 1
    summary = (
        "Fits the median ratios of all pairs of samples, so that gaps do not bias it. "
        f"Approximate above {EXACT_UP_TO} samples."
    )
    source = "Cox et al., 2014, with the levels of iq"
    checked_against = normcore.CheckedAgainst(
        "iq 2.0.0's maxLFQ, on a simulated table", "within 1e-6 log2"
    )
    exact_up_to: ClassVar[float] = EXACT_UP_TO

    def roll_up(self, stack: Stack) -> Floats:
        _, features, samples = stack.values.shape
        if features == 1:
            return stack.values[:, 0]
        profiles = all_pairs(stack) if samples <= self.exact_up_to else smoothed_medians(stack)
        return np.asarray(np.exp2(at_their_level(profiles, stack)))

    def remark(self, samples: int) -> str:
        if samples <= self.exact_up_to:
            return ""
        return (
            f"Above {EXACT_UP_TO} samples that is an approximation, which takes linear time; "
            "--rollup maxlfq-exact compares all pairs."
        )


class ExactMaxLfq(MaxLfq):
    summary = "MaxLFQ on all pairs of samples, however many. Its time grows with their square."
    exact_up_to = np.inf
