"""`write`: saving a result or a comparison in a folder."""

import json
from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import attrs

from normcore.api.comparing import Comparison, save_comparison
from normcore.api.execution import Execution
from normcore.api.inputs import announce
from normcore.api.recipes import updated
from normcore.api.record import make_record, normcore_version
from normcore.api.result import Result, execution_of
from normcore.errors import InputError
from normcore.io.writing.directory import transaction
from normcore.io.writing.input_layout import input_suffix, write_input_layout
from normcore.io.writing.tables import write_experiment, write_frame
from normcore.model.messages import Messages
from normcore.model.parallel import activity, setting


def write(
    result: Result | Comparison,
    folder: str | PathLike[str],
    *,
    report: bool = True,
    **settings: Any,
) -> list[Path]:
    """Write the files of `normcore run` or `normcore compare`, all or none, and give their paths.

    `settings` are the keys of a recipe's `output` section: `format`, `layout` and `scale`.
    """
    folder = Path(folder).expanduser()
    if isinstance(result, Comparison):
        if settings:
            raise InputError("A comparison has no output settings. Leave them out.")
        names, raised = save_comparison(result, folder, report=report)
        announce(raised)
        return [folder / name for name in names]
    paths, said = save_result(result, folder, settings, report=report)
    announce(said.warnings)
    return paths


def save_result(
    result: Result, folder: Path, settings: Mapping[str, Any], *, report: bool
) -> tuple[list[Path], Messages]:
    """Give the files written, and what writing them had to say."""
    execution = execution_of(result)
    job = attrs.evolve(execution.job, output=updated(execution.job.output, settings))
    before, after = execution.messages, execution.messages.copy()
    names = _save_execution(attrs.evolve(execution, job=job, messages=after), folder, report=report)
    said = Messages(after.warnings[len(before.warnings) :], after.notes[len(before.notes) :])
    return [folder / name for name in names], said


def _save_execution(execution: Execution, folder: Path, *, report: bool) -> list[str]:
    outcome, messages = execution.outcome, execution.messages
    record = make_record(execution, folder)
    earlier, is_same_run = _earlier_outputs(folder, record)
    with (
        transaction(folder, execution.paths, () if is_same_run else earlier) as work,
        setting(activity, "Writing"),
    ):
        names = [_write_normalized(execution, work)]
        for name, table in {
            "factors": outcome.factors(),
            "stages": outcome.stages,
            **outcome.tables,
        }.items():
            names.append(f"{name}.tsv")
            write_frame(work / names[-1], table, messages)
        names.append("record.json")
        if report:
            from normcore.report import run_report

            names.append("report.html")
            page = run_report(
                execution.input.name, execution.job.recipe, outcome, messages, normcore_version()
            )
            (work / names[-1]).write_text(page, encoding="utf-8")
        record["warnings"], record["notes"] = messages.warnings, messages.notes
        record["outputs"] = list(dict.fromkeys(names + earlier if is_same_run else names))
        text = json.dumps(record, indent=2, ensure_ascii=False, default=str)
        (work / "record.json").write_text(text + "\n", encoding="utf-8")
    return names


def _earlier_outputs(folder: Path, record: dict[str, Any]) -> tuple[list[str], bool]:
    """Give the files that the folder's last run wrote, and whether they show this same result.

    If not, those that are not rewritten must go: they would pass for part of the new result.
    """
    with suppress(OSError, ValueError, KeyError, TypeError):
        old = json.loads((folder / "record.json").read_text(encoding="utf-8"))
        before, now = (
            (one["recipe"]["stages"], one["factors"], [entry["sha256"] for entry in one["inputs"]])
            for one in (old, record)
        )
        return [str(name) for name in old["outputs"]], before == now
    return [], False


def _write_normalized(execution: Execution, work: Path) -> str:
    output, reading, normalized = (
        execution.job.output,
        execution.input.reading,
        execution.outcome.normalized,
    )
    if output.layout != "input":
        if output.format == "h5ad" and output.layout == "long":
            raise InputError("AnnData holds a matrix, not a long table. Leave out --layout.")
        path = work / f"normalized.{output.format or 'tsv'}"
        write_experiment(
            path, normalized, output.layout, output.scale or "linear", execution.messages
        )
        return path.name
    if reading is None:
        raise InputError("An Experiment has no layout of its own. Normalize the file or DataFrame.")
    path = work / f"normalized{input_suffix(reading)}"
    if output.format and path.suffix != f".{output.format}":
        raise InputError(
            f"The input's layout keeps the input's file type ({path.suffix}). Leave out --format."
        )
    if execution.input.fingerprints[0].has_changed():
        raise InputError(
            f"{execution.input.name} has changed since it was read. Normalize it again."
        )
    write_input_layout(path, reading, normalized, output.scale, execution.messages)
    return path.name
