"""The consensus of one set of comparable runs."""

import attrs
import numpy as np
import pandas as pd

from normcore import Experiment, Floats, InputError, Integers, Mask, listing, stats
from normcore_consensus.cells import changed_cells
from normcore_consensus.completion import complete
from normcore_consensus.levelling import (
    Logs,
    detection_bias,
    detection_rates,
    level_runs,
    smoothing_width,
    standard_errors,
)
from normcore_consensus.unchanged import Judgement, find_unchanged

MOST_CELLS = 1_000_000
FEWEST_SAMPLED = 2_000
_SAMPLED_SHARE = 0.4
_WANTED_PER_RUN = 100
# As standard errors: this much of the way that leaving out all suspects would still move a factor,
# and this much of the way that leaving features out has moved it, since overlapping ones remain.
_OF_THE_WAY_LEFT, _OF_THE_WAY_GONE = 0.75, 0.11


@attrs.frozen(eq=False)
class Fit:
    shifts: Floats
    """Per run, in log2, with mean zero: what is to be taken off."""
    errors: Floats
    rows: Integers
    """The features that were looked at."""
    unchanged: Floats
    """For each of those, the probability that it is unchanged."""
    used: Integers
    is_sampled: bool
    doubts: list[str]


@attrs.frozen(eq=False)
class Sample:
    rows: Integers
    logs: Floats
    detection_rates: Floats
    is_thinned: bool


def sample_features(experiment: Experiment, medians: Floats) -> Sample:
    """Give shared features in order of intensity, and their log2 values; of many, every n-th.

    That order is what makes the result independent of the order of the table's rows.
    """

    def moments(run: Floats, median: float) -> Floats:
        terms = np.empty((2, len(run)))
        terms[0] = run > 0
        np.fmax(run, 0, out=terms[1])
        terms[1] /= median
        return terms

    counts, sums = experiment.sum_runs(moments, medians)
    seen = np.flatnonzero(counts)
    levels, rates = np.log2(sums[seen] / counts[seen]), np.zeros(len(counts))
    rates[seen] = detection_rates(levels, counts[seen])
    shared = seen[levels.argsort(kind="stable")]
    shared = shared[counts[shared] > 1]
    is_large = len(shared) * len(medians) > MOST_CELLS
    wanted = max(int(_SAMPLED_SHARE * MOST_CELLS) // len(medians), FEWEST_SAMPLED)
    step = -(-len(shared) // wanted) if is_large else 1
    for stride in (step, max(step // 4, 1)):  # Sparse runs need a denser sample.
        rows = shared[::stride]
        logs = np.transpose(experiment.map_runs(lambda run, rows=rows: np.log2(run[rows])))
        if stride == 1 or np.count_nonzero(~np.isnan(logs), axis=0).min() >= _WANTED_PER_RUN:
            break
    return Sample(rows, logs, rates[rows], stride > 1)


def check_linked(present: Floats, names: tuple[str, ...]) -> None:
    """Require a chain of shared features between any two runs."""
    reached: Mask = np.arange(len(names)) == np.argmax(present.sum(axis=0))
    while not reached.all():
        more = (present @ reached > 0) @ present > 0
        if not (more & ~reached).any():
            apart, linked = np.array(names)[~reached].tolist(), names[int(np.argmax(reached))]
            raise InputError(
                f"No feature links {listing(apart)} to {linked!r}. "
                "Leave the run out (--drop-run), or fit groups of runs apart with 'within'."
            )
        reached |= more


def protein_clusters(experiment: Experiment) -> Integers | None:
    """Number the features by protein, since its peptides vary together; None if none share one."""
    features = experiment.features
    if "protein" not in features:
        return None
    numbers = pd.factorize(features["protein"].where(features["protein"] != ""))[0]
    numbers = np.where(numbers < 0, numbers.max() + np.cumsum(numbers < 0), numbers)
    return numbers if numbers.max() + 1 < len(numbers) else None


def level_roughly(
    sample: Sample, start: Floats, names: tuple[str, ...]
) -> tuple[Logs, Floats, Floats]:
    """Give the values to fit on, rough shifts, and how far leaving out single cells moved those."""
    logs = Logs.of(sample.logs.copy())
    check_linked(logs.present, names)
    first = level_runs(logs, logs.counts - 1, start, rounds=3)
    if not (is_changed := changed_cells(sample.logs, first)).any():
        return logs, first, np.zeros(len(first))
    logs = Logs.of(np.where(is_changed, np.nan, sample.logs))
    rough = level_runs(logs, logs.counts - 1, first, rounds=5)
    return logs, rough, rough - first


def error_of_judgement(logs: Logs, judgement: Judgement, shifts: Floats) -> Floats:
    """Give how uncertain the shifts are because the line between the groups is."""

    def moved_by(reading: str) -> Floats:
        weights = judgement.product(reading)
        if np.array_equal(weights, judgement.product("unchanged")):
            return np.zeros(len(shifts))
        return level_runs(logs, (logs.counts - 1) * weights, shifts, rounds=6) - shifts

    left, gone = np.abs(moved_by("strict")), np.abs(moved_by("lenient"))
    return _OF_THE_WAY_LEFT * left + _OF_THE_WAY_GONE * gone


def fit_runs(experiment: Experiment) -> Fit:
    medians = np.array(experiment.map_runs(stats.median))
    if np.isnan(medians).any():
        empty = experiment.run_names[int(np.argmax(np.isnan(medians)))]
        raise InputError(f"Nothing is measured in {empty!r}. Leave the run out with --drop-run.")
    sample = sample_features(experiment, medians)
    start = np.log2(medians) - np.log2(medians).mean()
    if len(start) == 1:
        return Fit(start, np.full(1, np.nan), sample.rows, np.zeros(0), np.zeros(1, int), False, [])
    logs, rough, moved_by_cells = level_roughly(sample, start, experiment.run_names)
    judgement = find_unchanged(logs, rough)
    rows, unchanged = sample.rows, judgement.product("unchanged")
    # A feature counts by the comparisons that it gives each of its runs.
    weights = (logs.counts - 1) * unchanged
    shifts = level_runs(logs, weights, rough, rounds=40)

    clusters = protein_clusters(experiment)
    sampling = standard_errors(logs, weights, shifts, None if clusters is None else clusters[rows])
    systematic = [
        detection_bias(logs, weights, shifts, sample.detection_rates),
        error_of_judgement(logs, judgement, shifts),
        _OF_THE_WAY_GONE * moved_by_cells,
    ]
    used = ((unchanged > 0.5) @ logs.present).astype(int)
    if sample.is_thinned:
        width = smoothing_width(logs, logs.residuals(shifts), weights)
        whole = complete(experiment, rows, shifts, judgement.splits, width, clusters)
        shifts, sampling = shifts + whole.steps, whole.errors(sampling)
        rows, unchanged, used = whole.rows, whole.unchanged, whole.used
    errors = np.linalg.norm([sampling, *systematic], axis=0)
    return Fit(shifts, errors, rows, unchanged, used, sample.is_thinned, judgement.doubts())
