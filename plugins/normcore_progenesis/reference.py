"""Choosing the run whose log ratios to the others vary least. The rule is inferred from exports."""

from collections.abc import Sequence

import numpy as np

from normcore import Experiment, Floats, Reference, stats
from normcore_progenesis.trimming import trimmed_once

EXACT_UP_TO_RUNS = 64
FINALISTS = 8
_HELD_AT_ONCE = 16
_TIE = 1e-9


def spread(log_ratios: Floats) -> float:
    """Give the sample variance of the ratios that survive one pass; NaN with fewer than two."""
    distances, is_kept = trimmed_once(stats.measured(log_ratios))
    if (count := np.count_nonzero(is_kept)) < 2:
        return np.nan
    distances *= is_kept
    squares = np.einsum("i,i", distances, distances) - distances.sum() ** 2 / count
    return float(max(squares, 0) / (count - 1))


def spreads_against(
    experiment: Experiment, candidates: Sequence[str], others: Sequence[str]
) -> Floats:
    """Give the spread of each of `others` (rows) against each candidate (columns)."""
    held = [np.log(experiment.vector(run)) for run in candidates]

    def row(run: Floats) -> list[float]:
        logs = np.log(run)
        return [spread(candidate - logs) for candidate in held]

    return np.array(experiment.select(others).map_runs(row))


def all_spreads(experiment: Experiment) -> Floats:
    names = experiment.run_names
    spreads = np.full((len(names), len(names)), np.nan)
    step = min(_HELD_AT_ONCE, max(len(names) // 8, 1))
    for start in range(0, len(names) - 1, step):  # The matrix is symmetric: do one triangle.
        block = spreads_against(experiment, names[start : start + step], names[start + 1 :])
        spreads[start + 1 :, start : start + step] = block
    return np.asarray(np.fmin(spreads, spreads.T))


def screen(experiment: Experiment) -> list[int]:
    """Give the runs nearest the mean profile: spreads against others add to a run's own."""

    def centred(run: Floats) -> Floats:
        logs = np.log(run)
        present = run > 0
        logs[~present] = 0
        return np.stack([logs - present * (logs.sum() / max(present.sum(), 1)), present])

    sums, counts = experiment.sum_runs(centred)
    profile = np.where(counts > 1, sums, np.nan) / np.maximum(counts, 1)
    scores = np.array(experiment.map_runs(lambda run: spread(profile - np.log(run))))
    return sorted(np.argsort(scores, kind="stable")[:FINALISTS].tolist())


def automatic_reference(experiment: Experiment, *, exact: bool) -> Reference:
    names = experiment.run_names
    why = "its trimmed log ratios to the other runs vary least"
    if len(names) < 3:
        return Reference(names[0], "the first run; two runs always tie")
    if exact or len(names) <= EXACT_UP_TO_RUNS:
        candidates, spreads = list(range(len(names))), all_spreads(experiment)
    else:
        candidates = screen(experiment)
        spreads = spreads_against(experiment, [names[at] for at in candidates], names)
        why += f", of {len(candidates)} candidates screened from {len(names)} runs"
    spreads[candidates, range(len(candidates))] = np.nan
    overlaps = np.count_nonzero(~np.isnan(spreads), axis=0)
    scores = np.nansum(spreads, axis=0) / np.maximum(overlaps, 1)
    scores[overlaps < overlaps.max()] = np.inf  # A run that some others cannot meet is no choice.
    best = int(np.argmax(scores <= scores.min() * (1 + _TIE) + _TIE**2))
    return Reference(names[candidates[best]], why)
