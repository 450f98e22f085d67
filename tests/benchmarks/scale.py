"""Large inputs against a tenth of their size. It needs 16 GB of disk and half an hour."""

import argparse
import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

from tests.benchmarks.harness import NORMCORE, heading, job, measure, row

METHODS = ("median", "total", "flashlfq", "progenesis", "melanie-ratiometric", "consensus")


def streamed(folder, title, sizes, make, methods, suffix="parquet", flags=("--no-report",)):
    tables = [folder / f"{size}.{suffix}" for size in sizes]
    for table, size in zip(tables, sizes, strict=True):
        measure(*make(table, size))
    heading(title, "Seconds at a tenth", "Seconds", "Growth", "Peak GB")
    for method in methods:
        costs = []
        for table in tables:
            output = ["-o", folder / "out", "--format", "parquet", *flags]
            costs.append(measure(*NORMCORE, "run", method, table, *output, "--scratch", folder))
            shutil.rmtree(folder / "out")
        small, large = costs
        growth, peak = large.seconds / small.seconds, large.megabytes / 1000
        row(
            f"`{method}`",
            f"{small.seconds:.1f}",
            f"{large.seconds:.1f}",
            f"{growth:.1f}",
            f"{peak:.2f}",
        )
    for table in tables:
        table.unlink()


def wide(folder):
    title = "10,000 runs by 50,000 features"
    streamed(
        folder,
        title,
        (1_000, 10_000),
        lambda path, runs: job("wide_parquet", path, 50_000, runs),
        METHODS,
    )


def long(folder):
    title = "DIA-NN report, 50 million rows"
    streamed(
        folder,
        title,
        (50, 500),
        lambda path, runs: job("diann_parquet", path, runs),
        ("median", "consensus"),
    )


def text(folder):
    with mock.patch.dict(os.environ, NORMCORE_MEMORY="1GB"):
        for layout in ("wide", "long"):
            streamed(
                folder,
                f"{layout.title()} text, 1,000,000 features by 200 runs",
                (100_000, 1_000_000),
                lambda path, features, layout=layout: job("large_tsv", path, features, 200, layout),
                ("median", "consensus"),
                "tsv",
                (),
            )


def runs(folder):
    streamed(
        folder,
        "100,000 runs by 5,000 features",
        (10_000, 100_000),
        lambda path, count: job("wide_parquet", path, 5000, count),
        ("median",),
        flags=(),
    )


def scaffold(_):
    imports = measure(*job("imports")).megabytes
    small, large = (measure(*job("scaffold", spectra)) for spectra in (10_000, 100_000))
    (tenth, _), (seconds, values) = (map(float, cost.output.split()) for cost in (small, large))
    growth, memory = seconds / tenth, (large.megabytes - imports) / values
    heading(
        "10 plexes of 100,000 spectra by 16 channels",
        "Seconds at a tenth",
        "Seconds",
        "Growth",
        "Memory over the values",
    )
    row(
        "`scaffold`",
        f"{tenth:.1f}",
        f"{seconds:.1f}",
        f"{growth:.1f}",
        f"{memory:.1f}",
    )


def main():
    parts = {"scaffold": scaffold, "long": long, "wide": wide, "text": text, "runs": runs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as folder:
        for name in [only] if only else parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
