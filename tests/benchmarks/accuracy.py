"""normcore's own methods beside their peers, on public tables and on simulations."""

import argparse
import itertools
import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import normcore
from tests.benchmarks import biology, cohorts
from tests.benchmarks.harness import HERE, heading, job, measure, row
from tests.benchmarks.truth import BEST_PEER, TABLES, against_truth, background_error, spike_in

SHIPPED = {"variant": "shipped"}
OWN_PEERS = {"median": {}, "total": {}, "flashlfq": SHIPPED, "progenesis": SHIPPED}
SIMULATIONS = {
    "Nothing changes, no gaps": {"missing": 0},
    "Nothing changes, 20% missing": {},
    "Nothing changes, 2 runs": {"runs": 2},
    "Nothing changes, 40 features": {"features": 40, "missing": 0.1},
    "Nothing changes, 40% missing, loadings 8-fold apart": {"missing": 0.4, "loading": 1.5},
    "40% up by 1 to 2 log2": {"changed": 0.4},
    "40% up by 0.5 log2": {"changed": 0.4, "change": (0.5, 0.5)},
    "40% up by 0.25 log2": {"changed": 0.4, "change": (0.25, 0.25)},
    "35% up, three laboratories": {"changed": 0.35, "batch": 0.7, "runs": 12},
    "60% up by 0.7 to 4 log2": {"changed": 0.6, "change": (0.7, 4)},
    "60% up by exactly 1 log2": {"changed": 0.6, "change": (1, 1)},
}


