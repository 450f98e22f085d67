"""Faults that users of other normalization tools have met, through every method they apply to."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import normcore
from tests.helpers import design, normalize, said, simulated, table


def shipped(name):
    return {"method": name, "options": {"variant": "shipped"}}


PAIRWISE = [
    "flashlfq", "progenesis", shipped("progenesis"), "melanie-ratiometric", "tmm", "consensus",
    "maxlfq-delayed", {"method": "melanie-spike", "options": {"spikes": ["f1", "f2", "f3"]}},
]  # fmt: skip
SCALING = [
    *PAIRWISE,
    shipped("flashlfq"),
    "median",
    "total",
    "melanie-total-volume",
    "scaffold",
    shipped("scaffold"),
]
ALL = [*SCALING, "quantile", "loess", "rlr", "vsn"]


def each(methods):
    return pytest.mark.parametrize("method", methods, ids=str)


@each(ALL)
@pytest.mark.parametrize("loadings", [[1, 2], [0.5, 1, 2], [1, 25, 100]])
def test_multiples_end_equal_and_features_stay_apart(method, loadings):
    result = normcore.normalize(simulated(loadings), method)
    values = result.experiment.matrix()
    np.testing.assert_allclose(values / values[:, :1], 1, rtol=1e-6)
    assert np.log2(values[:, 0]).std() > 1.5
    assert said(result.warnings, "erasing a real difference") == (max(loadings) == 100)


@each(SCALING)
def test_no_constant_is_added_before_a_logarithm(method):
    result = normcore.normalize(table(a=[1, 2, 50, 70, 90], b=[3, 6, 150, 210, 270]), method)
    assert result.normalized["a"][1] / result.normalized["a"][0] == pytest.approx(2)


@each([*ALL, "none"])
def test_rows_order_and_gaps_are_kept(method):
    raw = simulated([1, 2, 3, 4], noise=0.1).iloc[::-1].reset_index(drop=True)
    raw.loc[0, ["b", "c", "d"]] = raw.loc[1, list("abcd")] = raw.loc[2, ["c", "d"]] = np.nan
    result = normcore.normalize(raw, method, design=design("abcd", condition=list("xxyy")))
    assert list(result.normalized["feature"]) == list(raw["feature"])
    assert result.normalized[list("abcd")].isna().equals(raw[list("abcd")].isna())


@each([*PAIRWISE, "loess", "rlr", "vsn"])
def test_no_overlap_is_an_error_naming_the_run(method):
    raw = simulated([1, 2, 3], noise=0.1, names=["a", "b", "lonely"])
    raw.loc[:99, "lonely"] = raw.loc[100:, ["a", "b"]] = np.nan
    with pytest.raises(normcore.InputError, match="lonely"):
        normcore.normalize(raw, method)


@each(["median", "total", "quantile", "melanie-total-volume", "scaffold", shipped("flashlfq")])
def test_methods_that_need_no_overlap_warn_of_none(method):
    raw = table(a=[100, 200, 0, 0], lonely=[0, 0, 500, 700])
    assert said(normcore.normalize(raw, method).warnings, "lonely", "share")


@each([method for method in ALL if method != shipped("flashlfq")])
def test_an_empty_run_is_an_error_naming_it(method):
    with pytest.raises(normcore.InputError, match="blank"):
        normcore.normalize(simulated([1, 2], noise=0.1).assign(blank=0.0), method)


@each(ALL)
def test_technical_replicates_are_not_summed(method):
    runs = design("abcde", condition=list("xxxyy"), biorep=1, techrep=[1, 2, 3, 1, 2])
    np.testing.assert_allclose(normalize(simulated([1] * 5), method, design=runs), 1, rtol=1e-6)


@each(["flashlfq", "maxlfq-delayed", "consensus", "progenesis"])
def test_fractions_are_never_guessed(method):
    raw = simulated([1, 4])
    raw.loc[:95, "a"] = raw.loc[104:, "b"] = np.nan
    result = normcore.normalize(raw, method)
    assert "fraction" not in result.factors
    assert result.factors["factor"][0] / result.factors["factor"][1] == pytest.approx(4)


@pytest.mark.parametrize(
    "stage",
    [
        {"method": "total", "fit_on": {"peptide": "STD"}},
        {"method": "melanie-spike", "options": {"spikes": "STD"}},
    ],
)
def test_both_ions_of_a_standard_peptide_are_used(stage):
    raw = table(peptide=["STD", "STD", "X"], charge=[2, 3, 2], a=[100, 100, 900], b=[200, 200, 50])
    result = normcore.normalize(raw, stage)
    assert list(result.stages["features_used"]) == [2, 2]
    assert result.factors["factor"][0] / result.factors["factor"][1] == pytest.approx(2)


@each(ALL)
def test_rows_that_differ_only_in_run_name_are_accepted_or_both_named(method):
    runs = design("ab", condition="x", biorep=1, fraction=1, techrep=1)
    if "flashlfq" in str(method):
        with pytest.raises(normcore.InputError, match="'a' and 'b'"):
            normalize(simulated([1, 2]), method, design=runs)
    else:
        first, second = normalize(simulated([1, 2]), method, design=runs)
        assert first / second == pytest.approx(2)


@each(["flashlfq", "progenesis", "median", "total", "consensus", "melanie-total-volume"])
@given(seed=st.integers(0, 999), scales=st.lists(st.floats(0.01, 100), min_size=2, max_size=2))
def test_rescaling_a_run_changes_only_the_overall_level(method, seed, scales):
    raw = simulated([1, 1], features=41, noise=0.3, seed=seed)
    before = normalize(raw, method)
    after = normalize(raw.assign(a=raw["a"] * scales[0], b=raw["b"] * scales[1]), method) * scales
    assert after[0] / after[1] == pytest.approx(before[0] / before[1], rel=1e-7)
