"""Signs that normalization may be removing biology."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from normcore import stats
from normcore.engine.recipe import Recipe
from normcore.engine.stages import Outcome
from normcore.evaluation.profile import make_profile
from normcore.model.arrays import Floats
from normcore.model.design import sample_columns, varies
from normcore.model.messages import Messages

# A feature counts as changed beyond this many log2 units and this many standard errors.
_CHANGED_LOG2, _CHANGED_ERRORS = 0.5, 3
_ONE_SIDED_SHARE = 0.10
_FEWEST_FEATURES = 30
_MOST_CONDITIONS = 12
_CELLS, _MOST_COLUMNS = 200_000, 200
_EXPLAINED, _SIGNIFICANCE, _SMALLEST_GAP_LOG2 = 0.6, 0.01, 0.2


def one_sided_change(logs: Floats, conditions: Sequence[str]) -> str | None:
    """Describe the pair of conditions in which most features change one way, if many do."""
    labels = np.array(conditions)
    names = [name for name in dict.fromkeys(conditions) if name][:_MOST_CONDITIONS]
    moments = {name: stats.row_moments(logs[:, labels == name]) for name in names}
    worst, text = _ONE_SIDED_SHARE, None
    for at, first in enumerate(names):
        for second in names[at + 1 :]:
            (n1, mean1, var1), (n2, mean2, var2) = moments[first], moments[second]
            both = (n1 > 0) & (n2 > 0)
            if both.sum() < _FEWEST_FEATURES:
                continue
            changes = (mean2 - mean1)[both]
            changes -= _densest(changes)
            errors = np.sqrt(
                np.nan_to_num(var1 / np.maximum(n1, 1)) + np.nan_to_num(var2 / np.maximum(n2, 1))
            )
            limit = np.maximum(
                _CHANGED_LOG2,
                _CHANGED_ERRORS * np.maximum(errors[both], stats.median(errors[both])),
            )
            up, down = np.mean(changes > limit), np.mean(changes < -limit)
            if abs(up - down) > worst:
                worst = abs(up - down)
                text = (
                    f"Many features change in one direction: {up:.0%} are higher and {down:.0%} "
                    f"lower in {second!r} than in {first!r}. Many methods shift the unchanged "
                    "features to make up for that, so check that they are level: use consensus, or "
                    "name them with fit_on."
                )
    return text


def _densest(values: Floats) -> float:
    """Give the middle of the narrowest range that holds a third of the values."""
    ordered, span = np.sort(values), len(values) // 3
    start = int(np.argmin(ordered[span:] - ordered[:-span]))
    return float(ordered[start + span // 2])


def follows_conditions(runs: pd.DataFrame, factors: Floats) -> bool:
    """Tell whether the condition explains most of the log factors' variance, beyond chance."""
    if "condition" not in runs:
        return False
    # The fractions and injections of one sample share its loading, so they count once.
    keys = dict.fromkeys(["condition", *sample_columns(runs)])
    logs = pd.Series(np.log2(factors)).groupby([runs[key].to_numpy() for key in keys]).mean()
    means = logs.groupby(level=0).transform("mean")
    conditions = runs["condition"].nunique()
    between, within = conditions - 1, len(logs) - conditions
    if not between or not within or means.max() - means.min() < _SMALLEST_GAP_LOG2:
        return False
    if (explained := min(float(np.var(means) / np.var(logs)), 1)) < _EXPLAINED:
        return False
    from scipy.special import betainc

    return bool(betainc(within / 2, between / 2, 1 - explained) < _SIGNIFICANCE)


FOLLOWS_CONDITIONS = (
    "The factors follow the conditions. Unless the conditions really were loaded differently, "
    "normalization is removing a difference between them. If so, fit on a standard with fit_on, "
    "or within each condition."
)


def add_cautions(recipe: Recipe, outcome: Outcome, messages: Messages) -> None:
    """Warn of both signs in one result."""
    runs = outcome.raw.runs
    if not varies(runs, "condition"):
        return
    if not any(stage.fit_on for stage in recipe.stages):  # Else the user has said what is level.
        profile = make_profile(outcome.raw, _CELLS, _MOST_COLUMNS)
        if caution := one_sided_change(profile.log2(outcome.normalized), profile.conditions):
            messages.warn(caution)
    if follows_conditions(runs, outcome.factors()["factor"].to_numpy()):
        messages.warn(FOLLOWS_CONDITIONS)
