"""How alike the runs of one stratum are. Arrays are runs by features, in log2."""

import attrs
import numpy as np

from normcore import stats
from normcore.model.arrays import Floats, Integers, Mask, spread_out
from normcore.model.experiment import Experiment, values_at

_CELLS, _FEWEST_ROWS, _MOST_ROWS = 300_000, 400, 8000
_MOST_CANDIDATES = 400
_NEIGHBOURS = 3
_ORDINARY = 1.8
FEWEST_SHARED = 20


def sampled_logs(experiment: Experiment, rows: Integers, all_runs: int) -> Floats:
    """Give some of these rows: the fewer, the more runs the whole study has."""
    runs = experiment.run_names
    rows = rows[spread_out(len(rows), min(max(_CELLS // all_runs, _FEWEST_ROWS), _MOST_ROWS))]
    logs = np.log2([values_at(experiment, run, rows) for run in runs], dtype=float)
    return np.asarray(logs[:, np.count_nonzero(~np.isnan(logs), axis=0) > 1], np.float32)


def centred(logs: Floats) -> Floats:
    """Take out each feature's mean and each run's level."""
    for _ in range(2):
        logs = logs - stats.row_means(logs.T)
        logs -= stats.row_medians(logs)[:, None]
    return logs.astype(np.float32)


def mean_squares(first: Floats, second: Floats) -> Floats:
    """Give the mean squared difference of each pair of rows; NaN if they share too little."""
    (a, in_a), (b, in_b) = (
        (np.nan_to_num(one), (~np.isnan(one)).astype(np.float32)) for one in (first, second)
    )
    shared = in_a @ in_b.T
    squares = (a * a) @ in_b.T + in_a @ (b * b).T - 2 * a @ b.T
    shared = np.where(shared >= FEWEST_SHARED, shared, np.nan)
    # The upper end of its likely range, so that no pair seems close by chance.
    return np.asarray(np.maximum(squares, 0) / shared * (1 + 2 / np.sqrt(shared)))


@attrs.frozen(eq=False)
class Neighbours:
    runs: Integers
    """For each run, the most similar others, nearest first."""
    is_known: Mask

    @classmethod
    def of(cls, residuals: Floats, samples: Integers) -> "Neighbours":
        """Another injection of the same sample is no neighbour, unless there is nothing else."""
        candidates = spread_out(len(residuals), _MOST_CANDIDATES)
        # Unscaled, a failed run would be near to all: it has only the strong, precise features.
        scaled = residuals / _usual_sizes(np.abs(residuals[candidates]))
        distances = mean_squares(scaled, scaled[candidates])
        distances[samples[:, None] == samples[candidates]] += 1e6
        distances[candidates, np.arange(len(candidates))] = np.nan
        order = distances.argsort(axis=1, kind="stable")[:, : min(_NEIGHBOURS, len(candidates) - 1)]
        return cls(candidates[order], ~np.isnan(np.take_along_axis(distances, order, axis=1)))

    def values(self, per_run: Floats) -> Floats:
        return np.where(self.is_known, per_run[self.runs], np.nan)


def _usual_sizes(sizes: Floats) -> Floats:
    """Give each feature's mean size, drawn towards that of all features."""
    usual = stats.row_means(sizes.T)
    typical = np.nan_to_num(stats.median(usual))
    return np.asarray((3 * np.nan_to_num(usual, nan=typical) + typical) / 4 + 1e-6, np.float32)


def scatter(residuals: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
    """Give the robust variance of each run's difference from its closest neighbour.

    The second is the same in units of each feature's usual difference, so that precise features
    have their say, and a run that has only the strongest ones gains nothing.
    """
    nearest, is_known = neighbours.runs[:, :2].T, neighbours.is_known[:, :2].T
    sizes = [np.abs(residuals - residuals[others]) for others in nearest]
    medians = np.where(is_known, [stats.row_medians(one) for one in sizes], np.nan)
    is_ordinary = ~(medians > _ORDINARY * stats.median(medians.ravel()))
    usual = _usual_sizes(np.concatenate(sizes)[is_ordinary.ravel()])
    relative = np.where(is_known, [stats.row_medians(one / usual) for one in sizes], np.nan)
    return (stats.MAD_TO_SD * np.fmin.reduce(medians)) ** 2, np.fmin.reduce(relative) ** 2
