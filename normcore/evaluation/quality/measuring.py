"""The measures of quality.tsv. Each run is judged against its like."""

import numpy as np
import pandas as pd

from normcore import stats
from normcore.evaluation.quality.likeness import (
    FEWEST_SHARED,
    Neighbours,
    centred,
    sampled_logs,
    scatter,
)
from normcore.evaluation.quality.swaps import find_swaps
from normcore.model.arrays import Floats, Integers, Mask, spread_out
from normcore.model.design import sample_columns, varies
from normcore.model.experiment import Experiment, columns_of
from normcore.model.layout import flagged
from normcore.model.storage import Column

_FEWEST_IN_A_BATCH = 4
_RUNS_THAT_SHOW_THE_ROWS = 24
_MOST_GROUPS, _MOST_RUNS = 100, 2000
_NO_NOISE = 0.01**2
FAILED_BELOW, _MOST_EXCUSED = 0.5, 0.7
_NOISY, _ABOVE_THE_OTHERS = (1.9, 2.6), 1.6
_MEASURES = ("values_ratio", "noise", "noise_ratio", "correlation", "nearest_group")
WORKING_COLUMNS = ("is_noisy", "is_swapped", "usual_share")


def measure_runs(raw: Experiment, normalized: Experiment) -> pd.DataFrame:
    """Give a row per run. Counts are of the input; the rest is of the normalized values."""
    runs, features = raw.runs, raw.features
    is_contaminant = flagged(features, "contaminant")
    counted = [_count(column, is_contaminant) for column in columns_of(raw)]
    table = pd.DataFrame(counted, columns=["values", "contaminant_share"])
    table.insert(0, "run", runs["run"])
    table.insert(1, "group", _groups(runs, raw.roles()))
    usable, parts = ~(is_contaminant | flagged(features, "decoy")), []
    for stratum in _strata(runs[np.array(raw.roles()) != "empty"]):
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


def _strata(runs: pd.DataFrame) -> list[pd.DataFrame]:
    """Fractions and plexes differ by design, so runs are only compared within one."""
    keys = [name for name in ("fraction", "plex") if varies(runs, name)]
    strata = [own for _, own in runs.groupby(keys, sort=False)] if keys else [runs]
    return [part for own in strata if len(own) > 1 for part in _in_parts(own)]


