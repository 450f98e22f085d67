"""The experiment: what every hook is given."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from normcore.errors import InputError, listing, suggestion
from normcore.model.arrays import Floats, Integers, Mask
from normcore.model.design import (
    fraction_sets,
    gel_standards,
    group_runs,
    injection_order,
    roles,
    sample_columns,
    varies,
)
from normcore.model.memory import require_memory, within_memory
from normcore.model.parallel import MOST_THREADS, ordered_map
from normcore.model.source import Source
from normcore.model.storage import Column

Value = TypeVar("Value")

# Fixed, so that sums are added in one order on threads, from disk and on a cluster.
_RUNS_PER_TASK = 8
_THREADS_PAY_FROM_FEATURES = 15_000
_VECTORS_OF_A_TASK, _VECTORS_OF_A_SUM = 10, 24
# A method that takes the matrix typically holds it, its logarithm and a result.
_MATRIX_COPIES = 3
_USE_LESS = "Use a method that works run by run, or fit smaller groups of runs with 'within'."


@attrs.frozen(eq=False)
class Block:
    """A dense part of an experiment, such as one plex.

    Attributes:
        runs: The names of its runs.
        rows: The numbers of its features, ascending.
        values: `values[i, j]` is the feature `rows[i]` in the run `runs[j]`.
    """

    runs: tuple[str, ...]
    rows: Integers
    values: Floats


@attrs.frozen(eq=False, slots=False, repr=False)
class Experiment:
    """Linear-scale intensities of features in runs, NaN where not measured. Immutable.

    Ask it for data: `map_runs` and `sum_runs` work on tables of any size, `blocks` on one plex at a
    time, and `matrix` on everything at once. Make one with `normcore.read` or `from_matrix`.

    Attributes:
        source: What the input says about itself, such as its `format`, `level` and `quantity`.
        levelled_by: The earlier stages that have given its runs different factors.
    """

    _columns: tuple[Column, ...]
    _features: pd.DataFrame
    _runs: pd.DataFrame
    source: Source = Source()
    _mask: Mask | None = None
    levelled_by: tuple[str, ...] = ()

    @classmethod
    def from_matrix(
        cls,
        values: ArrayLike,
        *,
        runs: pd.DataFrame | Sequence[str] | None = None,
        features: pd.DataFrame | None = None,
    ) -> Self:
        """Make an experiment from an array.

        Args:
            values: Linear intensities, features by runs. Zeros become NaN.
            runs: Their names, or a design with a `run` column.
            features: Their annotations, with a `feature` column.
        """
        matrix = np.array(values, dtype=float, order="F")
        if matrix.ndim != 2 or (matrix < 0).any() or np.isinf(matrix).any():
            raise InputError("Give a features-by-runs array with no negative or infinite value.")
        matrix[matrix == 0] = np.nan
        if runs is None:
            runs = [f"run{number + 1}" for number in range(matrix.shape[1])]
        if not isinstance(runs, pd.DataFrame):
            runs = pd.DataFrame({"run": list(runs)})
        if features is None:
            features = pd.DataFrame({"feature": [f"f{row + 1}" for row in range(len(matrix))]})
        if "run" not in runs or "feature" not in features or not runs["run"].is_unique:
            raise InputError("Give distinct names in a 'run' column, and a 'feature' column.")
        if (len(features), len(runs)) != matrix.shape:
            raise InputError(
                f"{len(features)} features and {len(runs)} runs do not fit {matrix.shape} values."
            )
        columns = tuple(Column(vector) for vector in matrix.T)
        return cls(columns, features.reset_index(drop=True), runs.reset_index(drop=True))

    def __repr__(self) -> str:
        return f"<Experiment: {self.shape[0]:,} features, {self.shape[1]:,} runs>"

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of features and runs."""
        return len(self._features), len(self._columns)

    @property
    def features(self) -> pd.DataFrame:
        """A copy of the feature table: `feature`, then `protein` and others where known."""
        return self._features.copy()

    @property
    def runs(self) -> pd.DataFrame:
        """A copy of the design: `run`, then whichever design columns are known."""
        return self._runs.copy()

    @cached_property
    def run_names(self) -> tuple[str, ...]:
        """The runs' names, in their order."""
        return tuple(self._runs["run"])

    @property
    def fit_mask(self) -> Mask:
        """Which features the fit may use. The others read as NaN until `unmasked`."""
        return np.ones(self.shape[0], bool) if self._mask is None else self._mask.copy()

    def unmasked(self) -> "Experiment":
        """Give the experiment with the features that were left out of the fit put back."""
        return attrs.evolve(self, mask=None)

    def groups(self, *columns: str) -> dict[str, list[str]]:
        """Give the names of the runs that share values in these design columns, by label.

        Args:
            *columns: Design columns. With none, all runs are one group.
        """
        return group_runs(self._runs, columns)

    def samples(self) -> dict[str, list[str]]:
        """Give each biological sample's runs: its fractions and technical replicates."""
        return self.groups(*sample_columns(self._runs))

    def fraction_sets(self) -> dict[str, list[str]]:
        """Give the runs whose sum is one measurement of a sample. Techreps are sets apart."""
        return fraction_sets(self._runs)

    def comparable_by(self) -> list[str]:
        """Give the design columns that runs must share to be compared feature by feature."""
        names = ["fraction", "plex"] if "plex" in self._features else ["fraction"]
        return [name for name in names if varies(self._runs, name)]

    def comparable_groups(self) -> dict[str, list[str]]:
        """Give the runs that hold the same features: each fraction's, or each plex's own rows."""
        by = self.comparable_by()
        return {f"{'/'.join(by)} {label}".strip(): runs for label, runs in self.groups(*by).items()}

    def roles(self) -> list[str]:
        """Give each run's role: "sample", "qc" or "empty"."""
        return roles(self._runs)

    def injection_order(self) -> Floats | None:
        """Give the design's `order`, or None. Raise an InputError if it is no number."""
        return injection_order(self._runs)

    def gel_standards(self) -> dict[str, str]:
        """In DIGE, give each image's internal standard. Empty for any other design."""
        return gel_standards(self._runs)

    def select(self, runs: Iterable[str]) -> "Experiment":
        """Give the experiment with these runs only, in this order. No values are copied.

        Args:
            runs: Their names.
        """
        positions = [self._position(run) for run in runs]
        return attrs.evolve(
            self,
            columns=tuple(self._columns[position] for position in positions),
            runs=self._runs.iloc[positions].reset_index(drop=True),
        )

    def vector(self, run: str) -> Floats:
        """Give one run's intensities, one per feature, read-only.

        Args:
            run: Its name.
        """
        return _vector(self._columns[self._position(run)], self.shape[0], self._mask)

    def matrix(self) -> Floats:
        """Give a new features-by-runs array, or raise an InputError if it would not fit."""
        matrix = self._allocate(*self.shape)
        for target, column in zip(matrix.T, self._columns, strict=True):
            column.copy_into(target, 0)
        if self._mask is not None:
            matrix[~self._mask] = np.nan
        return matrix

    def require_memory(self, bytes_per_value: float) -> None:
        """For a method that holds all values at once: raise an InputError if they would not fit.

        Args:
            bytes_per_value: What the method needs for each stored value.
        """
        values = sum(len(column.values) for column in self._columns)
        require_memory(bytes_per_value * values, f"Holding all {values:,} values", _USE_LESS)

    def blocks(self, *columns: str) -> Iterator[Block]:
        """Yield a new dense block for each group of runs, holding only that group's features.

        Args:
            *columns: The design columns that make the groups, such as `plex`.
        """
        for runs in self.groups(*columns).values():
            members = [self._columns[self._position(run)] for run in runs]
            held = np.zeros(self.shape[0], bool)
            for index in {id(member.rows): member.rows for member in members}.values():
                held[slice(None) if index is None else index[:]] = True
            rows = np.flatnonzero(held)
            values = self._allocate(len(rows), len(runs))
            for target, member in zip(values.T, members, strict=True):
                where, stored = member.stored()
                is_whole = isinstance(where, slice) or len(stored) == len(rows)
                target[slice(None) if is_whole else rows.searchsorted(np.asarray(where))] = stored
            if self._mask is not None:
                values[~self._mask[rows]] = np.nan
            yield Block(tuple(runs), rows, values)

    def map_runs(self, function: Callable[..., Value], *arguments: Iterable[Any]) -> list[Value]:
        """Call a function for each run, like `map`.

        Args:
            function: Called with a run's vector, then its item of each of the `arguments`. Calls
                may happen on other threads or machines, so it must not rely on side effects. Return
                something small: all results are held at once.
            *arguments: Iterables with one item per run.
        """
        return list(self._each(function, arguments))

    def map_groups(
        self,
        function: Callable[..., Value],
        groups: Iterable[Sequence[str]],
        *arguments: Iterable[Any],
    ) -> list[Value]:
        """Like `map_runs`, for groups of runs.

        Args:
            function: Called with a list of a group's vectors, then its item of each of the
                `arguments`.
            groups: Lists of run names.
            *arguments: Iterables with one item per group.
        """
        tasks = self._over(groups, arguments, lambda calls: [function(*call) for call in calls])
        return [result for task in tasks for result in task]

    def sum_runs(self, function: Callable[..., ArrayLike], *arguments: Iterable[Any]) -> Floats:
        """Add up a function's results over the runs: per-feature statistics at any size.

        Args:
            function: As for `map_runs`. It returns an array, of one shape for all runs.
            *arguments: Iterables with one item per run.
        """

        def add(terms: Iterable[ArrayLike]) -> Floats:
            remaining = iter(terms)
            total = np.array(next(remaining), dtype=float)
            for term in remaining:
                total += term
                del term  # Before the next one is made.
            return total

        def partial(calls: Iterable[tuple[Any, ...]]) -> Floats:
            return add(function(vectors[0], *extra) for vectors, *extra in calls)

        return add(
            self._over(([run] for run in self.run_names), arguments, partial, _VECTORS_OF_A_SUM)
        )

    def log_moments(self) -> tuple[Floats, Floats, Floats]:
        """Give each feature's count, and the mean and variance of its log2 values, at any size."""

        def terms(run: Floats) -> Floats:
            powers = np.empty((3, len(run)))
            powers[0] = run > 0
            np.log2(np.where(run > 0, run, 1), out=powers[1])
            np.square(powers[1], out=powers[2])
            return powers

        counts, sums, squares = self.sum_runs(terms)
        means = sums / np.where(counts > 0, counts, np.nan)
        freedom = np.where(counts > 1, counts - 1, np.nan)
        return counts, means, np.maximum(squares - sums * means, 0) / freedom

    def scaled(self, factors: ArrayLike) -> "Experiment":
        """Give the experiment with each run multiplied by its factor.

        Args:
            factors: One for each run, in their order.
        """
        pairs = zip(self._columns, np.asarray(factors, dtype=float).tolist(), strict=True)
        return attrs.evolve(self, columns=tuple(column.scaled(factor) for column, factor in pairs))

    def transformed(
        self, function: Callable[..., ArrayLike], *arguments: Iterable[Any]
    ) -> "Experiment":
        """Give the experiment with each run replaced by a function of it.

        Args:
            function: As for `map_runs`. It returns the run's new vector.
            *arguments: Iterables with one item per run.
        """
        columns = []
        for old, result in zip(self._columns, self._each(function, arguments), strict=True):
            vector = np.asarray(result, dtype=float)
            if vector.shape != self.shape[:1]:
                raise ValueError(f"a run of {self.shape[0]} features became {vector.shape} values")
            new = Column(vector)
            if old.rows is not None:
                kept = vector[old.rows[:]]
                if np.count_nonzero(~np.isnan(kept)) == np.count_nonzero(~np.isnan(vector)):
                    new = Column(kept, old.rows)
            columns.append(new.kept_in(old.scratch))
        return attrs.evolve(self, columns=tuple(columns))

    def with_blocks(self, blocks: Iterable[Block]) -> "Experiment":
        """Give the experiment with the runs of these blocks replaced by the blocks' values.

        Args:
            blocks: As from `blocks`, with new values.
        """
        columns = list(self._columns)
        for block in blocks:
            if block.values.shape != (len(block.rows), len(block.runs)):
                raise ValueError(f"a block's values {block.values.shape} do not fit its labels")
            rows = None if len(block.rows) == self.shape[0] else block.rows.astype(np.int32)
            for run, values in zip(block.runs, np.asfortranarray(block.values).T, strict=True):
                columns[self._position(run)] = Column(values, rows)
        return attrs.evolve(self, columns=tuple(columns))

    def with_runs(self, changed: "Experiment") -> "Experiment":
        """Give the experiment with some runs' values taken from another.

        Args:
            changed: An experiment of the same features and some of the runs.
        """
        if changed.shape[0] != self.shape[0]:
            raise ValueError(f"runs of {changed.shape[0]} features do not fit {self.shape[0]}")
        columns = list(self._columns)
        for run, column in zip(changed.run_names, changed._columns, strict=True):
            columns[self._position(run)] = column
        return attrs.evolve(self, columns=tuple(columns))

    def annotated(self, **columns: ArrayLike) -> "Experiment":
        """Give the experiment with more columns in its feature table.

        Args:
            **columns: By name, one value per feature.
        """
        added = {name: np.asarray(values) for name, values in columns.items()}
        return attrs.evolve(self, features=self._features.assign(**added))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {run: position for position, run in enumerate(self.run_names)}

    def _position(self, run: str) -> int:
        if run not in self._positions:
            raise InputError(f"There is no run {listing([run])}. {suggestion(run, self.run_names)}")
        return self._positions[run]

    @staticmethod
    def _allocate(rows: int, runs: int) -> Floats:
        require_memory(
            _MATRIX_COPIES * 8 * rows * runs,
            f"Working on the whole matrix of {rows:,} features by {runs:,} runs",
            _USE_LESS,
        )
        return np.full((rows, runs), np.nan, order="F")

    def _each(
        self, function: Callable[..., Value], arguments: Sequence[Iterable[Any]]
    ) -> Iterator[Value]:
        def task(calls: Iterable[tuple[Any, ...]]) -> list[Value]:
            return [function(vectors[0], *extra) for vectors, *extra in calls]

        for results in self._over(([run] for run in self.run_names), arguments, task):
            yield from results

    def _over(
        self,
        groups: Iterable[Sequence[str]],
        arguments: Sequence[Iterable[Any]],
        task: Callable[[Iterator[tuple[Any, ...]]], Value],
        vectors_held: int = _VECTORS_OF_A_TASK,
    ) -> Iterator[Value]:
        length, mask = self.shape[0], self._mask  # Tasks must not carry the whole experiment.
        members = [[self._columns[self._position(run)] for run in group] for group in groups]
        calls = list(zip(members, *arguments, strict=True))
        step = max(_RUNS_PER_TASK // max(map(len, members), default=1), 1)

        def perform(batch: Sequence[tuple[Any, ...]]) -> Value:
            return task(
                ([_vector(column, length, mask) for column in columns], *extra)
                for columns, *extra in batch
            )

        batches = [calls[start : start + step] for start in range(0, len(calls), step)]
        is_heavy = length >= _THREADS_PAY_FROM_FEATURES
        threads = within_memory(MOST_THREADS, 8 * length * vectors_held) if is_heavy else 1
        return ordered_map(perform, batches, threads=threads)


def _vector(column: Column, length: int, mask: Mask | None) -> Floats:
    vector = column.vector(length)
    vector = vector.view() if mask is None else np.where(mask, vector, np.nan)
    vector.flags.writeable = False
    return vector


def columns_of(experiment: Experiment) -> tuple[Column, ...]:
    """Give an experiment's storage, which is for the core alone."""
    return experiment._columns


def values_at(experiment: Experiment, run: str, rows: Integers) -> Floats:
    """Give a new vector of some of a run's values, without making the whole run."""
    return experiment._columns[experiment._position(run)].at(rows)
