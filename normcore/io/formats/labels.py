"""SILAC, dimethyl and plexDIA labels: each a sample of its own, or all with their run's factor."""

import re
from collections.abc import Sequence

import attrs
import pandas as pd

from normcore.errors import InputError, counted, listing
from normcore.io.designs.design import Design
from normcore.io.formats.draft import Draft
from normcore.io.formats.plan import Plan
from normcore.io.formats.stacking import stack
from normcore.io.settings import InputSettings
from normcore.model.messages import Messages


def wanted_reading(
    offered: Sequence[Plan], settings: InputSettings, design: Design | None
) -> str | None:
    """Give "samples" or "shared" if the user's flag or design decides it."""
    if not any(plan.has_labels for plan in offered):
        if settings.labels:
            raise InputError(
                f"{offered[0].table.name} has no SILAC, dimethyl or plexDIA labels that normcore "
                "knows of. Leave out --labels."
            )
        return None
    if design is None or not design.has_channels:
        return settings.labels
    if settings.labels == "shared":
        raise InputError(
            f"{design.name} gives each label a row, which makes the labels samples. Leave out "
            "--labels shared, or give the design one row for each run."
        )
    return "samples"


def with_reading(plan: Plan, reading: str | None) -> Plan:
    """By default labels are samples where each has a column, and otherwise share a factor."""
    if not plan.has_labels:
        if reading:
            raise InputError(
                f"{plan.quantity.name!r} is not given label by label. Leave out --quantity."
            )
        return plan
    are_samples = reading == "samples" if reading else plan.label is None
    feature = [at for at in plan.feature if not (are_samples and at == plan.label)]
    return attrs.evolve(plan, feature=feature, labels_are_samples=are_samples)


def settle_labels(draft: Draft, plan: Plan, asked: str | None, messages: Messages) -> None:
    """Finish the runs of a labelled table, and say which reading was taken."""
    if not plan.is_long and "label" in draft.runs:
        runs = draft.runs
        runs["injection"] = list(map(_without_label, runs["run"], runs["label"]))
        if not plan.labels_are_samples:
            stack(draft, "label", ["injection"])
            draft.runs["run"] = draft.runs.pop("injection")
    labelled = draft.runs if plan.labels_are_samples else draft.features
    labels = [label for label in labelled.get("label", pd.Series()).unique() if label]
    if len(labels) < 2:
        if asked:
            messages.warn(f"--labels has no effect: the table has {counted(len(labels), 'label')}.")
    elif plan.labels_are_samples:
        messages.note(
            f"The labels {listing(labels)} were read as samples, each with a factor of its own. "
            "For a turnover study or a heavy standard, give --labels shared."
        )
    else:
        messages.note(
            f"The labels {listing(labels)} share their run's factor, so their ratios stay as they "
            "are. If they are separate samples, give --labels samples."
        )


def note_summed_labels(plan: Plan, offered: Sequence[Plan], messages: Messages) -> None:
    if not plan.has_labels and any(other.has_labels for other in offered):
        messages.note(
            f"{plan.quantity.name!r} does not tell the labels apart, so each run has one factor. "
            "--labels samples gives each label a factor, and --labels shared a row."
        )


def _without_label(run: str, label: str) -> str:
    ends = rf"^{re.escape(label)}([\W_]+|$)|[\W_]+{re.escape(label)}$"
    return (re.sub(ends, "", run, count=1) or "1") if label else run
