"""Choosing the spots behind a factor. Counts round up, and ties go to the earlier spot."""

import math
from collections.abc import Sequence

import numpy as np

from normcore import Experiment, Floats, InputError, Integers, Mask, listing


def share_of(count: int, percent: float) -> int:
    return math.ceil(round(count * percent / 100, 9))


def conserved_spots(experiment: Experiment, percent: float, present_percent: float) -> Integers:
    """Give the spots with the lowest coefficient of variation of raw volumes, in spot order."""

    def moments(image: Floats) -> Floats:
        terms = np.empty((3, len(image)))
        terms[0] = image > 0
        np.square(np.fmax(image, 0, out=terms[1]), out=terms[2])
        return terms

    counts, sums, squares = experiment.sum_runs(moments)
    usable = np.flatnonzero(counts >= max(share_of(experiment.shape[1], present_percent), 1))
    if not len(usable):
        sizes = experiment.map_runs(lambda image: float((counts[image > 0] - 1).sum()))
        raise InputError(
            f"No spot is measured in {present_percent:g}% of the images; the one that shares fewest"
            f" is {experiment.run_names[int(np.argmin(sizes))]!r}. Leave it out (--drop-run), lower"
            " the option 'present_percent', or fit groups of images apart with 'within'."
        )
    n = counts[usable]
    squared_cv = (n * squares[usable] / sums[usable] ** 2 - 1) * n / np.maximum(n - 1, 1)
    ranked = usable[np.argsort(squared_cv.round(12), kind="stable")]
    return np.sort(ranked[: share_of(len(usable), percent)])


def large_spots(
    image: Floats, reference: Floats, spots: Integers, top: float, without_largest: float
) -> Integers:
    """Of `spots`, keep the top percent by mean log volume, less the very largest."""
    product = image[spots] * reference[spots]  # It ranks spots as their mean log volume does.
    spots, product = spots[product > 0], product[product > 0]
    chosen, excluded = (
        _largest(product, share_of(len(spots), part)) for part in (top, without_largest)
    )
    return spots.compress(chosen & ~excluded)


def _largest(values: Floats, count: int) -> Mask:
    if not count:
        return np.zeros(len(values), bool)
    limit = np.partition(values, -count)[-count]
    chosen: Mask = values > limit
    chosen[np.flatnonzero(values == limit)[: count - np.count_nonzero(chosen)]] = True
    return chosen


def spike_spots(experiment: Experiment, spikes: Sequence[str]) -> Integers:
    """Find spikes by feature id or, failing that, by peptide sequence, which gives all its ions."""
    features = experiment.features
    found = features["feature"].isin(spikes)
    absent = set(spikes) - set(features["feature"][found])
    if absent and "peptide" in features:
        found |= features["peptide"].isin(absent)
        absent -= set(features["peptide"])
    if absent:
        raise InputError(
            f"The spikes {listing(sorted(absent))} are not in the table. Name features"
            f" by their ids, such as {features['feature'].iloc[0]!r}."
        )
    return np.flatnonzero(found)
