import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import normcore
from normcore.summary import plan
from tests.benchmarks import proteins
from tests.helpers import FIXTURES, said, table, tsv

IQ = FIXTURES / "rollup"
NAN = np.nan


def rolled(logs, rollup, names=None):
    """Roll up log2 values that are all one protein's, unless `names` says otherwise."""
    logs = np.array(logs, float)
    features = pd.DataFrame({"feature": map(str, range(len(logs))), "protein": names or "P"})
    experiment = normcore.Experiment.from_matrix(2**logs, features=features)
    return normcore.normalize(experiment, "none", level="protein", rollup=rollup)


def values(result):
    return np.log2(result.matrix[result.samples["sample"]].to_numpy())


def noisy(seed, ions, runs, missing):
    random = np.random.default_rng(seed)
    logs = random.normal(20, 2, (ions, 1)) + random.normal(0, 1, runs)
    logs += random.normal(0, 0.3, logs.shape)
    return np.where(random.random(logs.shape) < missing, NAN, logs)


@pytest.mark.parametrize("rollup", ["maxlfq", "median-polish"])
@pytest.mark.parametrize("cells", [plan._CELLS_PER_PASS, 100])
def test_equal_to_iq(rollup, cells, monkeypatch):
    monkeypatch.setattr(plan, "_CELLS_PER_PASS", cells)
    expected = tsv(IQ / f"{rollup.replace('-', '_')}_log2.tsv", index_col="protein")
    result = normcore.normalize(IQ / "ions.tsv", "none", level="protein", rollup=rollup)
    found = np.log2(result.matrix.set_index("protein")[expected.columns])
    pd.testing.assert_frame_equal(found, expected, check_exact=False, atol=1e-6, rtol=0)


def test_sum_and_top3():
    logs = [[1, 2, NAN], [3, NAN, NAN], [5, 6, NAN], [7, 8, NAN], [NAN, NAN, 0]]
    np.testing.assert_allclose(2 ** values(rolled(logs, "sum")), [[170, 324, 1]])
    np.testing.assert_allclose(values(rolled(logs, "top3")), [[5, 7, NAN]])


@given(st.integers(0, 999), st.integers(2, 9), st.integers(2, 30), st.sampled_from([0, 0.3, 0.7]))
def test_maxlfq_is_the_least_squares_fit_of_the_median_ratios(seed, ions, runs, missing):
    logs = noisy(seed, ions, runs, missing)
    logs[0, :2] = 20
    [profile], pulls = values(rolled(logs, "maxlfq")), np.zeros(runs)
    for j, k in itertools.permutations(range(runs), 2):
        if len(ratios := (logs[:, j] - logs[:, k])[~np.isnan(logs[:, j] - logs[:, k])]):
            pulls[j] += profile[j] - profile[k] - np.median(ratios)
    np.testing.assert_allclose(pulls, 0, atol=1e-8)
    assert (np.isnan(profile) == np.isnan(logs).all(axis=0)).all()


def test_unconnected_sets_are_marked_and_each_keeps_its_level():
    apart = [[10, 12, NAN, NAN], [NAN, NAN, 20, 21], [NAN, NAN, 22, 23], [NAN] * 4]
    chained = [[10, 11, NAN, NAN], [NAN, NAN, 20, 21], [NAN, 15, 16, NAN]]
    result = rolled([*apart, *chained], "maxlfq", names=[*"AAAABBB"])
    np.testing.assert_allclose(values(result), [[10, 12, 21, 22], [14, 15, 16, 17]])
    assert list(result.matrix["unconnected"]) == [True, False]
    assert list(result.matrix["n_features"]) == [3, 3]
    assert said(result.notes, "unconnected", "1 protein")


@pytest.mark.parametrize("missing", [0, 0.4, 0.97])
def test_many_samples_are_approximated_closely_and_that_is_recorded(missing):
    logs = noisy(1, 12, 400, missing)
    near, exact = rolled(logs, "maxlfq"), rolled(logs, "maxlfq-exact")
    assert np.nanstd(values(near) - values(exact)) < (0.1 if missing > 0.9 else 0.03)
    assert (np.isnan(values(near)) == np.isnan(values(exact))).all()
    assert said(near.record["notes"], "approximation", "maxlfq-exact")
    assert not said(exact.notes, "approximation")


def test_the_approximation_is_exact_without_noise_however_thin_the_chain():
    truth = np.random.default_rng(0).normal(0, 1, 300)
    logs = np.where(np.eye(299, 300) + np.eye(299, 300, 1) > 0, truth + 20, NAN)
    assert np.ptp(values(rolled(logs, "maxlfq")) - truth) < 1e-6


@pytest.mark.parametrize("study", proteins.STUDIES)
def test_errors_on_spike_ins_are_iqs(data, study):
    """iq's figure comes from one random draw of proteins, so it is held against our draws."""
    levelled, species, truth = proteins.study(data, study)
    for rollup, theirs in proteins.IQ_ERRORS.items():
        errors = proteins.protein_errors(levelled, species, truth, rollup)
        ours = proteins.drawn_scores(errors, species, truth, 40)
        assert ours.mean() - 2 * ours.std() <= theirs[study]


ROLLUP = """
import numpy as np, normcore
class Plugin(normcore.Rollup):
    api_version = 1
    def roll_up(self, stack):
        return {}
"""
RAW = table(protein=["A", "A", "B"], a=[100, 300, 500], b=[200, 50, NAN])


def test_a_strangers_rollup_is_found_and_recorded(install):
    source = ROLLUP.format("np.fmax.reduce(stack.values, axis=1)")
    install("theirs", "most", source, group="normcore.rollups")
    result = normcore.normalize(RAW, "none", level="protein", rollup="most")
    np.testing.assert_array_equal(result.matrix[["a", "b"]], [[300, 200], [500, NAN]])
    assert result.record["rollup"] == {"name": "most", "package": "theirs", "version": "1.0"}


@pytest.mark.parametrize(
    ("body", "fault"),
    [("1 / 0", "ZeroDivision"), ("stack.values", "shape"), ("np.ones((1, 2))", "imputed")],
)
def test_a_faulty_rollup_is_blamed(install, body, fault):
    install("theirs", "bad", ROLLUP.format(body), group="normcore.rollups")
    with pytest.raises(normcore.PluginError, match=f"'bad'.*{fault}"):
        normcore.normalize(RAW, "none", level="protein", rollup="bad")
