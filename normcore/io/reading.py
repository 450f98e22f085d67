"""Reading a table and its design into an experiment."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import attrs
import numpy as np

from normcore import stats
from normcore.errors import InputError, listing
from normcore.io.cells.in_memory import ARRAY_RUNS, TableLike, array_frame, is_plain_array
from normcore.io.cells.typed_table import closing_tables
from normcore.io.designs.checks import check_fractions
from normcore.io.designs.columns import tidy_design
from normcore.io.designs.design import Design
from normcore.io.designs.joining import join_design
from normcore.io.designs.reading import read_design
from normcore.io.dropping import drop_rows, runs_to_drop
from normcore.io.formats import plausibility
from normcore.io.formats.choosing import choose
from normcore.io.formats.draft import Draft, Origin
from normcore.io.formats.intensities import Intensities
from normcore.io.formats.labels import settle_labels
from normcore.io.formats.long import read_long
from normcore.io.formats.plan import Plan
from normcore.io.formats.plexes import form_plexes
from normcore.io.formats.wide import read_wide
from normcore.io.formats.workbooks import offered_by
from normcore.io.settings import InputSettings
from normcore.model.arrays import Integers
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages
from normcore.model.parallel import activity, setting
from normcore.model.source import Source
from normcore.model.storage import Scratch, scratch_folder


@attrs.frozen(eq=False)
class Reading:
    """An experiment, and where in its table it came from."""

    experiment: Experiment
    plan: Plan
    offered: Sequence[Plan]
    scale: str
    path: Path | None
    rows_per_feature: Integers | None
    origins: Mapping[Origin, str]
    """The run behind each part of the table, dropped ones too."""
    dropped_rows: bool
    rows: Integers | None
    """The table's row of each feature, if each has one of its own."""


def read_experiment(
    source: TableLike,
    design: TableLike | None,
    settings: InputSettings,
    messages: Messages,
    scratch_in: Path | None = None,
    *,
    on_disk: bool = False,
) -> Reading:
    """Large tables, and all tables with `on_disk`, are kept in a file in `scratch_in`."""
    with setting(scratch_folder, scratch_in), closing_tables():
        return _read(source, design, settings, messages, on_disk=on_disk)


def _read(
    source: TableLike,
    design: TableLike | None,
    settings: InputSettings,
    messages: Messages,
    *,
    on_disk: bool,
) -> Reading:
    listed = None if design is None else read_design(design, settings.encoding, messages)
    if is_plain_array(source):
        source = array_frame(source, listed.run_names if listed else ())
        settings = settings if listed else attrs.evolve(settings, runs=settings.runs or ARRAY_RUNS)
    offered = offered_by(source, settings, listed, messages)
    plan = choose(offered, settings, listed, messages)
    scale = "log2" if plan.quantity.is_log2 else settings.scale or plan.scale or "linear"
    is_large = plan.table.is_large(3 if plan.is_long else len(plan.values))
    scratch = Scratch() if on_disk or is_large else None
    draft = _read_draft(Intensities(plan, scale, messages), settings, scratch, messages)
    if "channel" in draft.runs and "run" not in draft.runs:
        listed = form_plexes(draft, listed, messages)
    elif listed:
        listed = listed.keyed_for(draft.spellings)
    dropped_rows = drop_rows(draft, plan, settings.drop_rows, messages)
    experiment = _experiment(draft, plan, listed, settings.drop_runs, messages)
    if not dropped_rows:
        experiment = _with_applied_factors(experiment, plan, offered)
    _check(experiment, plan, scale, is_stated=bool(settings.scale), messages=messages)
    path = Path(source).expanduser() if isinstance(source, str | PathLike) else None
    by_run = zip(draft.runs["run"], draft.origins, strict=True)
    origins = {origin: run for run, own in by_run for origin in own}
    counts = draft.rows_per_feature
    return Reading(
        experiment, plan, offered, scale, path, counts, origins, dropped_rows, draft.rows
    )


def _read_draft(
    intensities: Intensities, settings: InputSettings, scratch: Scratch | None, messages: Messages
) -> Draft:
    plan = intensities.plan
    with setting(activity, f"Reading {plan.table.name}"):
        if plan.is_long:
            draft = read_long(plan, intensities, scratch, messages)
        else:
            draft = read_wide(plan, intensities, settings.drop_runs, scratch, messages)
    if plan.has_labels:
        settle_labels(draft, plan, settings.labels, messages)
    return draft


def _experiment(
    draft: Draft, plan: Plan, design: Design | None, drop: Sequence[str], messages: Messages
) -> Experiment:
    """Join the design to the runs, and leave out those that are dropped."""
    dropped = runs_to_drop(drop, draft, design, plan.table.header)
    runs = draft.runs.drop(columns="header", errors="ignore")
    order: tuple[str, ...] = ()
    if design:
        runs, order = join_design(runs, design, draft.spellings, dropped, messages)
    runs = runs[~runs["run"].isin(dropped)]
    if runs.empty:
        raise InputError("Every run is dropped. Keep at least one.")
    if dropped:
        messages.note(f"Dropped as asked: {listing(dropped)}.")
    if not runs["run"].is_unique:
        twice = runs.loc[runs["run"].duplicated(), "run"]
        raise InputError(
            f"{plan.table.name}: Two runs are both named {listing(twice)}. Rename one."
        )
    if not design and "condition" in runs and (runs["condition"] == "").any():
        runs = runs.drop(columns="condition")
    runs = tidy_design(runs, design.name if design else plan.table.name, messages)
    columns = dict(zip(draft.runs["run"], draft.columns, strict=True))
    facts = Source(plan.format.name, plan.level, plan.quantity.name, plan.settings, {}, order)
    return Experiment(tuple(columns[run] for run in runs["run"]), draft.features, runs, facts)


def _with_applied_factors(
    experiment: Experiment, plan: Plan, offered: Sequence[Plan]
) -> Experiment:
    """Read the vendor's own factors off an export that has both of its blocks."""
    twins = [one for one in offered if one.quantity.scaled_from == plan.quantity.name]
    if not twins or plan.design:
        return experiment
    try:
        cells = plan.table.read((), list(twins[0].values))
    except InputError:
        return experiment  # The block is not the input, so a fault in it must not stop the run.
    factors = {
        labels["run"]: stats.median_ratio(
            np.where(values > 0, values, np.nan), experiment.vector(labels["run"])
        )
        for labels, values in zip(twins[0].values.values(), cells.numbers, strict=True)
        if labels.get("run") in experiment.run_names and len(values) == experiment.shape[0]
    }
    return attrs.evolve(experiment, source=attrs.evolve(experiment.source, applied_factors=factors))


def _check(
    experiment: Experiment, plan: Plan, scale: str, *, is_stated: bool, messages: Messages
) -> None:
    if not is_stated and scale == "linear":
        plausibility.check_scale(experiment, messages)
    if plan.quantity.state != "normalized":  # Its warning covers what the program filled in.
        plausibility.check_fillers(experiment, scale, messages)
    plausibility.check_dates(experiment.features, messages)
    plausibility.check_channels(experiment, messages)
    check_fractions(experiment, messages)
