"""Measuring and picturing every result of one experiment in the same way."""

from collections.abc import Callable, Mapping, Set

import attrs

from normcore.engine.recipe import Recipe
from normcore.engine.stages import Outcome, run_recipe
from normcore.errors import InputError
from normcore.evaluation import measures
from normcore.evaluation.plot_data import PICTURE_CELLS, PlotData, extreme_runs, plot_data
from normcore.evaluation.profile import Profile, make_profile
from normcore.evaluation.thinning import HUGE_FROM_VALUES, only_features, representative_features
from normcore.model.arrays import Mask
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages
from normcore.summary.settings import MatrixSettings

_MEASURED_CELLS = HUGE_FROM_VALUES
MOST_RUNS_PICTURED = 100


@attrs.frozen(eq=False)
class Yardstick:
    raw: Experiment
    """Of a huge table, the features that are `kept`."""
    kept: Mask | None
    profile: Profile
    picture_profile: Profile
    background: Mask | None
    shown_runs: Mapping[str, list[str]]

    def is_fitted_on_a_part(self, recipe: Recipe) -> bool:
        is_slow = any("slow" in use.plugin.traits for use in recipe.uses)
        return self.kept is not None and is_slow and not any(one.fit_on for one in recipe.stages)

    def outcome(self, recipe: Recipe, whole: Experiment, messages: Messages) -> Outcome:
        """Run a recipe, and give what it did to the features that are measured."""
        if self.is_fitted_on_a_part(recipe):
            return run_recipe(recipe, self.raw, messages)
        outcome, kept = run_recipe(recipe, whole, messages), self.kept
        if kept is None or (used := outcome.used) is None:
            return outcome
        normalized = only_features(outcome.normalized, kept)
        return attrs.evolve(outcome, normalized=normalized, used=lambda run: used(run)[kept])

    def measure(self, experiment: Experiment) -> dict[str, float]:
        logs = self.profile.log2(experiment)
        found = measures.replicate_measures(logs, self.profile.replicates)
        if self.background is not None:
            found["background_error"] = measures.background_error(logs[self.background])
        return found

    def picture(
        self, title: str, experiment: Experiment, used: Callable[[str], Mask] | None = None
    ) -> PlotData:
        return plot_data(title, experiment, self.picture_profile, self.shown_runs, used)


def make_yardstick(
    whole: Experiment,
    unchanged: Mask | None,
    settings: MatrixSettings,
    flagged: Set[str],
    messages: Messages,
) -> Yardstick:
    kept = representative_features(whole, unchanged)
    raw = only_features(whole, kept)
    if kept is not None:
        messages.note(
            f"The table is large, so every method is measured on the same {raw.shape[0]:,} of its "
            f"{whole.shape[0]:,} features, evenly spaced."
        )
    profile, background = make_profile(raw, _MEASURED_CELLS, settings=settings), None
    if unchanged is not None:
        background = profile.rows_of(unchanged if kept is None else unchanged[kept])
        if not background.any():
            raise InputError("All the unchanged features are decoys or contaminants. Name others.")
        if len(profile.names) > measures.MOST_PAIRED_COLUMNS:
            messages.note(
                f"The background error is over {measures.MOST_PAIRED_COLUMNS} evenly spaced runs."
            )
    pictured = make_profile(raw, PICTURE_CELLS // 4, MOST_RUNS_PICTURED, settings, flagged)
    return Yardstick(raw, kept, profile, pictured, background, extreme_runs(raw, 1))
