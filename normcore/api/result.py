"""What normalizing gives back."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from normcore.api.inputs import Fingerprint, Input
from normcore.api.recipes import Job
from normcore.api.record import make_record
from normcore.engine.stages import Outcome
from normcore.model.experiment import Experiment
from normcore.model.layout import wide_frame
from normcore.model.messages import Messages


@attrs.frozen(eq=False)
class Run:
    """Everything about one normalization."""

    job: Job
    input: Input
    outcome: Outcome
    messages: Messages
    other_files: tuple[Fingerprint, ...] = ()
    applied_from: Mapping[str, Any] | None = None
    """For stored factors: the recipe and inputs that they were fitted with."""

    @property
    def paths(self) -> list[Path]:
        others = [one.path for one in self.other_files] + [self.job.path]
        return self.input.paths + [path for path in others if path]


class Result:
    """A normalized table with its factors. `normcore.write` saves it."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def __repr__(self) -> str:
        features, runs = self.experiment.shape
        return f"<Result: {features:,} features, {runs:,} runs, {len(self.warnings)} warnings>"

    @cached_property
    def normalized(self) -> pd.DataFrame:
        """The table of normalized.tsv: annotations, then a column per run, NaN if not measured."""
        return wide_frame(self.experiment)

    @cached_property
    def raw(self) -> pd.DataFrame:
        """The input as it was read, in the same layout."""
        return wide_frame(self._run.outcome.raw)

    @cached_property
    def factors(self) -> pd.DataFrame:
        """One row per run: `run`, `factor`, `reference` and the design."""
        return self._run.outcome.factors()

    @property
    def stages(self) -> pd.DataFrame:
        """One row per stage and run, with each method's diagnostics."""
        return self._run.outcome.stages.copy()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The further tables that the methods made, by name."""
        return dict(self._run.outcome.tables)

    @property
    def experiment(self) -> Experiment:
        """The normalized data as an Experiment, which need not fit in memory."""
        return self._run.outcome.normalized

    @property
    def warnings(self) -> list[str]:
        return list(self._run.messages.warnings)

    @property
    def notes(self) -> list[str]:
        return list(self._run.messages.notes)

    @property
    def record(self) -> dict[str, Any]:
        """The content of record.json, which `normalize` repeats and `apply` reuses."""
        return make_record(self._run)


def run_of(result: Result) -> Run:
    return result._run
