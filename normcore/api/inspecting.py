"""`inspect`: what a file is."""

from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from normcore.api.inputs import announce, input_settings
from normcore.errors import InputError
from normcore.io.cells.opening import TableLike
from normcore.io.reading import read_experiment
from normcore.io.writing.directory import transaction
from normcore.io.writing.tables import write_frame
from normcore.model.counts import count_values
from normcore.model.experiment import columns_of
from normcore.model.layout import is_stacked
from normcore.model.messages import Messages

_IS_NORMALIZED = {"raw": False, "normalized": True, "unknown": None}
_TEMPLATE_COLUMNS = ("condition", "biorep", "fraction", "techrep", "batch")


@attrs.frozen(eq=False)
class Inspection:
    """What normcore finds in a table."""

    format: str
    title: str
    quantity: str
    """The quantity that was read."""
    quantities: dict[str, bool | None]
    """Those on offer, each with whether it is already normalized, or None if that is not known."""
    runs: pd.DataFrame
    """The design as far as it is known, and how many features are `measured` in each run."""
    n_features: int
    """Distinct ids; of spectra, all rows."""
    share_missing: float
    decoys: int
    contaminants: int
    """Both count the table's rows."""
    warnings: list[str]
    notes: list[str]

    def design_template(self) -> pd.DataFrame:
        """Give a design with the runs filled in, and blank columns for what is not known."""
        runs = self.runs.drop(columns="measured")
        wanted = ("condition", "biorep", "standard") if "channel" in runs else _TEMPLATE_COLUMNS
        return runs.assign(**{name: "" for name in wanted if name not in runs})


def inspect(table: TableLike, *, design: TableLike | None = None, **settings: Any) -> Inspection:
    """Say what a table is. `settings` are as in `normalize`."""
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
    announce(messages.warnings)
