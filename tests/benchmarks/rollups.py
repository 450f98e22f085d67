"""The roll-ups' errors on spike-in studies, and maxlfq's time beside directlfq-rs."""

import argparse
import statistics
import tempfile
from pathlib import Path

from tests.benchmarks.harness import heading, job, measure, row

PROTEINS, IONS = 8000, 100_000
ROLLUPS = ("sum", "top3", "median-polish", "maxlfq")


def accuracy(data):
    from tests.benchmarks import proteins

    heading("Study", *(f"`{name}`" for name in ROLLUPS), "iq's median polish", "iq's MaxLFQ")
    for name in proteins.STUDIES:
        levelled, species, truth = proteins.study(data, name)
        cells = []
        for rollup in ROLLUPS:
            errors = proteins.protein_errors(levelled, species, truth, rollup)
            scores = proteins.drawn_scores(errors, species, truth)
            cells.append(f"{scores.mean():.3f} ± {scores.std():.3f}")
        row(name, *cells, *(proteins.IQ_ERRORS[one][name] for one in ROLLUPS[2:]))


def speed(peer, folder):
    heading("Runs", "`maxlfq` s", "directlfq-rs s", "Ratio", "Memory over the values")
    for runs in (20, 200, 1000):
        table = folder / "ions.tsv"
        measure(*job("protein_tsv", table, PROTEINS, IONS, runs))
        commands = job("rollup", table), [peer, *job("directlfq_rs", table)[1:]]
        turns = [[float(measure(*one).output) for one in commands] for _ in range(3)]
        ours, theirs = map(statistics.median, zip(*turns, strict=True))
        memory = 1 + float(measure(*job("rollup_memory", table)).output)
        cells = (ours, theirs, ours / theirs, memory)
        row(f"{runs:,}", *(f"{cell:.2f}" for cell in cells))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder that holds benchmarks/")
    parser.add_argument("--directlfq", metavar="PYTHON", help="a Python that has directlfq-rs")
    arguments = parser.parse_args()
    if arguments.directlfq:
        with tempfile.TemporaryDirectory() as folder:
            speed(arguments.directlfq, Path(folder))
    if arguments.data:
        accuracy(arguments.data)


if __name__ == "__main__":
    main()
