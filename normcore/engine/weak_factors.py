"""Warnings about factors that may not mean what they seem to."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from normcore.errors import listing
from normcore.model.arrays import Floats
from normcore.model.counts import ValueCounts
from normcore.model.design import varies
from normcore.model.experiment import Experiment

LARGE_SPREAD = 10
FEW_FEATURES = 3

_FEWEST_TO_CORRELATE = 10
_UNRELATED_BELOW = 0.3
_FAILED_BELOW = 0.5


def weak_factor_warnings(
    experiment: Experiment, summary: pd.DataFrame, counts: ValueCounts, *, is_on_standards: bool
) -> Iterator[str]:
    runs, factors = summary["run"].to_numpy(), summary["factor"].to_numpy()
    if (spread := factors.max() / factors.min()) > LARGE_SPREAD:
        yield (
            f"The factors span {spread:.3g}-fold, from {runs[factors.argmin()]!r} to "
            f"{runs[factors.argmax()]!r}. {_likely_cause(experiment, factors, counts)} Otherwise, "
            "factors this large may be erasing a real difference between samples; if so, fit them "
            "apart with 'within'."
        )
    empty = counts.measured == 0
    if empty.any():
        yield f"Nothing is measured in {listing(runs[empty])} among the features fitted on."
    isolated = ~empty & (counts.shared == 0)
    if isolated.any() and len(runs) > 1 and not varies(experiment.runs, "fraction"):
        yield (
            f"{listing(runs[isolated])} share no feature with any other run, "
            "so their factors compare different things."
        )
    few = ~empty & summary["features_used"].between(1, FEW_FEATURES - 1).to_numpy()
    if few.any() and not is_on_standards:
        yield f"The factors of {listing(runs[few])} rest on only one or two features."


def _likely_cause(experiment: Experiment, factors: Floats, counts: ValueCounts) -> str:
    """Look at the run whose factor is farthest from the middle one."""
    logs = np.log(factors)
    middle = int(np.argsort(logs)[(len(logs) - 1) // 2])
    odd = int(np.abs(logs - logs[middle]).argmax())
    name, typical = experiment.run_names[odd], experiment.run_names[middle]
    is_weak = logs[odd] > logs[middle]
    if is_weak and "channel" in experiment.runs:
        return (
            f"{name!r} may be an empty channel: if so, give it the role 'empty' in the design, or "
            "leave it out with --drop-run."
        )
    if counts.measured[odd] < _FAILED_BELOW * counts.measured[middle]:
        return (
            f"{name!r} has {counts.measured[odd]:,} values where {typical!r} has "
            f"{counts.measured[middle]:,}, so it may be a failed run or a blank: if so, leave it "
            "out with --drop-run."
        )
    if _correlation(experiment.vector(name), experiment.vector(typical)) < _UNRELATED_BELOW:
        return (
            f"{name!r} does not follow the other runs, so it may be a blank or a column that is no "
            "run: if so, leave it out with --drop-run."
        )
    return (
        f"If {name!r} is a failed run, an empty channel or a column that is no run, leave it out "
        "with --drop-run."
    )


def _correlation(one: Floats, other: Floats) -> float:
    in_both = (one > 0) & (other > 0)
    if in_both.sum() < _FEWEST_TO_CORRELATE:
        return np.nan
    x, y = np.log(one[in_both]), np.log(other[in_both])
    scale = x.std() * y.std()
    return float(np.mean((x - x.mean()) * (y - y.mean())) / scale) if scale else 0.0
