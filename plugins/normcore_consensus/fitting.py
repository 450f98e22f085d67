"""The consensus of one set of comparable runs."""

import attrs
import numpy as np

from normcore import Experiment, Floats, InputError, Integers, Mask, stats
from normcore_consensus.levelling import (
    Logs,
    detection_bias,
    detection_rates,
    level_runs,
    standard_errors,
)
from normcore_consensus.mixture import fit_mixture
from normcore_consensus.patterns import pattern_scores

MOST_CELLS = 1_000_000
FEWEST_SAMPLED = 2_000
FEWEST_FOR_GROUPS = 12
_WANTED_PER_RUN = 100
_SIMILAR_SIZE = 0.75
_SMALL_MINORITY = 0.3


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
    step = max(-(-len(shared) // max(MOST_CELLS // len(medians), FEWEST_SAMPLED)), 1)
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
                f"No feature links {', '.join(map(repr, apart[:12]))} to {linked!r}. "
                "Leave the run out (--drop-run), or fit groups of runs apart with 'within'."
            )
        reached |= more


def find_unchanged(logs: Logs, shifts: Floats) -> tuple[Floats, list[str]]:
    """Give each feature's probability of being unchanged, and any reason to doubt it."""
    unchanged, doubts = np.ones(len(logs.counts)), []
    if len(unchanged) < FEWEST_FOR_GROUPS:
        return unchanged, [
            f"Only {len(unchanged)} features are shared, too few to tell which are unchanged."
        ]
    for scores in pattern_scores(logs, shifts):
        probabilities, mixture = fit_mixture(scores, unchanged)
        unchanged = unchanged * probabilities + 1e-12
        if (rival := mixture.rival()[1]) > _SIMILAR_SIZE * mixture.share:
            doubts.append(
                f"Two groups of similar size disagree ({mixture.share:.0%} and {rival:.0%} of the "
                "features), so it cannot tell which one is unchanged. It took the first. If you "
                "know unchanged features, name them with 'fit_on'."
            )
    if not doubts and unchanged.mean() < _SMALL_MINORITY:
        doubts.append(
            f"Only {unchanged.mean():.0%} of the features agree with each other, so it cannot tell "
            "that those are the unchanged ones. If you know some, name them with 'fit_on'."
        )
    return np.minimum(unchanged, 1), doubts


def fit_runs(experiment: Experiment) -> Fit:
    medians = np.array(experiment.map_runs(stats.median))
    if np.isnan(medians).any():
        empty = experiment.run_names[int(np.argmax(np.isnan(medians)))]
        raise InputError(f"Nothing is measured in {empty!r}. Leave the run out with --drop-run.")
    sample = sample_features(experiment, medians)
    start = np.log2(medians) - np.log2(medians).mean()
    if len(start) == 1:
        return Fit(start, np.full(1, np.nan), sample.rows, np.zeros(0), np.zeros(1, int), False, [])
    logs = Logs.of(sample.logs)
    check_linked(logs.present, experiment.run_names)
    pairs = logs.counts - 1  # A feature counts by the comparisons that it gives each of its runs.
    rough = level_runs(logs, pairs, start, rounds=3)
    unchanged, doubts = find_unchanged(logs, rough)
    weights = pairs * unchanged
    shifts = level_runs(logs, weights, rough, rounds=40)
    bias = detection_bias(logs, weights, shifts, sample.detection_rates)
    errors = np.hypot(standard_errors(logs, weights, shifts), bias)
    used = ((unchanged > 0.5) @ logs.present).astype(int)
    return Fit(shifts, errors, sample.rows, unchanged, used, sample.is_thinned, doubts)
