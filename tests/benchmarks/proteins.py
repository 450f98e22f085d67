"""The error of a roll-up's protein ratios on studies with known truth."""

import itertools

import numpy as np
import pandas as pd

import normcore

STUDIES = {
    "IonStar": "ionstar_human_ecoli_peptides",
    "LFQbench": "lfqbench_hye124_precursors",
    "CPTAC 6": "cptac6_peptides",
}
# iq 2.0.0 after `consensus`, on a draw of 600 background proteins and 300 of each changed group.
IQ_ERRORS = {
    "maxlfq": dict(zip(STUDIES, [0.113, 0.202, 0.261], strict=True)),
    "median-polish": dict(zip(STUDIES, [0.117, 0.222, 0.267], strict=True)),
}


def study(data, name):
    """Give the ions after `consensus`, each protein's species, and the design with true amounts."""
    truth = pd.read_csv(data / "benchmarks" / "design.tsv", sep="\t")
    truth = truth[truth["benchmark"] == STUDIES[name]]
    ions = pd.read_csv(data / "benchmarks" / f"{STUDIES[name]}.tsv.gz", sep="\t")
    ions = ions[ions["group"].isin(truth["group"]) & ions["protein"].notna()]
    experiment = normcore.Experiment.from_matrix(
        ions.iloc[:, 3:], runs=list(ions.columns[3:]), features=ions[["feature", "protein"]]
    )
    species = ions.groupby("protein")["group"].first()
    return normcore.normalize(experiment, "consensus"), species, truth


def protein_errors(levelled, species, truth, rollup):
    """Give each judged protein's error in each pair of conditions. A missing ratio counts as 0."""
    matrix = normcore.normalize(levelled.experiment, "none", level="protein", rollup=rollup).matrix
    runs = {name: own["run"].unique() for name, own in truth.groupby("condition")}
    logs = np.log2(matrix.set_index("protein")[truth["run"].unique()])
    amounts = np.log2(truth.groupby(["condition", "group"])["relative_amount"].first())
    ions, parts = levelled.normalized.set_index("protein"), []
    for a, b in itertools.combinations(runs, 2):
        in_both = ions[runs[a]].notna().any(axis=1) & ions[runs[b]].notna().any(axis=1)
        judged = in_both.groupby("protein").sum().loc[lambda counts: counts >= 2].index
        ratios = (logs[runs[a]].mean(axis=1) - logs[runs[b]].mean(axis=1))[judged].fillna(0)
        parts.append((ratios - species[judged].map(amounts[a] - amounts[b])).abs())
    return pd.concat(parts)


def score(errors, species, truth):
    """Give the mean error, with the changed proteins and the background counting equally."""
    background = species[errors.index].isin(truth.loc[truth["is_background"] == 1, "group"])
    return errors.groupby(background.to_numpy()).mean().mean()


def drawn_scores(errors, species, truth, draws=200):
    """Give the scores of random draws like the one that iq's errors were measured on."""
    background = set(truth.loc[truth["is_background"] == 1, "group"])
    scores = []
    for seed in range(draws):
        chosen = [
            own.sample(min(600 if name in background else 300, len(own)), random_state=seed)
            for name, own in species.groupby(species)
        ]
        scores.append(score(errors[errors.index.isin(pd.concat(chosen).index)], species, truth))
    return np.array(scores)
