"""What a comparison shows, in plain sentences."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from normcore.errors import listing

_AGREE_LOG2 = 0.05
_ALIKE = 1.05
_FLATTENED = 0.9


def findings(table: pd.DataFrame, raw: Mapping[str, float]) -> list[str]:
    """`table` has a row of measures per method, and `raw` those of the data as they came."""
    rows = table.set_index("method")
    return [
        *_truth(rows, raw),
        *_spread(rows, raw),
        *_agreement(rows.drop("none", errors="ignore")),
    ]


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
    if len(close := errors.index[1:][errors.iloc[1:] <= errors.iloc[0] + 0.01]):
        text += f" Within 0.01 of it: {listing(close, most=5)}."
    return [text]


def _spread(rows: pd.DataFrame, raw: Mapping[str, float]) -> list[str]:
    cvs = rows["pooled_cv"].dropna().sort_values()
    if cvs.empty:
        return [
            "The design gives no replicates, so their spread is not measured. Give conditions with "
            "--design."
        ]
    alike = int((cvs <= cvs.iloc[0] * _ALIKE).sum())
    sentences = [
        f"The pooled CV of replicates is {raw['pooled_cv']:.1%} in the raw data, and from "
        f"{cvs.iloc[0]:.1%} to {cvs.iloc[-1]:.1%} after normalization; {alike} of {len(cvs)} "
        "methods are within a twentieth of the lowest."
    ]
    between = rows["between_groups"].dropna()
    if len(between) > 2 and len(flat := between.index[between < _FLATTENED * np.median(between)]):
        sentences.append(
            f"The differences between conditions are over a tenth smaller after {listing(flat)} "
            "than after the typical method, so a low spread there may be flattening."
        )
    return sentences


def _agreement(rows: pd.DataFrame) -> list[str]:
    distances = rows["factor_distance"].sort_values()
    if len(distances) < 2:
        return []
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
