import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import normcore
from normcore import Experiment, stats
from normcore.model.experiment import columns_of
from tests.helpers import design, simulated


def test_data_cannot_be_changed_through_what_is_handed_out():
    experiment = Experiment.from_matrix([[1, 2], [0, 4]], runs=["a", "b"])
    with pytest.raises(ValueError, match="read-only"):
        experiment.vector("a")[0] = 9
    experiment.matrix()[:] = 9
    runs = experiment.runs
    runs["run"] = "x"
    np.testing.assert_array_equal(experiment.matrix(), [[1, 2], [np.nan, 4]])
    assert list(experiment.runs["run"]) == ["a", "b"]


def test_maps_and_sums_keep_run_order_on_threads():
    experiment = Experiment.from_matrix(np.ones((20_000, 1)) * np.arange(1, 31))
    assert experiment.map_runs(lambda run, more: run[0] + more, range(30)) == list(range(1, 61, 2))
    assert experiment.sum_runs(lambda run: run)[0] == 465
    assert experiment.map_groups(lambda runs: runs[0][0] * runs[1][0], [("run2", "run7")]) == [14]


def test_memory_follows_the_values_measured():
    raw = pd.DataFrame({"id": range(400), "plex": np.arange(400) % 40, "126": 100.0, "127": 300.0})
    result = normcore.normalize(raw, ["median", "total"])
    assert result.experiment.shape == (400, 80)
    assert sum(len(column.values) for column in columns_of(result.experiment)) == 800
    assert [block.values.shape for block in result.experiment.blocks("plex")] == [(10, 2)] * 40
    assert list(result.normalized.columns) == ["feature", "plex", "126", "127"]


@pytest.mark.parametrize("method", ["rlr", "scaffold", "maxlfq-delayed"])
def test_a_whole_matrix_that_would_not_fit_is_refused(monkeypatch, method):
    experiment = normcore.read(simulated([1, 2, 3, 4], features=50_000))
    monkeypatch.setenv("NORMCORE_MEMORY", "2MB")
    with pytest.raises(normcore.InputError, match=f"{method}.*GB of memory.*run by run"):
        normcore.normalize(experiment, method)
    assert len(normcore.normalize(experiment, "median").factors) == 4


@pytest.mark.parametrize(
    ("columns", "samples", "sets"),
    [
        ({}, 4, 4),
        ({"condition": list("xxyy")}, 4, 4),
        ({"condition": list("xxyy"), "techrep": [1, 2, 1, 2]}, 2, 4),
        ({"condition": list("xxyy"), "fraction": [1, 2, 1, 2]}, 2, 2),
        ({"biorep": 1, "fraction": [1, 2, 1, 2], "techrep": [1, 1, 2, 2]}, 1, 2),
    ],
)
def test_samples_and_fraction_sets(columns, samples, sets):
    experiment = Experiment.from_matrix(np.ones((1, 4)), runs=design("abcd", **columns))
    assert (len(experiment.samples()), len(experiment.fraction_sets())) == (samples, sets)


@given(st.lists(st.floats(-1e6, 1e6), min_size=1), st.integers(0, 3))
def test_median_and_mad_agree_with_numpy(values, gaps):
    vector = np.array([np.nan] * gaps + values)
    assert stats.median(vector) == np.median(values)
    assert stats.mad(vector) == np.median(np.abs(np.array(values) - np.median(values)))


@given(
    st.integers(0, 1000),
    st.sampled_from([0, 0.3, 0.999]),
    st.sampled_from([0, 1, 9]),
    st.booleans(),
)
def test_the_median_of_a_long_vector_is_exact(seed, missing, digits, is_periodic):
    random = np.random.default_rng(seed)
    values = random.normal(size=20_000 + seed).round(digits)
    values[:: len(values) // 1000 | 1] += 5 * is_periodic  # Misleads the sample that brackets it.
    values[random.random(len(values)) < missing] = np.nan
    assert normcore.stats.median(values) == np.nanmedian(values)
