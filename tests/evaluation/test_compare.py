import re

import numpy as np
import pytest

import normcore
from normcore.evaluation import thinning
from tests.helpers import EXAMPLES, design, fractionated, said, simulated, table, tsv


def test_the_measures_follow_their_formulas():
    logs = np.array([[10, 12, 15, 15], [14, 14, 16, 20], [20, 21, 18, np.nan], [11, 13, 12, 14]])
    raw = table(**dict(zip("abcd", 2**logs.T, strict=True)))
    [row] = normcore.compare(
        raw, ["none"], design=design("abcd", condition=list("xxyy")), unchanged={"feature": "f2"}
    ).table.to_dict("records")
    gaps = np.array([2, 0, 1, 2, 0, 4, 2])
    assert row["pooled_cv"] == pytest.approx(np.mean(2**0.5 * (2**gaps - 1) / (2**gaps + 1)))
    assert row["pooled_mad"] == pytest.approx(np.mean(gaps / 2))
    assert row["pooled_variance"] == pytest.approx(np.mean(gaps**2 / 2))
    pairs = [np.corrcoef(logs[:, :2].T)[0, 1], np.corrcoef(logs[[0, 1, 3], 2:].T)[0, 1]]
    assert row["replicate_correlation"] == pytest.approx(np.mean(pairs))
    changes = np.array([4, 4, -2.5, 1])
    assert row["between_groups"] == pytest.approx(np.abs(changes - changes.mean()).mean() / 2**0.5)
    assert row["background_error"] == pytest.approx(
        np.sqrt((0 + 2**2 + 6**2 + 2**2 + 6**2 + 4**2) / 6)
    )


def test_distances_ignore_the_overall_scale():
    distances = normcore.compare(simulated([1, 4]), ["flashlfq", "median", "none"]).distances
    assert list(distances["flashlfq (documented)"]) == pytest.approx([0, 0, 1])


def test_every_method_runs_or_says_why_not(cli):
    raw = tsv(EXAMPLES / "peptides.tsv")
    goes_down = raw["treated_1"] < 0.7 * raw["control_1"]
    raw.loc[goes_down & (raw["truth"] == "changed"), raw.filter(like="treated").columns] *= 8
    raw.to_csv("one_sided.tsv", sep="\t", index=False)
    ran = cli(
        "compare",
        "one_sided.tsv",
        "--design",
        EXAMPLES / "design.tsv",
        "--unchanged",
        "truth=unchanged",
        "-o",
        "out",
        "--no-report",
    )
    results, left_out = tsv("out/comparison.tsv", index_col=0), tsv("out/left_out.tsv", index_col=0)
    assert {label.split()[0] for label in [*results.index, *left_out.index]} == set(
        normcore.methods()["name"]
    )
    assert {"flashlfq (documented)", "flashlfq (shipped)"} < set(results.index)
    assert "two plexes" in left_out.loc["irs", "why"]
    assert (
        results.loc["consensus", "background_error"]
        < 0.02
        < 0.2
        < results.loc["median", "background_error"]
    )
    assert re.search("one direction: 2[345]% are higher", ran.err)
    assert "pooled_cv: SD / mean" in ran.out


def test_a_failing_method_does_not_stop_the_rest():
    class Failing:
        @normcore.hookimpl
        def compute_factors(self):
            raise RuntimeError("out of order")

    comparison = normcore.compare(simulated([1, 2]), [Failing, "median"])
    assert list(comparison.table["method"]) == ["median"]
    assert "out of order" in comparison.left_out["why"][0]


def test_low_spread_crowns_no_winner_and_flattening_is_named():
    class Flatten:
        @normcore.hookimpl
        def apply(self, experiment):
            return experiment.transformed(np.sqrt)

    comparison = normcore.compare(
        EXAMPLES / "peptides.tsv",
        [["median", Flatten], "median", "total"],
        design=EXAMPLES / "design.tsv",
    )
    assert comparison.table["pooled_cv"].idxmin() == 0
    assert said(comparison.findings, "No method is named best")
    assert said(comparison.findings, "Flatten", "flattening")


