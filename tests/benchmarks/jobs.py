"""The benchmarks' child processes: simulated tables, baselines and fits. jobs.py NAME ARGUMENTS"""

import sys
import time
from pathlib import Path


def _runs(features, count, seed=0):
    """Yield runs with a quarter of their values missing, mostly the weak ones."""
    import numpy as np

    random = np.random.default_rng(seed)
    abundance = random.normal(22, 2.2, features)
    change = (random.random(features) < 0.1) * random.normal(0.5, 1, features)
    for number in range(count):
        logs = (
            abundance + random.normal(0, random.uniform(0.2, 0.4), features) + change * (number % 2)
        )
        logs[logs + random.normal(0, 1, features) < 20.35] = np.nan
        yield np.exp2(logs + random.normal(0, 0.3))


def _ids(count):
    return [f"PEPTIDE{row}" for row in range(count)]


def wide_tsv(path, features, runs):
    import polars as pl

    columns = {f"run{at}": run for at, run in enumerate(_runs(int(features), int(runs)))}
    table = pl.DataFrame({"feature": _ids(int(features)), **columns}).fill_nan(None)
    table.write_csv(path, separator="\t", float_precision=2)


def large_tsv(path, features, runs, layout):
    """Written a part at a time, so that it can be larger than memory."""
    import polars as pl

    with Path(path).open("wb") as file:
        for start in range(0, int(features), 50_000):
            columns = {f"run{at}": run for at, run in enumerate(_runs(50_000, int(runs), start))}
            ids = [f"PEPTIDE{start + row}" for row in range(50_000)]
            table = pl.DataFrame({"feature": ids, **columns}).fill_nan(None)
            if layout == "long":
                table = table.unpivot(index="feature", variable_name="run", value_name="intensity")
                table = table.drop_nulls()
            table.write_csv(file, separator="\t", float_precision=2, include_header=not start)


def protein_tsv(path, proteins, ions, runs):
    """Proteins have from one ion to hundreds, as in a real table."""
    import numpy as np
    import polars as pl

    proteins, ions, random = int(proteins), int(ions), np.random.default_rng(3)
    weights = random.lognormal(0, 1, proteins)
    sizes = 1 + random.multinomial(ions - proteins, weights / weights.sum())
    names = [f"P{number}" for number in np.repeat(np.arange(proteins), sizes)]
    columns = {f"run{at}": run for at, run in enumerate(_runs(ions, int(runs)))}
    table = pl.DataFrame({"protein": names, "ion": _ids(ions), **columns}).fill_nan(None)
    table.write_csv(path, separator="\t", float_precision=2)


def rollup(source):
    """Print the seconds from the file to its proteins, imports aside."""
    import normcore

    normcore.normalize(Path(__file__).parents[2] / "docs/examples/peptides.tsv", "none")
    started = time.perf_counter()
    normcore.normalize(source, "none", level="protein")
    print(time.perf_counter() - started)


def rollup_memory(source):
    """Print the most that rolling up holds at once, over the bytes of the values."""
    import tracemalloc

    import normcore

    experiment = normcore.read(source)
    normcore.normalize(experiment, "none")
    tracemalloc.start()
    normcore.normalize(experiment, "none", level="protein")
    print(tracemalloc.get_traced_memory()[1] / (8 * experiment.shape[0] * experiment.shape[1]))


def directlfq_rs(source):
    """For the peers' environment. Like ours in the benchmark, it does not normalize."""
    from directlfq_rs import quantify

    started = time.perf_counter()
    quantify(source, deactivate_normalization=True)
    print(time.perf_counter() - started)


