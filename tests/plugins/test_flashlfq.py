import numpy as np
import pytest
from scipy.optimize import minimize

import normcore
from normcore_flashlfq import fractions
from normcore_flashlfq.samples import linguistic
from tests.helpers import (
    FIXTURES,
    case,
    design,
    factors,
    flashlfq_case,
    fraction_cases_error,
    fractionated,
    loading_errors,
    normalize,
    rms,
    said,
    simulated,
    table,
    tsv,
)

SHIPPED = {"variant": "shipped"}


def check_against_the_engine(folder):
    raw, listed, known = flashlfq_case(folder)
    result = normcore.normalize(raw, "flashlfq", design=listed, options=SHIPPED)
    # There the engine's table changes as it scales, so the raw table is not what it fitted on.
    tolerance = 0.01 if folder.name == "ambiguous_fractions_techreps" else 1e-10
    assert factors(result) == pytest.approx(dict(known["flashlfq_factor"]), rel=tolerance), folder
    assert said(result.warnings, "NOT NORMALIZED") == folder.name.startswith("no_shared")


@pytest.mark.parametrize("folder", sorted((FIXTURES / "flashlfq").iterdir()), ids=lambda p: p.name)
def test_shipped_gives_the_engines_factors(folder):
    check_against_the_engine(folder)


def test_shipped_gives_the_engines_factors_in_all_cases(data):
    folders = [path.parent for path in data.glob("flashlfq/*/factors.tsv")]
    assert len(folders) == 22
    for folder in folders:
        check_against_the_engine(folder)


def test_documented_is_near_the_true_loadings(data):
    assert fraction_cases_error(data, "flashlfq") < 0.10
    assert fraction_cases_error(data, {"method": "flashlfq", "options": SHIPPED}) == pytest.approx(
        0.37, abs=0.01
    )


def test_documented_stops_where_the_engine_skips():
    raw, listed, _ = flashlfq_case(FIXTURES / "flashlfq/no_shared_reference")
    with pytest.raises(normcore.InputError, match=r"sample 'A/2' \(A_b2_f1_t1"):
        normcore.normalize(raw, "flashlfq", design=listed)


def test_the_median_is_of_linear_ratios():
    assert list(normalize(table(a=[100, 100, 0], b=[100, 900, 70]), "flashlfq")) == [1, 1 / 5]


def test_conditions_sort_as_measured_in_the_engine():
    order = [
        "_z",
        "10",
        "9",
        "a",
        "a 1",
        "a_1",
        "a-1",
        "a+1",
        "a1",
        "a10",
        "A2",
        "ab",
        "b",
        "B",
        "C",
        "é",
        "f",
    ]
    assert sorted(set(order), key=linguistic) == order


@pytest.mark.parametrize(
    ("options", "reference"), [({}, "b"), (SHIPPED, "a"), ({"order": "ordinal"}, "a")]
)
def test_the_reference_is_the_first_sample_of_the_first_condition(options, reference):
    runs = design("acb", condition=["Z", "y", "y"], biorep=[1, 10, 2])
    result = normcore.normalize(
        simulated([1, 2, 3], names=list("acb")), "flashlfq", design=runs, options=options
    )
    assert set(result.factors["reference"]) == {reference}


def test_technical_replicates_meet_their_lead_run_not_the_reference():
    raw = table(a=[100, 100, 100, 0, 0], b=[200, 200, 200, 50, 50], c=[100, 0, 0, 200, 200])
    runs = design("abc", condition=list("xyy"), biorep=1, techrep=[1, 1, 2])
    assert list(normalize(raw, "flashlfq", design=runs)) == [1, 1 / 2, 1 / 8]


def test_a_named_reference_stands_for_its_whole_sample():
    raw, runs, _ = fractionated(2, 3, 200)
    result = normcore.normalize(raw, "flashlfq", design=runs, reference="s2f2")
    assert list(result.factors["factor"][3:]) == [1, 1, 1]


def test_24_fractions_reach_the_minimum_and_the_truth():
    raw, runs, loadings = fractionated(3, 24, 5000)
    result = normcore.normalize(raw, "flashlfq", design=runs)
    assert rms(loading_errors(result, loadings)) < 0.05
    assert result.stages["converged"].all()
    assert result.stages["coefficient"].between(0.3, 3, inclusive="neither").all()

    values = raw.iloc[:, 1:].fillna(0).to_numpy()
    reference, sample = values[:, :24].sum(axis=1), values[:, 24:48]
    shared = (reference > 0) & sample.any(axis=1)

    def error(logs):
        ratios = np.log(sample[shared] @ np.exp(logs) / reference[shared])
        return np.abs(ratios - np.median(ratios)).mean()

    ours = error(np.log(result.stages["coefficient"][24:48].to_numpy()))
    assert ours <= minimize(error, np.zeros(24), method="Powell").fun * 1.001


def test_a_coefficient_on_a_bound_is_reported_and_bounds_are_options():
    raw = table(
        a1=[100, 100, 0, 0], a2=[0, 0, 100, 100], b1=[100, 100, 0, 0], b2=[0, 0, 3000, 3000]
    )
    runs = design(raw.columns[1:], biorep=[1, 1, 2, 2], fraction=[1, 2, 1, 2])
    result = normcore.normalize(raw, "flashlfq", design=runs)
    assert list(result.stages["coefficient"][2:]) == pytest.approx([3, 0.3])
    assert result.stages["coefficient"].between(0.3, 3, inclusive="neither").all()
    assert said(result.warnings, "b1, b2", "bound")
    wider = normcore.normalize(raw, "flashlfq", design=runs, options={"lower_bound": 0.01})
    assert list(wider.factors["factor"][2:]) == pytest.approx([1, 1 / 30], rel=1e-3)
    assert not said(wider.warnings, "bound")


def test_a_fit_that_has_not_converged_is_reported(monkeypatch):
    monkeypatch.setattr(fractions, "_EVALUATIONS_PER_FRACTION", 1)
    raw, runs, _ = fractionated(2, 4, 200)
    assert said(
        normcore.normalize(raw, "flashlfq", design=runs).warnings, "'A/2' has not converged"
    )


def missing_fraction(change=lambda raw: raw, **arguments):
    raw = change(tsv(case("flashlfq-missing-fraction/table.tsv")))
    listed = tsv(case("flashlfq-missing-fraction/design.tsv"))
    if "s2f2" in raw:
        listed.loc[len(listed)] = ["s2f2", "B", 1, 2]
    return normcore.normalize(raw, "flashlfq", design=listed, **arguments)


@pytest.mark.parametrize("reference", ["s1f1", "s2f1"])
@pytest.mark.parametrize("change", [lambda raw: raw, lambda raw: raw.assign(s2f2=0)])
def test_only_the_fractions_that_both_samples_have_are_compared(reference, change):
    result = missing_fraction(change, reference=reference)
    assert result.factors["factor"].to_numpy() == pytest.approx(1, abs=1e-3)
    assert said(result.notes, "only one has the fraction 2")


def test_shipped_keeps_the_engines_bias_from_a_missing_fraction_and_warns():
    result = missing_fraction(options={"variant": "shipped"})
    assert list(result.factors["factor"]) == pytest.approx([1, 1, 1, 1 / 0.7, 1 / 0.7], rel=1e-4)
    assert said(result.warnings, "only one has the fraction 2", "variant: documented")
