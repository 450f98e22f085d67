"""Running several recipes on one experiment and measuring each result."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from normcore.engine.lookup import find_features
from normcore.engine.recipe import Recipe
from normcore.errors import InputError, NormcoreError, listing
from normcore.evaluation import measures
from normcore.evaluation.cautions import FOLLOWS_CONDITIONS, follows_conditions, one_sided_change
from normcore.evaluation.findings import findings
from normcore.evaluation.plot_data import PlotData
from normcore.evaluation.profile import Profile
from normcore.evaluation.quality.flags import flagged_runs, run_quality
from normcore.evaluation.yardstick import Yardstick, make_yardstick
from normcore.model.arrays import Floats, Mask
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages
from normcore.summary.settings import MatrixSettings


@attrs.frozen(eq=False)
class ComparedRecipes:
    raw: Experiment
    recipes: Mapping[str, Recipe]
    table: pd.DataFrame
    factors: pd.DataFrame
    distances: pd.DataFrame
    left_out: Mapping[str, str]
    findings: Sequence[str]
    of_raw: Mapping[str, float]
    """The measures of the data as they came."""
    quality: pd.DataFrame
    messages: Messages
    profile: Profile
    plotted: Sequence[PlotData]
    """For pictures: the raw data, then each method's result."""


@attrs.frozen(eq=False)
class _Trial:
    """What is kept of one recipe's result."""

    factors: Floats
    row: Mapping[str, object]
    picture: PlotData


def compare_recipes(
    raw: Experiment,
    recipes: Mapping[str, Recipe],
    left_out: Mapping[str, str],
    unchanged: Mapping[str, Sequence[str]],
    settings: MatrixSettings,
    messages: Messages,
) -> ComparedRecipes:
    quality = run_quality(raw, raw, messages)
    known = _unchanged(raw, unchanged, messages)
    yardstick = make_yardstick(raw, known, settings, flagged_runs(quality), messages)
    trials, failures = _try_each(recipes, raw, yardstick, left_out)
    if in_part := [label for label in trials if yardstick.is_fitted_on_a_part(recipes[label])]:
        messages.note(
            f"Being slow, these were also fitted on those features alone, so their factors differ "
            f"a little from those of a run: {listing(in_part, 30)}."
        )
    factors = {label: trial.factors for label, trial in trials.items()}
    typical = _typical_factors(list(factors.values()))
    table = pd.DataFrame([trial.row for trial in trials.values()])
    table["factor_distance"] = [measures.factor_distance(one, typical) for one in factors.values()]
    _add_cautions(yardstick.raw, factors, typical, yardstick.profile, messages)
    of_raw = yardstick.measure(yardstick.raw)
    return ComparedRecipes(
        raw,
        {label: recipes[label] for label in trials},
        table,
        pd.DataFrame(factors, index=pd.Index(raw.run_names, name="run")),
        _distances(factors),
        failures,
        findings(table, of_raw),
        of_raw,
        quality,
        messages,
        yardstick.picture_profile,
        [yardstick.picture("raw", yardstick.raw), *(trial.picture for trial in trials.values())],
    )


def _try_each(
    recipes: Mapping[str, Recipe],
    raw: Experiment,
    yardstick: Yardstick,
    left_out: Mapping[str, str],
) -> tuple[dict[str, _Trial], dict[str, str]]:
    """Give the recipes that ran, and why each of the others is left out."""
    trials, failures = {}, dict(left_out)
    for label, recipe in recipes.items():
        own, prefix = Messages(), f"Stage 1, {recipe.stages[0].title}: "
        try:
            outcome = yardstick.outcome(recipe, raw, own)
        except (NormcoreError, MemoryError, OSError) as error:
            failures[label] = str(error).removeprefix(prefix) or "It ran out of memory."
            continue
        row = {
            "method": label,
            **yardstick.measure(outcome.normalized),
            "factor_distance": np.nan,  # Known only once every recipe has run.
            "one_factor_per_run": not outcome.not_per_run,
            "warnings": " ".join(text.removeprefix(prefix) for text in own.warnings),
        }
        picture = yardstick.picture(label, outcome.normalized, outcome.used)
        trials[label] = _Trial(outcome.factors()["factor"].to_numpy(), row, picture)
    if not trials:
        reasons = " ".join(f"{label}: {why}" for label, why in failures.items())
        raise InputError(f"No method could run. {reasons}")
    return trials, failures


def _typical_factors(factors: Sequence[Floats]) -> Floats:
    """Give each run's median factor among the methods that do anything, overall scale aside."""
    active = [values for values in factors if np.ptp(values) > 0] or factors
    centred = [np.log(values) - np.log(values).mean() for values in active]
    return np.asarray(np.exp(np.median(centred, axis=0)))


def _distances(factors: Mapping[str, Floats]) -> pd.DataFrame:
    return pd.DataFrame(
        [[measures.factor_distance(a, b) for b in factors.values()] for a in factors.values()],
        index=pd.Index(list(factors), name="method"),
        columns=list(factors),
    )


def _add_cautions(
    raw: Experiment,
    factors: Mapping[str, Floats],
    typical: Floats,
    profile: Profile,
    messages: Messages,
) -> None:
    if caution := one_sided_change(profile.log2(raw.scaled(typical)), profile.conditions):
        messages.warn(caution)
    biased = [label for label, values in factors.items() if follows_conditions(raw.runs, values)]
    if biased:
        messages.warn(f"{FOLLOWS_CONDITIONS} This holds for {listing(biased, most=30)}.")
    for remark in profile.remarks:
        messages.note(f"For the measures: {remark}")


def _unchanged(
    raw: Experiment, unchanged: Mapping[str, Sequence[str]], messages: Messages
) -> Mask | None:
    if not unchanged:
        return None
    chosen = np.zeros(raw.shape[0], bool)
    for column, wanted in unchanged.items():
        mask, absent = find_features(raw.features, column, [str(value) for value in wanted])
        chosen |= mask
        if absent:
            messages.warn(
                f"Unchanged features: none has the {column or 'value'} {listing(absent)}."
            )
    return chosen
