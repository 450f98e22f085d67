"""`normalize`: the twin of `normcore run`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from normcore.api.applying import apply_record
from normcore.api.execution import Execution
from normcore.api.inputs import announce, fingerprint, load_input
from normcore.api.recipes import load_job, updated
from normcore.api.record import as_record
from normcore.api.repeating import recorded_design, recorded_job, report_changes
from normcore.api.result import Result
from normcore.engine.recipe import Overrides
from normcore.engine.selection import warn_of_heavy_standards
from normcore.engine.stages import run_recipe
from normcore.errors import InputError
from normcore.io.cells.opening import TableLike
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages
from normcore.model.parallel import cluster


def normalize(
    table: TableLike | Experiment | None,
    recipe: object,
    *,
    design: TableLike | None = None,
    options: Mapping[str, object] | None = None,
    reference: object = None,
    within: str | Sequence[str] = (),
    scheduler: str | None = None,
    scratch: str | PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Normalize a table.

    Args:
        table: A DataFrame, a file's path or an Experiment; None takes the recipe's own input.
        recipe: A method's name, a plugin object, one stage as a dict, a list of any of those, a
            whole recipe as a dict or a YAML file, or the record of a run to repeat.
        design: The design, as a DataFrame or a file's path.
        options: Options, each for the stage that has it; `"2.name"` picks stage 2.
        reference: For the last stage: a run's name, or `{"method": ...}`.
        within: For the last stage: design columns whose groups are fitted separately.
        scheduler: The address of a dask.distributed scheduler to work on.
        scratch: Where large tables are kept meanwhile. Cluster workers must be able to read it.
        **settings: The keys of a recipe's `input` section, such as `quantity` and `scale`.

    Raises:
        InputError: The table, design or recipe has a fault.
        PluginError: A plugin failed.
    """
    overrides = Overrides(options or {}, reference, [within] if isinstance(within, str) else within)
    record = as_record(recipe)
    if record and "applied_from" in record.data:
        execution = apply_record(record, table, design, settings, repeat=True)
    else:
        job = recorded_job(record, overrides) if record else load_job(recipe, overrides)
        if record and design is None:
            design = recorded_design(record)
        files = tuple(fingerprint("option file", path) for path in job.recipe.option_files)
        scratch = None if scratch is None else Path(scratch).expanduser()
        if scratch is not None and not scratch.is_dir():
            raise InputError(f"The scratch folder {scratch} does not exist. Create it.")
        messages = Messages()
        with cluster(scheduler):
            # A cluster's workers are likelier to share the working folder than the temporary one.
            folder = scratch or (Path.cwd() if scheduler else None)
            merged = updated(job.input, settings)
            loaded = load_input(table, design, merged, messages, folder, on_disk=bool(scheduler))
            if loaded.reading and loaded.reading.plan.has_labels and not merged.labels:
                warn_of_heavy_standards(job.recipe.stages, loaded.experiment.features, messages)
            execution = Execution(
                job, loaded, run_recipe(job.recipe, loaded.experiment, messages), messages, files
            )
    if record:
        report_changes(record, execution)
    announce(execution.messages.warnings)
    return Result(execution)
