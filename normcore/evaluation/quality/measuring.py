"""The measures of quality.tsv. Each run is judged against its like."""

import numpy as np
import pandas as pd

from normcore import stats
from normcore.evaluation.quality.likeness import (
    FEWEST_SHARED,
    centred,
    sampled_logs,
)
from normcore.evaluation.quality.peers import FAILED_BELOW, measure_batch, of_the_others
from normcore.evaluation.quality.strata import batches_of, strata_of
from normcore.evaluation.quality.swaps import find_swaps
from normcore.model.arrays import Integers, Mask, spread_out
from normcore.model.design import sample_columns
from normcore.model.experiment import Experiment, columns_of
from normcore.model.layout import flagged
from normcore.model.storage import Column

_RUNS_THAT_SHOW_THE_ROWS = 24
_MOST_GROUPS = 100
_MEASURES = ("values_ratio", "noise", "noise_ratio", "correlation", "nearest_group")
WORKING_COLUMNS = ("is_noisy", "is_swapped", "usual_share")


def measure_runs(raw: Experiment, normalized: Experiment) -> pd.DataFrame:
    """Give a row per run. Counts are of the input; the rest is of the normalized values."""
    runs, features, roles = raw.runs, raw.features, raw.roles()
    is_contaminant = flagged(features, "contaminant")
    counted = [_count(column, is_contaminant) for column in columns_of(raw)]
    table = pd.DataFrame(counted, columns=["values", "contaminant_share"])
    table.insert(0, "run", runs["run"])
    table.insert(1, "group", _groups(runs, roles))
    usable, parts = ~(is_contaminant | flagged(features, "decoy")), []
    for stratum in strata_of(runs[np.array(roles) != "empty"]):
        own = normalized.select(stratum["run"])
        parts.append(_measure_stratum(own, table.loc[stratum.index], usable, len(runs)))
    measured = pd.concat(parts) if parts else pd.DataFrame()
    return table.join(measured.reindex(columns=[*_MEASURES, *WORKING_COLUMNS]))


def _count(column: Column, is_contaminant: Mask) -> tuple[int, float]:
    rows, values = column.stored()
    count = int(np.count_nonzero(values > 0))
    if not count or not is_contaminant.any():
        return count, 0 if count else np.nan
    return count, float(np.fmax(values[is_contaminant[rows]], 0).sum() / np.fmax(values, 0).sum())


def _groups(runs: pd.DataFrame, roles: list[str]) -> list[str]:
    conditions = runs.get("condition", pd.Series("", runs.index)).astype(str)
    return [
        condition if role == "sample" else role
        for condition, role in zip(conditions, roles, strict=True)
    ]


def _measure_stratum(
    experiment: Experiment, table: pd.DataFrame, usable: Mask, all_runs: int
) -> pd.DataFrame:
    runs, (groups, names) = experiment.runs, pd.factorize(table["group"])
    shares = table["contaminant_share"].to_numpy(float)
    found = pd.DataFrame({"usual_share": of_the_others(shares, groups)}, table.index)
    logs = sampled_logs(experiment, _seen_rows(experiment, usable), all_runs)
    if logs.shape[1] < FEWEST_SHARED:
        return found
    samples, batches = runs.groupby(sample_columns(runs)).ngroup().to_numpy(), batches_of(runs)
    residuals, parts = np.empty_like(logs), []
    for batch in range(batches.max() + 1):
        own = batches == batch
        residuals[own] = centred(logs[own])
        parts.append(measure_batch(logs[own], residuals[own], table[own], samples[own]))
    found = found.join(pd.concat(parts)).assign(nearest_group=table["group"], is_swapped=False)
    is_sound = ~((found["values_ratio"] < FAILED_BELOW) | found["is_noisy"])
    is_sound &= table["group"] != ""
    if 1 < len(names) <= _MOST_GROUPS and np.bincount(groups, is_sound).max() > 2:
        nearest, found["is_swapped"] = find_swaps(
            residuals, stats.row_means(logs.T), groups, batches, is_sound.to_numpy()
        )
        found["nearest_group"] = names[nearest]
    return found


def _seen_rows(experiment: Experiment, usable: Mask) -> Integers:
    """A fraction or a plex holds only some of the features."""
    seen, columns = np.zeros(len(usable), bool), columns_of(experiment)
    for at in spread_out(len(columns), _RUNS_THAT_SHOW_THE_ROWS):
        rows, values = columns[at].stored()
        seen[rows] |= values > 0
    return np.flatnonzero(seen & usable)
