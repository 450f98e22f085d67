"""Cases whose unchanged features vary by biology: tables with added change, and simulations."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import normcore

# Each table, with the runs on one side of its own contrast.
CONTRASTS = {
    "tumours_tmt": "C|S|TN",
    "pulldown_ubilength": "Ubi[46]",
    "exosomes_tmt": "c12[678]",
    "plasma_weightloss": ".*TP[567]",
}
ADDITIONS = {"10% E. coli": 0.1, "20% E. coli": 0.2, "30% E. coli": 0.3, "30% raised": 0.3}
WITH_TRUTH = ("ecoli_mcf7_tmt", "ups2_mouse_tmt", "brain_dilution_tmt")


class Found(NamedTuple):
    """log2 factors with mean zero, the half-widths of their intervals, and whether it warned."""

    logs: np.ndarray
    margins: np.ndarray
    is_warned: bool


class Score(NamedTuple):
    error: float
    baseline: float
    coverage: float
    is_warned: bool

    @property
    def is_silently_worse(self):
        return self.error > 1.25 * self.baseline + 0.01 and not self.is_warned


def consensus(values, features=None):
    with warnings.catch_warnings(action="ignore"):
        experiment = normcore.Experiment.from_matrix(values, features=features)
        result = normcore.normalize(experiment, "consensus")
    logs, high = (np.log2(result.stages[name].to_numpy()) for name in ("factor", "factor_high"))
    doubts = [text for text in result.warnings if "The factors span" not in text]
    return Found(logs, high - logs, bool(doubts))


def median_ratio(values):
    """Give the baseline's log2 factors: the median ratio to the features' mean profile."""
    logs = np.log2(values[(values > 0).sum(axis=1) > 1])
    shifts = np.zeros(logs.shape[1])
    for _ in range(3):  # With gaps, the profile depends on the shifts.
        profile = np.nanmean(logs - shifts, axis=1, keepdims=True)
        shifts = np.nanmedian(logs - profile, axis=0)
    return shifts.mean() - shifts


def read_table(data, name):
    """Give a table's intensities, and which rows are known to be unchanged."""
    rows = pd.read_csv(data / "biological" / f"{name}.tsv.gz", sep="\t", index_col="feature")
    truth = rows.pop("truth") if "truth" in rows else pd.Series("", rows.index)
    return rows.where(rows > 0), truth.to_numpy()


def with_added_change(data, name, addition, seed=0):
    """Give a table's intensities, and the same with rows that change in one direction."""
    table, random = read_table(data, name)[0], np.random.default_rng(seed)
    values, share = table.to_numpy(), ADDITIONS[addition]
    count = round(len(values) * share / (1 - share))
    if "raised" in addition:
        raised = np.outer(random.uniform(1, 2, count), table.columns.str.match(CONTRASTS[name]))
        return values, np.vstack([values, random.permutation(values)[:count] * 2**raised])
    source, truth = read_table(data, "ecoli_mcf7_tmt")
    levelled = source.to_numpy() * 2 ** median_ratio(source.to_numpy()[truth == "unchanged"])
    channels = np.linspace(0, 9, values.shape[1]).round().astype(int)
    channels = random.permutation(channels) if seed else channels
    rows = levelled[truth == "changed"]
    rows = rows[random.choice(len(rows), count, replace=count > len(rows))][:, channels]
    rows *= np.nanmedian(values) / np.nanmedian(rows) / 2 ** median_ratio(values)
    return values, np.vstack([values, rows])


def score(found, wanted, baseline_error):
    missed = found.logs - wanted
    coverage = np.mean(np.abs(missed) <= found.margins)
    return Score(np.std(missed), baseline_error, coverage, found.is_warned)


def added_change_score(data, name, addition, seed=0, before=None):
    values, altered = with_added_change(data, name, addition, seed)
    moved = np.std(median_ratio(altered) - median_ratio(values))
    return score(consensus(altered), (before or consensus(values)).logs, moved)


def _tight_minority(random, shape, side):
    effect = np.where(random.random(shape[0]) < 0.33, 1.5, random.normal(0, 0.6, shape[0]))
    return np.outer(effect, side) + random.normal(0, 0.12, shape)


def _scatter_along_the_contrast(random, shape, side):
    raised = (random.random(shape[0]) < 0.3) * random.uniform(1, 2, shape[0])
    return np.outer(raised + random.normal(0, 0.5, shape[0]), side) + random.normal(0, 0.2, shape)


def _own_change_in_each_run(random, shape, side):
    is_raised = random.random(shape) < random.uniform(0, 0.3, shape[1])
    return is_raised * random.uniform(1, 2, shape) + random.normal(0, 0.2, shape)


def _changed_majority(random, shape, side):
    return np.outer(random.random(shape[0]) < 0.6, side) + random.normal(0, 0.2, shape)


def _peptides_of_proteins(random, shape, side):
    shared = random.normal(0, 0.3, (shape[0] // 10, shape[1])).repeat(10, axis=0)
    return shared + random.normal(0, 0.15, shape)


SIMULATIONS = {
    "A tight third at 1.5, the rest scattered": (_tight_minority, 8),
    "30% up, all scattered along the contrast": (_scatter_along_the_contrast, 8),
    "30 runs, each with its own 0 to 30% up": (_own_change_in_each_run, 30),
    "60% up by exactly 1, no gaps": (_changed_majority, 8),
    "Ten peptides share each protein's scatter": (_peptides_of_proteins, 8),
}


def simulation_score(name, seed):
    (effect, runs), random = SIMULATIONS[name], np.random.default_rng(seed)
    loadings = random.normal(0, 0.5, runs)
    logs = random.normal(22, 2, (2000, 1)) + effect(
        random, (2000, runs), np.arange(runs) < runs / 2
    )
    values, wanted = 2 ** (logs + loadings), loadings.mean() - loadings
    features = pd.DataFrame({"feature": np.arange(2000).astype(str)})
    if effect is _peptides_of_proteins:
        features["protein"] = [f"P{row // 10}" for row in range(2000)]
    return score(consensus(values, features), wanted, np.std(median_ratio(values) - wanted))
