"""The tables that a stage's method writes, made once all stages have run."""

from collections.abc import Callable, Mapping, Sequence

import attrs
import pandas as pd

from normcore.engine.group import Fit
from normcore.engine.recipe import Stage
from normcore.engine.validation import check_tables
from normcore.errors import InputError, PluginError
from normcore.model.experiment import Experiment
from normcore.model.factors import LinePlot

Tables = Mapping[str, pd.DataFrame]


@attrs.frozen(eq=False)
class GroupTables:
    """What is kept of a fit until the end; its intensities are not."""

    label: str
    runs: Sequence[str]
    fixed: Tables
    from_result: Callable[[Experiment], Tables] | None
    plots: Sequence[LinePlot]

    @classmethod
    def of(cls, label: str, fit: Fit) -> "GroupTables":
        own = fit.factors
        return cls(label, fit.normalized.run_names, own.tables, own.result_tables, own.plots)


def stage_tables(stage: Stage, groups: Sequence[GroupTables], result: Experiment) -> Tables:
    parts: dict[str, list[pd.DataFrame]] = {}
    for group in groups:
        for name, table in {**group.fixed, **_from_result(stage, group, result)}.items():
            labelled = table.assign(within=group.label) if stage.within else table
            parts.setdefault(name, []).append(labelled)
    return {
        name: frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
        for name, frames in parts.items()
    }


def _from_result(stage: Stage, group: GroupTables, result: Experiment) -> Tables:
    if group.from_result is None:
        return {}
    who = stage.method.plugin.who("result_tables")
    try:
        tables = dict(group.from_result(result.select(group.runs)))
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"{who} raised {type(error).__name__}: {error}") from error
    check_tables(tables, who)
    return tables
