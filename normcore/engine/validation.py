"""Checks on what a hook returns. A failure says what the plugin's author should change."""

import re
from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd

from normcore.errors import PluginError, listing
from normcore.model.arrays import Floats
from normcore.model.experiment import Experiment, columns_of
from normcore.model.factors import Factors
from normcore.model.reference import Reference

STAGE_COLUMNS = ("stage", "method", "group", "run", "factor", "reference", "why", "features_used")
_OWN_TABLES = ("normalized", "factors", "stages", "record", "report")


def check_reference(reference: Reference, experiment: Experiment, who: str) -> None:
    known = set(experiment.run_names)
    try:
        named = {name for run in experiment.run_names for name in reference.of(run)}
        for run in experiment.run_names:
            reference.root(run)
    except (TypeError, ValueError) as error:
        raise PluginError(f"{who} gave an unusable reference: {error}.") from error
    if unknown := named - known:
        raise PluginError(
            f"{who} chose the reference {listing(unknown)}, which is not a run of this group. "
            "Choose from experiment.run_names."
        )
    if named and (left := [run for run in experiment.run_names if not reference.of(run)]):
        raise PluginError(f"{who} gave no reference for {listing(left)}. Give one for every run.")


def checked_factors(factors: Factors, experiment: Experiment, who: str) -> Factors:
    """Give the factors with their values as an array in run order."""
    runs = experiment.run_names
    values = factors.values
    if isinstance(values, Mapping) or (isinstance(values, pd.Series) and runs[0] in values.index):
        values = [dict(values).get(run, np.nan) for run in runs]
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise PluginError(f"{who} gave factors that are not numbers: {error}.") from error
    per_run = {"factors": array, **factors.diagnostics}
    if factors.features_used is not None:
        per_run["features_used"] = factors.features_used
    for name, column in per_run.items():
        if np.shape(column) != (len(runs),):
            raise PluginError(
                f"{who} gave {name} of shape {np.shape(column)} for {len(runs)} runs. "
                "Give one value per run."
            )
    if bad := [f"{run}: {x}" for run, x in zip(runs, array, strict=True) if not 0 < x < np.inf]:
        raise PluginError(
            f"{who} gave factors that are not finite and positive ({listing(bad)}). "
            "Raise a normcore.InputError that names a run which cannot be normalized."
        )
    _check_extras(factors, experiment, who)
    return attrs.evolve(factors, values=array)


def _check_extras(factors: Factors, experiment: Experiment, who: str) -> None:
    if taken := set(factors.diagnostics) & set(STAGE_COLUMNS):
        raise PluginError(f"{who} has a diagnostic named {listing(taken)}. Choose another name.")
    if isinstance(factors.warnings, str) or isinstance(factors.notes, str):
        raise PluginError(f"{who} gave warnings or notes as one string. Give a list of strings.")
    check_tables(factors.tables, who)
    for plot in factors.plots:
        if not {"run", plot.x, plot.y} <= set(factors.tables.get(plot.table, ())):
            raise PluginError(
                f"{who} has a plot of {plot.table!r}, but no such table with the columns "
                f"{listing(['run', plot.x, plot.y])}. Add it to 'tables'."
            )
    if factors.per_feature is not None:
        extra = np.asarray(factors.per_feature, dtype=float)
        if extra.shape != experiment.shape[:1] or not ((extra > 0) & (extra < np.inf)).all():
            raise PluginError(f"{who} must give one finite, positive per_feature for each feature.")
    if factors.reference is not None:
        check_reference(factors.reference, experiment, who)


def check_tables(tables: Mapping[str, pd.DataFrame], who: str) -> None:
    for name, table in tables.items():
        if not re.fullmatch(r"[\w-]+", str(name)) or name.casefold() in _OWN_TABLES:
            raise PluginError(f"{who} has a table named {name!r}. Choose a plain name of its own.")
        if not isinstance(table, pd.DataFrame):
            raise PluginError(f"{who} has a table {name!r} that is not a pandas DataFrame.")


def check_applied(
    before: Experiment, after: Experiment, factors: Floats, who: str, *, changes_gaps: bool
) -> bool:
    """Check what `apply` returned, and tell whether it only multiplied each run by its factor."""
    if after.run_names != before.run_names or not (
        after.features["feature"].equals(before.features["feature"])
    ):
        raise PluginError(f"{who} changed the runs or features. Keep both, and their order.")
    only_scaled = True
    for run, old, new, factor in zip(
        before.run_names, columns_of(before), columns_of(after), factors, strict=True
    ):
        (old_rows, was), (new_rows, now) = old.stored(), new.stored()
        if old.rows is not new.rows and not np.array_equal(old_rows, new_rows):  # type: ignore[arg-type]
            was, now = before.vector(run), after.vector(run)
        if ((now <= 0) | np.isinf(now)).any():
            raise PluginError(
                f"{who} gave {run!r} values that are zero, negative or infinite. "
                "Return linear intensities, and NaN where there is none."
            )
        if not changes_gaps and not np.array_equal(np.isnan(was), np.isnan(now)):
            raise PluginError(
                f"{who} changed which cells of {run!r} are measured. "
                "Keep the gaps, or declare the trait 'changes_gaps'."
            )
        only_scaled = only_scaled and np.allclose(now, was * factor, 1e-12, 0, equal_nan=True)
    return only_scaled
