"""File-to-file speed and memory, as ratios to baselines in the same run."""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

from tests.benchmarks.harness import HERE, NORMCORE, heading, in_turns, job, measure, row

FEATURES, RUNS = 100_000, 200
VALUES_MB = 8 * FEATURES * RUNS / 1e6
METHODS = (
    "flashlfq",
    "median",
    "melanie-ratiometric",
    "melanie-total-volume",
    "consensus",
    "progenesis",
)


def run(folder, *arguments, command="run"):
    return [*NORMCORE, command, *arguments, "-o", folder / "out"]


def floor(folder, table):
    return job("floor", table, folder / "out" / "floor.tsv")


def table_with_design(folder, name, features, runs):
    table, design = folder / f"{name}.tsv", folder / f"{name}.design.csv"
    measure(*job("wide_tsv", table, features, runs))
    design.write_text("run,condition\n" + "".join(f"run{at},{at % 2}\n" for at in range(runs)))
    return [table, "--design", design]


def against(name, seconds, baseline, its_seconds):
    row(name, f"{seconds:.2f}", baseline, f"{its_seconds:.2f}", f"{seconds / its_seconds:.2f}")


def file_to_file(folder, table, repeats, has_r):
    commands = {"polars floor": floor(folder, table), "imports": job("imports")}
    if has_r:
        commands["R"] = ["Rscript", HERE / "peers.R", "median", table, folder / "out" / "r.tsv"]
    commands |= {f"`{method}`": run(folder, method, table, "--no-report") for method in METHODS}
    costs = in_turns(commands, repeats, folder / "out")
    imports = costs.pop("imports")
    heading("Job", "Seconds", "Over the floor", "Memory over the values")
    for name, cost in costs.items():
        memory = f"{(cost.megabytes - imports.megabytes) / VALUES_MB:.1f}" * ("`" in name)
        row(
            name,
            f"{cost.seconds:.2f}",
            f"{cost.seconds / costs['polars floor'].seconds:.2f}",
            memory,
        )


def with_and_without(folder, title, given, repeats):
    """The cost of the report, and of the quality checks within a run that has none."""
    commands = {
        "with": run(folder, "median", *given),
        "without": run(folder, "median", *given, "--no-report"),
        "checks": job("quality", given[0], given[2]),
    }
    costs = in_turns(commands, repeats, folder / "out")
    plain = costs["without"].seconds
    against(f"`median` with its report, {title}", costs["with"].seconds, "without", plain)
    against(f"The quality checks, {title}", float(costs["checks"].output), "the whole run", plain)


def comparison(folder, given):
    commands = {"floor": floor(folder, given[0]), "all": run(folder, *given, command="compare")}
    costs = in_turns(commands, 3, folder / "out")
    name = f"`compare` with all methods and its report, in {costs['all'].megabytes / 1000:.2f} GB"
    against(name, costs["all"].seconds, "polars floor", costs["floor"].seconds)


def fractionated(folder, repeats):
    table, design = folder / "fractions.tsv", folder / "design.csv"
    measure(*job("fractionated_tsv", table, design))
    ours = run(folder, "flashlfq", table, "--design", design, "--no-report")
    costs = in_turns({"floor": floor(folder, table), "run": ours}, repeats, folder / "out")
    against("Fractionated `flashlfq`", costs["run"].seconds, "its floor", costs["floor"].seconds)


def fits(table, has_r, directlfq):
    def seconds(*command):
        return float(measure(*command).output.splitlines()[-1].split()[0])

    if has_r:
        peer = seconds("Rscript", HERE / "peers.R", "quantile", table)
        against("`quantile` fit", seconds(*job("fit", table, "quantile")), "limma", peer)
    if directlfq:
        peer = seconds(directlfq, *job("directlfq", table)[1:])
        against("`consensus` fit", seconds(*job("fit", table, "consensus")), "directLFQ", peer)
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
        folder, repeats = Path(name), arguments.repeats
        large = table_with_design(folder, "large", FEATURES, RUNS)
        everyday = table_with_design(folder, "everyday", 8000, 24)
        file_to_file(folder, large[0], repeats, has_r)
        heading("Job", "Seconds", "Baseline", "Its seconds", "Ratio")
        with_and_without(folder, "8,000 by 24", everyday, repeats)
        with_and_without(folder, "100,000 by 200", large, repeats)
        comparison(folder, large)
        fractionated(folder, repeats)
        fits(large[0], has_r, arguments.directlfq)
    long_studies()


if __name__ == "__main__":
    main()
