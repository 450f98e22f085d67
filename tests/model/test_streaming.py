"""The same recipes from a scratch file and on a Dask cluster."""

import gc
import os
import socket

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

import normcore
from normcore.io.cells import typed_table
from normcore.io.formats import wide
from normcore.io.writing import tables as writing
from normcore.model.experiment import columns_of
from tests.helpers import factors, simulated

METHODS = [
    "flashlfq",
    "progenesis",
    "melanie-ratiometric",
    "median",
    "total",
    "consensus",
    "quantile",
]


@pytest.fixture
def raw():
    frame = simulated(
        np.linspace(0.5, 2, 40), features=300, noise=0.2, names=[f"r{n}" for n in range(40)]
    )
    frame.iloc[60:, 3] = frame.iloc[::7, 5] = np.nan
    return frame


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("layout", ["wide", "long"])
def test_parquet_streams_in_pieces_to_the_same_result(raw, method, layout, tmp_path, monkeypatch):
    expected = normcore.normalize(raw, method)
    stored = (
        raw
        if layout == "wide"
        else raw.melt("feature", var_name="run", value_name="intensity").dropna()
    )
    stored.to_parquet(tmp_path / "in.parquet")
    monkeypatch.setattr(typed_table, "STREAM_FROM_BYTES", 0)
    monkeypatch.setattr(wide, "_CELLS_PER_READ", 2000)
    monkeypatch.setattr(typed_table.ParquetTable.parts, "__defaults__", (None, 777))
    monkeypatch.setattr(writing, "_CELLS_PER_ROW_GROUP", 1)
    monkeypatch.setattr(writing, "_FEWEST_ROWS", 70)
    result = normcore.normalize(tmp_path / "in.parquet", method, scratch=tmp_path)
    assert all(column.scratch for column in columns_of(result.experiment))
    assert factors(result) == factors(expected)
    [path, *_] = normcore.write(result, tmp_path / "out", format="parquet", report=False)
    np.testing.assert_array_equal(
        pd.read_parquet(path).iloc[:, 1:], expected.normalized.iloc[:, 1:]
    )
    del result
    gc.collect()
    assert not list(tmp_path.glob("normcore-scratch-*"))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        local_directory=tmp_path_factory.mktemp("dask"),
        **settings,
    ) as local:
        yield local.scheduler_address


@pytest.mark.xdist_group("cluster")
def test_a_cluster_gives_the_same_factors(raw, cluster, tmp_path):
    raw.to_parquet(tmp_path / "in.parquet")
    for method in METHODS:
        result = normcore.normalize(
            tmp_path / "in.parquet", method, scheduler=cluster, scratch=tmp_path
        )
        assert factors(result) == factors(normcore.normalize(raw, method))


@pytest.mark.xdist_group("cluster")
def test_a_worker_killed_midway_changes_nothing(raw, cluster, tmp_path):
    marker, here = tmp_path / "killed", os.getpid()

    class Deadly(normcore.Method):
        @normcore.hookimpl
        def compute_factors(self, experiment):
            def level(run, number):
                assert os.getpid() != here
                if number == 20 and not marker.exists():
                    marker.touch()
                    os._exit(1)
                return np.nansum(run)

            levels = np.array(experiment.map_runs(level, range(40)))
            return normcore.Factors(np.exp(np.log(levels).mean()) / levels)

    result = normcore.normalize(raw, [Deadly, "consensus"], scheduler=cluster, scratch=tmp_path)
    assert marker.exists()
    assert factors(result) == pytest.approx(
        factors(normcore.normalize(raw, ["total", "consensus"])), rel=1e-12
    )


def test_a_scheduler_that_does_not_answer_is_an_input_error(raw, monkeypatch):
    monkeypatch.setattr("normcore.model.parallel._CONNECT_SECONDS", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        with pytest.raises(normcore.InputError, match="No Dask scheduler"):
            normcore.normalize(raw, "median", scheduler=f"tcp://127.0.0.1:{own.getsockname()[1]}")
