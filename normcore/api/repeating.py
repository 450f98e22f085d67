"""Repeating a recorded run, and saying what has changed since."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from normcore.api.execution import Execution
from normcore.api.recipes import Job, parse_job
from normcore.api.record import Record, normcore_version
from normcore.engine.overrides import Overrides
from normcore.engine.plugin import Plugin
from normcore.engine.recipe import RecipeParser
from normcore.engine.registry import method_names
from normcore.errors import InputError
from normcore.io.cells.keys import natural_key


def recorded_recipe(record: Record) -> Any:
    """Give the recipe with today's paths, and names qualified where two packages now claim one."""
    locations, installed = record.locations(), method_names()
    qualified = {
        name: f"{plugin['package']}:{name}"
        for name, plugin in record.data["versions"]["plugins"].items()
        if f"{plugin['package']}:{name}" in installed
    }

    def current(value: object, key: object = None) -> object:
        if isinstance(value, Mapping):
            return {name: current(item, name) for name, item in value.items()}
        if isinstance(value, list):
            return [current(item) for item in value]
        return (
            (qualified if key == "method" else locations).get(value, value)
            if isinstance(value, str)
            else value
        )

    return current(record.data["recipe"])


def recorded_job(record: Record, overrides: Overrides) -> Job:
    job = parse_job(recorded_recipe(record), RecipeParser(record.name, Path()), overrides)
    return attrs.evolve(job, path=record.path)


def recorded_design(record: Record) -> pd.DataFrame | None:
    """Give the design of a run that was given one as a DataFrame."""
    try:
        return pd.DataFrame(record.data["design_table"]) if "design_table" in record.data else None
    except (TypeError, ValueError):
        raise InputError(f"{record.name}: Its 'design_table' is damaged. Restore it.") from None


def report_changes(record: Record, execution: Execution) -> None:
    warn = execution.messages.warn
    before = {(entry["role"], entry["sha256"]) for entry in record.data["inputs"]}
    for one in (*execution.input.fingerprints, *execution.other_files):
        is_embedded = one.role == "design" and one.path is None
        if (one.role, one.sha256) not in before and not is_embedded and one.role != "record":
            warn(
                f"The {one.role} {one.path or 'in memory'} has changed: its checksum is not the "
                "recorded one."
            )
    versions = record.data["versions"]
    if versions["normcore"] != normcore_version():
        warn(f"normcore's version has changed from {versions['normcore']} to {normcore_version()}.")
    reasons: list[str] = []
    for plugin in (use.plugin for use in execution.job.recipe.uses):
        old = versions["plugins"].get(plugin.name) or versions["plugins"].get(
            plugin.name.rpartition(":")[2]
        )
        if old and (old["package"], old["version"]) != (plugin.package, plugin.version):
            warn(
                f"The version of the plugin {plugin.name!r} has changed from {old['package']} "
                f"{old['version']} to {plugin.package} {plugin.version}."
            )
            reasons += _corrections_since(plugin, old["version"])
    now, then = execution.outcome.factors().set_index("run")["factor"], pd.Series(record.factors)
    if set(now.index) != set(then.index):
        warn("The runs are not the recorded ones.")
    elif (gap := float(np.abs(now / then - 1).max())) > 1e-12:
        difference = (
            f"The factors differ from the recorded ones, by up to {gap:.3g} of their value."
        )
        is_reusable = reasons and not record.data["not_one_factor_per_run"]
        remedy = ["'normcore apply' gives the recorded ones."] if is_reusable else []
        warn(" ".join([difference, *dict.fromkeys(reasons), *remedy]))
    else:
        execution.messages.note("The factors equal the recorded ones.")


def _corrections_since(plugin: Plugin, version: str) -> list[str]:
    return [
        f"Since version {since}, {plugin.name!r} {change}"
        for since, change in getattr(plugin.implementation, "corrections", {}).items()
        if natural_key(since) > natural_key(version)
    ]
