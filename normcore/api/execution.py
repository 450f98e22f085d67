"""One execution of a recipe on a table: what went in, and what came out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from normcore.api.inputs import Fingerprint, Input
from normcore.api.output import OutputSettings
from normcore.api.recipes import Job
from normcore.engine.stages import Outcome
from normcore.evaluation.cautions import add_cautions
from normcore.evaluation.quality.flags import run_quality
from normcore.model.messages import Messages
from normcore.summary.matrix import Matrix, make_matrix
from normcore.summary.settings import MatrixSettings


@attrs.frozen(eq=False)
class Execution:
    job: Job
    input: Input
    outcome: Outcome
    messages: Messages
    quality: pd.DataFrame
    other_files: tuple[Fingerprint, ...] = ()
    applied_from: Mapping[str, Any] | None = None
    """For stored factors: the recipe and inputs that they were fitted with."""
    matrix: Matrix | None = None

    @classmethod
    def judged(
        cls, job: Job, input: Input, outcome: Outcome, messages: Messages, **more: Any
    ) -> "Execution":
        """Look for bad runs and removed biology, and make the matrix if one is asked for."""
        quality = run_quality(outcome.raw, outcome.normalized, messages)
        add_cautions(job.recipe, outcome, messages)
        return cls(job, input, outcome, messages, quality, **more).with_output(job.output)

    def with_output(self, output: OutputSettings) -> "Execution":
        """Give the execution with these settings, and the matrix that they ask for."""
        output.check()
        changed = attrs.evolve(self, job=attrs.evolve(self.job, output=output))
        if output.matrix == (self.matrix.settings if self.matrix else MatrixSettings()):
            return changed
        spans_plexes = [one.title for one in self.job.recipe.stages if "plex" not in one.within]
        is_corrected = bool(set(spans_plexes).intersection(self.outcome.not_per_run))
        matrix = make_matrix(self.outcome.normalized, output.matrix, is_corrected=is_corrected)
        messages = self.messages.without(self.matrix.messages if self.matrix else Messages())
        messages.add(matrix.messages)
        return attrs.evolve(changed, messages=messages, matrix=matrix)

    @property
    def paths(self) -> list[Path]:
        others = [one.path for one in self.other_files] + [self.job.path]
        return self.input.paths + [path for path in others if path]
