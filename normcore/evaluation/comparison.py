"""Running several recipes on one experiment and measuring each result."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from normcore.engine.recipe import Recipe
from normcore.engine.selection import find_features
from normcore.engine.stages import run_recipe
from normcore.errors import InputError, NormcoreError, listing
from normcore.evaluation import measures
from normcore.evaluation.cautions import FOLLOWS_CONDITIONS, follows_conditions, one_sided_change
from normcore.evaluation.findings import findings
from normcore.evaluation.profile import Profile, make_profile
from normcore.evaluation.views import PICTURE_CELLS, View, extreme_runs, make_view
from normcore.model.arrays import Mask
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages

_MEASURED_CELLS = 20_000_000


@attrs.frozen(eq=False)
class Contest:
    raw: Experiment
    recipes: Mapping[str, Recipe]
    table: pd.DataFrame
    factors: pd.DataFrame
    distances: pd.DataFrame
    left_out: Mapping[str, str]
    findings: Sequence[str]
    messages: Messages
    profile: Profile
    views: Sequence[View]
    """For pictures: the raw data, then each method's result."""


def hold_contest(
    raw: Experiment,
    recipes: Mapping[str, Recipe],
    left_out: Mapping[str, str],
    unchanged: Mapping[str, Sequence[str]],
    messages: Messages,
) -> Contest:
    profile, small = make_profile(raw, _MEASURED_CELLS), make_profile(raw, PICTURE_CELLS // 4)
    background = _background(raw, profile, unchanged, messages)

    def measured(experiment: Experiment) -> dict[str, float]:
        logs = profile.log2(experiment)
        error = (
            {}
            if background is None
            else {"background_error": measures.background_error(logs[background])}
        )
        return measures.replicate_measures(logs, profile.replicates) | error

    rows, factors, views, failures = [], {}, [], dict(left_out)
    shown = extreme_runs(raw, 1)
    for label, recipe in recipes.items():
        own = Messages()
        try:
            outcome = run_recipe(recipe, raw, own)
        except (NormcoreError, MemoryError, OSError) as error:
            failures[label] = (
                str(error).removeprefix(f"Stage 1, {label}: ") or "It ran out of memory."
            )
            continue
        factors[label] = outcome.factors()["factor"].to_numpy()
        said = " ".join(text.removeprefix(f"Stage 1, {label}: ") for text in own.warnings)
        extras = {"one_factor_per_run": not outcome.not_per_run, "warnings": said}
        rows.append(
            {"method": label, **measured(outcome.normalized), "factor_distance": np.nan, **extras}
        )
        views.append(make_view(label, outcome.normalized, small, shown, outcome.used))
    if not rows:
        raise InputError(
            "No method could run. " + " ".join(f"{k}: {v}" for k, v in failures.items())
        )

    by_method = pd.DataFrame(factors, index=pd.Index(raw.run_names, name="run"))
    active = [values for values in factors.values() if np.ptp(values) > 0] or list(factors.values())
    typical = np.exp(np.median([np.log(x) - np.log(x).mean() for x in active], axis=0))
    table = pd.DataFrame(rows).assign(
        factor_distance=[measures.factor_distance(values, typical) for values in factors.values()]
    )
    distances = pd.DataFrame(
        [[measures.factor_distance(a, b) for b in factors.values()] for a in factors.values()],
        index=pd.Index(list(factors), name="method"),
        columns=list(factors),
    )
    if caution := one_sided_change(profile.log2(raw.scaled(typical)), profile.conditions):
        messages.warn(caution)
    if biased := [
        label for label, values in factors.items() if follows_conditions(raw.runs, values)
    ]:
        messages.warn(f"{FOLLOWS_CONDITIONS} This holds for {listing(biased, most=30)}.")
    for remark in profile.remarks:
        messages.note(f"For the measures: {remark}")
    views.insert(0, make_view("raw", raw, small, shown, None))
    said_in_words = findings(table, measured(raw))
    ran = {label: recipes[label] for label in factors}
    return Contest(
        raw, ran, table, by_method, distances, failures, said_in_words, messages, small, views
    )


def _background(
    raw: Experiment, profile: Profile, unchanged: Mapping[str, Sequence[str]], messages: Messages
) -> Mask | None:
    if not unchanged:
        return None
    chosen = np.zeros(raw.shape[0], bool)
    for column, wanted in unchanged.items():
        mask, absent = find_features(raw.features, column, [str(value) for value in wanted])
        chosen |= mask
        if absent:
            messages.warn(f"Unchanged features: none has the {column} {listing(absent)}.")
    if not (rows := profile.rows_of(chosen)).any():
        raise InputError("All the unchanged features are decoys or contaminants. Name others.")
    if len(profile.columns) > measures.MOST_PAIRED_COLUMNS:
        messages.note(
            f"The background error is over {measures.MOST_PAIRED_COLUMNS} evenly spaced runs."
        )
    return rows
