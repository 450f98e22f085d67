"""Getting a stage's reference, and giving it the shape that the stage's method expects.

A reference may be one run, a sample of several fractions, or a chain from each image through its
gel's standard. Whoever chose it need not know which of these the method can use.
"""

from collections.abc import Mapping, Sequence

from normcore.engine.recipe import Stage, Use
from normcore.engine.validation import check_reference
from normcore.errors import InputError, listing
from normcore.model.design import varies
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages
from normcore.model.reference import Reference, reference_path


def stage_reference(stage: Stage, experiment: Experiment, messages: Messages) -> Reference:
    plugin = stage.method.plugin
    source = stage.reference
    choice = source if isinstance(source, Use) else _named(source, experiment, messages)
    if choice is None:
        return _chosen_by(stage.method, experiment)
    is_by_gel = plugin.uses_gel_standards and plugin.takes_reference
    standards = experiment.gel_standards() if is_by_gel else {}
    if isinstance(choice, Use):
        candidates = experiment.select(dict.fromkeys(standards.values()) or experiment.run_names)
        given = _chosen_by(choice, candidates)
    else:
        given = choice
    if standards:
        return _through_standards(given, standards)
    if varies(experiment.runs, "fraction") and not plugin.handles_fractions:
        return _fraction_by_fraction(given, experiment)
    return given


def _named(runs: Sequence[str], experiment: Experiment, messages: Messages) -> Reference | None:
    if not runs:
        return None
    named = [run for run in runs if run in experiment.run_names]
    if len(named) > 1:
        raise InputError(f"{listing(named)} are in one group. Name one reference per group.")
    if not named:
        messages.warn("No named reference is in this group, so the method made its own choice.")
        return None
    return Reference(named[0], "named in the recipe")


def _chosen_by(chooser: Use, experiment: Experiment) -> Reference:
    if "select_reference" not in chooser.plugin.hooks:
        return Reference()
    reference: Reference = chooser.plugin.call(
        "select_reference", Reference, experiment=experiment, options=chooser.options
    )
    check_reference(reference, experiment, chooser.plugin.who("select_reference"))
    return reference


def _through_standards(given: Reference, standards: Mapping[str, str]) -> Reference:
    """Compare each sample with its gel's standard, and only the standards with the one given."""
    runs: dict[str, tuple[str, ...]] = {}
    reasons: dict[str, str] = {}
    for image, own in standards.items():
        if image != own:
            runs[image], reasons[image] = (own,), "the internal standard of its gel"
            continue
        runs[image], reasons[image] = given.of(image), given.reason(image)
        if not runs[image]:
            return given
        for name in (name for name in runs[image] if standards[name] != name):
            raise InputError(
                f"In DIGE the reference is a standard. Name {standards[name]!r}, not {name!r}."
            )
    return Reference(runs, reasons)


def _fraction_by_fraction(given: Reference, experiment: Experiment) -> Reference:
    """Where the reference is a sample of several fractions, give each run the one that matches."""
    fraction = dict(zip(experiment.run_names, experiment.runs["fraction"], strict=True))
    if all(len({fraction[name] for name in given.of(run)}) < 2 for run in fraction):
        return given
    runs = {
        run: [name for name in given.of(run) if fraction[name] == own]
        for run, own in fraction.items()
    }
    for run in (run for run, matching in runs.items() if not matching):
        raise InputError(
            f"The reference {listing(given.of(run))} has no fraction {fraction[run]} to compare "
            f"{run!r} with. Add 'within: [fraction]', or use a method that handles fractions."
        )
    return Reference(runs, {run: f"its fraction of {given.reason(run)}" for run in runs})


def stays_within_fractions(reference: Reference, experiment: Experiment) -> bool:
    fraction = dict(zip(experiment.run_names, experiment.runs["fraction"], strict=True))
    return all(
        {fraction[name] for name in reference.of(run)} == {own} for run, own in fraction.items()
    )


def is_chain(reference: Reference, experiment: Experiment) -> bool:
    """Tell whether some run reaches the common reference only by way of another run."""
    return any(len(reference_path(reference, run)) > 2 for run in experiment.run_names)


def straightened(reference: Reference, experiment: Experiment) -> Reference:
    """Compare each run directly with the end of its chain."""
    ends = {run: reference_path(reference, run)[-1] for run in experiment.run_names}
    return Reference(
        {run: reference.of(end) for run, end in ends.items()},
        {run: reference.reason(end) for run, end in ends.items()},
    )
