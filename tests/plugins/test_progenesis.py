import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import normcore
from normcore_progenesis.trimming import survivors
from tests.helpers import design, normalize, of_stages, said, simulated, table, tsv

SHIPPED = {"variant": "shipped"}


def trimmed_once(values):
    distances = np.abs(values - np.median(values))
    return values[distances <= 3 * 1.4826 * np.median(distances)]


def test_a_worked_example():
    raw = table(a=[100, 200, 400, 800, 1000, 0], b=[50, 110, 190, 420, 10, 70])
    expected = (100 / 50 * 200 / 110 * 400 / 190 * 800 / 420) ** (1 / 4)
    assert list(normalize(raw, "progenesis", options=SHIPPED)) == pytest.approx([1, expected])


def test_documented_trims_again_where_shipped_stops():
    logs = np.array([-0.1, 0, 0, 0.1, 0.1, 0.8, 5, 6, 7])  # The limit is 0.89, and then 0.22.
    raw = table(a=1000 * np.exp(logs), b=[1000] * 9)
    assert normalize(raw, "progenesis", options=SHIPPED)[1] == pytest.approx(np.exp(0.9 / 6))
    assert normalize(raw, "progenesis")[1] == pytest.approx(np.exp(0.1 / 5))


@given(st.lists(st.integers(-40, 40), min_size=1))
def test_one_pass_agrees_with_the_plain_formula(values):
    values = np.array(values, float) ** 3
    assert list(survivors(values, repeat=False)) == sorted(trimmed_once(values))


def test_shipped_gives_the_vendors_reference_and_factors(data):
    path = data / "progenesis/complete_tidyms_50runs.csv"
    cells = pd.read_csv(path, skiprows=3, header=None, float_precision="round_trip")
    vendor = np.nanmedian(
        cells.iloc[:, 13:63].to_numpy() / cells.iloc[:, 63:113].replace(0, np.nan).to_numpy(),
        axis=0,
    )
    result = normcore.normalize(path, "progenesis", options=SHIPPED)
    assert set(result.factors["reference"]) == {"NZ_20200227_045"}
    np.testing.assert_allclose(result.factors["factor"], vendor, rtol=1e-10)
    assert not of_stages(result)


def test_filtered_exports_are_said_to_be_so(data):
    for row in (
        tsv(data / "progenesis/MANIFEST.tsv")
        .query("runs > 1 and complete_or_filtered != 'complete'")
        .itertuples()
    ):
        result = normcore.normalize(data / "progenesis" / row.file, "progenesis", options=SHIPPED)
        assert said(result.warnings, "cannot give the vendor's factors"), row.file
        if row.reference_rule_hit == "yes":
            assert result.factors["reference"][0] == row.vendor_reference.split()[0]


def test_a_protein_export_cannot_give_the_vendors_factors(save):
    path = save(",Raw abundance,\n,x,\nAccession,a,b\nP1,100,200\n")
    assert said(normcore.normalize(path, "progenesis").warnings, "protein", "cannot give")


@pytest.mark.parametrize(("runs", "search"), [(20, "auto"), (70, "exact"), (70, "auto")])
def test_the_reference_has_the_least_spread_and_screening_is_recorded(runs, search):
    random = np.random.default_rng(runs)
    logs = random.normal(15, 2, (300, 1)) + random.normal(
        0, random.uniform(0.2, 0.4, runs), (300, runs)
    )
    spreads = [sum(trimmed_once(a - b).var(ddof=1) for b in logs.T) for a in logs.T]
    result = normcore.normalize(
        normcore.Experiment.from_matrix(np.exp(logs)),
        "progenesis",
        options={"reference_search": search},
    )
    assert set(result.factors["reference"]) == {f"run{np.argmin(spreads) + 1}"}
    assert said(result.record["notes"], "screened") == ((runs, search) == (70, "auto"))


def test_fractions_are_levelled_within_and_then_aligned_to_their_median():
    raw = simulated([1, 2, 10, 40, 1000, 500])
    runs = design("abcdef", biorep=[1, 2] * 3, fraction=[1, 1, 2, 2, 3, 3])
    stages = normcore.normalize(raw, "progenesis-fractionated", design=runs).stages
    assert list(stages["reference"]) == list("aaccee")
    assert list(stages["within_fraction"]) == pytest.approx([1, 1 / 2, 1, 1 / 4, 1, 2])
    assert list(stages["between_fractions"]) == pytest.approx([10, 10, 1, 1, 0.01, 0.01])
    assert list(stages["factor"]) == pytest.approx([10, 5, 1, 1 / 4, 0.01, 0.02])
    named = normcore.normalize(raw, "progenesis-fractionated", design=runs, reference="d")
    assert list(named.factors["reference"]) == list("bbddff")