def peer_factors(values, outside):
    experiment = normcore.Experiment.from_matrix(values)
    found = {
        name: normcore.normalize(experiment, name, options=options).factors["factor"].to_numpy()
        for name, options in OWN_PEERS.items()
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.tsv"
        pd.DataFrame(values).add_prefix("run").rename_axis("feature").to_csv(path, sep="\t")
        for name, command in outside.items():
            shifts = measure(*command, path).output.splitlines()[-1].split()[-values.shape[1] :]
            found[name] = 2 ** np.array(shifts, float)
    return found


def spike_ins(data, outside):
    heading("Table", "Changed", *OWN_PEERS, *outside, "consensus", "Over the best peer")
    ratios = []
    for name in TABLES:
        values, background = spike_in(data, name)
        peers = [
            background_error(values, background, factors)
            for factors in peer_factors(values, outside).values()
        ]
        factors = normcore.normalize(normcore.Experiment.from_matrix(values), "consensus").factors[
            "factor"
        ]
        ours = background_error(values, background, factors.to_numpy())
        ratios.append(ours / min(*peers, BEST_PEER[name]))
        row(
            name,
            f"{1 - background.mean():.0%}",
            *(f"{error:.3f}" for error in [*peers, ours]),
            f"{ratios[-1]:.2f}",
        )
    mean = np.exp(np.log(ratios).mean())
    print(f"\nGeometric mean {mean:.2f}. Worst {max(ratios):.2f}.")


def added_change(data):
    heading("Error over a median ratio's", *biology.ADDITIONS, "Intervals cover")
    every = []
    for name in biology.CONTRASTS:
        before = biology.consensus(biology.read_table(data, name)[0].to_numpy())
        scores = [
            [biology.added_change_score(data, name, addition, seed, before) for seed in range(10)]
            for addition in biology.ADDITIONS
        ]
        own = [score for draws in scores for score in draws]
        every += own
        coverage = np.mean([score.coverage for score in own])
        row(f"`{name}`", *(f"{over_baseline(draws):.2f}" for draws in scores), f"{coverage:.0%}")
    worse = [score for score in every if score.error > 1.25 * score.baseline + 0.01]
    print(
        f"\nGeometric mean {over_baseline(every):.2f}. "
        f"Coverage {np.mean([score.coverage for score in every]):.0%}. Of {len(every)} cases, "
        f"{len(worse)} are worse than a median ratio, "
        f"{sum(not score.is_warned for score in worse)} of them without a warning."
    )


def over_baseline(scores):
    return np.exp(np.mean([np.log(score.error / score.baseline) for score in scores]))


def unaltered(data):
    heading("Table", "Median ratio", "consensus", "Warned", "Worst of 20 halves", "Median ratio's")
    for name in (*biology.CONTRASTS, *biology.WITH_TRUTH):
        table, truth = biology.read_table(data, name)
        values, is_known = table.to_numpy(), truth == "unchanged"
        found, baseline = biology.consensus(values), biology.median_ratio(values)
        errors = [
            f"{background_error(values, is_known, 2**logs):.4f}" if is_known.any() else ""
            for logs in (baseline, found.logs)
        ]
        halves = [values[half] for half in np.random.default_rng(0).random((20, len(values))) < 0.5]
        ours = max(np.std(biology.consensus(half).logs - found.logs) for half in halves)
        theirs = max(np.std(biology.median_ratio(half) - baseline) for half in halves)
        row(
            f"`{name}`", *errors, "yes" if found.is_warned else "no", f"{ours:.4f}", f"{theirs:.4f}"
        )


def scattered_simulations():
    heading("Simulation", "Median ratio", "consensus", "Intervals cover", "Warned")
    for name in biology.SIMULATIONS:
        scores = np.array([biology.simulation_score(name, seed) for seed in range(100)], float)
        ours, theirs = np.sqrt(np.mean(scores[:, :2] ** 2, axis=0))
        row(name, f"{theirs:.4f}", f"{ours:.4f}", *(f"{x:.0%}" for x in scores[:, 2:].mean(axis=0)))


def large_table():
    """Nothing changes, and the noise has an SD of 0.35. The values take 4 GB."""
    random = np.random.default_rng(0)
    levels, loadings = random.normal(22, 2, 50_000), random.normal(0, 0.5, 10_000)
    values = np.empty((len(levels), len(loadings)), order="F")
    for run, loading in zip(values.T, loadings, strict=True):
        run[:] = 2 ** (levels + loading + random.normal(0, 0.35, len(levels)))
    found = biology.score(biology.consensus(values), loadings.mean() - loadings, np.nan)
    ideal = 0.35 / np.sqrt(len(levels))
    print(
        f"\n10,000 runs by 50,000 features: error {found.error:.4f}, coverage "
        f"{found.coverage:.0%}. The mean of all features would give {ideal:.4f}."
    )


def along_the_gradient(data):
    heading(
        "Table", "Method", "Score", "Best peer's", "Kept", "Ratio error", "Dip left", "Shuffled"
    )
    for name, best in cohorts.BEST_ALONG_TIME.items():
        for method in ("consensus", "retention-time"):
            score, *others = cohorts.along_time(data, name, method).values()
            cells = (f"{value:.3f}".replace("nan", "") for value in (score, best, *others))
            row(f"`{name}`", f"`{method}`", *cells)


def between_batches(data):
    heading("Table", "Method", "Score", "Best peer's", "Kept", "Confounded kept")
    methods = {"`consensus` alone": ("none", "all"), "`combat`": ("combat", "all")}
    for use in ("all", "qc"):
        methods[f"`batch`, `use: {use}`"] = ({"method": "batch", "options": {"use": use}}, use)
    for label, (stage, use) in methods.items():
        peers, scores = cohorts.BEST_FOR_BATCHES[use], []
        for name, best in peers.items():
            draws = [
                cohorts.across_batches(data, name, cohorts.by_method(stage), n) for n in range(8)
            ]
            score, *others = pd.DataFrame(draws).mean()
            scores.append(score)
            row(f"`{name}`", label, *(f"{value:.3f}" for value in (score, best, *others)))
        means = (np.exp(np.log(one).mean()) for one in (scores, list(peers.values())))
        row("Geometric mean", label, *(f"{value:.3f}" for value in means), "", "")


def onto_a_profile(data):
    heading("Table", "Split", "Median ratio", "`frozen`", "Ratio")
    ratios = {}
    for name, split in itertools.product(TABLES, ("mixed", "unseen")):
        ours, theirs = cohorts.frozen_errors(data, name, split)
        ratios[name, split] = ours / theirs
        row(name, split, f"{theirs:.3f}", f"{ours:.3f}", f"{ours / theirs:.2f}")
    for names in (cohorts.FROZEN_TABLES, TABLES):
        mean = np.exp(np.mean([np.log(x) for (name, _), x in ratios.items() if name in names]))
        print(f"\nGeometric mean over {', '.join(names)}: {mean:.2f}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds benchmarks/")
    parser.add_argument("--directlfq", metavar="PYTHON", help="a Python that has directlfq")
    parser.add_argument("--long-studies", action="store_true", help="only those methods")
    arguments, outside = parser.parse_args(), {}
    warnings.simplefilter("ignore", normcore.NormcoreWarning)
    along_the_gradient(arguments.data)
    between_batches(arguments.data)
    onto_a_profile(arguments.data)
    if arguments.long_studies:
        return
    if shutil.which("Rscript"):
        outside["edgeR TMM"] = ["Rscript", HERE / "peers.R", "tmm"]
    if arguments.directlfq:
        outside["directLFQ"] = [arguments.directlfq, *job("directlfq")[1:]]
    if len(outside) < 2:
        print("Without Rscript or --directlfq, those peers count with their recorded errors.")
    spike_ins(arguments.data, outside)
    heading("Simulation", "Median ratio", "consensus", "Intervals cover")
    for name, settings in SIMULATIONS.items():
        ours, theirs, coverage = against_truth(100, **settings)
        row(name, f"{theirs:.4f}", f"{ours:.4f}", f"{coverage:.0%}")
    scattered_simulations()
    added_change(arguments.data)
    unaltered(arguments.data)
    large_table()


if __name__ == "__main__":
    main()
