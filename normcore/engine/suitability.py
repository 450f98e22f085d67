"""Whether a stage, as the recipe puts it together, suits the experiment's design."""

from collections.abc import Iterator, Mapping, Sequence

from normcore.engine.recipe import Stage
from normcore.engine.references import stays_within_fractions
from normcore.errors import InputError, listing
from normcore.model.design import has_standards, is_dige, varies
from normcore.model.experiment import Experiment
from normcore.model.reference import Reference


def check_groups(stage: Stage, experiment: Experiment, groups: Mapping[str, Sequence[str]]) -> None:
    """Refuse a `within` that cuts through a gel or a plex which the stage needs whole."""
    runs = experiment.runs
    if is_dige(runs) and any(use.plugin.uses_gel_standards for use in stage.uses):
        reason = "so its images cannot be compared with their internal standard"
        _check_whole("gel", experiment.groups("gel"), groups, reason)
    if "channel" in runs and "needs_empty_channels" in stage.method.plugin.traits:
        plexes = experiment.groups(*(["plex"] if "plex" in runs else []))
        _check_whole("plex", plexes, groups, "but this method needs all of a plex's channels")


def _check_whole(
    what: str, units: Mapping[str, Sequence[str]], groups: Mapping[str, Sequence[str]], reason: str
) -> None:
    group_of = {run: label for label, runs in groups.items() for run in runs}
    for runs in units.values():
        if len(parts := dict.fromkeys(group_of[run] for run in runs)) > 1:
            raise InputError(
                f"'within' splits the {what} of {listing(runs)} into the groups {listing(parts)}, "
                f"{reason}. Remove 'within', or name a column that keeps each {what} together."
            )


def design_warnings(stage: Stage, experiment: Experiment, reference: Reference) -> Iterator[str]:
    """Say what a group's design holds that the stage passed over."""
    plugin, runs = stage.method.plugin, experiment.runs
    is_fitted = "compute_factors" in plugin.hooks or "apply" in plugin.hooks
    ignores_fractions = is_fitted and varies(runs, "fraction") and not plugin.handles_fractions
    if ignores_fractions and not stays_within_fractions(reference, experiment):
        yield (
            "This method ignores fractions: it takes each for a sample of its own, and evens out "
            "the real differences between them. Add 'within: [fraction]', or use a method that "
            "handles fractions, such as consensus."
        )
    is_by_gel = "uses_gel_standards" in plugin.traits and plugin.takes_reference
    if is_by_gel and has_standards(runs) and "gel" not in runs:
        yield (
            f"{listing(runs.loc[runs['standard'], 'run'])} are marked as standards, but were taken "
            "as ordinary images, since the design has no 'gel' column. For DIGE, add one."
        )
    if stage.borrows_apply and "applies_own_fit" in plugin.traits:
        yield (
            "The borrowed 'apply' replaces this method's own, so all of its fit but one factor per "
            "run is lost. Remove 'apply' to get the whole method."
        )
