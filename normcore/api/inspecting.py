"""`inspect`: what a file is."""

import codecs
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import pandas as pd

from normcore.api.inputs import announce, input_settings
from normcore.errors import InputError, listing
from normcore.io.cells.in_memory import TableLike
from normcore.io.reading import read_experiment
from normcore.io.writing.directory import transaction
from normcore.io.writing.tables import write_frame
from normcore.model.counts import count_values
from normcore.model.experiment import columns_of
from normcore.model.layout import is_stacked
from normcore.model.messages import Messages

if TYPE_CHECKING:
    from normcore.report.drawing.figure import Figure

_IS_NORMALIZED = {"raw": False, "normalized": True, "unknown": None}
_TEMPLATE_COLUMNS = ("condition", "biorep", "fraction", "techrep", "batch")


@attrs.frozen(eq=False)
class Inspection:
    """What normcore finds in a table.

    Attributes:
        format: The format's name, as the setting `format` takes it.
        title: The format in words.
        quantity: The quantity that was read.
        quantities: Those on offer, each with whether it is already normalized; None if unknown.
        runs: The design as far as it is known, and how many features are `measured` in each run.
        n_features: The number of distinct ids; of spectra, all rows.
        share_missing: The share of the cells that have no value.
        decoys: How many of the table's rows are decoys.
        contaminants: How many are contaminants.
        warnings: Why this reading may be wrong.
        notes: What was chosen where there was a choice.
    """

    format: str
    title: str
    quantity: str
    quantities: dict[str, bool | None]
    runs: pd.DataFrame
    n_features: int
    share_missing: float
    decoys: int
    contaminants: int
    warnings: list[str]
    notes: list[str]

    def _repr_html_(self) -> str:
        from normcore.report.notebook import summary

        facts = [
            f"{self.n_features:,} features, {len(self.runs):,} runs, "
            f"{self.share_missing:.1%} missing.",
            f"The quantity {self.quantity!r} was taken, of {listing(self.quantities)}.",
            f"Flagged: {self.decoys:,} decoy rows, {self.contaminants:,} contaminant rows.",
        ]
        return summary(
            f"{self.title} ({self.format})", facts + self.notes, self.warnings, self.runs
        )

    @property
    def figures(self) -> "dict[str, Figure]":
        """A figure of the values measured per run, by its title."""
        from normcore.report.notebook import counts_figure

        figure = counts_figure(self.runs)
        return {figure.title: figure}

    def design_template(self) -> pd.DataFrame:
        """Give a design with the runs filled in, and blank columns for what is not known."""
        runs = self.runs.drop(columns="measured")
        wanted = ("condition", "biorep", "standard") if "channel" in runs else _TEMPLATE_COLUMNS
        return runs.assign(**{name: "" for name in wanted if name not in runs})


def inspect(table: TableLike, *, design: TableLike | None = None, **settings: Any) -> Inspection:
    """Say what a table is, without normalizing it.

    Args:
        table: The table, as for `normalize`.
        design: A design, to check that it fits the table.
        **settings: The keys of a recipe's `input` section.
    """
    messages = Messages()
    reading = read_experiment(table, design, input_settings(settings), messages)
    experiment = reading.experiment
    features, measured = experiment.features, count_values(experiment).measured
    cells = len(features) * len(measured)
    if is_stacked(experiment):
        cells = sum(len(column.values) for column in columns_of(experiment))
    rows = 1 if reading.rows_per_feature is None else reading.rows_per_feature
    decoys, contaminants = (
        int((features[flag] * rows).sum()) if flag in features else 0
        for flag in ("decoy", "contaminant")
    )
    announce(messages.warnings)
    return Inspection(
        reading.plan.format.name,
        reading.plan.format.title,
        reading.plan.quantity.name,
        {plan.quantity.name: _IS_NORMALIZED[plan.quantity.state] for plan in reading.offered},
        experiment.runs.assign(measured=measured),
        len(features) if "channel" in experiment.runs else features["feature"].nunique(),
        float(1 - measured.sum() / max(cells, 1)),
        decoys,
        contaminants,
        messages.warnings,
        messages.notes,
    )


def write_template(inspection: Inspection, path: Path) -> None:
    path = path.expanduser()
    if path.exists():
        raise InputError(
            f"{path} exists and may be a design that is filled in. Choose another name."
        )
    messages = Messages()
    with transaction(path.parent, ()) as work:
        write_frame(work / path.name, inspection.design_template(), messages)
        if path.suffix not in (".parquet", ".xlsx"):  # Without the mark, Excel garbles accents.
            (work / path.name).write_bytes(codecs.BOM_UTF8 + (work / path.name).read_bytes())
    announce(messages.warnings)
