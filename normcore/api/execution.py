"""One execution of a recipe on a table: what went in, and what came out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from normcore.api.inputs import Fingerprint, Input
from normcore.api.recipes import Job
from normcore.engine.stages import Outcome
from normcore.model.messages import Messages


@attrs.frozen(eq=False)
class Execution:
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
