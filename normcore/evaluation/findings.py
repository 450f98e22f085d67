"""What a comparison shows, in plain sentences."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from normcore.errors import listing

_AGREE_LOG2 = 0.05
_ALIKE = 1.05
_FLATTENED = 0.9
# An error is close to another within this factor and this many log2 units more.
_CLOSE, _ROUNDING = 1.25, 0.0005


def deciding_measure(table: pd.DataFrame) -> str:
    """Accuracy where it is known, else precision, else agreement."""
    measures = ("background_error", "pooled_cv")
    return next((one for one in measures if one in table and table[one].count()), "factor_distance")


def findings(table: pd.DataFrame, raw: Mapping[str, float]) -> list[str]:
    """`table` has a row of measures per method, and `raw` those of the data as they came.

    The first sentence is the verdict.
    """
    rows = table.set_index("method")
    active = rows.drop("none", errors="ignore")
    deciding = active[deciding_measure(table)].dropna()
    differ = deciding.name != "factor_distance" and len(_close_to_best(deciding)) < len(deciding)
    return [*_truth(rows, raw), *_spread(rows, raw), *_agreement(active, differ=differ)]


def _close_to_best(values: "pd.Series[float]") -> list[str]:
    return list(values.index[values <= _CLOSE * values.min() + _ROUNDING])


def _truth(rows: pd.DataFrame, raw: Mapping[str, float]) -> list[str]:
    if "background_error" not in rows or rows["background_error"].isna().all():
        return [
            "No method is named best: flattening real differences lowers the spread too. To measure"
            " accuracy, name features known to be unchanged (--unchanged)."
        ]
    errors = rows["background_error"].dropna().sort_values()
    text = (
        f"{errors.index[0]!r} leaves the unchanged features most level: its background error is "
        f"{errors.iloc[0]:.3f} log2, against {raw['background_error']:.3f} in the raw data."
    )
    best, *close = _close_to_best(errors)
    if close:
        text += f" Within a quarter of that: {listing(close, most=5)}."
    active = errors.drop("none", errors="ignore")
    if len(active) and active.index[-1] not in (best, *close):
        text += f" The worst is {active.index[-1]!r}, at {active.iloc[-1]:.3f}."
    return [text]


def _spread(rows: pd.DataFrame, raw: Mapping[str, float]) -> list[str]:
    cvs = rows["pooled_cv"].dropna().sort_values()
    if cvs.empty:
        return [
            "The design gives no replicates, so their spread is not measured. Give conditions with "
            "--design."
        ]
    text = (
        f"The pooled CV of replicates is {raw['pooled_cv']:.1%} in the raw data, and from "
        f"{cvs.iloc[0]:.1%} to {cvs.iloc[-1]:.1%} after normalization"
    )
    if deciding_measure(rows) == "background_error":
        sentences = [f"{text}. It cannot see a shift between conditions, so go by the error."]
    else:
        alike = int((cvs <= cvs.iloc[0] * _ALIKE).sum())
        sentences = [f"{text}; {alike} of {len(cvs)} methods are within a twentieth of the lowest."]
    between = rows["between_groups"].dropna()
    if len(between) > 2 and len(flat := between.index[between < _FLATTENED * np.median(between)]):
        sentences.append(
            f"The differences between conditions are over a tenth smaller after {listing(flat)} "
            "than after the typical method, so a low spread there may be flattening."
        )
    return sentences


def _agreement(rows: pd.DataFrame, *, differ: bool) -> list[str]:
    """Where the results `differ`, similar factors must not read as "any method will do"."""
    distances = rows["factor_distance"].sort_values()
    if len(distances) < 2:
        return []
    if differ:
        return [
            f"The run factors of {distances.index[-1]!r} are farthest from the median of all "
            f"methods, at {distances.iloc[-1]:.2f} log2."
        ]
    if distances.iloc[-1] <= _AGREE_LOG2:
        return [
            f"All methods give nearly the same run factors (within {_AGREE_LOG2} log2 of their "
            "median)."
        ]
    return [
        f"{int((distances <= _AGREE_LOG2).sum())} of {len(distances)} methods give run factors "
        f"within {_AGREE_LOG2} log2 of their median; {distances.index[-1]!r} is farthest, at "
        f"{distances.iloc[-1]:.2f}."
    ]
