"""What normalizing gives back."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from normcore.api.execution import Execution
from normcore.api.handing_back import annotated_data, plain_frame
from normcore.api.pickling import detached
from normcore.api.record import make_record
from normcore.errors import InputError
from normcore.model.experiment import Experiment
from normcore.model.layout import wide_frame
from normcore.summary.matrix import Matrix

if TYPE_CHECKING:
    from normcore.report.drawing.figure import Figure
    from normcore.report.gallery import Gallery


class Result:
    """A normalized table with its factors. `normcore.write` saves it."""

    def __init__(self, execution: Execution) -> None:
        self._execution = execution

    def __repr__(self) -> str:
        features, runs = self.experiment.shape
        return f"<Result: {features:,} features, {runs:,} runs, {len(self.warnings)} warnings>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (detached(self._execution),)

    def _repr_html_(self) -> str:
        from normcore.report.notebook import result_summary

        done = self._execution
        title = f"{done.job.recipe.title} on {done.input.name}"
        return result_summary(title, done.outcome, done.quality, self.warnings, self._gallery)

    @cached_property
    def _gallery(self) -> "Gallery":
        from normcore.report.gallery import run_gallery

        return run_gallery(self._execution.outcome, self._execution.quality)

    @property
    def figures(self) -> "dict[str, Figure]":
        """The report's figures, by title."""
        return self._gallery.by_title()

    def to_frame(self, *, log2: bool = False) -> pd.DataFrame:
        """Give the normalized values alone: a row per feature, and a column per run.

        The index is that of the DataFrame that was normalized, or else the features' ids.

        Args:
            log2: Whether to give logarithms.
        """
        return plain_frame(self._execution, log2=log2)

    def to_anndata(self, *, log2: bool = False) -> Any:
        """Give AnnData with runs as observations, and the input's values in the layer `raw`.

        If AnnData was normalized, this is a copy that keeps all else that it held. Where that
        has another `raw` already, the layer is `normcore_input`.

        Args:
            log2: Whether `X` and that layer hold logarithms. `uns["scale"]` says which.
        """
        return annotated_data(self._execution, log2=log2)

    @cached_property
    def normalized(self) -> pd.DataFrame:
        """The table of normalized.tsv: annotations, then a column per run, NaN if not measured."""
        return wide_frame(self.experiment)

    @cached_property
    def raw(self) -> pd.DataFrame:
        """The input as it was read, in the same layout."""
        return wide_frame(self._execution.outcome.raw)

    @cached_property
    def factors(self) -> pd.DataFrame:
        """One row per run: `run`, `factor`, `reference` and the design."""
        return self._execution.outcome.factors()

    @cached_property
    def matrix(self) -> pd.DataFrame:
        """The table of matrix.tsv: a row per `level`, annotations, then a column per sample."""
        return self._matrix().frame()

    @property
    def samples(self) -> pd.DataFrame:
        """One row per sample of the matrix: `sample`, its design, and its `runs`."""
        return self._matrix().samples.copy()

    def _matrix(self) -> Matrix:
        if self._execution.matrix is None:
            raise InputError("This result has no matrix. Ask for one, as with level='protein'.")
        return self._execution.matrix

    @property
    def quality(self) -> pd.DataFrame:
        """One row per run: its measures of quality, and `flags`, which is empty for a sound run."""
        return self._execution.quality.copy()

    @property
    def stages(self) -> pd.DataFrame:
        """One row per stage and run, with each method's diagnostics."""
        return self._execution.outcome.stages.copy()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The further tables that the methods made, by name."""
        return dict(self._execution.outcome.tables)

    @property
    def experiment(self) -> Experiment:
        """The normalized data as an Experiment, which need not fit in memory."""
        return self._execution.outcome.normalized

    @property
    def warnings(self) -> list[str]:
        """Why the result may be wrong, and what to do about it."""
        return list(self._execution.messages.warnings)

    @property
    def notes(self) -> list[str]:
        """What was done, and what was chosen where there was a choice."""
        return list(self._execution.messages.notes)

    @property
    def record(self) -> dict[str, Any]:
        """The content of record.json, which `normalize` repeats and `apply` reuses."""
        return make_record(self._execution)


def execution_of(result: Result) -> Execution:
    return result._execution
