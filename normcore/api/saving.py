"""`write`: saving a result or a comparison in a folder."""

import json
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import attrs

from normcore.api.comparing import Comparison, save_comparison
from normcore.api.execution import Execution
from normcore.api.freezing import save_profile
from normcore.api.inputs import announce
from normcore.api.output import OutputSettings
from normcore.api.recipes import updated
from normcore.api.record import make_record, normcore_version
from normcore.api.result import Result, execution_of
from normcore.errors import InputError
from normcore.io.writing.directory import transaction
from normcore.io.writing.input_layout import input_suffix, write_input_layout
from normcore.io.writing.tables import write_experiment, write_frame, write_matrix
from normcore.model.frozen_profile import FrozenProfile
from normcore.model.messages import Messages
from normcore.model.parallel import activity, setting
from normcore.summary.matrix import Matrix

_OF_THE_MATRIX = ("matrix", "samples", "matrix_removed")


def write(
    result: Result | Comparison | FrozenProfile,
    folder: str | PathLike[str],
    *,
    report: bool = True,
    **settings: Any,
) -> list[Path]:
    """Write the files of `normcore run`, `compare` or `freeze`, all or none.

    Args:
        result: A Result, a Comparison or a FrozenProfile.
        folder: The folder to write into, which is made if need be. For a profile, its file.
        report: Whether to write report.html.
        **settings: The keys of a recipe's `output` section, such as `format` and `level`.

    Returns:
        The paths of the files.
    """
    folder = Path(folder).expanduser()
    if settings and not isinstance(result, Result):
        raise InputError("Only a Result has output settings. Leave them out.")
    if isinstance(result, FrozenProfile):
        save_profile(result, folder)
        return [folder]
    if isinstance(result, Comparison):
        names, raised = save_comparison(result, folder, report=report)
        announce(raised)
        return [folder / name for name in names]
    before = execution_of(result)
    execution = before.with_output(updated(before.job.output, settings))
    execution = attrs.evolve(execution, messages=execution.messages.copy())
    paths = save_execution(execution, folder, report=report)
    announce(execution.messages.without(before.messages).warnings)
    return paths


def save_execution(execution: Execution, folder: Path, *, report: bool) -> list[Path]:
    """Give the files written. What writing has to say is added to the execution's messages."""
    outcome, messages = execution.outcome, execution.messages
    record = make_record(execution, folder)
    earlier, is_same_run = _earlier_outputs(folder, record)
    # The same factors can give another matrix, so none is left over from before.
    lasting = [name for name in earlier if is_same_run and Path(name).stem not in _OF_THE_MATRIX]
    with (
        transaction(folder, execution.paths, set(earlier) - set(lasting)) as work,
        setting(activity, "Writing"),
    ):
        names = [_write_normalized(execution, work)]
        if execution.matrix:
            names += _write_matrix(execution.matrix, execution.job.output, work, messages)
        tables = {
            "factors": outcome.factors(),
            "stages": outcome.stages,
            "quality": execution.quality,
        }
        for name, table in outcome.tables.items():
            is_taken = any(Path(own).stem == name.casefold() for own in (*names, *tables))
            tables[f"{name}_of_method" if is_taken else name] = table
        for name, table in tables.items():
            names.append(f"{name}.tsv")
            write_frame(work / names[-1], table, messages)
        names.append("record.json")
        if report:
            from normcore.report.pages import run_report

            names.append("report.html")
            page = run_report(
                execution.input.name,
                execution.job.recipe,
                outcome,
                execution.quality,
                messages,
                normcore_version(),
            )
            (work / names[-1]).write_text(page, encoding="utf-8")
        record["warnings"], record["notes"] = messages.warnings, messages.notes
        record["outputs"] = list(dict.fromkeys(names + lasting))
        text = json.dumps(record, indent=2, ensure_ascii=False, default=str)
        (work / "record.json").write_text(text + "\n", encoding="utf-8")
    return [folder / name for name in names]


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


def _write_matrix(
    matrix: Matrix, output: OutputSettings, work: Path, messages: Messages
) -> list[str]:
    kind = output.format or "tsv"
    names = [f"matrix.{kind}", f"samples.{'tsv' if kind == 'h5ad' else kind}"]
    write_matrix(
        work / names[0], matrix.values, matrix.level, matrix.samples, output.scale, messages
    )
    write_frame(work / names[1], matrix.samples, messages)
    if matrix.removed is not None:
        names.append("matrix_removed.tsv")
        write_frame(work / names[-1], matrix.removed, messages)
    return names


def _write_normalized(execution: Execution, work: Path) -> str:
    output, normalized = execution.job.output, execution.outcome.normalized
    if output.layout != "input":
        path = work / f"normalized.{output.format or 'tsv'}"
        write_experiment(path, normalized, output, execution.messages)
        return path.name
    if any(one.has_changed() for one in execution.input.fingerprints[:1]):
        raise InputError(
            f"{execution.input.name} has changed since it was read. Normalize it again."
        )
    if (reading := execution.input.as_read()) is None:
        raise InputError("An Experiment has no layout of its own. Normalize the file or DataFrame.")
    path = work / f"normalized{input_suffix(reading)}"
    if output.format and path.suffix != f".{output.format}":
        raise InputError(
            f"The input's layout keeps the input's file type ({path.suffix}). Leave out --format."
        )
    write_input_layout(path, reading, normalized, output.scale, execution.messages)
    return path.name
