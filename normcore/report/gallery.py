"""Which figures a run and a comparison get."""

from collections.abc import Mapping
from contextlib import suppress

import attrs
import pandas as pd

from normcore.engine.stages import Outcome
from normcore.errors import InputError
from normcore.evaluation.comparison import ComparedRecipes
from normcore.evaluation.plot_data import PICTURE_CELLS, PlotData, extreme_runs, plot_data
from normcore.evaluation.profile import Profile, make_profile
from normcore.evaluation.quality.flags import flagged_runs
from normcore.evaluation.yardstick import MOST_RUNS_PICTURED
from normcore.model.arrays import Integers, with_others
from normcore.model.design import injection_order
from normcore.report.drawing.figure import Figure, standing_alone
from normcore.report.drawing.marks import Legend, Marks, legends_of
from normcore.report.figures import by_run, components, features, maps, ranking

MOST_RUNS = 1000


@attrs.frozen(eq=False)
class Gallery:
    leading: list[Figure]
    folded: list[Figure]
    legends: Mapping[str, Legend]
    profile: Profile
    plotted: list[PlotData]

    def by_title(self) -> dict[str, Figure]:
        legend = next(iter(self.legends.values()), {})
        return {one.title: standing_alone(one, legend) for one in (*self.leading, *self.folded)}


def shown_runs(quality: pd.DataFrame, most: int) -> Integers:
    return with_others((quality["flags"] != "").to_numpy(), most)


def _run_marks(
    runs: pd.DataFrame, quality: pd.DataFrame, shown: Integers, legends: Mapping[str, Legend]
) -> Marks:
    design = runs.iloc[shown]
    return Marks.of(list(design["run"]), design, list(quality["flags"].iloc[shown]), legends)


def _sample_marks(profile: Profile, quality: pd.DataFrame, legends: Mapping[str, Legend]) -> Marks:
    of_run = dict(zip(quality["run"], quality["flags"], strict=True))
    flags = [
        ";".join(dict.fromkeys(filter(None, map(of_run.get, sample.runs))))
        for sample in profile.plan.samples.values()
    ]
    return Marks.of(profile.names, profile.design, flags, legends)


def run_gallery(outcome: Outcome, quality: pd.DataFrame) -> Gallery:
    raw, legends = outcome.raw, legends_of(outcome.raw.runs)
    flagged = flagged_runs(quality)
    profile, extremes = make_profile(raw, PICTURE_CELLS, keep=flagged), extreme_runs(raw)
    plotted = [
        plot_data("Before", raw, profile, extremes, None),
        plot_data("After", outcome.normalized, profile, extremes, outcome.used),
    ]
    shown = shown_runs(quality, MOST_RUNS)
    runs, samples = (
        _run_marks(raw.runs, quality, shown, legends),
        _sample_marks(profile, quality, legends),
    )
    figures = [
        by_run.counts_by_run(quality["values"].to_numpy(float)[shown], runs),
        by_run.factors_by_run({"": outcome.factors()["factor"].to_numpy()[shown]}, runs),
        *(features.curves(plot, outcome.tables[plot.table], runs) for plot in outcome.plots),
        by_run.distributions(plotted, samples),
        by_run.relative_log_expression(plotted, samples),
        features.ratio_against_intensity(plotted),
        features.replicate_variation(plotted, profile.replicates),
        maps.correlation_map(plotted[1].logs, samples),
        components.pca(plotted, samples),
        *_of_long_studies(plotted, profile, quality, legends),
    ]
    return Gallery([one for one in figures if one], [], legends, profile, plotted)


def _of_long_studies(
    plotted: list[PlotData], profile: Profile, quality: pd.DataFrame, legends: Mapping[str, Legend]
) -> list[Figure | None]:
    by_batch = legends.get("batch", {})
    marks = _sample_marks(profile, quality, {"batch": by_batch} if by_batch else legends)
    key = {f"batch {name}": colour for name, colour in by_batch.items()}
    figures = [components.components_by_batch(plotted, marks, key)] if by_batch else []
    with suppress(InputError):  # A design may use the name `order` for something else.
        if (order := injection_order(profile.design)) is not None:
            figures.append(components.drift(plotted, marks, order, key))
    return figures


def comparison_gallery(compared: ComparedRecipes) -> Gallery:
    quality, profile, plotted = compared.quality, compared.profile, list(compared.plotted)
    legends, shown = legends_of(compared.raw.runs), shown_runs(quality, MOST_RUNS_PICTURED)
    factors = {str(name): values.to_numpy()[shown] for name, values in compared.factors.items()}
    samples = _sample_marks(profile, quality, legends)
    folded = [
        by_run.factors_by_run(factors, _run_marks(compared.raw.runs, quality, shown, legends)),
        by_run.distributions(plotted, samples),
        by_run.relative_log_expression(plotted, samples),
        features.ratio_against_intensity(plotted),
        features.replicate_variation(plotted, profile.replicates),
        components.pca(plotted, samples),
        maps.factor_distances(compared.distances) if len(factors) > 1 else None,
    ]
    leading = [ranking.ranking(compared.table, compared.of_raw)]
    return Gallery(leading, [one for one in folded if one], legends, profile, plotted)
