"""`compare`: several methods on one table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import pandas as pd

from normcore.api.inputs import announce, input_settings, load_input
from normcore.api.output import split_settings
from normcore.api.pickling import in_memory
from normcore.api.recipes import load_job, updated
from normcore.api.record import normcore_version
from normcore.engine.lookup import ANY_COLUMN
from normcore.engine.overrides import Overrides
from normcore.engine.recipe import Recipe
from normcore.errors import InputError, NormcoreError, PluginError
from normcore.evaluation.candidates import every_method, within_plexes
from normcore.evaluation.comparison import ComparedRecipes, compare_recipes
from normcore.io.cells.in_memory import TableLike
from normcore.io.writing.directory import transaction
from normcore.io.writing.tables import write_frame
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages
from normcore.summary.settings import MatrixSettings

if TYPE_CHECKING:
    from normcore.report.drawing.figure import Figure


class Comparison:
    """Methods side by side. `normcore.write` saves it."""

    def __init__(self, name: str, compared: ComparedRecipes, paths: Sequence[Path]) -> None:
        self._name, self._compared, self._paths = name, compared, paths

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.table)} methods on {self._name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        compared = attrs.evolve(self._compared, raw=in_memory(self._compared.raw))
        return Comparison, (self._name, compared, self._paths)

    def _repr_html_(self) -> str:
        from normcore.report.notebook import comparison_summary

        return comparison_summary(self._name, self._compared)

    @property
    def figures(self) -> "dict[str, Figure]":
        """The report's figures, by title. The first ranks the methods."""
        from normcore.report.gallery import comparison_gallery

        return comparison_gallery(self._compared).by_title()

    @property
    def table(self) -> pd.DataFrame:
        """One row of measures per method."""
        return self._compared.table.copy()

    @property
    def factors(self) -> pd.DataFrame:
        """`run`, then each method's factors."""
        return self._compared.factors.reset_index()

    @property
    def distances(self) -> pd.DataFrame:
        """RMS log2 between each two methods' factors, the overall scale taken out."""
        return self._compared.distances.reset_index()

    @property
    def left_out(self) -> pd.DataFrame:
        """Each `method` that did not run, and `why`."""
        return pd.DataFrame(list(self._compared.left_out.items()), columns=["method", "why"])

    @property
    def findings(self) -> list[str]:
        """What the comparison shows, in plain sentences."""
        return list(self._compared.findings)

    @property
    def warnings(self) -> list[str]:
        """Why the result may be wrong, and what to do about it."""
        return list(self._compared.messages.warnings)

    @property
    def notes(self) -> list[str]:
        """What was done, and what was chosen where there was a choice."""
        return list(self._compared.messages.notes)


def compare(
    table: TableLike | Experiment,
    methods: Sequence[object] | None = None,
    *,
    design: TableLike | None = None,
    unchanged: Mapping[str, str | Sequence[str]] | str | None = None,
    **settings: Any,
) -> Comparison:
    """Run several methods on one table, and measure the results.

    Args:
        table: The table, as for `normalize`.
        methods: Methods and recipes, each as for `normalize`. Default: all that fit the table.
        design: The design, which says which runs are replicates.
        unchanged: The features known not to change: `{"species": "human"}`, or a pattern such as
            `"_HUMAN"`, which is looked for in every annotation.
        **settings: The keys of a recipe's `input` section; `level` and `rollup` to judge by.
    """
    recipes: dict[str, Recipe] = {}
    left_out: dict[str, str] = {}
    paths = []
    if methods is None:
        recipes, left_out = _every_recipe()
    for method in [methods] if isinstance(methods, str) else methods or ():
        try:
            job = load_job(method, Overrides())
        except PluginError as error:
            left_out[str(method)] = str(error)
            continue
        label = job.path.stem if job.path else job.recipe.title
        recipes[f"{label} #{len(recipes) + 1}" if label in recipes else label] = job.recipe
        paths += [*job.recipe.option_files, *filter(None, [job.path])]
    messages, (reading, asked) = Messages(), split_settings(settings)
    matrix = updated(MatrixSettings(), asked)
    matrix.check()
    if matrix.min_values or matrix.min_in_condition:
        raise InputError("A comparison uses every row that it can. Leave out the minimum.")
    loaded = load_input(table, design, input_settings(reading), messages)
    if methods is None:
        recipes = within_plexes(recipes, loaded.experiment)
    by_column = {ANY_COLUMN: unchanged} if isinstance(unchanged, str) else unchanged or {}
    named = {key: [one] if isinstance(one, str) else one for key, one in by_column.items()}
    compared = compare_recipes(loaded.experiment, recipes, left_out, named, matrix, messages)
    announce(messages.warnings)
    return Comparison(loaded.name, compared, paths + loaded.paths)


def _every_recipe() -> tuple[dict[str, Recipe], dict[str, str]]:
    """Give each method's recipes, and why the other methods have none."""
    alone, left_out = every_method()
    recipes: dict[str, Recipe] = {}
    for label, recipe in alone.items():
        own = getattr(recipe.stages[0].method.plugin.implementation, "compared_as", {})
        try:
            stated = {name: load_job(one, Overrides()).recipe for name, one in own.items()}
        except NormcoreError as error:
            left_out[label] = str(error)
        else:
            recipes |= stated or {label: recipe}
    return recipes, left_out


def save_comparison(
    comparison: Comparison, folder: Path, *, report: bool
) -> tuple[list[str], list[str]]:
    """Give the names of the files written, and the warnings that writing raised."""
    messages = Messages()
    tables = {
        "comparison.tsv": comparison.table,
        "factors_by_method.tsv": comparison.factors,
        "factor_distances.tsv": comparison.distances,
        "left_out.tsv": comparison.left_out,
    }
    stale = ["report.html"] if (folder / "comparison.tsv").exists() else []
    with transaction(folder, comparison._paths, stale) as work:
        for name, table in tables.items():
            write_frame(work / name, table, messages)
        if report:
            from normcore.report.pages import comparison_report

            page = comparison_report(comparison._name, comparison._compared, normcore_version())
            (work / "report.html").write_text(page, encoding="utf-8")
    return [*tables, *(["report.html"] if report else [])], messages.warnings
