"""File-to-file speed and memory, as ratios to baselines in the same run."""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

from tests.benchmarks.harness import HERE, NORMCORE, heading, in_turns, job, measure, row, verdict

FEATURES, RUNS = 100_000, 200
VALUES_MB = 8 * FEATURES * RUNS / 1e6
TARGETS = {
    "flashlfq": 1.75,
    "median": 1.75,
    "melanie-ratiometric": 1.75,
    "melanie-total-volume": 1.75,
    "consensus": 3,
    "progenesis": 4,
}


def file_to_file(folder, table, repeats, has_r):
    def run(method, *more):
        return [*NORMCORE, "run", method, table, "-o", folder / "out", *more]

    commands = {
        "floor": job("floor", table, folder / "out" / "floor.tsv"),
        "imports": job("imports"),
    }
    commands |= {method: run(method, "--no-report") for method in TARGETS}
    commands["report"] = run("flashlfq")
    if has_r:
        commands["R"] = ["Rscript", HERE / "peers.R", "median", table, folder / "out" / "r.tsv"]
    costs = in_turns(commands, repeats, folder / "out")
    heading("Job", "Seconds", "Over the floor", "Target", "Over R", "Memory over the values")
    row("polars floor", f"{costs['floor'].seconds:.2f}", 1, "", "", "")
    if has_r:
        row(
            "fread, limma, fwrite",
            f"{costs['R'].seconds:.2f}",
            f"{costs['R'].seconds / costs['floor'].seconds:.2f}",
            "",
            1,
            "",
        )
    for method, target in TARGETS.items():
        seconds = costs[method].seconds
        ratio = seconds / costs["floor"].seconds
        memory = (costs[method].megabytes - costs["imports"].megabytes) / VALUES_MB
        over_r = f"{seconds / costs['R'].seconds:.2f}" if has_r else "no R"
        row(
            f"`{method}`",
            f"{seconds:.2f}",
            f"{ratio:.2f}",
            verdict(ratio, target),
            over_r,
            f"{memory:.1f}, {verdict(memory, 3)}",
        )
    heading("Job", "Seconds", "Baseline", "Its seconds", "Ratio", "Target")
    against(
        "`flashlfq` with the report",
        costs["report"].seconds,
        "without",
        costs["flashlfq"].seconds,
        2,
    )


def against(name, seconds, baseline, its_seconds, target):
    ratio = seconds / its_seconds
    row(
        name,
        f"{seconds:.2f}",
        baseline,
        f"{its_seconds:.2f}",
        f"{ratio:.2f}",
        verdict(ratio, target),
    )


def fractionated(folder, repeats):
    table, design = folder / "fractions.tsv", folder / "design.csv"
    measure(*job("fractionated_tsv", table, design))
    run = [
        *NORMCORE,
        "run",
        "flashlfq",
        table,
        "--design",
        design,
        "-o",
        folder / "out",
        "--no-report",
    ]
    costs = in_turns(
        {"floor": job("floor", table, folder / "out" / "floor.tsv"), "run": run},
        repeats,
        folder / "out",
    )
    against(
        "Fractionated `flashlfq`",
        costs["run"].seconds,
        "its file's floor",
        costs["floor"].seconds,
        5,
    )


def fits(table, has_r, directlfq):
    def seconds(*command):
        return float(measure(*command).output.splitlines()[-1].split()[0])

    if has_r:
        peer = seconds("Rscript", HERE / "peers.R", "quantile", table)
        against("`quantile` fit", seconds(*job("fit", table, "quantile")), "limma", peer, 0.25)
    if directlfq:
        peer = seconds(directlfq, *job("directlfq", table)[1:])
        against(
            "`consensus` fit", seconds(*job("fit", table, "consensus")), "directLFQ", peer, 0.25
        )
    if not (has_r and directlfq):
        print("\nNot every peer ran: they need Rscript and --directlfq.")


def long_studies():
    small, large = (json.loads(measure(*job("long_study", runs)).output) for runs in (200, 800))
    heading("Fit", "Seconds", "Over `consensus`", "Growth with four times the runs")
    for method, seconds in small.items():
        ratios = seconds / small["consensus"], large[method] / seconds
        row(f"`{method}`", f"{seconds:.2f}", *(f"{ratio:.1f}" for ratio in ratios))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--directlfq", metavar="PYTHON", help="a Python that has directlfq")
    arguments, has_r = parser.parse_args(), bool(shutil.which("Rscript"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure(*job("wide_tsv", folder / "table.tsv", FEATURES, RUNS))
        file_to_file(folder, folder / "table.tsv", arguments.repeats, has_r)
        fractionated(folder, arguments.repeats)
        fits(folder / "table.tsv", has_r, arguments.directlfq)
    long_studies()


if __name__ == "__main__":
    main()
