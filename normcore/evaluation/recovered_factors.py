"""Reading the factors that were applied off a raw and a normalized table."""

from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd

from normcore import stats
from normcore.errors import InputError, listing
from normcore.model.arrays import Floats, Integers
from normcore.model.experiment import Experiment

# Rounding to a spreadsheet's digits moves a ratio by up to about this much.
ROUNDING = 2e-3
_FEW_OUTLIERS = 0.02


@attrs.frozen(eq=False)
class RecoveredFactors:
    factors: Floats
    """Per run of the raw table: the median of normalized / raw, or NaN without a shared value."""
    scatter: Floats
    """Per run, the median relative distance of the ratios from that."""
    is_per_run: bool
    gained: int
    lost: int
    """The cells measured only in the normalized table, and only in the raw one."""
    cells: int


def paired_rows(raw: Experiment, normalized: Experiment) -> tuple[Integers, Integers]:
    """Give the rows of the features that both tables have; a repeated id pairs up in order."""

    def keys(experiment: Experiment) -> pd.MultiIndex:
        ids = experiment.features["feature"]
        return pd.MultiIndex.from_arrays([ids, ids.groupby(ids).cumcount()])

    where = keys(normalized).get_indexer(keys(raw))
    if (where < 0).all():
        raise InputError(
            "The two tables have no feature in common: one has "
            f"{listing(raw.features['feature'][:2])}, the other "
            f"{listing(normalized.features['feature'][:2])}. Give tables of the same rows."
        )
    return np.flatnonzero(where >= 0), where[where >= 0]


def recover_factors(
    raw: Experiment, normalized: Experiment, pairs: Mapping[str, str]
) -> RecoveredFactors:
    if len(pairs) < raw.shape[1]:
        only_raw = [run for run in raw.run_names if run not in pairs]
        only_other = [run for run in normalized.run_names if run not in pairs.values()]
        raise InputError(
            f"The two tables' runs do not match. Only in the raw table: {listing(only_raw)}. "
            f"Only in the other: {listing(only_other) or 'none'}. "
            "Make the names agree, or leave runs out with --drop-run."
        )
    mine, theirs = paired_rows(raw, normalized)
    factors, scatter, is_per_run, gained, lost, cells = [], [], True, 0, 0, 0
    for run in raw.run_names:
        before, after = raw.vector(run)[mine], normalized.vector(pairs[run])[theirs]
        factors.append(stats.median_ratio(after, before))
        distance = np.abs(after / before / factors[-1] - 1)
        scatter.append(stats.median(distance))
        is_off = (distance > ROUNDING) & (
            distance * after > _last_digit(after) + factors[-1] * _last_digit(before)
        )
        is_per_run &= is_off.sum() <= _FEW_OUTLIERS * np.sum(distance >= 0)
        gained += int(np.sum(np.isnan(before) & (after > 0)))
        lost += int(np.sum(np.isnan(after) & (before > 0)))
        cells += int(np.sum(before > 0))
    return RecoveredFactors(
        np.array(factors), np.array(scatter), bool(is_per_run), gained, lost, cells
    )


def _last_digit(values: Floats) -> float:
    """Give the step to which values were rounded, if they all have two decimals or fewer."""
    kept = stats.measured(values)
    steps = (
        step for step in (1, 0.1, 0.01) if np.allclose(kept / step, np.round(kept / step), 0, 1e-6)
    )
    return next(steps, 0)
