"""Tables with known truth, and the score of a normalization on them."""

import itertools

import numpy as np
import pandas as pd

import normcore

# File, background species, species to leave out, and the changed share to thin the background to.
TABLES = {
    "IonStar": ("ionstar_human_ecoli_peptides", "human", None, None),
    "IonStar, background thinned": ("ionstar_human_ecoli_peptides", "human", None, 0.4),
    "LFQbench": ("lfqbench_hye124_precursors", "human", None, None),
    "LFQbench without E. coli": ("lfqbench_hye124_precursors", "human", "ecoli", None),
    "CPTAC 6": ("cptac6_peptides", "yeast", None, None),
    "UPS1": ("ups1_yeast_proteins", "yeast", None, None),
    "BoxCar": ("boxcar_human_ecoli_peptides", "human", None, None),
}
# The lowest error of median, total, FlashLFQ, Progenesis, edgeR 3.40's TMM and directLFQ 0.3.3.
BEST_PEER = dict(zip(TABLES, [0.022, 0.092, 0.019, 0.030, 0.096, 0.011, 0.030], strict=True))


def spike_in(data, name):
    """Give a study's intensities, with no labels, and the mask of its background."""
    file, background, without, changed_share = TABLES[name]
    rows = pd.read_csv(data / "benchmarks" / f"{file}.tsv.gz", sep="\t")
    rows = rows[~rows["group"].isin(["decoy", "contaminant", "ambiguous", without])]
    if changed_share:
        changed = rows[rows["group"] != background]
        count = int(len(changed) * (1 - changed_share) / changed_share)
        rows = pd.concat([rows[rows["group"] == background].sample(count, random_state=0), changed])
    return rows.iloc[:, 3:].to_numpy(float), (rows["group"] == background).to_numpy()


def background_error(values, background, factors):
    logs = np.log2(values[background] * factors).T
    return np.sqrt(np.mean([np.nanmedian(a - b) ** 2 for a, b in itertools.combinations(logs, 2)]))


def simulate(
    seed, features=2000, runs=8, changed=0.0, change=(1, 2), missing=0.2, batch=0.0, loading=0.5
):
    """Give intensities and true loadings. `changed` features go up in the later runs.

    Noise grows, and values go missing, at low intensity. `batch` is the spread of feature-wise
    effects of three laboratories.
    """
    random = np.random.default_rng(seed)
    level, loadings = random.normal(22, 2.2, (features, 1)), random.normal(0, loading, runs)
    noise = 0.25 * np.exp(-0.18 * (level - 22) + random.normal(0, 0.3, level.shape))
    logs = level + loadings + noise * random.normal(size=(features, runs))
    logs += np.outer(
        (np.arange(features) < changed * features) * random.uniform(*change, features),
        np.arange(runs) >= runs / 2,
    )
    logs += random.normal(0, batch, (features, 3))[:, np.arange(runs) % 3]
    if missing:
        logs[logs + random.normal(0, 0.7, logs.shape) < np.quantile(logs, missing)] = np.nan
    return 2**logs, 2**loadings


def against_truth(seeds, **settings):
    """Give consensus's and the median ratio's RMS log2 error, and how often the intervals cover."""
    ours, theirs, covered = [], [], []
    for seed in range(seeds):
        values, loadings = simulate(seed, **settings)
        stages = normcore.normalize(normcore.Experiment.from_matrix(values), "consensus").stages
        truth = np.exp(np.log(loadings).mean()) / loadings
        ours.append(np.var(np.log2(stages["factor"] / truth)))
        theirs.append(np.var(np.log2(np.nanmedian(values[:, :1] / values, axis=0) / truth)))
        covered.append(np.mean((stages["factor_low"] <= truth) & (truth <= stages["factor_high"])))
    return np.sqrt(np.mean(ours)), np.sqrt(np.mean(theirs)), np.mean(covered)