@pytest.mark.parametrize(
    ("loadings", "warns"), [([1, 1.1, 0.9, 3, 3.2, 2.9], True), ([1, 3, 0.9, 3, 1.1, 2.9], False)]
)
def test_factors_that_follow_the_conditions_are_a_warning(loadings, warns):
    comparison = normcore.compare(
        simulated(loadings, noise=0.2),
        ["median"],
        design=design("abcdef", condition=list("xxxyyy")),
    )
    assert said(comparison.warnings, "follow the conditions") == warns
    assert not said(comparison.warnings, "one direction")


def test_fractions_are_summed_before_they_are_measured():
    raw, runs, _ = fractionated(3, 4, 500)
    assert normcore.compare(raw, ["consensus"], design=runs).table["replicate_correlation"][0] > 0.9


def test_methods_with_a_reference_are_compared_plex_by_plex():
    comparison = normcore.compare(EXAMPLES / "spectra.tsv", design=EXAMPLES / "tmt_design.tsv")
    assert {"tmm within plex", "scaffold (shipped)", "irs"} < set(comparison.table["method"])


def three_species():
    """The second run is level, and only the human proteins are unchanged in it."""
    names = ["sp|P1|A_HUMAN", "P2_HUMAN;P3_HUMAN", "sp|P4|B_YEAST", "P5_HUMAN;P6_ECOLI"]
    return table(a=[100] * 4, b=[100, 100, 400, 800], protein=names)


@pytest.mark.parametrize(
    "pattern", ["_HUMAN", "protein=_HUMAN", "protein=*HUMAN", "protein=.*_HUMAN$"]
)
def test_unchanged_features_are_found_by_a_pattern_that_a_whole_group_matches(pattern, cli):
    three_species().drop(index=0).to_csv("table.tsv", sep="\t", index=False)
    assert cli("compare", "table.tsv", "-m", "none", "--unchanged", pattern, "-o", "out").code == 0
    assert tsv("out/comparison.tsv")["background_error"][0] == 0


def test_a_plain_word_is_no_pattern():
    found = normcore.compare(three_species(), ["none"], unchanged="_YEAST")
    assert found.table["background_error"][0] == pytest.approx(2)
    with pytest.raises(normcore.InputError, match="No feature has the protein 'P'"):
        normcore.compare(three_species(), ["none"], unchanged={"protein": "P"})


def test_methods_are_not_called_alike_beside_errors_that_differ_tenfold():
    raw = simulated([1, 1, 1, 1], features=3000, noise=0.005)
    raw.loc[:299, ["c", "d"]] *= 1.3
    found = normcore.compare(
        raw.assign(truth=["up"] * 300 + ["same"] * 2700),
        ["consensus", "total"],
        design=design("abcd", condition=list("xxyy")),
        unchanged={"truth": "same"},
    )
    best, worst = found.table["background_error"]
    assert 10 * best < worst < 0.05
    assert "The worst is 'total'" in found.findings[0]
    assert not re.search("(?i)the same|within|alike", " ".join(found.findings))


def test_on_a_huge_table_slow_methods_get_a_part_and_quick_ones_all(monkeypatch):
    raw = simulated([1, 2, 4], features=3000, noise=0.1)
    asked = {"methods": ["median", "tmm"], "unchanged": {"feature": "f2"}}
    whole = normcore.compare(raw, **asked)
    monkeypatch.setattr(thinning, "HUGE_FROM_VALUES", 3000)
    monkeypatch.setattr(thinning, "_FEWEST_FEATURES", 100)
    part = normcore.compare(raw, **asked)
    assert said(part.notes, "the same 501 of its 3,000 features")
    assert said(part.notes, "Being slow", ": 'tmm'.")
    assert list(part.factors["median"]) == list(whole.factors["median"])
    assert 0 < np.abs(np.log2(part.factors["tmm"] / whole.factors["tmm"])).max() < 0.02
    assert part.table["background_error"][0] == whole.table["background_error"][0]


def test_a_species_is_found_in_the_protein_names_of_a_dia_report(save):
    header = "Run\tProtein.Group\tProtein.Names\tPrecursor.Id\tPrecursor.Quantity\n"
    rows = [("P1\tA_HUMAN\tAK2", 100, 200), ("P2\tB_ECOLI\tCK2", 100, 800)]
    lines = (f"{run}\t{row[0]}\t{row[at]}\n" for row in rows for at, run in ((1, "a"), (2, "b")))
    found = normcore.compare(save(header + "".join(lines)), ["none"], unchanged="_HUMAN")
    assert found.table["background_error"][0] == pytest.approx(1)
