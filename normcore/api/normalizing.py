"""`normalize`: the twin of `normcore run`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import attrs

from normcore.api.applying import apply_record
from normcore.api.execution import Execution
from normcore.api.inputs import announce, fingerprint, load_input
from normcore.api.output import split_settings
from normcore.api.recipes import Job, Request, load_job
from normcore.api.record import as_record
from normcore.api.repeating import recorded_design, recorded_job, report_changes
from normcore.api.result import Result
from normcore.engine.overrides import Overrides
from normcore.engine.selection import warn_of_heavy_standards
from normcore.engine.stages import run_recipe
from normcore.errors import InputError
from normcore.io.cells.in_memory import TableLike
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages
from normcore.model.parallel import cluster
from normcore.summary.rows import key_column


def normalize(
    table: TableLike | Experiment | None,
    recipe: object,
    *,
    design: TableLike | None = None,
    options: Mapping[str, object] | None = None,
    reference: object = None,
    within: str | Sequence[str] = (),
    fit_on: Mapping[str, str | Sequence[str]] | None = None,
    scheduler: str | None = None,
    scratch: str | PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Normalize a table.

    Args:
        table: A file's path; a pandas, polars or Arrow table; a NumPy array of features by runs;
            AnnData; or an Experiment. None takes the recipe's own input.
        recipe: A method's name, several joined by `+`, a plugin object, one stage as a dict, a
            list of those, a whole recipe as a dict or a YAML file, or a record to repeat.
        design: The design, as a table or a file's path.
        options: Options, each for the stage that has it; `"2.name"` picks stage 2.
        reference: For the last stage: a run's name, or `{"method": ...}`.
        within: For the last stage: design columns whose groups are fitted separately.
        fit_on: The features to estimate the factors from, as in `{"species": "human"}`.
        scheduler: The address of a dask.distributed scheduler to work on.
        scratch: Where large tables are kept meanwhile. Cluster workers must be able to read it.
        **settings: The keys of a recipe's `input` section, such as `quantity` and `scale`, and
            those of its `output` section that ask for a matrix, such as `level` and `rollup`.

    Raises:
        InputError: The table, design or recipe has a fault.
        PluginError: A plugin failed.
    """
    columns = [within] if isinstance(within, str) else within
    overrides = Overrides(options or {}, reference, columns, fit_on or {})
    reading, output = split_settings(settings)
    request = Request(table, design, reading, output)
    execution = execute(recipe, overrides, request, scheduler, scratch)
    announce(execution.messages.warnings)
    return Result(execution)


def execute(
    recipe: object,
    overrides: Overrides,
    request: Request,
    scheduler: str | None,
    scratch: str | PathLike[str] | None,
) -> Execution:
    record = as_record(recipe)
    if record and "applied_from" in record.data:
        execution = apply_record(record, request, repeat=True)
    else:
        job = recorded_job(record, overrides) if record else load_job(recipe, overrides)
        if record and request.design is None:
            request = attrs.evolve(request, design=recorded_design(record))
        execution = _run(request.adapted(job), request, scheduler, _scratch_folder(scratch))
    if record:
        report_changes(record, execution)
    return execution


def _scratch_folder(scratch: str | PathLike[str] | None) -> Path | None:
    folder = None if scratch is None else Path(scratch).expanduser()
    if folder is not None and not folder.is_dir():
        raise InputError(f"The scratch folder {folder} does not exist. Create it.")
    return folder


def _run(job: Job, request: Request, scheduler: str | None, scratch: Path | None) -> Execution:
    files = tuple(fingerprint("option file", path) for path in job.recipe.option_files)
    messages = Messages()
    with cluster(scheduler):
        # A cluster's workers are likelier to share the working folder than the temporary one.
        folder = scratch or (Path.cwd() if scheduler else None)
        loaded = load_input(
            request.table, request.design, job.input, messages, folder, on_disk=bool(scheduler)
        )
        if job.output.level:
            key_column(loaded.experiment, job.output.level)
        if loaded.reading and loaded.reading.plan.has_labels and not job.input.labels:
            warn_of_heavy_standards(job.recipe.stages, loaded.experiment.features, messages)
        outcome = run_recipe(job.recipe, loaded.experiment, messages)
    return Execution.judged(job, loaded, outcome, messages, other_files=files)
