"""`apply`: stored run factors on another table of the same runs."""

from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from normcore.api.execution import Execution
from normcore.api.inputs import announce, fingerprint, load_input
from normcore.api.output import OutputSettings, split_settings
from normcore.api.recipes import Job, Request
from normcore.api.record import Record, as_record
from normcore.api.repeating import recorded_design, recorded_recipe
from normcore.api.result import Result
from normcore.engine.recipe import Recipe, RecipeParser
from normcore.engine.stages import Outcome
from normcore.errors import InputError, listing
from normcore.io.cells.in_memory import TableLike
from normcore.io.names import match_names, note_pairs
from normcore.io.settings import InputSettings
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages


def apply(
    record: object,
    table: TableLike | Experiment,
    *,
    design: TableLike | None = None,
    **settings: Any,
) -> Result:
    """Multiply another table of the same runs by the factors of an earlier result.

    Args:
        record: A Result, its `record`, or the path of a record.json.
        table: The other table, as for `normalize`.
        design: Only needed to put spectra files into plexes.
        **settings: As for `normalize`.
    """
    execution = apply_stored(record, Request(table, design, *split_settings(settings)))
    announce(execution.messages.warnings)
    return Result(execution)


def apply_stored(record: object, request: Request) -> Execution:
    stored = as_record(record.record if isinstance(record, Result) else record)
    if stored is None:
        raise InputError(f"{record} is not a record. Give the record.json that a run wrote.")
    return apply_record(stored, request, repeat=False)


def apply_record(record: Record, request: Request, *, repeat: bool) -> Execution:
    """With `repeat`, the record is itself of an `apply`, whose input and output settings hold."""
    if stages := record.data["not_one_factor_per_run"]:
        raise InputError(
            f"{record.name}: The effect of {listing(stages)} is not one factor per run, so it "
            "cannot be carried to another table. Run the recipe on that table instead."
        )
    parser, sections = RecipeParser(record.name, Path()), recorded_recipe(record) if repeat else {}
    job = Job(
        Recipe(()),
        parser.settings(InputSettings, sections.get("input"), "input", None),
        parser.settings(OutputSettings, sections.get("output"), "output", None),
    )
    job, design = request.adapted(job), request.design
    if repeat and design is None:
        design = recorded_design(record)
    messages = Messages()
    loaded = load_input(request.table, design, job.input, messages)
    raw = loaded.experiment
    rows = _matched_rows(record, raw, loaded.settings.drop_runs, messages)
    described = rows.columns.difference(["factor", "reference", *raw.runs.columns], sort=False)
    raw = attrs.evolve(raw, runs=raw.runs.join(rows[described]))
    summary = pd.DataFrame(
        {
            "stage": 1,
            "method": "stored factors",
            "group": "",
            "run": raw.run_names,
            "factor": rows["factor"].astype(float),
            "reference": rows.get("reference", ""),
            "why": "as recorded",
        }
    )
    origin = record.data.get("applied_from") or {
        part: record.data[part] for part in ("recipe", "versions", "inputs")
    }
    files = (fingerprint("record", record.path),) if record.path else ()
    outcome = Outcome(raw, raw.scaled(summary["factor"]), summary)
    return Execution.judged(job, loaded, outcome, messages, other_files=files, applied_from=origin)


def _matched_rows(
    record: Record, raw: Experiment, dropped: tuple[str, ...], messages: Messages
) -> pd.DataFrame:
    stored = pd.DataFrame(record.data["factors"]).set_index("run")
    offered = dict.fromkeys(stored.index, ())
    pairs = match_names(raw.run_names, offered)
    accounted = {*pairs.values(), *match_names(dropped, offered).values()}
    only_table = [run for run in raw.run_names if run not in pairs]
    only_record = [run for run in stored.index if run not in accounted]
    if only_table or only_record:
        raise InputError(
            f"The table's runs do not match those of {record.name}. "
            f"Only in the table: {listing(only_table, most=100) or 'none'}. "
            f"Only in the record: {listing(only_record, most=100) or 'none'}. "
            "Make the names agree, or leave runs out with --drop-run."
        )
    note_pairs({listed: run for run, listed in pairs.items()}, record.name, messages)
    return stored.loc[[pairs[run] for run in raw.run_names]].reset_index(drop=True)
