import numpy as np
import pytest

import normcore
from tests.helpers import design, factors, normalize, said, simulated, table


def test_stages_multiply_and_each_is_reported():
    raw = table(protein=["P1", "P2", "P3"], a=[100, 200, 300], b=[800, 400, 600])
    stages = ["flashlfq", {"method": "flashlfq", "fit_on": {"protein": "P1"}}]
    result = normcore.normalize(raw, stages)
    assert list(result.stages["factor"]) == [1, 1 / 2, 1, 1 / 4]
    assert list(result.stages["features_used"]) == [3, 3, 1, 1]
    assert factors(result) == {"a": 1, "b": 1 / 8}
    assert list(result.normalized["b"]) == [100, 50, 75]


def test_within_fits_groups_apart_and_keeps_the_column_order():
    runs = design("abcd", tissue=list("xyxy"))
    result = normcore.normalize(
        simulated([1, 100, 2, 400]), "flashlfq", design=runs, within="tissue"
    )
    assert factors(result) == pytest.approx({"a": 1, "b": 1, "c": 0.5, "d": 0.25})
    assert list(result.factors["reference"]) == list("abab")
    assert list(result.stages["group"]) == list("xyxy")


def test_each_group_can_have_its_named_reference():
    stage = {"method": "progenesis", "within": ["batch"], "reference": ["c", "b"]}
    found = normalize(simulated([1, 1, 2, 4]), stage, design=design("abcd", batch=[1, 2, 1, 2]))
    assert list(found) == pytest.approx([2, 1, 1, 0.25])


@pytest.mark.parametrize(
    "method", ["flashlfq", "progenesis", "median", "consensus", "melanie-ratiometric"]
)
@pytest.mark.parametrize("reference", ["b", {"method": "melanie-total-volume"}])
def test_a_reference_from_outside_keeps_factor_1(method, reference):
    result = normcore.normalize(simulated([1, 2, 4]), method, reference=reference)
    assert list(result.factors["factor"]) == pytest.approx([2, 1, 0.5])
    assert set(result.factors["reference"]) == {"b"}


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        ({"method": "median", "reference": "bb"}, "no run 'bb'.*'b'"),
        ({"method": "median", "within": "batch"}, "no column 'batch'"),
        ({"method": "median", "fit_on": {"feature": "zz"}}, "No feature has the feature 'zz'"),
        ({"method": "median", "fit_on": {"protein": "P1"}}, "no column 'protein'"),
        ("progenesis-fractionated", "needs fractions"),
    ],
)
def test_a_stage_that_does_not_fit_the_data_says_why(stage, message):
    with pytest.raises(normcore.InputError, match=f"Stage 1.*{message}"):
        normcore.normalize(simulated([1, 2]), stage)


def test_fit_on_finds_a_protein_in_groups_and_headers_but_not_in_longer_names():
    proteins = ["sp|P02769|ALBU_BOVIN", "X;P02769", "CON__P02769", "P027690", "P02769-2"]
    result = normcore.normalize(
        table(protein=proteins, a=[100] * 5),
        {"method": "total", "fit_on": {"protein": ["P02769", "Q1"]}},
    )
    assert list(result.stages["features_used"]) == [3]
    assert said(result.warnings, "'Q1'")


@pytest.mark.parametrize(
    ("stage", "expected"),
    [
        ({}, 1 / 2),
        ({"exclude": []}, 1 / 4),
        ({"exclude": ["decoys"]}, 1 / 3),
        ({"options": {"variant": "shipped"}}, 1 / 4),
    ],
)
def test_flagged_features_stay_in_the_output_but_out_of_the_fit(stage, expected):
    raw = table(
        protein=["P1", "Cont_P2", "P3"], Decoy=["", "", "+"], a=[100] * 3, b=[200, 400, 800]
    )
    result = normcore.normalize(raw, {"method": "flashlfq", **stage})
    np.testing.assert_allclose(result.normalized["b"], raw["b"] * expected)
