"""Putting separately levelled fractions on one scale.

No sample says how one fraction compares with another, so the data's own proportions stay: across
samples, a fraction's shifts are on average those of the samples that have it.
"""

import numpy as np

from normcore import Experiment, Floats, Integers, listing
from normcore_consensus.fitting import fit_runs


def _numbered(experiment: Experiment, groups: dict[str, list[str]]) -> Integers:
    numbers = {run: at for at, runs in enumerate(groups.values()) for run in runs}
    return np.array([numbers[run] for run in experiment.run_names])


def _islands(sample: Integers, fraction: Integers) -> Integers:
    """Number each run's set of samples that are linked by having a fraction in common."""
    labels = sample
    while True:
        previous = labels
        for groups in (fraction, sample):
            lowest = np.full(groups.max() + 1, sample.max())
            np.minimum.at(lowest, groups, labels)
            labels = lowest[groups]
        if (labels == previous).all():
            return np.unique(labels, return_inverse=True)[1]


def _means(values: Floats, groups: Integers) -> Floats:
    means: Floats = (np.bincount(groups, values) / np.bincount(groups))[groups]
    return means


def join_fractions(experiment: Experiment, shifts: Floats) -> tuple[Floats, list[str]]:
    """Give the shifts on one scale, and warnings about runs that had no peer."""
    names, warnings = np.array(experiment.run_names), []
    sample = _numbered(experiment, experiment.samples())
    fraction = _numbered(experiment, experiment.groups("fraction"))
    if np.bincount(sample).max() == 1:
        return shifts, [
            "The design does not say which fractions form a sample, so each keeps its own level."
        ]
    for _ in range(200):
        shifts = shifts - _means(shifts - _means(shifts, sample), fraction)
    if (alone := np.bincount(fraction)[fraction] == 1).any():
        warnings.append(
            f"No other run has the fraction of {listing(names[alone])}, so each got its "
            "sample's typical factor."
        )
    if (island := _islands(sample, fraction)).max():
        levelled, totals = experiment.scaled(np.exp2(-shifts)), []
        for at in range(island.max() + 1):  # The sum over fractions of each set's average sample.
            own = island == at
            total = levelled.select(names[own].tolist()).sum_runs(np.nan_to_num)
            totals.append(total * len(set(fraction[own])) / own.sum())
        labels = [str(names[island == at][0]) for at in range(len(totals))]
        shifts = (
            shifts
            + fit_runs(Experiment.from_matrix(np.transpose(totals), runs=labels)).shifts[island]
        )
        warnings.append(
            "Some samples have no fraction number in common, so they were levelled on their summed "
            "fractions, and the intervals leave that step out. Number matching fractions alike."
        )
    return shifts - shifts.mean(), warnings