def _in_parts(runs: pd.DataFrame) -> list[pd.DataFrame]:
    """Judge a huge study part by part, batches together, so that memory stays small."""
    if len(runs) <= _MOST_RUNS:
        return [runs]
    order = np.argsort(_batches(runs), kind="stable")
    return [runs.iloc[part] for part in np.array_split(order, len(runs) // _MOST_RUNS + 1)]


def _batches(runs: pd.DataFrame) -> Integers:
    """Number the batches; those too small to judge a run by count as one."""
    if not varies(runs, "batch"):
        return np.zeros(len(runs), int)
    codes = pd.factorize(runs["batch"].astype(str))[0]
    is_small = np.bincount(codes)[codes] < _FEWEST_IN_A_BATCH
    if is_small.sum() < _FEWEST_IN_A_BATCH:
        largest = np.bincount(codes).argmax()
        return pd.factorize(np.where(is_small, largest, codes))[0]
    return pd.factorize(np.where(is_small, -1, codes))[0]


def _measure_stratum(
    experiment: Experiment, table: pd.DataFrame, usable: Mask, all_runs: int
) -> pd.DataFrame:
    runs, (groups, names) = experiment.runs, pd.factorize(table["group"])
    shares = table["contaminant_share"].to_numpy(float)
    found = pd.DataFrame({"usual_share": _of_the_others(shares, groups)}, table.index)
    logs = sampled_logs(experiment, _seen_rows(experiment, usable), all_runs)
    if logs.shape[1] < FEWEST_SHARED:
        return found
    samples, batches = runs.groupby(sample_columns(runs)).ngroup().to_numpy(), _batches(runs)
    residuals, parts = np.empty_like(logs), []
    for batch in range(batches.max() + 1):
        own = batches == batch
        residuals[own] = centred(logs[own])
        parts.append(_measure_batch(logs[own], residuals[own], table[own], samples[own]))
    found = found.join(pd.concat(parts)).assign(nearest_group=table["group"], is_swapped=False)
    is_sound = ~((found["values_ratio"] < FAILED_BELOW) | found["is_noisy"])
    is_sound &= table["group"] != ""
    if 1 < len(names) <= _MOST_GROUPS and np.bincount(groups, is_sound).max() > 2:
        nearest, found["is_swapped"] = find_swaps(
            residuals, stats.row_means(logs.T), groups, batches, is_sound.to_numpy()
        )
        found["nearest_group"] = names[nearest]
    return found


def _measure_batch(
    logs: Floats, residuals: Floats, table: pd.DataFrame, samples: Integers
) -> pd.DataFrame:
    groups, counts = pd.factorize(table["group"])[0], table["values"].to_numpy(float)
    has_replicates = (np.bincount(groups)[groups] > 1) & (table["group"] != "").to_numpy()
    neighbours = Neighbours.of(residuals, samples)
    usual = _usual_counts(counts, neighbours, np.where(has_replicates, groups, -1))
    noise, noise_ratios = _noise(residuals, neighbours, groups, has_replicates)
    measures = {
        "values_ratio": counts / np.where(usual > 0, usual, np.nan),
        "noise": noise,
        "noise_ratio": noise_ratios,
        "is_noisy": noise_ratios > _noise_limit(noise_ratios),
        "correlation": _correlations(logs, residuals, np.where(has_replicates, groups, -1)),
    }
    return pd.DataFrame(measures, table.index)


def _seen_rows(experiment: Experiment, usable: Mask) -> Integers:
    """A fraction or a plex holds only some of the features."""
    seen, columns = np.zeros(len(usable), bool), columns_of(experiment)
    for at in spread_out(len(columns), _RUNS_THAT_SHOW_THE_ROWS):
        rows, values = columns[at].stored()
        seen[rows] |= values > 0
    return np.flatnonzero(seen & usable)


def _of_the_others(values: Floats, groups: Integers) -> Floats:
    """Give the median of the other runs of each run's group; of all others if it is alone."""
    medians = np.empty(len(values))
    for members in (np.arange(len(values)), *pd.Series(groups).groupby(groups).indices.values()):
        own = values[members]
        if len(own) > _RUNS_THAT_SHOW_THE_ROWS:
            medians[members] = stats.median(own)
        elif len(own) > 1:
            medians[members] = stats.row_medians(np.where(np.eye(len(own)), np.nan, own))
    return medians


def _usual_counts(counts: Floats, neighbours: Neighbours, groups: Integers) -> Floats:
    """Give how many values each run should have: as many as its group, or all for group -1.

    Fewer will do, up to a point, if the runs most like it have fewer too: they may be from another
    instrument, or be controls. Beyond that they may all have failed.
    """
    everywhere = _of_the_others(counts, np.zeros(len(counts), int))
    in_group = np.where(groups < 0, everywhere, _of_the_others(counts, groups))
    nearby = stats.row_medians(neighbours.values(counts))
    return np.asarray(np.fmax(np.fmin(in_group, nearby), _MOST_EXCUSED * in_group))


def _noise_limit(ratios: Floats) -> float:
    """Among even replicates less noise stands out than among runs that differ by nature."""
    ordinary = np.sort(ratios[ratios < _NOISY[0]])
    high = ordinary[int(0.9 * len(ordinary))] if len(ordinary) else np.inf
    return float(np.clip(_ABOVE_THE_OTHERS * high, *_NOISY))


def _noise(
    residuals: Floats, neighbours: Neighbours, groups: Integers, has_replicates: Mask
) -> tuple[Floats, Floats]:
    """A difference holds the noise of two runs, so a typical run's share is taken out."""
    plain, relative = scatter(residuals, neighbours)
    everywhere = np.zeros(len(groups), int)
    typical = np.fmax(
        _of_the_others(relative, everywhere),
        np.where(
            has_replicates & (np.bincount(groups)[groups] > 2),
            _of_the_others(relative, groups),
            np.fmin.reduce(neighbours.values(relative), axis=1),
        ),
    )
    own = np.maximum(relative - typical / 2, relative / 4)
    with np.errstate(invalid="ignore", divide="ignore"):
        noise, ratios = np.sqrt(plain * own / relative), np.sqrt(2 * own / typical)
    is_exact = ~(plain * typical > _NO_NOISE * relative)
    return np.where(plain == 0, 0, noise), np.where(is_exact, np.nan, ratios)


def _correlations(logs: Floats, residuals: Floats, groups: Integers) -> Floats:
    """Give Pearson's r with the mean of the group's other runs; of all others for group -1."""
    present, values = ~np.isnan(residuals), np.nan_to_num(residuals)
    others = np.empty_like(values)
    for group in np.unique(groups):
        own, peers = groups == group, (groups == group) | (group < 0)
        counts = present[peers].sum(axis=0) - present[own]
        others[own] = (values[peers].sum(axis=0) - values[own]) / np.where(counts, counts, np.nan)
    others = np.where(present, others + stats.row_means(logs.T), np.nan)
    x, y = (
        np.nan_to_num(one - stats.row_means(one)[:, None])
        for one in (np.where(np.isnan(others), np.nan, logs), others)
    )
    scale = np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1))
    return np.asarray((x * y).sum(axis=1) / np.where(scale > 0, scale, np.nan)).clip(-1, 1)
