"""The report's sentences: findings, and a methods paragraph for a paper."""

from collections.abc import Sequence

import numpy as np

from normcore import stats
from normcore.engine.recipe import Recipe, Stage, Use
from normcore.engine.stages import Outcome
from normcore.errors import counted
from normcore.evaluation.measures import replicate_cvs
from normcore.evaluation.plot_data import PlotData
from normcore.evaluation.profile import Profile
from normcore.model.experiment import Experiment
from normcore.options import declared_options, option_values, plain

_VARIANTS = {
    "documented": "as the vendor describes it",
    "shipped": "as the vendor's program is thought to behave",
}


def run_findings(
    outcome: Outcome, before: PlotData, after: PlotData, profile: Profile
) -> list[str]:
    factors = outcome.factors().set_index("run")["factor"]
    if factors.max() == factors.min():
        found = [f"Every run has the factor {factors.max():.3g}."]
    else:
        found = [
            f"The factors run from {factors.min():.3g} ({factors.idxmin()}) to {factors.max():.3g} "
            f"({factors.idxmax()})."
        ]
    if len(profile.names) > 1:
        offsets = [
            np.nanmax(
                np.abs(stats.row_medians((data.logs - stats.row_medians(data.logs)[:, None]).T))
            )
            for data in (before, after)
        ]
        found.append(
            f"The median offset of the run farthest from the others went from {offsets[0]:.2f} to "
            f"{offsets[1]:.2f} log2."
        )
    cvs = [stats.median(replicate_cvs(data.logs, profile.replicates)) for data in (before, after)]
    if np.isnan(cvs).any():
        return [*found, "The design gives no replicates, so their variation is not shown."]
    return [*found, f"The median CV of replicates went from {cvs[0]:.1%} to {cvs[1]:.1%}."]


def _stage_sentences(stage: Stage, references: Sequence[str]) -> str:
    plugin, declared = stage.method.plugin, declared_options(stage.method.plugin.options_class)
    changed = [
        f"{name} = {getattr(value, 'name', plain(value))}"
        for name, value in option_values(stage.method.options).items()
        if value != declared[name].default and name != "variant"
    ]
    details = "; ".join(
        filter(None, [plugin.source, _VARIANTS.get(stage.method.variant), *changed])
    )
    text = f"The method {plugin.name}{f' ({details})' if details else ''}"
    summary = plugin.summary.partition(". ")[0].rstrip(".")
    text += f" {summary[0].lower()}{summary[1:]}." if summary else " was applied."
    if stage.within:
        text += f" It was fitted separately within each {' and '.join(stage.within)}."
    if stage.fit_on:
        named = (
            f"{column} {', '.join(values[:8])}{' and others' * (len(values) > 8)}"
            for column, values in stage.fit_on.items()
        )
        text += f" It was fitted on the features of {' and '.join(named)}, and applied to all."
    if isinstance(stage.reference, Use):
        text += f" The reference was chosen by {stage.reference.plugin.name}."
    if len(references) == 1:
        text += f" The reference was {references[0].replace(';', ', ')}."
    if stage.apply:
        text += f" The factors were applied by {stage.apply.plugin.name}."
    return text


def _opening(raw: Experiment, version: str) -> str:
    features, runs = raw.shape
    return (
        f"Intensities of {counted(features, 'feature')} in {counted(runs, 'run')} were normalized "
        f"with normcore {version}; zeros and empty cells were treated as not measured."
    )


def methods_paragraph(recipe: Recipe, outcome: Outcome, version: str) -> str:
    sentences = [_opening(outcome.raw, version)]
    for number, stage in enumerate(recipe.stages, start=1):
        rows = outcome.stages[
            (outcome.stages["stage"] == number) & (outcome.stages["reference"] != "")
        ]
        sentences.append(_stage_sentences(stage, list(rows["reference"].unique())))
    if not recipe.stages:
        sentences.append(
            "The run factors were taken from an earlier fit on another table of the same runs."
        )
    return " ".join(sentences)


def comparison_paragraph(raw: Experiment, labels: Sequence[str], version: str) -> str:
    return (
        f"{_opening(raw, version)} {counted(len(labels), 'normalization')} ({', '.join(labels)}) "
        "were compared by the variation within replicate groups, the distance between their run "
        "factors and, where unchanged features were known, the residual ratios of those features."
    )
