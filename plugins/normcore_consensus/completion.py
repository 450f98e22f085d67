"""Levelling on all the features of a large table, whose groups were found on a sample of them.

It takes two passes over the runs. A simple estimate is made on the sample and on all features, and
the fit is moved by their difference, so that whatever is biased in the simple one cancels.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from normcore import Experiment, Floats, Integers
from normcore_consensus.levelling import closeness
from normcore_consensus.unchanged import Split

_WORTH_FOLLOWING = 0.01
_BINS = 60
_ROUNDS = 8
_FINEST = 1e-6
# Two estimates of one variance differ by about this much.
_VARIANCE_SLACK = 1.3


@attrs.frozen(eq=False)
class Completion:
    steps: Floats
    variances: Floats
    variances_on_sample: Floats
    rows: Integers
    unchanged: Floats
    used: Integers

    def errors(self, on_sample: Floats) -> Floats:
        """What the sample's errors have beyond ours is from weak links, and one step leaves it."""
        unresolved = np.maximum(on_sample**2 - _VARIANCE_SLACK * self.variances_on_sample, 0)
        return np.asarray(np.sqrt(self.variances + unresolved))


def complete(
    experiment: Experiment,
    sampled: Integers,
    shifts: Floats,
    splits: Sequence[Split],
    width: float,
    clusters: Integers | None,
) -> Completion:
    counts, levels, unchanged = _judge_every_feature(experiment, sampled, shifts, splits)
    weights = (np.maximum(counts - 1, 0) * unchanged).astype(np.float32)
    is_unchanged, width = (unchanged > 0.5) & (counts > 1), max(float(width), _FINEST)

    def newton(residuals: Floats, own: Floats, rows: Integers | slice) -> tuple[float, float]:
        near = closeness(residuals, width)
        pulls = own * near
        slope = max(float(np.einsum("i,i,i", pulls, near, near)), 1e-30)
        pulls *= residuals
        squares = float(np.einsum("i,i", pulls, pulls))
        if clusters is not None:
            squares = max(squares, float(np.square(np.bincount(clusters[rows], pulls)).sum()))
        return float(pulls.sum()) / slope, squares / slope**2

    def level_run(run: Floats, shift: float) -> tuple[float, float, float, int]:
        is_present = run > 0
        residuals = (_logs(run, shift) - levels).astype(np.float32)  # Twice as fast, and ample.
        own = weights * is_present
        residuals -= _smoothed_median(residuals[sampled], own[sampled], width)
        step_on_sample, on_sample = newton(residuals[sampled], own[sampled], sampled)
        step, variance = newton(residuals, own, slice(None))
        used = int(np.count_nonzero(is_present & is_unchanged))
        return float(np.clip(step - step_on_sample, -width, width)), variance, on_sample, used

    steps, variances, on_sample, used = np.transpose(experiment.map_runs(level_run, shifts))
    rows = np.flatnonzero(counts > 1)
    return Completion(
        steps - steps.mean(), variances, on_sample, rows, unchanged[rows], used.astype(int)
    )


def _logs(run: Floats, shift: float) -> Floats:
    """Give levelled log2 values, and some finite number for each gap."""
    logs = np.fmax(run, np.finfo(float).tiny)
    np.log2(logs, out=logs)
    logs -= shift
    return np.asarray(logs)


def _smoothed_median(values: Floats, weights: Floats, width: float) -> float:
    centre = 0.0
    for _ in range(_ROUNDS):
        pulls = weights * closeness(values - centre, width)
        centre = float(pulls @ values / max(float(pulls.sum()), 1e-30))
    return centre


def _judge_every_feature(
    experiment: Experiment, sampled: Integers, shifts: Floats, splits: Sequence[Split]
) -> tuple[Floats, Floats, Floats]:
    """Give each feature's count, its level, and the probability of sampled ones with its scores."""
    splits = [split for split in splits if split.unchanged.mean() < 1 - _WORTH_FOLLOWING]
    patterns = np.reshape([split.pattern for split in splits], (len(splits), len(shifts)))

    def moments(run: Floats, shift: float, loadings: Floats) -> Floats:
        terms = np.empty((2 + 3 * len(loadings), len(run)))
        terms[0] = run > 0
        np.multiply(_logs(run, shift), terms[0], out=terms[1])
        for own, loading in zip(terms[2:].reshape(-1, 3, len(run)), loadings, strict=True):
            np.multiply(terms[:2], loading, out=own[:2])
            np.multiply(own[0], loading, out=own[2])
        return terms

    totals = experiment.sum_runs(moments, shifts, patterns.T)
    counts, unchanged = totals[0], np.ones(totals.shape[1])
    levels = totals[1] / np.maximum(counts, 1)
    by_pattern = totals[2:].reshape(-1, 3, len(counts))
    for split, (loadings, products, squares) in zip(splits, by_pattern, strict=True):
        spread = squares - loadings**2 / np.maximum(counts, 1) + 1e-6 * squares.max()
        scores = (products - levels * loadings) / spread
        bins = np.array_split(scores[sampled].argsort(), min(_BINS, len(sampled)))
        centres = [np.median(scores[sampled[rows]]) for rows in bins]
        unchanged *= np.interp(scores, centres, [split.unchanged[rows].mean() for rows in bins])
    return counts, levels, unchanged
