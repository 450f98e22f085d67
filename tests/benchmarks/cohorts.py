"""Scores for the methods of long studies. Flattening lowers the noise, but also what is kept."""

import itertools
import tempfile

import numpy as np
import pandas as pd

import normcore
from normcore import stats
from tests.benchmarks.truth import TABLES, spike_in

# The best score of DIA-NN 1.7 and 1.9, Skyline-PRISM and NormalyzerDE 1.23.5.
BEST_ALONG_TIME = {"rt_lfqbench": 0.125, "rt_spyogenes": 0.152, "rt_diann19": 0.233}
# The best of limma, ComBat, BERT and proBatch; and of QC ratio, TAMPOR, QC-RSC and RUV-III-C.
BEST_FOR_BATCHES = {
    "all": {"batch_mice": 0.150, "batch_mtbls79": 0.258, "batch_quartet": 0.680},
    "qc": {"batch_mtbls79": 0.276, "batch_quartet": 0.887},
}
FROZEN_TABLES = ("IonStar", "IonStar, background thinned", "LFQbench", "CPTAC 6")


def read_cohort(data, name):
    """Give a table's annotations, its log2 values and its design."""
    table = pd.read_csv(data / "cohorts" / f"{name}.tsv.gz", sep="\t", dtype={"feature": str})
    design = pd.read_csv(data / "cohorts" / f"{name}.design.tsv", sep="\t")
    values = table[design["run"]]
    return table.drop(columns=design["run"]), np.log2(values.where(values > 0).to_numpy()), design


def normalized(logs, recipe, features=None, runs=None):
    experiment = normcore.Experiment.from_matrix(2**logs, features=features, runs=runs)
    return np.log2(normcore.normalize(experiment, recipe).experiment.matrix())


def noise(logs, design):
    """Give the median, over complete features, of the pooled SD within conditions."""
    complete = logs[~np.isnan(logs).any(axis=1)]
    groups = design.groupby("condition").indices.values()
    return np.median(np.sqrt(np.mean([complete[:, own].var(axis=1, ddof=1) for own in groups], 0)))


def ratio_error(data, name, logs, features, design):
    path = data / "cohorts" / f"{name}.truth.tsv"
    if not path.exists():
        return np.nan
    amounts = pd.read_csv(path, sep="\t").pivot(index="group", columns="condition", values="amount")
    truth = np.log2(amounts["A"] / amounts["B"])
    means = pd.DataFrame(logs.T).groupby(design["condition"]).mean().T
    errors = (means["A"] - means["B"] - features["group"].map(truth)).abs()
    return errors.groupby(features["group"]).median().mean()


def along_time(data, name, method):
    features, logs, design = read_cohort(data, name)
    seen, random = features[["feature", "rt"]], np.random.default_rng(0)
    result = normalized(logs, method, seen)
    planted = random.choice([-0.1, 0, 0.1], logs.shape, p=[0.025, 0.95, 0.025]) * (logs * 0 + 1)
    arrived = normalized(logs + planted, method, seen) - result
    kept = np.nansum(arrived * planted) / np.nansum(planted**2)

    in_dip = features["rt"].rank(pct=True).between(0.475, 0.525).to_numpy()
    dipped = logs - 1.5 * np.outer(in_dip, np.arange(logs.shape[1]) == 0)
    moved = (normalized(dipped, method, seen) - result)[in_dip]
    moved = moved[~np.isnan(moved).any(axis=1)]
    shuffled = seen.assign(rt=random.permutation(seen["rt"]))
    return {
        "score": noise(result, design) / min(kept, 1),
        "kept": kept,
        "ratio error": ratio_error(data, name, result, features, design),
        "dip left": np.mean(moved[:, 1:].mean(axis=1) - moved[:, 0]) / 1.5,
        "shuffled": noise(normalized(logs, method, shuffled), design),
    }


def repeat_error(logs, design):
    """Give the median, over features, of the SD between hidden repeats in different batches."""
    batch, variances = design["batch"].to_numpy(), []
    for _, own in design[design["role"] != "qc"].groupby("subject"):
        pairs = [(a, b) for a, b in itertools.combinations(own.index, 2) if batch[a] != batch[b]]
        if pairs:
            first, second = np.transpose(pairs)
            variances.append(stats.row_means((logs[:, first] - logs[:, second]) ** 2 / 2))
    return stats.median(np.sqrt(stats.row_means(np.transpose(variances))))


def across_batches(data, name, correct, seed=0):
    """Score `correct(logs, design)` on up to 600 features that `consensus` has levelled."""
    _, logs, design = read_cohort(data, name)
    logs, random = normalized(logs, "consensus"), np.random.default_rng(seed)
    logs = random.permutation(logs[np.isnan(logs).mean(axis=1) <= 0.5])[:600]
    seen, is_study = design.drop(columns="subject"), (design["role"] != "qc").to_numpy()
    result = correct(logs, seen)

    def share_kept(chances):
        is_planted = is_study & (random.random(len(design)) < chances)
        signs = np.zeros((len(logs), 1))
        signs[:20, 0] = random.choice([-1, 1], 20)
        arrived = ((correct(logs + signs * is_planted, seen) - result) * signs)[:20]
        return np.nanmean(arrived[:, is_planted]) - np.nanmean(arrived[:, is_study & ~is_planted])

    kept, is_odd = share_kept(0.5), pd.factorize(design["batch"])[0] % 2 == 1
    return {
        "score": repeat_error(result, design) / min(kept, 1),
        "kept": kept,
        "confounded": share_kept(np.where(is_odd, 0.85, 0.15)),
    }


def by_method(stage):
    return lambda logs, design: normalized(logs, stage, runs=design)


def frozen_errors(data, name, split, most_features=10_000):
    """Give the errors of `frozen` and of a median ratio to the same profile.

    An error is the RMS, over pairs of a training and a new run, of the background's median log2
    ratio. "mixed" trains on alternate replicates, and "unseen" on the first condition alone.
    """
    values, background = spike_in(data, name)
    chosen = np.random.default_rng(0).permutation(len(values))[:most_features]
    values, background = values[chosen], background[chosen]
    runs = pd.read_csv(data / "benchmarks" / f"{TABLES[name][0]}.tsv.gz", sep="\t", nrows=0).columns
    design = pd.read_csv(data / "benchmarks" / "design.tsv", sep="\t")
    design = design[design["benchmark"] == TABLES[name][0]]
    conditions = design.groupby("run")["condition"].first()[runs[3:]]
    is_training = conditions == conditions.iloc[0]
    if split == "mixed":
        is_training = conditions.groupby(conditions).cumcount() % 2 == 0
    training, new = (
        normcore.Experiment.from_matrix(values[:, own]) for own in (is_training, ~is_training)
    )
    profile = normcore.freeze(training)
    with tempfile.TemporaryDirectory() as folder:
        [path] = normcore.write(profile, f"{folder}/profile.parquet")
        ours = np.log2(
            normcore.normalize(new, "frozen", options={"profile": path}).factors["factor"]
        )
    means = new.features["feature"].map(profile.features.set_index("feature")["mean"]).to_numpy()
    logs = np.log2(new.matrix())
    levelled = np.log2(normcore.normalize(training, "consensus").experiment.matrix())
    ratios = np.array(
        [stats.row_medians((logs - run[:, None])[background].T) for run in levelled.T]
    )
    theirs = stats.row_medians(means - logs.T)
    return [np.sqrt(np.mean((ratios + np.asarray(shifts)) ** 2)) for shifts in (ours, theirs)]
