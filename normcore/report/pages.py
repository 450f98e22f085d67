"""Putting the two kinds of report together."""

from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import jinja2
import pandas as pd

from normcore.engine.recipe import Recipe
from normcore.engine.stages import Outcome
from normcore.evaluation.cautions import FOLLOWS_CONDITIONS, follows_conditions, one_sided_change
from normcore.evaluation.comparison import ComparedRecipes
from normcore.evaluation.measures import FORMULAS
from normcore.evaluation.plot_data import PICTURE_CELLS, PlotData, extreme_runs, plot_data
from normcore.evaluation.profile import Profile, make_profile
from normcore.model.arrays import Floats
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages
from normcore.report import figures, prose
from normcore.report.canvas import Picture, styled

_MOST_ROWS = 1000


def run_report(
    name: str, recipe: Recipe, outcome: Outcome, messages: Messages, version: str
) -> str:
    raw, factors = outcome.raw, outcome.factors()
    profile, shown = make_profile(raw, PICTURE_CELLS), extreme_runs(raw, 3)
    plotted = [
        plot_data("Before", raw, profile, shown, None),
        plot_data("After", outcome.normalized, profile, shown, outcome.used),
    ]
    values = factors["factor"].to_numpy()
    cautions = [
        one_sided_change(plotted[1].logs, profile.conditions),
        follows_conditions(raw.runs, values) and FOLLOWS_CONDITIONS,
    ]
    return _render(
        title=f"{recipe.title} on {name}",
        raw=raw,
        findings=prose.run_findings(outcome, plotted[0], plotted[1], profile),
        warnings=[*messages.warnings, *filter(None, cautions)],
        notes=[*messages.notes, *(f"In the pictures: {remark}" for remark in profile.remarks)],
        pictures=_pictures({"": values}, raw, plotted, profile),
        factors=_table(factors.head(_MOST_ROWS)),
        paragraph=prose.methods_paragraph(recipe, outcome, version),
    )


def comparison_report(name: str, compared: ComparedRecipes, version: str) -> str:
    table = compared.table.dropna(axis="columns", how="all")
    factors = {str(label): values.to_numpy() for label, values in compared.factors.items()}
    with styled():
        distances = [figures.factor_distances(compared.distances)] if len(factors) > 1 else []
    return _render(
        title=f"Methods compared on {name}",
        raw=compared.raw,
        findings=compared.findings,
        warnings=compared.messages.warnings,
        notes=[
            *compared.messages.notes,
            *(f"In the pictures: {remark}" for remark in compared.profile.remarks),
        ],
        measures=_table(table.drop(columns=["warnings", "one_factor_per_run"])),
        formulas={name: text for name, text in FORMULAS.items() if name in table},
        method_warnings={
            row["method"]: row["warnings"] for _, row in table.iterrows() if row["warnings"]
        },
        left_out=compared.left_out,
        pictures=[
            *_pictures(factors, compared.raw, compared.plotted, compared.profile),
            *distances,
        ],
        paragraph=prose.comparison_paragraph(compared.raw, list(factors), version),
    )


def _pictures(
    factors: Mapping[str, Floats], raw: Experiment, plotted: Sequence[PlotData], profile: Profile
) -> list[Picture]:
    runs = raw.runs
    conditions = list(runs["condition"].astype(str)) if "condition" in runs else [""] * len(runs)
    with styled():
        drawn = [
            figures.factors_by_run(factors, raw.run_names, conditions),
            figures.distributions(plotted, profile),
            figures.relative_log_expression(plotted, profile),
            figures.ratio_against_intensity(plotted),
            figures.replicate_variation(plotted, profile),
            figures.pca(plotted, profile),
        ]
    return [picture for picture in drawn if picture]


def _table(frame: pd.DataFrame) -> dict[str, Any]:
    def cell(value: object) -> str:
        return (
            ("" if value != value else f"{value:.4f}")
            if isinstance(value, float)
            else str(value)[:120]
        )

    return {
        "header": list(frame.columns),
        "rows": [list(map(cell, row)) for row in frame.to_numpy()],
    }


def _render(**content: Any) -> str:
    source = resources.files("normcore.report").joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(source).render(content)
