"""consensus beside its peers: background error on public spike-ins, and error on simulations."""

import argparse
import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from harness import HERE, heading, job, measure, row, verdict
from truth import TABLES, against_truth, background_error, spike_in

import normcore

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
        ratios.append(ours / min(peers))
        row(
            name,
            f"{1 - background.mean():.0%}",
            *(f"{error:.3f}" for error in [*peers, ours]),
            f"{ratios[-1]:.2f}",
        )
    mean = np.exp(np.log(ratios).mean())
    print(
        f"\nGeometric mean {mean:.2f}, {verdict(mean, 0.5)}. Worst {max(ratios):.2f}, "
        f"{verdict(max(ratios), 1.25)}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds benchmarks/")
    parser.add_argument("--directlfq", metavar="PYTHON", help="a Python that has directlfq")
    arguments, outside = parser.parse_args(), {}
    warnings.simplefilter("ignore", normcore.NormcoreWarning)
    if shutil.which("Rscript"):
        outside["edgeR TMM"] = ["Rscript", HERE / "peers.R", "tmm"]
    if arguments.directlfq:
        outside["directLFQ"] = [arguments.directlfq, *job("directlfq")[1:]]
    if len(outside) < 2:
        print("Not every peer runs: they need Rscript and --directlfq.")
    spike_ins(arguments.data, outside)
    heading("Simulation", "Median ratio", "consensus", "Intervals cover")
    for name, settings in SIMULATIONS.items():
        ours, theirs, coverage = against_truth(40, **settings)
        row(name, f"{theirs:.4f}", f"{ours:.4f}", f"{coverage:.0%}")


if __name__ == "__main__":
    main()
