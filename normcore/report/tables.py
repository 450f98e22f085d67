"""Tables as the text of their cells."""

from typing import Any

import pandas as pd

from normcore.evaluation.findings import deciding_measure

MEANINGS = {
    "factor": "what the run was multiplied by",
    "values": "how many features were measured in it",
    "values_ratio": "that count, against runs like it",
    "contaminant_share": "how much of its signal is from contaminants",
    "noise": "its scatter against the runs most like it, as an SD in log2",
    "noise_ratio": "that scatter, against a typical run's",
    "correlation": "Pearson's r with the mean of the rest of its group",
    "nearest_group": "the condition that it looks like",
}
_FORMATS = {
    "factor": ".3g",
    "values": ",",
    "values_ratio": ".0%",
    "contaminant_share": ".1%",
    "noise": ".2f",
    "noise_ratio": ".1f",
    "correlation": ".3f",
    "background_error": ".3f",
    "pooled_cv": ".1%",
}
_LONGEST_CELL = 200


def cells(frame: pd.DataFrame) -> dict[str, Any]:
    def cell(name: str, value: Any) -> str:
        if value is None or value is pd.NA or value != value:
            return ""
        if isinstance(value, int | float):
            return format(value, _FORMATS.get(name, ".4f" if isinstance(value, float) else ""))
        return str(value)[:_LONGEST_CELL]

    header = list(map(str, frame.columns))
    rows = [list(map(cell, header, row)) for row in frame.astype(object).to_numpy().tolist()]
    is_flagged = frame["flags"].ne("") if "flags" in frame else [False] * len(frame)
    return {"header": header, "rows": list(zip(rows, is_flagged, strict=True))}


def of_runs(factors: pd.DataFrame, quality: pd.DataFrame) -> pd.DataFrame:
    """Flagged runs come first, and columns that say nothing are left out."""
    table = quality.assign(factor=factors["factor"].to_numpy())[
        ["run", "flags", "group", *MEANINGS]
    ]
    is_silent = (table.isna() | table.isin(["", 0])).all() & (table.columns != "flags")
    return table.loc[:, ~is_silent].sort_values("flags", key=lambda own: own == "", kind="stable")


def of_methods(table: pd.DataFrame) -> pd.DataFrame:
    """The best come first."""
    measures = table.drop(columns=["warnings", "one_factor_per_run"]).dropna(axis=1, how="all")
    return measures.sort_values(deciding_measure(table), kind="stable")
