"""Running a recipe: its stages in order, each on every `within` group."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import attrs
import numpy as np
import pandas as pd

from normcore.engine.claims import claim_for_variant
from normcore.engine.group import Fit, fit_group
from normcore.engine.recipe import Recipe, Stage, Use
from normcore.engine.selection import fit_mask
from normcore.engine.stage_tables import GroupTables, stage_tables
from normcore.engine.suitability import check_groups
from normcore.errors import InputError, PluginError, listing
from normcore.model.arrays import Mask
from normcore.model.design import design_column, is_empty
from normcore.model.experiment import Experiment, columns_of
from normcore.model.factors import LinePlot
from normcore.model.messages import Messages
from normcore.model.parallel import activity, report_progress, setting


@attrs.frozen(eq=False)
class Outcome:
    """What a recipe did to an experiment."""

    raw: Experiment
    normalized: Experiment
    stages: pd.DataFrame
    tables: Mapping[str, pd.DataFrame] = attrs.Factory(dict)
    not_per_run: Sequence[str] = ()
    """The stages whose effect is more than one factor per run."""
    used: Callable[[str], Mask] | None = None
    """Gives the features behind a run's factor in the last stage."""
    plots: Sequence[LinePlot] = ()

    def factors(self) -> pd.DataFrame:
        """Give one row per run: the product of all stages' factors, and the last reference."""
        design = self.raw.runs
        by_run = self.stages.groupby("run", sort=False)
        named = self.stages[self.stages["reference"] != ""].groupby("run")["reference"].last()
        own = design[["run"]].assign(
            factor=by_run["factor"].prod()[design["run"]].to_numpy(),
            reference=list(named.reindex(design["run"], fill_value="")),
        )
        renamed = {name: f"design_{name}" for name in ("factor", "reference")}
        return own.join(design.drop(columns="run").rename(columns=renamed))


def run_recipe(recipe: Recipe, raw: Experiment, messages: Messages) -> Outcome:
    plans = []
    for number, stage in enumerate(recipe.stages, start=1):
        with _blamed(f"Stage {number}, {stage.title}", messages):
            plans.append(_groups(stage, _to_fit_on(stage, raw)))

    experiment, summaries, not_per_run, kept = raw, [], [], []
    for number, (stage, groups) in enumerate(zip(recipe.stages, plans, strict=True), start=1):
        title = f"Stage {number}, {stage.title}"
        with _blamed(title, messages) as own:
            mask = fit_mask(stage, experiment.features, own)
            if unused := _left_out(raw, groups):
                own.note(f"Marked empty, so left out of the fit and unchanged: {listing(unused)}.")
            if variant := stage.method.variant:
                own.note(claim_for_variant(stage.method.plugin.checked_against, variant))
        fits = {}
        for label, runs in groups.items():
            with _blamed(f"{title}, group {label!r}" if stage.within else title, messages) as own:
                fits[label] = fit_group(stage, experiment.select(runs), mask, own)
        experiment = _rejoined(experiment, list(fits.values()))
        summaries.append(_summary(number, stage, fits, raw.run_names))
        if summaries[-1]["factor"].nunique() > 1:
            experiment = attrs.evolve(
                experiment, levelled_by=(*experiment.levelled_by, stage.title)
            )
        kept.append([GroupTables.of(label, fit) for label, fit in fits.items()])
        if not all(fit.only_scaled for fit in fits.values()):
            not_per_run.append(stage.title)
            messages.note(
                f"{title}: The effect is more than one factor per run; "
                "the factor tables show only its run-level part."
            )

    def used(run: str) -> Mask:
        fit = next((fit for fit in fits.values() if run in fit.normalized.run_names), None)
        if fit is None:
            return np.zeros(raw.shape[0], bool)
        if fit.factors.used:
            return fit.factors.used(run)
        return (raw.vector(run) > 0) & (True if mask is None else mask)

    stages = pd.concat(summaries, ignore_index=True)
    tables, plots = _tables(recipe, kept, experiment, messages)
    return Outcome(raw, experiment, stages, tables, not_per_run, used, plots)