def fractionated_tsv(path, design):
    import numpy as np
    import polars as pl

    random = np.random.default_rng(1)
    centre = random.uniform(0.5, 24.5, 100_000)
    shares = np.exp(-0.5 * ((np.arange(1, 25)[:, None] - centre) / 0.45) ** 2)
    shares /= shares.sum(axis=0)
    shares[shares < 0.03] = np.nan
    columns, rows = {"feature": _ids(100_000)}, []
    for sample, run in enumerate(_runs(100_000, 20)):
        for fraction, share in enumerate(shares, start=1):
            name = f"s{sample}_f{fraction}"
            columns[name] = (
                run * share * np.exp(random.normal(random.normal(0, 0.25), 0.1, len(run)))
            )
            rows.append((name, "AB"[sample % 2], sample // 2 + 1, fraction))
    pl.DataFrame(columns).fill_nan(None).write_csv(path, separator="\t", float_precision=2)
    pl.DataFrame(rows, ["run", "condition", "biorep", "fraction"], orient="row").write_csv(design)


def wide_parquet(path, features, runs):
    import pyarrow as pa
    import pyarrow.parquet as pq

    columns = {
        f"run{at}": pa.array(run, from_pandas=True)
        for at, run in enumerate(_runs(int(features), int(runs)))
    }
    pq.write_table(
        pa.table({"feature": _ids(int(features)), **columns}), path, use_dictionary=False
    )


def diann_parquet(path, runs):
    """About 100,000 rows per run, with DIA-NN's names and types."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    sequences = pa.array(_ids(134_000))
    precursors, proteins = (
        pa.array([f"{name}2" for name in _ids(134_000)]),
        pa.array([f"P{row // 12}" for row in range(134_000)]),
    )
    writer = None
    for number, run in enumerate(_runs(134_000, int(runs))):
        rows = np.flatnonzero(run > 0)
        quantity = run[rows].astype(np.float32)
        table = pa.table(
            {
                "Run": pa.repeat(f"cohort_run_{number:05}", len(rows)),
                "Channel": pa.repeat("", len(rows)),
                "Precursor.Id": precursors.take(rows),
                "Stripped.Sequence": sequences.take(rows),
                "Precursor.Charge": np.full(len(rows), 2),
                "Decoy": np.zeros(len(rows), int),
                "Protein.Group": proteins.take(rows),
                "Genes": proteins.take(rows),
                "Precursor.Quantity": quantity,
                "Precursor.Normalised": quantity,
            }
        )
        writer = writer or pq.ParquetWriter(path, table.schema)
        writer.write_table(table)
    writer.close()


def floor(source, target):
    import polars as pl

    first = pl.read_csv(source, separator="\t", n_rows=0).columns
    schema = {first[0]: pl.String} | dict.fromkeys(first[1:], pl.Float64)
    table = pl.read_csv(source, separator="\t", schema=schema)
    table.with_columns(pl.col(pl.Float64) * 1.0123456789).write_csv(target, separator="\t")


def imports():
    import normcore.api.normalizing
    import normcore.api.saving  # noqa: F401


def fit(source, method):
    import normcore

    experiment = normcore.read(source)
    started = time.perf_counter()
    normcore.normalize(experiment, method)
    print(time.perf_counter() - started)


def quality(source, design):
    """Print the seconds of the checks that every run makes on its result."""
    import normcore
    from normcore.api.execution import Execution
    from normcore.api.result import execution_of
    from normcore.model.messages import Messages

    done = execution_of(normcore.normalize(source, "median", design=design))
    started = time.perf_counter()
    Execution.judged(done.job, done.input, done.outcome, Messages())
    print(time.perf_counter() - started)


def long_study(runs):
    """Print the seconds of each method's fit on 100,000 features, as JSON."""
    import json
    import tempfile
    import warnings

    import numpy as np
    import pandas as pd

    import normcore

    warnings.simplefilter("ignore", normcore.NormcoreWarning)
    order, times = np.arange(int(runs)), np.random.default_rng(4).uniform(0, 100, 100_000)
    values = np.transpose(list(_runs(len(times), len(order))))
    values *= np.exp2(0.2 * np.sin(times[:, None] / 9 + order))
    roles = np.where(order % 8, "sample", "qc")
    experiment = normcore.Experiment.from_matrix(
        values,
        runs=pd.DataFrame(
            {"run": map(str, order), "batch": order // 50, "order": order, "role": roles}
        ),
        features=pd.DataFrame({"feature": _ids(len(times)), "rt": times}),
    )
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        [profile] = normcore.write(normcore.freeze(experiment), f"{folder}/profile.parquet")
        for method in ("consensus", "retention-time", "batch", "combat", "frozen") * 3:
            options = {"profile": profile} if method == "frozen" else {}
            started = time.perf_counter()
            normcore.normalize(experiment, method, options=options)
            seconds.setdefault(method, []).append(time.perf_counter() - started)
    print(json.dumps({method: np.median(own) for method, own in seconds.items()}))


def scaffold(spectra):
    """Print the seconds that ten plexes of 16 channels take, and the megabytes of their values."""
    import numpy as np
    import pandas as pd

    import normcore

    spectra, random = int(spectra), np.random.default_rng(2)
    channels = [f"{126 + (at + 1) // 2}{'CN'[at % 2] if at else ''}" for at in range(16)]
    values = random.normal(0, 0.25, (16, 10 * spectra))
    values += random.normal(15, 2, 10 * spectra)
    np.exp2(values, out=values)
    values[random.random(values.shape, dtype=np.float32) < 0.02] = np.nan
    peptides = (random.random(10 * spectra) ** 2 * spectra / 2).astype(int)
    labels = {
        "spectrum": np.arange(10 * spectra),
        "protein": peptides // 8,
        "peptide": peptides,
        "plex": np.repeat(np.arange(10), spectra),
    }
    table = pd.DataFrame(labels | dict(zip(channels, values, strict=True)), copy=False)
    experiment = normcore.read(table)
    del table, values, labels
    started = time.perf_counter()
    normcore.normalize(experiment, "scaffold")
    print(time.perf_counter() - started, 8 * 16 * 10 * spectra / 1e6)


def directlfq(source):
    """For the peers' environment. Print the seconds, then each run's log2 shift."""
    import numpy as np
    import pandas as pd
    from directlfq.normalization import NormalizationManagerSamples

    logs = np.log2(pd.read_csv(source, sep="\t", index_col=0))
    # The setting that directLFQ's own run_lfq passes.
    NormalizationManagerSamples(logs.iloc[:200].copy(), num_samples_quadratic=50)  # Compiles.
    started = time.perf_counter()
    result = NormalizationManagerSamples(logs.copy(), num_samples_quadratic=50).complete_dataframe
    print(time.perf_counter() - started, *(result - logs).median()[logs.columns])


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
