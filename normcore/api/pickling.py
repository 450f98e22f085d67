"""Results that outlive their process: no open file, no scratch file, and no closure."""

from collections.abc import Mapping

import attrs
import numpy as np

from normcore.api.execution import Execution
from normcore.engine.stages import Outcome
from normcore.evaluation.plot_data import extreme_runs
from normcore.model.arrays import Mask
from normcore.model.experiment import Experiment, columns_of
from normcore.model.memory import require_memory
from normcore.model.storage import Column


def in_memory(experiment: Experiment) -> Experiment:
    columns = columns_of(experiment)
    on_disk = sum(len(column.values) for column in columns if column.scratch)
    require_memory(24 * on_disk, "Pickling this result", "Save it with normcore.write instead.")
    loaded = (
        Column(one.values[:], None if one.rows is None else one.rows[:], one.scale)
        if one.scratch
        else one
        for one in columns
    )
    return attrs.evolve(experiment, columns=tuple(loaded))


def _detached_outcome(outcome: Outcome) -> Outcome:
    """Of the features behind each factor, keep those that the report draws."""
    used: Mapping[str, Mask] = {}
    if outcome.used:
        used = {run: np.asarray(outcome.used(run)) for run in extreme_runs(outcome.raw)}
    return attrs.evolve(
        outcome,
        raw=in_memory(outcome.raw),
        normalized=in_memory(outcome.normalized),
        used=used.__getitem__ if used else None,
    )


def detached(execution: Execution) -> Execution:
    outcome, matrix = _detached_outcome(execution.outcome), execution.matrix
    return attrs.evolve(
        execution,
        input=attrs.evolve(execution.input, experiment=outcome.raw, reading=None),
        outcome=outcome,
        matrix=attrs.evolve(matrix, values=in_memory(matrix.values)) if matrix else None,
    )
