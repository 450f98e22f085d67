"""One log2 shift per run, from weighted features: a smoothed median against the mean profile."""

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from normcore import Floats, Integers, Mask, stats

# Residuals within this many standard deviations are averaged; beyond, only their sign counts.
# That is close to the mean of all pairs' median ratios, at the cost of one pass over the runs.
_SMOOTHING = 0.25
_NO_NOISE = 1e-9
_OVERSTEP = 1.35
_SCALE_SAMPLE = 30_000
_MOST_RUNS_FOR_SCALE = 1000
# The reliable features still carry some of the bias; this much more fits simulated censoring.
_BIAS_BEYOND_SEEN = 1.25
_FULL_COVARIANCE_UP_TO_RUNS = 300


@attrs.frozen(eq=False, slots=False)
class Logs:
    """Features by runs in log2, with 0 where `present` is 0. No feature is in one run only."""

    values: Floats
    present: Floats

    @classmethod
    def of(cls, logs: Floats) -> "Logs":
        present: Mask = ~np.isnan(logs)
        return cls(np.nan_to_num(logs, copy=False), present.astype(float))

    @cached_property
    def counts(self) -> Floats:
        counts: Floats = self.present.sum(axis=1)
        return counts

    @cached_property
    def _sums(self) -> Floats:
        sums: Floats = self.values.sum(axis=1)
        return sums

    def levels(self, shifts: Floats) -> Floats:
        """Give each feature's mean once the shifts are taken off."""
        return (self._sums - self.present @ shifts) / self.counts

    def residuals(self, shifts: Floats) -> Floats:
        residuals = self.values - shifts
        residuals -= self.levels(shifts)[:, None]
        residuals *= self.present
        return residuals


