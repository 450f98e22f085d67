"""Faults planted in tables, and how often quality.tsv names them."""

import argparse
import itertools
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import normcore
from normcore import stats
from tests.benchmarks.harness import heading, row
from tests.benchmarks.truth import simulate

FAULTS = ("failed", "noisy", "swapped")
# Its time points do not differ as groups, so a swap between them leaves no trace.
NO_SWAPS = ("plasma_weightloss",)


def public_tables(data):
    """Yield each table's name, log2 values and design."""
    listed = pd.read_csv(data / "benchmarks" / "design.tsv", sep="\t").drop_duplicates(
        ["benchmark", "run"]
    )
    designs = {
        data / "benchmarks" / f"{name}.tsv.gz": own[["run", "condition", "batch"]]
        for name, own in listed.groupby("benchmark")
    }
    for path in sorted((data / "biological").glob("*.design.tsv")):
        designs[path.with_name(path.name.replace("design.tsv", "tsv.gz"))] = pd.read_csv(
            path, sep="\t"
        )
    for path, design in designs.items():
        values = pd.read_csv(path, sep="\t", usecols=design["run"])[design["run"]]
        design = design.dropna(axis="columns").reset_index(drop=True)
        yield path.name.split(".")[0], np.log2(values.where(values > 0).to_numpy()), design


def simulated_tables():
    for seed, runs in enumerate((6, 8, 12, 40)):
        design = pd.DataFrame(
            {"run": map(str, range(runs)), "condition": np.arange(runs) >= runs / 2}
        )
        yield f"{runs} simulated runs", np.log2(simulate(seed, runs=runs, changed=0.1)[0]), design


def flags(logs, design):
    experiment = normcore.Experiment.from_matrix(2**logs, runs=design)
    return normcore.normalize(experiment, "median").quality["flags"].to_numpy()


def typical_noise(logs, design):
    levelled = logs - stats.row_medians((logs - stats.row_means(logs)[:, None]).T)
    groups = design.groupby("condition").indices.values() if "condition" in design else ()
    groups = [own for own in groups if len(own) > 1] or [np.arange(len(design))]
    return np.sqrt(
        stats.median(np.concatenate([stats.row_moments(levelled[:, own])[2] for own in groups]))
    )


def planted(logs, design, fault, random):
    """Give the values with a fault, and the runs that have it; none if the design allows no swap.

    A failed run loses 70% of its values, the weakest or any. A noisy one gets three times the
    typical SD of replicates. A swap is within a batch, between conditions of three runs or more.
    """
    logs, run = logs.copy(), random.integers(logs.shape[1])
    if fault == "failed":
        ranks = (
            pd.Series(logs[:, run]).rank(pct=True)
            if random.random() < 0.5
            else random.random(len(logs))
        )
        logs[ranks < 0.7, run] = np.nan
    elif fault == "noisy":
        logs[:, run] += random.normal(0, 3 * typical_noise(logs, design), len(logs))
    else:
        conditions = design.get("condition", design["run"])
        batches = design.get("batch", np.zeros(len(design)))
        replicated = np.flatnonzero(conditions.map(conditions.value_counts()) >= 3)
        pairs = [
            (a, b)
            for a, b in itertools.combinations(replicated, 2)
            if conditions[a] != conditions[b] and batches[a] == batches[b]
        ]
        if not pairs:
            return logs, []
        pair = list(pairs[random.integers(len(pairs))])
        logs[:, pair] = logs[:, pair[::-1]]
        return logs, pair
    return logs, [run]


def tally(name, logs, design, draws, columns=None):
    """Count the faults that were planted and found, and the sound runs and those flagged."""
    random, counts = np.random.default_rng(0), Counter()
    for fault in [None, *FAULTS * draws]:
        if fault == "swapped" and (name in NO_SWAPS or columns == ["run"]):
            continue
        values, runs = planted(logs, design, fault, random) if fault else (logs, [])
        if fault and not runs:
            continue
        found = flags(values, design[columns or design.columns])
        counts.update(
            {fault: len(runs), f"found {fault}": sum(fault in found[run] for run in runs)}
        )
        counts.update(sound=len(found) - len(runs), flagged=np.sum(np.delete(found, runs) != ""))
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds benchmarks/")
    public = list(public_tables(parser.parse_args().data))
    warnings.simplefilter("ignore", normcore.NormcoreWarning)
    heading("Tables", *(f"{fault.title()} runs found" for fault in FAULTS), "Sound runs flagged")
    for title, tables, columns in (
        ("Simulated", simulated_tables(), None),
        ("Public", public, None),
        ("Public, without their designs", public, ["run"]),
    ):
        counts = sum((tally(*one, 20, columns) for one in tables), Counter())
        found = (f"{counts[f'found {one}']} of {counts[one]}" * bool(counts[one]) for one in FAULTS)
        row(title, *found, f"{counts['flagged'] / counts['sound']:.2%}")
    unaltered = np.concatenate([flags(logs, design) for _, logs, design in public])
    print(f"\nUnaltered, {np.sum(unaltered != '')} of their {len(unaltered)} runs are flagged.")


if __name__ == "__main__":
    main()
