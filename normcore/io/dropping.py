"""Leaving out the rows and runs that the user has asked to."""

from collections.abc import Sequence

import pandas as pd

from normcore.errors import InputError, counted, listing, suggestion
from normcore.io.designs.design import Design
from normcore.io.formats.draft import Draft
from normcore.io.formats.plan import Plan
from normcore.io.names import match_names
from normcore.model.messages import Messages

_GROUPS = ("channel", "plex", "injection", "label")


def drop_rows(draft: Draft, plan: Plan, kinds: Sequence[str], messages: Messages) -> bool:
    """Tell whether any kind of row was asked to go."""
    flags = [kind.removesuffix("s") for kind in kinds if kind.removesuffix("s") in draft.features]
    if flags:
        flagged = draft.features[flags].any(axis="columns").to_numpy()
        if flagged.all():
            raise InputError(f"Every row is marked as {listing(flags)}. Do not drop them.")
        draft.keep_features(~flagged)
        messages.note(f"Dropped as asked: {counted(int(flagged.sum()), 'flagged feature')}.")
    if plan.max_q_value is not None:
        _drop_uncertain(draft, plan.max_q_value, messages)
    return bool(flags) or plan.max_q_value is not None


def _drop_uncertain(draft: Draft, threshold: float, messages: Messages) -> None:
    q_values = draft.features.get("q_value", pd.Series(float("nan"), draft.features.index))
    is_over = (q_values > threshold).to_numpy()
    if is_over.all():
        raise InputError(f"No q-value is as low as {threshold:g}. Raise --max-q-value.")
    if unknown := int(q_values.isna().sum()):
        messages.warn(f"Kept although they have no q-value: {counted(unknown, 'feature')}.")
    draft.keep_features(~is_over)
    messages.note(
        f"Dropped as asked, for a q-value above {threshold:g}: "
        f"{counted(int(is_over.sum()), 'feature')}."
    )


def runs_to_drop(
    names: Sequence[str], draft: Draft, design: Design | None, header: Sequence[str]
) -> list[str]:
    """Find what each name means: a run, a channel, a plex, a label, or a row of the design."""
    runs, spellings, dropped = draft.runs, draft.spellings, []
    listed = dict.fromkeys(design.run_names if design else (), ())
    for name in names:
        groups = (runs.loc[runs[by] == name, "run"] for by in _GROUPS if by in runs)
        if name in spellings:
            dropped.append(name)
        elif (group := next((group for group in groups if len(group)), None)) is not None:
            dropped += list(group)
        elif found := match_names([name], spellings):
            dropped.append(found[name])
        elif name in header or match_names([name], listed):
            dropped.append(name)
        else:
            raise InputError(f"There is no run {name!r} to drop. {suggestion(name, runs['run'])}")
    return list(dict.fromkeys(dropped))