def smoothing_width(logs: Logs, residuals: Floats, weights: Floats) -> float:
    rows = slice(None, None, max(min(residuals.size // _SCALE_SAMPLE, len(weights) // 200), 1))
    cells = rows, slice(None, None, residuals.shape[1] // _MOST_RUNS_FOR_SCALE | 1)
    sizes = np.abs(residuals[cells]) * np.sqrt(logs.counts / (logs.counts - 1))[rows, None]
    typical = stats.weighted_median(
        sizes.ravel(), (logs.present[cells] * weights[rows, None]).ravel()
    )
    return max(_SMOOTHING * stats.MAD_TO_SD * typical, _NO_NOISE)


def closeness(residuals: Floats, width: float) -> Floats:
    """Give 1 / sqrt(1 + (r / width)^2), the reweighting that minimizes a smoothed |r|."""
    sizes = np.square(residuals)
    sizes += width**2
    np.sqrt(sizes, out=sizes)
    return np.divide(width, sizes, out=sizes)


def _curvature(logs: Logs, cells: Floats) -> Callable[[Floats], Floats]:
    """Give the product with the Hessian of the sum of `cells` x residual^2 / 2, in the shifts."""
    by_run, by_feature = cells.sum(axis=0), cells.sum(axis=1)

    def times(shifts: Floats) -> Floats:
        means = logs.present @ shifts / logs.counts
        totals = (cells @ shifts - by_feature * means) / logs.counts
        return np.asarray(by_run * shifts - means @ cells - totals @ logs.present)

    return times


def _solve(logs: Logs, cells: Floats, residuals: Floats) -> Floats:
    """Give the least-squares shifts by conjugate gradients, which cope with weak links."""
    times, diagonal = _curvature(logs, cells), cells.sum(axis=0)
    pulls = np.einsum("ij,ij->i", cells, residuals) / logs.counts
    remainder = np.einsum("ij,ij->j", cells, residuals) - pulls @ logs.present
    shifts, direction = np.zeros(len(diagonal)), remainder / diagonal
    size = first = remainder @ direction
    for _ in range(min(len(shifts), 100)):
        bent = times(direction)
        if size <= 1e-6 * first or size < 1e-26 * diagonal.sum() or direction @ bent <= 0:
            break
        step = size / (direction @ bent)
        shifts, remainder = shifts + step * direction, remainder - step * bent
        previous, size = size, remainder @ (remainder / diagonal)
        direction = remainder / diagonal + size / previous * direction
    centred: Floats = shifts - shifts.mean()
    return centred


def level_runs(logs: Logs, weights: Floats, start: Floats, rounds: int) -> Floats:
    """Give the shifts that minimize the weighted, smoothed absolute residuals."""
    shifts, width = start, 0.0
    for number in range(rounds):
        residuals = logs.residuals(shifts)
        if number < 4 or width < 1e-3:  # Without noise, the width keeps shrinking with the error.
            width = smoothing_width(logs, residuals, weights)
        cells = closeness(residuals, width)
        cells *= logs.present
        cells *= weights[:, None]
        step = _solve(logs, cells, residuals)
        shifts = shifts + step * (_OVERSTEP if number and width >= 1e-3 else 1)
        if np.abs(step).max() < 5e-4 * width:
            break
    return shifts


def standard_errors(
    logs: Logs, weights: Floats, shifts: Floats, clusters: Integers | None
) -> Floats:
    """Give the sandwich errors of the shifts about their mean.

    The draws are the features or, if that gives more, the `clusters` that vary together.
    """
    residuals = logs.residuals(shifts)
    near = closeness(residuals, smoothing_width(logs, residuals, weights))
    pulls = np.multiply(residuals, near, out=residuals)
    pulls -= (pulls.sum(axis=1) / logs.counts)[:, None]
    slopes = np.multiply(near, np.square(near), out=near)
    for cells in (pulls, slopes):
        cells *= logs.present
        cells *= weights[:, None]
    if len(shifts) > _FULL_COVARIANCE_UP_TO_RUNS:
        influences = np.divide(pulls, (1 - 1 / logs.counts) @ slopes, out=pulls)
    else:
        shares = logs.present / logs.counts[:, None]
        crossed = (slopes - shares * slopes.sum(axis=1)[:, None] / 2).T @ shares
        curvature = np.diag(slopes.sum(axis=0)) - crossed - crossed.T
        influences = pulls @ np.linalg.pinv(curvature, 1e-10, hermitian=True)
    errors = _root_of_squares(influences, weights)
    if clusters is None:
        return errors
    order = clusters.argsort(kind="stable")
    starts = np.unique(clusters[order], return_index=True)[1]
    summed = (np.add.reduceat(one[order], starts) for one in (influences, weights))
    return np.maximum(errors, _root_of_squares(*summed))


def _root_of_squares(influences: Floats, weights: Floats) -> Floats:
    effective = weights.sum() ** 2 / np.sum(weights**2)
    variances = np.einsum("ij,ij->j", influences, influences)
    return np.asarray(np.sqrt(variances * effective / max(effective - 3, 1)))


def intensity_bins(levels: Floats, rows: Integers, most: int) -> list[Integers]:
    return np.array_split(rows[levels[rows].argsort()], int(np.clip(len(rows) // 100, 1, most)))


def detection_rates(levels: Floats, counts: Floats) -> Floats:
    """Give how often features of each one's intensity recur, relative to the most intense."""
    bins = intensity_bins(levels, np.arange(len(levels)), 20)
    rates = np.maximum.accumulate([counts[rows].mean() - 1 for rows in bins]) + 1e-9
    return np.asarray(np.interp(levels, [levels[rows].mean() for rows in bins], rates / rates[-1]))


def detection_bias(logs: Logs, weights: Floats, shifts: Floats, rates: Floats) -> Floats:
    """Give how far the shifts move when only intensities that are reliably detected count.

    Near the detection limit a weak run keeps only its higher values, which no sample size cures.
    """
    reliable = rates**6
    if reliable.min() > 0.5:
        return np.zeros(len(shifts))
    return _BIAS_BEYOND_SEEN * (
        level_runs(logs, weights * (reliable + 1e-6), shifts, rounds=3) - shifts
    )
