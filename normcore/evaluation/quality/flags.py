"""From the measures to quality.tsv's flags, and a warning for each."""

from collections.abc import Callable
from typing import Any

import attrs
import pandas as pd

from normcore.errors import listing
from normcore.evaluation.quality.measuring import WORKING_COLUMNS, measure_runs
from normcore.evaluation.quality.peers import FAILED_BELOW
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages

_TIMES_THE_USUAL_SHARE, _MORE_THAN_THE_USUAL_SHARE = 3, 0.15
_MOST_WARNINGS = 10
_DROP = "leave it out with --drop-run"


@attrs.frozen
class _Flag:
    name: str
    applies: Callable[[pd.DataFrame], "pd.Series[bool]"]
    warning: Callable[[Any], str]


def _has_failed(table: pd.DataFrame) -> "pd.Series[bool]":
    return (table["values_ratio"] < FAILED_BELOW) | (table["values"] == 0)


FLAGS = (
    _Flag(
        "failed",
        _has_failed,
        lambda run: (
            f"{run.run!r} may be a failed injection: it has {run.values:,} values"
            + f", {run.values_ratio:.0%} of what runs like it have" * (run.values > 0)
            + f". Normalization hides that, and does not repair it. Inject it again, or {_DROP}."
        ),
    ),
    _Flag(
        "noisy",
        lambda table: table["is_noisy"].eq(True) & ~_has_failed(table),
        lambda run: (
            f"{run.run!r} is noisy: it scatters {run.noise_ratio:.1f} times as much as runs like "
            f"it. Check its chromatogram. Unless the sample is unusual by nature, {_DROP}."
        ),
    ),
    _Flag(
        "swapped",
        lambda table: table["is_swapped"].eq(True),
        lambda run: (
            f"{run.run!r} may be swapped or mislabelled: it is listed as {run.group!r}, but looks "
            f"like {run.nearest_group!r}. Check the sample sheet, and correct the design or "
            f"{_DROP}."
        ),
    ),
    _Flag(
        "contaminated",
        lambda table: (
            (table["contaminant_share"] > _TIMES_THE_USUAL_SHARE * table["usual_share"])
            & (table["contaminant_share"] > _MORE_THAN_THE_USUAL_SHARE + table["usual_share"])
        ),
        lambda run: (
            f"{run.run!r} is contaminated: contaminants are {run.contaminant_share:.0%} of its "
            f"signal, against {run.usual_share:.0%} in runs like it. Prepare it again, or {_DROP}."
        ),
    ),
)


def run_quality(raw: Experiment, normalized: Experiment, messages: Messages) -> pd.DataFrame:
    """Give the table of quality.tsv, and warn of each flag."""
    table = measure_runs(raw, normalized)
    flags: list[list[str]] = [[] for _ in range(len(table))]
    is_judged = table["group"].to_numpy() != "empty"
    for flag in FLAGS:
        if not (applies := flag.applies(table).to_numpy() & is_judged).any():
            continue
        marked = table[applies]
        for at in marked.index:
            flags[at].append(flag.name)
        for run in marked[:_MOST_WARNINGS].itertuples():
            messages.warn(flag.warning(run))
        if len(more := marked["run"][_MOST_WARNINGS:]):
            messages.warn(f"Also flagged as {flag.name}: {listing(more, 100)}. See quality.tsv.")
    shown = table.drop(columns=list(WORKING_COLUMNS))
    shown["nearest_group"] = shown["nearest_group"].astype(object).where(pd.notna, "")
    return shown.assign(flags=[";".join(own) for own in flags])


def flagged_runs(quality: pd.DataFrame) -> set[str]:
    return set(quality.loc[quality["flags"] != "", "run"])
