"""Putting the two kinds of report together."""

import base64
import hashlib
from functools import cache
from importlib import resources
from typing import Any

import jinja2
import pandas as pd

from normcore.engine.recipe import Recipe
from normcore.engine.stages import Outcome
from normcore.evaluation.comparison import ComparedRecipes
from normcore.evaluation.measures import FORMULAS
from normcore.model.messages import Messages
from normcore.report import prose, tables
from normcore.report.gallery import MOST_RUNS, Gallery, comparison_gallery, run_gallery, shown_runs
from normcore.report.verdict import Verdict, run_verdict


def run_report(
    name: str,
    recipe: Recipe,
    outcome: Outcome,
    quality: pd.DataFrame,
    messages: Messages,
    version: str,
) -> str:
    gallery, shown = run_gallery(outcome, quality), shown_runs(quality, MOST_RUNS)
    return _page(
        gallery,
        messages,
        title=f"{recipe.title} on {name}",
        shape=outcome.raw.shape,
        verdict=run_verdict(outcome, quality, messages.warnings, gallery),
        runs=tables.cells(tables.of_runs(outcome.factors().iloc[shown], quality.iloc[shown])),
        meanings=tables.MEANINGS,
        paragraph=prose.methods_paragraph(recipe, outcome, version),
    )


def comparison_report(name: str, compared: ComparedRecipes, version: str) -> str:
    table = tables.of_methods(compared.table)
    headline, *findings = compared.findings
    return _page(
        comparison_gallery(compared),
        compared.messages,
        title=f"Methods compared on {name}",
        shape=compared.raw.shape,
        verdict=Verdict(headline, not compared.messages.warnings, findings),
        measures=tables.cells(table),
        formulas={name: text for name, text in FORMULAS.items() if name in table},
        method_warnings={
            row.method: row.warnings for row in compared.table.itertuples() if row.warnings
        },
        left_out=compared.left_out,
        paragraph=prose.comparison_paragraph(compared.raw, list(compared.recipes), version),
    )


def _page(gallery: Gallery, messages: Messages, **content: Any) -> str:
    script = _source("page.js")
    return template("page.html").render(
        content,
        gallery=gallery,
        warnings=messages.warnings,
        notes=[*messages.notes, *(f"In the pictures: {one}" for one in gallery.profile.remarks)],
        style=_source("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _source(name: str) -> str:
    return resources.files("normcore.report").joinpath("templates", name).read_text("utf-8")


@cache
def template(name: str) -> jinja2.Template:
    loader = jinja2.FunctionLoader(_source)
    options: dict[str, Any] = {"trim_blocks": True, "lstrip_blocks": True}
    return jinja2.Environment(loader=loader, autoescape=True, **options).get_template(name)
