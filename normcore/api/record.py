"""record.json: everything needed to repeat a run or reuse its factors."""

import json
import os
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import attrs

from normcore.api.execution import Execution
from normcore.api.recipes import recipe_path
from normcore.engine.recipe import RECIPE_VERSION
from normcore.errors import InputError
from normcore.io.cells.checksums import checksum
from normcore.io.cells.opening import as_text, read_small_text
from normcore.options import plain

RECORD_VERSION = 1
_MOST_BYTES = 256 * 2**20
_LIBRARIES = ("numpy", "scipy", "pandas", "polars")


def normcore_version() -> str:
    return version("normcore-proteomics")


def make_record(execution: Execution, folder: Path | None = None) -> dict[str, Any]:
    """With the `folder` that it goes in, the record also finds its inputs after both have moved."""
    recipe, frame = execution.job.recipe, execution.input.design_frame
    sections = {"input": execution.input.settings, "output": execution.job.output}
    record = {
        "format_version": RECORD_VERSION,
        "recipe": {
            "version": RECIPE_VERSION,
            **{name: {k: v for k, v in plain(one).items() if v} for name, one in sections.items()},
            "stages": [stage.resolved() for stage in recipe.stages],
        },
        "versions": {
            "normcore": normcore_version(),
            "python": platform.python_version(),
            **{name: version(name) for name in _LIBRARIES},
            "plugins": {
                use.plugin.name: {"package": use.plugin.package, "version": use.plugin.version}
                for use in recipe.uses
            },
        },
        "inputs": [
            {**plain(one), "relative_path": _relative(one.path, folder)}
            for one in (*execution.input.fingerprints, *execution.other_files)
        ],
        "read_as": {
            "format": execution.outcome.raw.source.format,
            "quantity": execution.outcome.raw.source.quantity,
            "features": execution.outcome.raw.shape[0],
        },
        "factors": execution.outcome.factors().to_dict("records"),
        "not_one_factor_per_run": list(execution.outcome.not_per_run),
        "warnings": list(execution.messages.warnings),
        "notes": list(execution.messages.notes),
    }
    if execution.matrix and (rollup := execution.matrix.rollup):
        record["rollup"] = {
            "name": rollup.name,
            "package": rollup.package,
            "version": rollup.version,
        }
    if frame is not None:
        record["design_table"] = as_text(frame)
    if execution.applied_from is not None:
        record["applied_from"] = execution.applied_from
    return record


def _relative(path: Path | None, folder: Path | None) -> str | None:
    if path is None or folder is None or path.drive != folder.resolve().drive:
        return None
    return Path(os.path.relpath(path, folder.resolve())).as_posix()


@attrs.frozen(eq=False)
class Record:
    """A stored record whose structure has been checked."""

    data: Mapping[str, Any]
    path: Path | None

    @property
    def name(self) -> str:
        return self.path.name if self.path else "The record"

    @property
    def factors(self) -> dict[str, float]:
        return {row["run"]: row["factor"] for row in self.data["factors"]}

    def locations(self) -> dict[str, str]:
        """Give, for each input's recorded path, where the file is now."""
        found = {}
        for entry in self.data["inputs"]:
            if entry["path"] and entry.get("relative_path") and self.path:
                old, near = (
                    Path(entry["path"]),
                    (self.path.parent / entry["relative_path"]).resolve(),
                )
                is_moved = near != old and near.is_file()
                if is_moved and (not old.is_file() or checksum(near) == entry["sha256"]):
                    found[entry["path"]] = str(near)
        return found


def as_record(source: object) -> Record | None:
    """Give the record that `source` is or names, or None if it is something else."""
    path, data = recipe_path(source), source
    if path is not None:
        text = read_small_text(path, _MOST_BYTES)
        if not text.lstrip().startswith("{") or '"format_version"' not in text:
            return None
        try:
            data = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{path.name}: This record is damaged ({error}). Restore it."
            ) from None
    if not isinstance(data, Mapping) or "format_version" not in data:
        return None
    record = Record(data, path)
    if data["format_version"] != RECORD_VERSION:
        raise InputError(
            f"{record.name} has format version {data['format_version']}, and this normcore reads "
            f"version {RECORD_VERSION}. Upgrade normcore."
        )
    for part, is_sound in _STRUCTURE.items():
        try:
            sound = is_sound(data[part])
        except (KeyError, TypeError, AttributeError):
            sound = False
        if not sound:
            raise InputError(
                f"{record.name}: Its {part!r} entry is missing or damaged. Restore it."
            )
    return record


_STRUCTURE: dict[str, Any] = {
    "recipe": lambda recipe: (
        isinstance(recipe["stages"], list) and isinstance(recipe["input"], dict)
    ),
    "versions": lambda versions: (
        isinstance(versions["normcore"], str)
        and all({"package", "version"} <= one.keys() for one in versions["plugins"].values())
    ),
    "inputs": lambda inputs: all(
        {"role", "sha256"} <= one.keys()
        and all(isinstance(path, str | None) for path in (one["path"], one.get("relative_path")))
        for one in inputs
    ),
    "factors": lambda rows: (
        0 < len(rows) == len({row["run"] for row in rows})
        and all(isinstance(row["run"], str) and 0 < row["factor"] < float("inf") for row in rows)
    ),
    "not_one_factor_per_run": lambda stages: isinstance(stages, list),
}
