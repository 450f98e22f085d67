"""Computing the matrix's values, once its rows and samples are settled."""

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from normcore.model.arrays import Floats, Integers, Mask
from normcore.model.design import varies
from normcore.model.experiment import Experiment
from normcore.model.memory import available_memory, require_memory
from normcore.model.parallel import on_threads, report_progress, single_threaded_algebra
from normcore.summary.registry import LoadedRollup
from normcore.summary.rollup import Stack
from normcore.summary.rows import Rows
from normcore.summary.samples import Sample, single_runs

# A pass reads every run once, and holds this many values.
_CELLS_PER_PASS = 16_000_000
_FEWEST_PASSES, _SMALL_PASS = 2, 10_000
_CELLS_PER_STACK = 250_000


@attrs.frozen(eq=False)
class Rolled:
    """Rows by samples, and what stands behind each row."""

    values: Floats
    n_features: Integers
    is_unconnected: Mask

    @classmethod
    def empty(cls, rows: int, samples: int) -> "Rolled":
        require_memory(
            8 * rows * samples, f"A matrix of {rows:,} by {samples:,}", "Summarize fewer runs."
        )
        values = np.full((rows, samples), np.nan, order="F")
        return cls(values, np.zeros(rows, int), np.zeros(rows, bool))


@attrs.frozen(eq=False)
class Plan:
    """It suits any experiment with the same features and runs, before or after normalization."""

    samples: Mapping[str, Sample]
    rows: Rows
    rollup: LoadedRollup | None
    """None where each row is one feature."""

    def vectors(self, experiment: Experiment) -> Iterator[Floats]:
        """Yield each sample's linear values."""
        if self.rollup:
            yield from self.rolled(experiment).values.T
            return
        features, count = np.flatnonzero(self.rows.of_feature >= 0), self.rows.count
        targets = self.rows.of_feature[features]
        for sample in self.samples.values():
            yield _placed(sample.values(experiment, features), targets, count)

    def rolled(self, experiment: Experiment) -> Rolled:
        with single_threaded_algebra():
            if self.rows.are_spectra and varies(experiment.runs, "plex"):
                return self._plex_by_plex(experiment)
            features = np.flatnonzero(self.rows.of_feature >= 0)
            return self._roll_up(experiment, list(self.samples.values()), features)

    def _plex_by_plex(self, experiment: Experiment) -> Rolled:
        """No spectrum links two plexes, so each keeps the level of its summed intensity."""
        design, count = experiment.runs, self.rows.count
        wanted = [run for sample in self.samples.values() for run in sample.runs]
        bridges = set(design.loc[design["standard"], "run"]) if "standard" in design else set()
        plex_of_feature = experiment.features["plex"].where(self.rows.of_feature >= 0).to_numpy()
        whole, by_run = Rolled.empty(count, len(self.samples)), dict[str, Floats]()
        for plex, runs in experiment.select(wanted).groups("plex").items():
            features = np.flatnonzero(plex_of_feature == plex)
            channels = single_runs(runs)
            own = self._roll_up(experiment, list(channels.values()), features)
            anchors = [run for run in runs if run in bridges]
            for chosen in filter(None, (runs, anchors)):
                raw = sum(np.fmax(channels[run].values(experiment, features), 0) for run in chosen)
                sums = np.bincount(self.rows.of_feature[features], raw, count)
                now = np.nansum(own.values[:, np.isin(runs, chosen)], axis=1)
                own.values[now > 0] *= (sums[now > 0] / now[now > 0])[:, None]
            by_run |= dict(zip(runs, own.values.T, strict=True))
            whole.n_features[:] += own.n_features
            whole.is_unconnected[:] |= own.is_unconnected
        channels_side_by_side = Experiment.from_matrix(
            np.transpose(list(by_run.values())),
            runs=list(by_run),
            features=pd.DataFrame({"feature": np.arange(count)}),
        )
        for target, sample in zip(whole.values.T, self.samples.values(), strict=True):
            target[:] = sample.values(channels_side_by_side, np.arange(count))
        return whole

    def _roll_up(
        self, experiment: Experiment, samples: Sequence[Sample], features: Integers
    ) -> Rolled:
        rolled, done = Rolled.empty(self.rows.count, len(samples)), 0
        for part in self._passes(features, len(samples)):
            values, rows = self._gathered(experiment, samples, part)

            def roll(ions: Integers, values: Floats = values) -> tuple[Integers, Floats, Mask]:
                stack = Stack(values[ions])
                assert self.rollup
                return ions, self.rollup(stack), _is_unconnected(stack)

            for ions, found, is_unconnected in on_threads(roll, _stacks(values, rows)):
                own = rows[ions[:, 0]]
                rolled.values[own], rolled.is_unconnected[own] = found, is_unconnected
                rolled.n_features[own] = ions.shape[1]
                done += ions.size
                report_progress(done, len(features))
            del values, roll
        return rolled

    def _passes(self, features: Integers, samples: int) -> list[Integers]:
        """Split the features into parts that fit in memory, and that keep each row whole."""
        if not len(features):
            return []
        rows = self.rows.of_feature[features]
        order = rows.argsort(kind="stable")
        most = int(min(_CELLS_PER_PASS, available_memory() / 40)) // samples
        step = max(min(most, max(len(features) // _FEWEST_PASSES, _SMALL_PASS)), 1)
        cuts = np.unique(rows[order].searchsorted(rows[order][step::step]))
        return np.split(features[order], cuts[cuts > 0])

    def _gathered(
        self, experiment: Experiment, samples: Sequence[Sample], features: Integers
    ) -> tuple[Floats, Integers]:
        """Give the values of ions by samples, and each ion's row."""
        targets, ions = pd.factorize(self.rows.ions[features])
        values = np.empty((len(ions), len(samples)), order="F")
        for column, sample in zip(values.T, samples, strict=True):
            column[:] = _placed(sample.values(experiment, features), targets, len(ions))
        return values, self.rows.of_feature[features[np.unique(targets, return_index=True)[1]]]


def _placed(values: Floats, targets: Integers, count: int) -> Floats:
    """Move values to their targets, which are numbered in order of first appearance."""
    if count == len(values):
        return values
    placed, is_measured = np.full(count, np.nan), values > 0
    placed[targets[is_measured]] = values[is_measured]
    return placed


def _stacks(values: Floats, rows: Integers) -> Iterator[Integers]:
    """Yield the measured ions of rows that have equally many, as rows by ions."""
    measured = np.flatnonzero((values > 0).any(axis=1))
    _, starts, sizes = np.unique(rows[measured], return_index=True, return_counts=True)
    for size in np.unique(sizes):
        ions = measured[starts[sizes == size, None] + np.arange(size)]
        step = max(_CELLS_PER_STACK // (size * values.shape[1]), 1)
        yield from (ions[start : start + step] for start in range(0, len(ions), step))


def _is_unconnected(stack: Stack) -> Mask:
    is_first_of_its_set = stack.sets == np.arange(stack.sets.shape[1])
    return np.asarray((is_first_of_its_set & stack.present.any(axis=1)).sum(axis=1) > 1)
