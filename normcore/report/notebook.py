"""The pieces of HTML that stand for a result in a notebook."""

from collections.abc import Sequence

import pandas as pd

from normcore.engine.stages import Outcome
from normcore.evaluation.comparison import ComparedRecipes
from normcore.model.arrays import spread_out
from normcore.report import tables
from normcore.report.drawing.figure import Figure, standing_alone
from normcore.report.drawing.marks import Marks, legends_of
from normcore.report.figures.by_run import counts_by_run
from normcore.report.figures.ranking import ranking
from normcore.report.gallery import MOST_RUNS, Gallery
from normcore.report.pages import template
from normcore.report.verdict import run_verdict
from normcore.wording import worded

_MOST_ROWS = 30


def summary(
    title: str,
    findings: Sequence[str],
    warnings: Sequence[str],
    table: pd.DataFrame,
    figure: Figure | None = None,
) -> str:
    return template("summary.html").render(
        title=title,
        findings=list(map(worded, findings)),
        warnings=list(map(worded, warnings)),
        picture=figure.svg if figure else "",
        content=tables.cells(table[:_MOST_ROWS]),
        rows=len(table),
    )


def result_summary(
    title: str, outcome: Outcome, quality: pd.DataFrame, warnings: list[str], gallery: Gallery
) -> str:
    verdict = run_verdict(outcome, quality, warnings, gallery)
    runs = tables.of_runs(outcome.factors(), quality)
    return summary(title, [verdict.headline, *verdict.findings], warnings, runs)


def comparison_summary(name: str, compared: ComparedRecipes) -> str:
    return summary(
        f"Methods compared on {name}",
        compared.findings,
        compared.messages.warnings,
        tables.of_methods(compared.table),
        ranking(compared.table, compared.of_raw),
    )


def counts_figure(runs: pd.DataFrame) -> Figure:
    """Draw the `measured` column of an inspection's runs."""
    shown, legends = runs.iloc[spread_out(len(runs), MOST_RUNS)], legends_of(runs)
    marks = Marks.of(list(shown["run"]), shown, [""] * len(shown), legends)
    figure = counts_by_run(shown["measured"].to_numpy(float), marks)
    return standing_alone(figure, next(iter(legends.values()), {}))
