"""The methods paragraph, for a paper."""

from collections.abc import Sequence

from normcore.engine.recipe import Recipe, Stage, Use
from normcore.engine.stages import Outcome
from normcore.errors import counted
from normcore.model.experiment import Experiment
from normcore.options import declared_options, option_values, plain

_VARIANTS = {
    "documented": "as the vendor describes it",
    "shipped": "as the vendor's program is thought to behave",
}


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