@contextmanager
def _blamed(title: str, messages: Messages) -> Iterator[Messages]:
    """Put `title` before every message and error from the block."""
    own = Messages()
    try:
        with setting(activity, title):
            report_progress(0, 1)
            yield own
    except (InputError, PluginError) as error:
        raise type(error)(f"{title}: {error}") from error.__cause__
    messages.add(own.titled(title))


def _to_fit_on(stage: Stage, experiment: Experiment) -> Experiment:
    """Leave out the runs that are marked empty."""
    runs = experiment.runs
    empty = set(runs.loc[is_empty(runs), "run"])
    if not empty or "needs_empty_channels" in stage.method.plugin.traits:
        return experiment
    if len(empty) == len(runs):
        raise InputError("Every run is marked empty. Correct the design's 'role' column.")
    if not isinstance(stage.reference, Use) and (named := empty.intersection(stage.reference)):
        raise InputError(f"The reference {listing(named)} is marked empty. Choose another.")
    return experiment.select(run for run in experiment.run_names if run not in empty)


def _left_out(experiment: Experiment, groups: Mapping[str, Sequence[str]]) -> list[str]:
    fitted = {run for runs in groups.values() for run in runs}
    return [run for run in experiment.run_names if run not in fitted]


def _groups(stage: Stage, experiment: Experiment) -> dict[str, list[str]]:
    if not isinstance(stage.reference, Use):
        experiment.select(stage.reference)
    runs = experiment.runs
    columns = [design_column(runs, name) for name in stage.within]
    groups = experiment.groups(*columns)
    for column in columns:
        if len(blank := runs.loc[runs[column].isna() | (runs[column] == ""), "run"]):
            raise InputError(f"The design has no {column} for {listing(blank)}. Fill it in.")
    check_groups(stage, experiment, groups)
    return groups


def _rejoined(experiment: Experiment, fits: Sequence[Fit]) -> Experiment:
    parts = [fit.normalized for fit in fits]
    columns = {
        run: column
        for part in (experiment, *parts)
        for run, column in zip(part.run_names, columns_of(part), strict=True)
    }
    features = parts[0].features
    for name in features.columns.difference(experiment.features.columns.tolist()):
        for part in parts[1:]:
            mine, theirs = features[name], part.features[name]
            features[name] = mine.where(mine.notna() & (mine != ""), theirs)
    ordered = tuple(columns[run] for run in experiment.run_names)
    return attrs.evolve(experiment, columns=ordered, features=features)


def _summary(
    number: int, stage: Stage, fits: Mapping[str, Fit], order: Sequence[str]
) -> pd.DataFrame:
    rows = pd.concat([fit.summary for fit in fits.values()], ignore_index=True)
    labels = np.repeat(list(fits), [len(fit.summary) for fit in fits.values()])
    if unused := sorted(set(order) - set(rows["run"])):
        said = {"factor": 1.0, "reference": "", "why": "marked empty", "features_used": 0}
        rows = pd.concat([rows, pd.DataFrame({"run": unused, **said})], ignore_index=True)
        labels = np.append(labels, [""] * len(unused))
    first = pd.DataFrame({"stage": number, "method": stage.method.plugin.name, "group": labels})
    return first.join(rows).take(pd.Index(rows["run"]).get_indexer(pd.Index(order)))


def _tables(
    recipe: Recipe, kept: Sequence[Sequence[GroupTables]], result: Experiment, messages: Messages
) -> tuple[dict[str, pd.DataFrame], list[LinePlot]]:
    tables: dict[str, pd.DataFrame] = {}
    plots = []
    for number, (stage, groups) in enumerate(zip(recipe.stages, kept, strict=True), start=1):
        with _blamed(f"Stage {number}, {stage.title}", messages) as own:
            for name, table in stage_tables(stage, groups, result).items():
                unique = f"{name}_stage{number}" if name in tables else name
                tables[unique] = table
                drawn = (plot for plot in groups[0].plots if plot.table == name)
                plots += [attrs.evolve(plot, table=unique) for plot in drawn]
            fixed = dict.fromkeys(name for group in groups for name in group.fixed)
            if fixed and number < len(kept):
                own.note(f"Later stages do not show in this stage's table {listing(fixed)}.")
    return tables, plots
