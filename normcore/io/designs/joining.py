"""Matching a design's rows to a table's runs."""

from collections.abc import Iterable, Sequence

import pandas as pd

from normcore.errors import InputError, listing
from normcore.io.designs.channels import one_row_per_channel
from normcore.io.designs.design import Design, Offered
from normcore.io.names import match_names, note_pairs
from normcore.model.messages import Messages

_IDENTITY = ("biorep", "sample", "techrep")


def mismatch(
    design: Design, what: str, in_design: Iterable[str], in_table: Iterable[str]
) -> InputError:
    return InputError(
        f"{design.name}: The {what} do not match the table's. "
        f"Only in the design: {listing(in_design) or 'none'}. "
        f"Only in the table: {listing(in_table) or 'none'}. "
        "Make the names agree, or leave runs out with --drop-run."
    )


def join_design(
    runs: pd.DataFrame,
    design: Design,
    offered: Offered,
    dropped: Sequence[str],
    messages: Messages,
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Give the runs with the design's columns, and their names in the design's order.

    `runs` still holds the `dropped` ones, which the design may list or not.
    """
    rows = design.rows
    has_channels = "channel" in rows and "channel" in runs
    if has_channels and "run" in rows and not match_names(rows["run"], offered):
        rows = rows.rename(columns={"run": "label"})  # The user's own names for the channels.
    if "run" not in rows:
        rows = one_row_per_channel(runs, Design(design.name, rows), dropped, messages)
    pairs = match_names(rows["run"], offered)
    excused = match_names(rows["run"], dict.fromkeys(dropped, ()))
    only_design = [run for run in rows["run"] if run not in pairs and run not in excused]
    matched = {*pairs.values(), *dropped}
    only_table = [run for run in runs["run"] if run not in matched]
    if only_design or only_table:
        raise mismatch(design, "runs", only_design, only_table)
    note_pairs(pairs, design.name, messages)
    rows = rows.assign(run=rows["run"].map(pairs)).dropna(subset="run")
    return _overlaid(runs, rows, design.name, messages), tuple(rows["run"])


def _overlaid(
    runs: pd.DataFrame, rows: pd.DataFrame, design: str, messages: Messages
) -> pd.DataFrame:
    """Put the design's columns in place of those that the table brought."""
    settled = ["run", "plex", "channel"] if "channel" in runs else ["run"]
    given = [name for name in rows if name not in settled and (rows[name] != "").any()]
    blank = [name for name in rows if name not in (*settled, *given) and name in runs]
    if emptied := [name for name in blank if (runs[name] != "").any()]:
        messages.note(f"{design} leaves {listing(emptied)} blank, so the table's own is not used.")
    replaced = [*given, *emptied, *(_IDENTITY if {"biorep", "sample"} & set(given) else ())]
    own = runs.drop(columns=replaced, errors="ignore")
    return own.merge(rows[["run", *given]], on="run", how="left")
