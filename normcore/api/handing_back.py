"""A result in the caller's own terms: with a DataFrame's labels, or as AnnData."""

from typing import Any

import numpy as np
import pandas as pd

from normcore.api.execution import Execution
from normcore.io.cells.in_memory import is_anndata
from normcore.io.writing.annotated import as_anndata


def plain_frame(execution: Execution, *, log2: bool) -> pd.DataFrame:
    normalized, source, rows = (
        execution.outcome.normalized,
        execution.input.source,
        execution.input.rows,
    )
    index = pd.Index(normalized.features["feature"], name="feature")
    columns = pd.Index(normalized.run_names)
    if isinstance(source, pd.DataFrame) and rows is not None:
        labels = {str(label).strip(): label for label in source.columns}
        index = source.index if len(rows) == len(source) else source.index[rows]
        columns = pd.Index([labels.get(run, run) for run in columns], name=source.columns.name)
    values = normalized.matrix()
    return pd.DataFrame(np.log2(values) if log2 else values, index, columns, copy=False)


def annotated_data(execution: Execution, *, log2: bool) -> Any:
    outcome, source, rows = execution.outcome, execution.input.source, execution.input.rows
    runs = outcome.factors().assign(flags=execution.quality["flags"])
    made = as_anndata(
        outcome.normalized, outcome.normalized.features, runs, "log2" if log2 else "linear"
    )
    raw = outcome.raw.matrix().T
    made.layers["raw"] = np.log2(raw) if log2 else raw
    if not is_anndata(source) or rows is None or not made.obs_names.isin(source.obs_names).all():
        return made
    own = source[made.obs_names, rows].copy()
    is_taken = "raw" in own.layers and outcome.raw.source.quantity != "raw"
    own.layers["normcore_input" if is_taken else "raw"] = made.layers["raw"]
    own.X, own.uns["scale"] = made.X, made.uns["scale"]
    for name in ("factor", "flags"):
        own.obs[f"normcore_{name}" if name in own.obs else name] = made.obs[name]
    return own
