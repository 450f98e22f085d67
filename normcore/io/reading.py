"""Reading a table and its design into an experiment."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from normcore import stats
from normcore.errors import InputError, counted, listing, suggestion
from normcore.io.cells.opening import Document, TableLike, open_source
from normcore.io.designs.columns import tidy_design
from normcore.io.designs.design import Design, read_design
from normcore.io.designs.joining import join_design
from normcore.io.formats.draft import Draft
from normcore.io.formats.intensities import Intensities
from normcore.io.formats.long import read_long
from normcore.io.formats.plain.traits import LOOKS_LOGGED_BELOW
from normcore.io.formats.plan import Plan
from normcore.io.formats.recognition import choose, recognize
from normcore.io.formats.wide import read_wide
from normcore.io.names import match_names
from normcore.io.settings import InputSettings
from normcore.model.arrays import Integers
from normcore.model.experiment import Experiment, Source
from normcore.model.memory import available_memory
from normcore.model.messages import Messages
from normcore.model.parallel import activity, setting
from normcore.model.storage import Scratch

STREAM_FROM_BYTES = 256 * 2**20


@attrs.frozen(eq=False)
class Reading:
    """An experiment, and where in its table it came from."""

    experiment: Experiment
    plan: Plan
    offered: Sequence[Plan]
    scale: str
    sheet: str | None
    path: Path | None
    rows_per_feature: Integers | None
    origins: Mapping[tuple[int, int], str]
    """The run behind each value column of the table, and each group of rows within it."""
    dropped_rows: bool


def read_experiment(
    source: TableLike,
    design: TableLike | None,
    settings: InputSettings,
    messages: Messages,
    scratch_in: Path | None = None,
    *,
    on_disk: bool = False,
) -> Reading:
    """Large Parquet tables, and all tables with `on_disk`, are kept in a file in `scratch_in`."""
    listed = None if design is None else read_design(design, settings.encoding, messages)
    opened = open_source(source, settings, messages)
    offered = recognize(opened, settings, listed, messages)
    plan = choose(offered, settings.quantity, messages)
    scale = "log2" if plan.quantity.is_log2 else settings.scale or "linear"
    size = 8 * plan.table.rows_on_disk * (3 if plan.is_long else len(plan.values))
    streams = on_disk or (size > 0 and size > min(STREAM_FROM_BYTES, available_memory() / 4))
    with setting(activity, f"Reading {plan.table.name}"):
        reader = read_long if plan.is_long else read_wide
        scratch = Scratch(scratch_in) if streams else None
        draft = reader(plan, Intensities(plan.table, scale, messages), scratch, messages)
    if "channel" in draft.runs:
        draft.form_plexes(listed, messages)
    dropped = _drop_rows(draft, settings.drop_rows, messages)
    runs, order = _design(draft, listed, plan, settings.drop_runs, messages)
    columns = dict(zip(draft.runs["run"], draft.columns, strict=True))
    facts = Source(plan.format.name, plan.level, plan.quantity.name, plan.settings, {}, order)
    experiment = Experiment(tuple(columns[run] for run in runs["run"]), draft.features, runs, facts)
    experiment = _with_applied_factors(experiment, plan, offered, settings)
    if settings.scale is None and scale == "linear":
        _warn_if_logged(draft, messages)
    sheet = opened.sheet if isinstance(opened, Document) else None
    path = None if isinstance(source, pd.DataFrame) else Path(source)
    counts, origins = draft.rows_per_feature, _origins(draft, plan)
    return Reading(experiment, plan, offered, scale, sheet, path, counts, origins, dropped)


def _origins(draft: Draft, plan: Plan) -> dict[tuple[int, int], str]:
    names = draft.runs["run"].to_numpy()
    columns = list(plan.values)
    return {
        (columns[at % len(columns)], at // len(columns)): run
        for at, run in enumerate(names if draft.merged_into is None else names[draft.merged_into])
    }


def _drop_rows(draft: Draft, kinds: Sequence[str], messages: Messages) -> bool:
    flags = [kind.removesuffix("s") for kind in kinds if kind.removesuffix("s") in draft.features]
    if flags:
        flagged = draft.features[flags].any(axis="columns").to_numpy()
        if flagged.all():
            raise InputError(f"Every row is marked as {listing(flags)}. Do not drop them.")
        draft.keep_features(~flagged)
        messages.note(f"Dropped as asked: {counted(int(flagged.sum()), 'flagged feature')}.")
    return bool(flags)


def _design(
    draft: Draft, design: Design | None, plan: Plan, drop: Sequence[str], messages: Messages
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    runs = draft.runs
    spellings = runs[[name for name in ("header", "file") if name in runs]].to_numpy().tolist()
    aliases = dict(zip(runs["run"], spellings, strict=True))
    dropped = [run for name in drop for run in _runs_named(name, runs, aliases, design, plan)]
    runs = runs.drop(columns="header", errors="ignore")
    order: tuple[str, ...] = ()
    if design:
        runs, order = join_design(runs, design, aliases, dropped)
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
    return tidy_design(runs, design.name if design else plan.table.name, messages), order


def _runs_named(
    name: str, runs: pd.DataFrame, aliases: dict[str, list[str]], design: Design | None, plan: Plan
) -> list[str]:
    """Find what `drop_runs` means by a name: a run, a channel, a plex, or a row of the design."""
    if found := match_names([name], aliases):
        return [found[name]]
    for column in ("channel", "plex"):
        if column in runs and (runs[column] == name).any():
            return list(runs.loc[runs[column] == name, "run"])
    if name in plan.table.header or (
        design and match_names([name], dict.fromkeys(design.run_names, ()))
    ):
        return [name]
    raise InputError(f"There is no run {name!r} to drop. {suggestion(name, runs['run'])}")


def _with_applied_factors(
    experiment: Experiment, plan: Plan, offered: Sequence[Plan], settings: InputSettings
) -> Experiment:
    """Read the vendor's own factors off an export that has both of its blocks."""
    twins = [one for one in offered if one.quantity.scaled_from == plan.quantity.name]
    if not twins or plan.design or settings.drop_rows:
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
        if labels["run"] in experiment.run_names
    }
    return attrs.evolve(experiment, source=attrs.evolve(experiment.source, applied_factors=factors))


def _warn_if_logged(draft: Draft, messages: Messages) -> None:
    largest = 0.0
    for column in draft.columns:
        largest = max(largest, np.fmax.reduce(column.values[:], initial=0))
        if largest >= LOOKS_LOGGED_BELOW:
            return
    if largest:
        messages.warn(
            f"No value is above {largest:.3g}, so they may be on a log scale, but they were taken "
            "as linear. Declare the scale: --input-scale log2, log10, ln or linear."
        )
