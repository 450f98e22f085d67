"""The three hooks, called in turn on one group of runs."""

import attrs
import numpy as np
import pandas as pd

from normcore.engine.needs import check_needs
from normcore.engine.recipe import Stage, Use
from normcore.engine.references import is_chain, stage_reference, straightened
from normcore.engine.suitability import design_warnings
from normcore.engine.validation import check_applied, checked_factors
from normcore.engine.weak_factors import weak_factor_warnings
from normcore.errors import InputError, PluginError, listing
from normcore.model.arrays import Floats, Mask
from normcore.model.counts import ValueCounts, count_values
from normcore.model.experiment import Experiment
from normcore.model.factors import Factors
from normcore.model.messages import Messages
from normcore.model.reference import Reference

_IN_FACTOR_UNITS = ("factor_low", "factor_high")


@attrs.frozen(eq=False)
class Fit:
    """What one stage did to one group of runs."""

    normalized: Experiment
    factors: Factors
    summary: pd.DataFrame
    only_scaled: bool


def fit_group(stage: Stage, experiment: Experiment, mask: Mask | None, messages: Messages) -> Fit:
    for use in stage.uses:
        check_needs(use.plugin.needs, experiment)
    fitted_on = attrs.evolve(experiment, mask=mask)
    counts = count_values(fitted_on)
    try:
        reference, factors = fitted(stage, fitted_on, messages)
    except PluginError:
        _refuse_empty_runs(experiment, counts)  # Then the fault is the data's, not the plugin's.
        raise
    if stage.reference and "select_reference" not in stage.method.plugin.hooks:
        factors = _anchored(stage, factors, reference, experiment)
    values = np.asarray(factors.values, dtype=float)
    normalized, only_scaled = _apply(stage, experiment, factors, values)

    runs = experiment.run_names
    used = counts.measured if factors.features_used is None else np.asarray(factors.features_used)
    summary = pd.DataFrame(
        {
            "run": runs,
            "factor": values,
            "reference": [";".join(reference.of(run)) for run in runs],
            "why": [reference.reason(run) for run in runs],
            "features_used": used,
            **{name: np.asarray(column) for name, column in factors.diagnostics.items()},
        }
    )
    for text in (*design_warnings(stage, experiment, reference), *factors.warnings):
        messages.warn(text)
    for text in factors.notes:
        messages.note(text)
    if not only_scaled or (values != 1).any() or not counts.measured.all():
        is_on_standards = bool(stage.fit_on)
        for text in weak_factor_warnings(
            fitted_on, summary, counts, is_on_standards=is_on_standards
        ):
            messages.warn(text)
    return Fit(normalized, factors, summary, only_scaled)


def _refuse_empty_runs(experiment: Experiment, counts: ValueCounts) -> None:
    if empty := [
        run for run, n in zip(experiment.run_names, counts.measured, strict=True) if not n
    ]:
        raise InputError(
            f"Nothing is measured in {listing(empty)} among the features to fit on. "
            "Leave the run out with --drop-run."
        )


def fitted(stage: Stage, experiment: Experiment, messages: Messages) -> tuple[Reference, Factors]:
    """Give the reference that was really used, and the factors."""
    plugin = stage.method.plugin
    reference = stage_reference(stage, experiment, messages)
    factors = _factors(stage.method, experiment, reference, messages)
    # Unless it says what it made of a borrowed chain, it may have gone only the first step.
    knows_chains = factors.reference or plugin.uses_gel_standards or not plugin.takes_reference
    if stage.reference and not knows_chains and is_chain(reference, experiment):
        reference = straightened(reference, experiment)
        factors = _factors(stage.method, experiment, reference, messages)
    return factors.reference or reference, factors


def _factors(use: Use, experiment: Experiment, reference: Reference, messages: Messages) -> Factors:
    if "compute_factors" not in use.plugin.hooks:
        messages.note("This method estimates no run factors; its 'apply' does all the work.")
        return Factors(np.ones(experiment.shape[1]))
    factors = use.plugin.call(
        "compute_factors", Factors, experiment=experiment, reference=reference, options=use.options
    )
    return checked_factors(factors, experiment, use.plugin.who("compute_factors"))


def _anchored(
    stage: Stage, factors: Factors, reference: Reference, experiment: Experiment
) -> Factors:
    """For a method with no reference of its own, a given one sets the scale: it keeps factor 1."""
    runs = experiment.run_names
    if not reference.of(runs[0]):
        return factors
    logs = dict(zip(runs, np.log(np.asarray(factors.values, dtype=float)), strict=True))
    anchors = np.array([np.mean([logs[root] for root in reference.root(run)]) for run in runs])
    if "apply" in stage.method.plugin.hooks and not stage.apply:
        if np.abs(anchors).max() > 1e-12:
            raise InputError("This method does not work against a reference. Remove 'reference'.")
        return factors
    diagnostics = {
        name: np.asarray(column) / np.exp(anchors) if name in _IN_FACTOR_UNITS else column
        for name, column in factors.diagnostics.items()
    }
    values = np.exp(np.array(list(logs.values())) - anchors)
    return attrs.evolve(factors, values=values, diagnostics=diagnostics)


def _apply(
    stage: Stage, experiment: Experiment, factors: Factors, values: Floats
) -> tuple[Experiment, bool]:
    use = stage.apply or stage.method
    if "apply" in use.plugin.hooks:
        try:
            result = use.plugin.call(
                "apply", Experiment, experiment=experiment, factors=factors, options=use.options
            )
        except PluginError as error:
            if stage.borrows_apply and "compute_factors" in use.plugin.hooks:
                raise InputError(
                    f"The 'apply' of {use.plugin.name!r} fails on another method's factors, so it "
                    f"probably needs the state of its own fit ({error}). Run it as a stage."
                ) from error
            raise
        changes_gaps = "changes_gaps" in use.plugin.traits
        who = use.plugin.who("apply")
        return result, check_applied(experiment, result, values, who, changes_gaps=changes_gaps)
    scaled = experiment.scaled(values)
    if (per_feature := factors.per_feature) is None:
        return scaled, True
    return scaled.transformed(lambda vector: vector * per_feature), False
