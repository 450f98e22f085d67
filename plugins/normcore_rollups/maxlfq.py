"""`maxlfq`: the profile that best fits the median ratios of all pairs of samples.

Ratios fix a profile only up to one constant for each connected set of samples. As in iq, a set is
put at the mean of its log intensities, and a sample that is alone at their median.
"""

from typing import ClassVar

import numpy as np

import normcore
from normcore import Floats, Integers, Mask, Stack
from normcore_rollups.medians import medians

EXACT_UP_TO = 250
_ANCHORS = 48
_CELLS_AT_ONCE = 250_000


def median_ratios(logs: Floats, others: Floats, shared: Integers) -> Floats:
    """Give the median difference along the last axis, or 0 where none of it is `shared`."""
    differences = logs - others
    differences.sort(axis=-1)
    flat, width = differences.ravel(), differences.shape[-1]
    starts = np.arange(0, flat.size, width).reshape(shared.shape)
    middles = flat[starts + ((shared - 1) >> 1)] + flat[starts + (shared >> 1)]
    return np.where(shared > 0, middles / 2, 0)


def all_pairs(stack: Stack) -> Floats:
    """Solve the least-squares problem of every pair. Each connected set gets the mean 0."""
    logs = np.ascontiguousarray(stack.logs.transpose(0, 2, 1))
    proteins, samples, features = logs.shape
    present = stack.present.astype(np.float32)
    shared = (present.transpose(0, 2, 1) @ present).astype(np.int32)
    ratios = np.zeros((proteins, samples, samples))
    step = min(max(_CELLS_AT_ONCE // (proteins * samples * features), 1), -(-samples // 8))
    for start in range(0, samples, step):  # One triangle, in strips.
        own, later = slice(start, start + step), slice(start, None)
        ratios[:, own, later] = median_ratios(
            logs[:, own, None], logs[:, None, later], shared[:, own, later]
        )
    ratios = np.triu(ratios)
    pulls = ratios.sum(axis=2) - ratios.sum(axis=1)
    return _solved((shared > 0).astype(float), pulls, stack.sets)


def _solved(links: Floats, pulls: Floats, sets: Integers) -> Floats:
    """Solve a graph's Laplacian system, with each set's sum held at 0."""
    system = (sets[..., :, None] == sets[..., None, :]) - links
    diagonal = np.arange(links.shape[-1])
    system[..., diagonal, diagonal] += links.sum(axis=-1)
    return np.asarray(np.linalg.solve(system, pulls[..., None])[..., 0])


def choose_anchors(logs: Floats, present: Mask) -> Integers:
    """Choose samples evenly from the emptiest to the fullest, and more until all features are in.

    Two samples that share a feature then share an anchor, so no set falls apart.
    """
    counts = present.sum(axis=0)
    ranked = np.lexsort((np.nansum(logs, axis=0), counts))[np.count_nonzero(counts == 0) :]
    anchors = np.unique(ranked[np.linspace(0, len(ranked) - 1, _ANCHORS).round().astype(int)])
    while (lacking := ~present[:, anchors].any(axis=1)).any():
        anchors = np.append(anchors, ranked[present[lacking][:, ranked].sum(axis=0).argmax()])
    return anchors


def pairs_with_anchors(logs: Floats, present: Mask, sets: Integers) -> Floats:
    """For one protein, fit only the ratios of each sample to the anchors, in linear time."""
    anchors, logs_by_sample = choose_anchors(logs, present), np.ascontiguousarray(logs.T)
    shared = (present.T.astype(np.float32) @ present[:, anchors]).astype(np.int32)
    ratios = np.empty(shared.shape)
    step = max(_CELLS_AT_ONCE // (len(anchors) * len(logs)), 1)
    for own in (slice(start, start + step) for start in range(0, len(shared), step)):
        ratios[own] = median_ratios(logs_by_sample[own, None], logs_by_sample[anchors], shared[own])
    # Given the anchors' levels, a sample is at the mean of what they say. That leaves a system of
    # the anchors alone.
    links = (shared > 0).astype(float)
    shares = links / np.maximum(links.sum(axis=1), 1)[:, None]
    pulls = ratios.sum(axis=1)
    levels = _solved(shares.T @ links, pulls @ shares - ratios.sum(axis=0), sets[anchors])
    return np.asarray(shares @ levels + (ratios * shares).sum(axis=1))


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
        if samples <= self.exact_up_to:
            profiles = all_pairs(stack)
        else:
            proteins = zip(stack.logs, stack.present, stack.sets, strict=True)
            profiles = np.array([pairs_with_anchors(*protein) for protein in proteins])
        return np.asarray(np.exp2(at_their_level(profiles, stack)))

    def remark(self, samples: int) -> str:
        if samples <= self.exact_up_to:
            return ""
        return (
            f"Above {EXACT_UP_TO} samples that is an approximation, which compares each with about "
            f"{_ANCHORS} others; --rollup maxlfq-exact compares all pairs."
        )


class ExactMaxLfq(MaxLfq):
    summary = "MaxLFQ on all pairs of samples, however many. Its time grows with their square."
    exact_up_to = np.inf
