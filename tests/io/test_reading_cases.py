"""Small inputs that each stand for a kind of misreading, with their known right results."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import normcore
from tests.helpers import case, factors, given_back, normalize, said, tsv

ROOT_2 = 2**0.5
AS_RUNS = "annotation-columns-as-runs/"


@pytest.mark.parametrize(
    ("path", "method", "settings", "expected"),
    [
        (AS_RUNS + "tmti_abundance.tsv", "consensus", {"scale": "log2"}, [1, 0.5, 2, 1]),
        (AS_RUNS + "diann_phosphosites.tsv", "consensus", {}, [1, 0.5, 2]),
        (AS_RUNS + "fragpipe_site.tsv", "median", {}, [ROOT_2, 1 / ROOT_2]),
        (AS_RUNS + "spectronaut_ptm.tsv", "median", {}, [ROOT_2, 1 / ROOT_2]),
        ("maxquant-phospho-sites/sites.txt", "consensus", {}, [1, 0.5, 2]),
        ("fragpipe-pr-matrix/report.pr_matrix.tsv", "median", {}, [ROOT_2, 1 / ROOT_2]),
        (
            "fragpipe-sample-named-total/combined_protein.tsv",
            "median",
            {},
            6**0.25 / np.array([1, 2, 3, 1]),
        ),
    ],
)
def test_only_and_all_the_runs_are_normalized(path, method, settings, expected):
    assert normalize(case(path), method, **settings) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "settings", "runs"),
    [
        ("diann_phosphosites.tsv", {}, 3),
        ("fragpipe_site.tsv", {}, 2),
        ("tmti_abundance.tsv", {"scale": "log2"}, 4),
    ],
)
def test_those_tables_are_right_without_their_formats_too(name, settings, runs):
    known = normcore.read(case(AS_RUNS + name), **settings)
    plain = normcore.read(case(AS_RUNS + name), format="plain-wide", **settings)
    assert plain.shape[1] == runs
    np.testing.assert_array_equal(plain.matrix(), known.matrix())


def test_a_ratio_table_is_read_as_log2_with_or_without_being_told():
    experiment = normcore.read(case(AS_RUNS + "tmti_ratio.tsv"))
    assert np.log2(experiment.matrix()[0]) == pytest.approx([0.187, 1.049, -0.914, 0.177])


def test_a_proteomes_factors_carry_to_its_sites_and_their_multiplicities(tmp_path):
    sites = case("maxquant-phospho-sites/sites.txt")
    fitted = normcore.normalize(case("maxquant-phospho-sites/proteinGroups.txt"), "consensus")
    raw, written = tsv(sites), tsv(given_back(normcore.apply(fitted, sites), tmp_path))
    for part in ("", "___1", "___2", "___3"):
        for run in "abc":
            expected = raw[f"Intensity a{part}"]
            np.testing.assert_allclose(written[f"Intensity {run}{part}"], expected, rtol=1e-6)
    split = normcore.apply(fitted, sites, quantity="Intensity by multiplicity").normalized
    assert list(split["multiplicity"]) == ["1"] * 30 + ["2"] * 30 + ["3"] * 30
    np.testing.assert_allclose(split["b"][30:60], raw["Intensity a___2"], rtol=1e-6)
    first = normcore.apply(fitted, sites, runs="___1$").normalized
    np.testing.assert_allclose(first["c"], raw["Intensity a___1"], rtol=1e-6)


@pytest.mark.parametrize("settings", [{}, {"format": "plain-long"}])
def test_a_proteins_peptides_stay_apart(settings):
    assert normcore.read(case("skyline-report/report.csv"), **settings).shape == (12, 2)


@pytest.mark.parametrize("name", ["psms.txt", "proteins.txt"])
def test_deuterated_channels_are_normalized(name, tmp_path):
    result = normcore.normalize(case(f"tmt35-channels/{name}"), "median")
    channels = tsv(given_back(result, tmp_path)).filter(like="Abundance").to_numpy()
    assert channels.shape[1] == 8
    np.testing.assert_allclose(channels / channels[:, :1], 1)


def test_samples_that_are_numbered_like_channels_are_all_runs():
    runs = normcore.read(case("numeric-sample-names/ids_110_124.tsv")).runs
    assert runs.to_dict("list") == {"run": [str(number) for number in range(110, 125)]}


def test_a_sign_tells_samples_apart():
    with pytest.raises(normcore.InputError, match=r"design: 'Dox-'.*table: 'Dox\+'"):
        normcore.read(
            case("numeric-sample-names/dox.tsv"), design=case("numeric-sample-names/dox_design.tsv")
        )


@pytest.mark.parametrize("layout", ["wide", "long", "input"])
def test_a_dropped_run_is_gone(layout, tmp_path):
    result = normcore.normalize(
        case("dropped-run/table.tsv"),
        "median",
        design=case("dropped-run/design.tsv"),
        drop_runs="b3",
    )
    [path, *_] = normcore.write(result, tmp_path, layout=layout, report=False)
    assert "b3" not in path.read_text()
    assert normcore.read(path).run_names == ("a1", "a2", "a3", "b1", "b2")


def test_files_of_one_name_in_different_folders_are_different_runs():
    path = case("diann-same-file-name/report.tsv")
    expected = tsv(path).groupby("File.Name", sort=False)["Precursor.Quantity"].sum()
    listed = pd.DataFrame(
        {"run": ["/x/plate2/A1.raw", "/x/plate1/A1.raw", "A2"], "batch": list("yxz")}
    )
    experiment = normcore.read(path, design=listed)
    assert list(experiment.matrix().sum(axis=0)) == list(expected)
    assert list(experiment.runs["batch"]) == list("xyz")


def test_zeros_in_a_log_table_are_missing_in_every_run_or_in_none():
    result = normcore.normalize(case("log-zeros-per-run/log2.tsv"), "flashlfq", scale="log2")
    assert result.normalized[:12][list("abc")].isna().all(axis=None)
    assert factors(result)["c"] == factors(result)["a"]
    assert said(result.warnings, "not measured: 36 cells")


def test_a_filler_is_named_and_can_be_declared():
    filled, gaps = case("filled-with-one/filled.tsv"), case("filled-with-one/gaps.tsv")
    assert said(normcore.inspect(filled).warnings, "smallest value, 1,", "--missing 1")
    declared = normcore.normalize(filled, "consensus", missing=1)
    assert list(declared.factors["factor"]) == list(normalize(gaps, "consensus"))
    assert not declared.warnings


def test_a_workbook_with_formulas_can_be_read_again(tmp_path):
    result = normcore.normalize(case("excel/formulas.xlsx"), "median")
    path = given_back(result, tmp_path)
    pd.testing.assert_frame_equal(normcore.normalize(path, "none").normalized, result.normalized)
    cells = [cell for row in openpyxl.load_workbook(path).active.values for cell in row]
    assert not [cell for cell in cells if str(cell).startswith("=")]


def test_genes_that_became_dates_are_pointed_out(save):
    assert said(normcore.inspect(case("excel/dates.xlsx")).warnings, "dates", "2024-09-02")
    text = "id,gene,a\nP1,ALB,100\nP2,7-Sep,200\n"
    assert said(normcore.inspect(save(text)).warnings, "'gene'", "'7-Sep'")
