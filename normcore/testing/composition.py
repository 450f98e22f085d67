"""Judging a stage on data with known loadings: it recovers them, warns, or is refused."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np
import pandas as pd

from normcore.engine.recipe import Recipe, Stage, Use
from normcore.engine.stages import run_recipe
from normcore.errors import InputError
from normcore.model.design import gel_standards
from normcore.model.messages import Messages
from normcore.model.reference import Reference
from normcore.testing.simulation import Simulation

LOADING_TOLERANCE_LOG2 = 0.1
RECOVERS, WARNS, REFUSED, RUNS_THROUGH = "recovers", "warns", "refused", "runs through"
SAFE = (RECOVERS, WARNS, REFUSED, RUNS_THROUGH)


def variations(
    stage: Stage, references: Sequence[tuple[str, ...] | Use], columns: Sequence[str | None]
) -> Iterator[Stage]:
    """Yield the stage with each reference, and with no `within` and each of these."""
    for reference in references:
        for within in dict.fromkeys([(), *((name,) for name in columns if name)]):
            yield attrs.evolve(stage, reference=reference, within=within)


def verdict(stage: Stage, data: Simulation, *, should_recover: bool) -> str:
    """Give one of `SAFE`, or what went wrong in silence. A plugin's crash is raised."""
    messages = Messages()
    if stage.conflict():
        return REFUSED
    try:
        with np.errstate(all="ignore"):
            rows = run_recipe(Recipe((stage,)), data.experiment(), messages).stages
    except InputError:
        return REFUSED
    if messages.warnings:
        return WARNS
    plugin = stage.method.plugin
    chosen = Reference(dict(zip(rows["run"], rows["reference"].str.split(";"), strict=True)))
    if plugin.uses_gel_standards and plugin.takes_reference:
        for image, own in gel_standards(data.runs).items():
            if image != own and chosen.of(image) != (own,):
                return f"{image!r} is not compared with its gel's standard"
    if not should_recover or np.isnan(data.loadings).any():
        return RUNS_THROUGH
    missed = _missed_by(rows, chosen, data, is_by_fraction=plugin.handles_fractions)
    return (
        RECOVERS if missed < LOADING_TOLERANCE_LOG2 else f"loadings are missed by {missed:.2f} log2"
    )


def _missed_by(
    rows: pd.DataFrame, chosen: Reference, data: Simulation, *, is_by_fraction: bool
) -> float:
    """Runs are on one scale if they share a `within` group and, in the end, a reference.

    A method that knows fractions may rescale each one, as long as it does so in every sample.
    """
    left = pd.Series(np.log2(rows["factor"].to_numpy() * data.loadings))
    ends = [";".join(chosen.root(run)) for run in rows["run"]]
    scales = [rows["group"].to_numpy(), np.array(ends)]
    if is_by_fraction and "fraction" in data.runs:
        scales.append(data.runs["fraction"].to_numpy())
    return float(left.groupby(scales).std(ddof=0).max())


def describe(stage: Stage) -> str:
    given = stage.reference
    reference = given.plugin.name if isinstance(given, Use) else ", ".join(given)
    return f"reference: {reference or 'its own'}; within: {', '.join(stage.within) or 'nothing'}"
