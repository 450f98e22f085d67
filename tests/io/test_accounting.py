"""Nothing in a table is passed over, merged or filled in without a word."""

import bz2

import numpy as np
import openpyxl
import pandas as pd
import pytest

import normcore
from tests.helpers import given_back, of_stages, said, simulated, table, tsv

MATRIX = "id\tgene\ta\tb\tc\n" + "".join(
    f"f{n}\tG{n}\t{1000 + n}\t{'' if n % 3 == 0 else 2000 + n}\t{'' if n % 2 else 9000 + n}\n"
    for n in range(30)
)
TRIMMED = "".join(line.rstrip() + "\n" for line in MATRIX.splitlines())


def maxquant(**columns):
    ids = ["P1", "P2", "P3"]
    return pd.DataFrame({"Protein IDs": ids, "Majority protein IDs": ids, **columns})


def test_a_column_that_looks_like_the_quantity_is_named():
    raw = pd.DataFrame({"Sequence": ["AK", "CK"], "Spectrum File": "f.raw"})
    for name in ("126", "127N", "127X", "Ratio 127N/126"):
        raw[f"Abundance: {name}"] = [1.1, 0.9] if "Ratio" in name else [4000, 9000]
    [warning] = normcore.inspect(raw).warnings
    assert "'Abundance: 127X'" in warning
    assert "Ratio" not in warning
    assert normcore.read(raw, runs=r"^Abundance: \d").shape == (2, 3)


@pytest.mark.parametrize("sample", ["total", "WT_unique", "razor_1", "x_maxlfq", "WT_light"])
def test_no_sample_vanishes_because_of_its_name(sample):
    raw = pd.DataFrame({"Protein": ["P1"], "Protein ID": ["P1"], "Protein Probability": [1]})
    for name in (sample, "WT"):
        raw[f"{name} Intensity"], raw[f"{name} MaxLFQ Intensity"] = 100, 9
    assert normcore.read(raw).run_names == (sample, "WT")


def test_a_sample_that_cannot_be_told_from_a_quantity_is_named():
    raw = pd.DataFrame({"protein": ["P1"], "protein_id": ["P1"], "protein_probability": [1]})
    raw["wt_total_intensity"], raw["wt_nuclear_intensity"] = 100, 200
    assert said(normcore.inspect(raw).warnings, "'wt_total_intensity'", "--runs")


def test_columns_that_a_newer_version_adds_are_no_runs():
    raw = simulated([1, 2], names=["a.raw", "b.raw"]).rename(columns={"feature": "Protein.Group"})
    raw.insert(1, "Protein.Names", "N")
    raw.insert(2, "Novel", np.arange(len(raw)) % 9 + 1)
    raw["Remark"] = "text"
    found = normcore.inspect(raw)
    assert list(found.runs["run"]) == ["a", "b"]
    assert said(found.notes, "'Novel', 'Remark'")


def test_the_inputs_layout_says_what_it_replaced_and_what_the_next_program_reads(cli, save):
    kinds = ("Reporter intensity", "Reporter intensity corrected")
    raw = maxquant(**{f"{kind} {n}": [100 * n, 200, 300] for kind in kinds for n in (1, 2)})
    path = save(raw.to_csv(index=False))
    ran = cli("run", "median", path, "--layout", "input", "--no-report")
    assert "replaced: 'Reporter intensity 1', 'Reporter intensity 2'" in ran.out
    assert "MSstatsTMT reads 'Reporter intensity corrected'" in ran.err
    assert not cli(
        "run", "median", path, "--layout", "input", "--quantity", kinds[1], "--no-report"
    ).err


@pytest.mark.parametrize("kind", ["tsv", "parquet", "xlsx", "frame"])
@pytest.mark.parametrize("is_long", [False, True])
def test_a_dropped_run_leaves_the_inputs_layout(kind, is_long, tmp_path):
    raw = maxquant(
        **{f"{what} {run}": [100, 200, 300] for what in ("Intensity", "iBAQ") for run in "abc"}
    )
    expected = raw.drop(columns=["Intensity b", "iBAQ b"])
    if is_long:
        raw = pd.DataFrame(
            {"id": list("xxxyyy"), "run": list("abcbca"), "intensity": range(100, 106)}
        )
        expected = raw[raw["run"] != "b"].reset_index(drop=True)
    path = tmp_path / f"in.{kind}"
    writers = {"tsv": lambda p, index: raw.to_csv(p, sep="\t", index=index), "xlsx": raw.to_excel}
    writers.get(kind, raw.to_parquet)(path, index=False)
    result = normcore.normalize(raw if kind == "frame" else path, "none", drop_runs="b")
    read = {"parquet": pd.read_parquet, "xlsx": pd.read_excel}.get(kind, tsv)
    pd.testing.assert_frame_equal(read(given_back(result, tmp_path)), expected, check_dtype=False)


def test_zeros_among_log_ratios_are_values_in_every_run():
    raw = table(reference=[0.0, 0, 0, 0], a=[0.4, -0.3, 0, 1.2], b=[5.0, 6, 7, 0])
    assert not np.isnan(normcore.read(raw, scale="log2").matrix()).any()
    assert np.isnan(normcore.read(raw, scale="log2", missing=0).matrix()).sum() == 6


@pytest.mark.parametrize("filler", ["-999", "1e-3", "<LOD", "Non Numérique"])
def test_a_declared_filler_is_missing_and_stays_in_the_inputs_layout(filler, save, tmp_path):
    text = f"id\ta\tb\nx\t100.0\t{filler}\ny\t{filler}\t{filler}\nz\t300.0\t400.0\n"
    result = normcore.normalize(save(text), "none", missing=filler)
    expected = [[100, np.nan], [np.nan, np.nan], [300, 400]]
    np.testing.assert_array_equal(result.experiment.matrix(), expected)
    assert given_back(result, tmp_path).read_text() == text


def test_fillers_are_noticed_on_a_log_scale_and_run_by_run_but_not_in_counts():
    raw = simulated([1, 2, 4], noise=0.2)
    logs = raw.assign(**np.log2(raw[list("abc")]).clip(lower=18.5))
    assert said(normcore.inspect(logs, scale="log2").warnings, "--missing 18.5")
    floors = raw.assign(**{run: raw[run].clip(lower=raw[run].quantile(0.2)) for run in "abc"})
    assert said(normcore.inspect(floors).warnings, "Each run's smallest value")
    counts = raw.assign(**np.ceil(raw[list("abc")] / 1e6))
    assert not said(normcore.inspect(counts).warnings, "--missing")


def test_trimmed_rows_are_read_with_a_note_and_given_back_trimmed(save, tmp_path):
    result = normcore.normalize(save(TRIMMED), "none")
    whole = normcore.normalize(save(MATRIX, "whole.tsv"), "none")
    pd.testing.assert_frame_equal(result.normalized, whole.normalized)
    assert said(result.notes, "15 rows with fewer cells")
    assert not result.warnings
    assert given_back(result, tmp_path).read_text().replace(".0", "") == TRIMMED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TRIMMED[: TRIMMED.index("2028") + 2], "truncated"),
        (TRIMMED[: TRIMMED.index("2026") + 2], "line 28.*truncated"),
        (TRIMMED.replace("\tG4\t", "\t"), "line 6.*moved left"),
        (MATRIX.replace("\t1004\t", "\t"), "line 6.*has lost some"),
        (TRIMMED.replace("\t\t", "\t"), "closed up"),
    ],
    ids=["cut in a full row", "cut", "no gene", "no value", "gaps closed up"],
)
def test_a_cut_file_or_a_shifted_row_is_an_error(save, content, message):
    with pytest.raises(normcore.InputError, match=message):
        normcore.read(save(content))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda run: (run / 50).where(run > run.quantile(0.8)), "'d' has 40 values"),
        (lambda run: pd.Series(np.linspace(900, 9000, len(run))), "column that is no run"),
    ],
)
def test_a_wide_span_of_factors_names_its_likely_cause_first(spoil, cause):
    raw = simulated([1, 1, 1, 1], noise=0.2)
    [warning] = of_stages(normcore.normalize(raw.assign(d=spoil(raw["d"])), "flashlfq"))
    assert warning.index(cause) < warning.index("'within'")
    channels = simulated([1, 1, 0.05], names=["126", "127", "128"])
    assert said(normcore.normalize(channels, "median").warnings, "'128' may be an empty channel")


REPORT = pd.DataFrame(
    {
        "Run": list("abcab"),
        "Protein.Group": ["P1", "P1", "P1", "P2", "P2"],
        "Precursor.Id": ["AK2", "AK2", "AK2", "CK2", "CK2"],
        "RT": [10.0, 11, 30, 50, 52],
        "Q.Value": [0.001, 0.05, 0.002, 0.03, 0.04],
        "Precursor.Quantity": [100, 200, 300, 400, 500],
    }
)


def test_times_and_q_values_are_numbers_and_filter_only_when_asked(save, tmp_path):
    path = save(REPORT.to_csv(index=False, sep=";", decimal=","))
    for source in (REPORT, path):
        result = normcore.normalize(source, "none")
        assert result.normalized[["rt", "q_value"]].to_numpy().tolist() == [[11, 0.001], [51, 0.03]]
        assert np.nansum(result.experiment.matrix()) == 1500
    again = normcore.normalize(normcore.write(result, tmp_path / "out", report=False)[0], "none")
    pd.testing.assert_frame_equal(again.normalized, result.normalized)
    filtered = normcore.normalize(path, "none", max_q_value=0.01)
    np.testing.assert_array_equal(filtered.experiment.matrix(), [[100, np.nan, 300]])
    assert said(filtered.notes, "above 0.01: 3 values")


def test_a_wide_table_is_filtered_by_row_and_one_without_q_values_is_refused():
    raw = maxquant(
        **{"Q-value": [0, 0.2, 0.01], "Peptides": [3, 1, 2], "Intensity a": [100, 200, 300]}
    )
    features = normcore.read(raw, max_q_value=0.01).features
    assert features[["feature", "n_peptides"]].to_numpy().tolist() == [["P1", 3], ["P3", 2]]
    with pytest.raises(normcore.InputError, match="no q-values"):
        normcore.read(raw.drop(columns="Q-value"), max_q_value=0.01)


def test_times_in_seconds_and_by_run_become_one_in_minutes():
    raw = pd.DataFrame(
        {"Peptide Sequence": ["AK"], "Modified Sequence": "AK", "Charge": 2, "M/Z": 9}
    )
    for run, seconds in zip("abc", (600, 0, 720), strict=True):
        raw[f"{run} Apex Retention Time"], raw[f"{run} Intensity"] = seconds, 100
    assert list(normcore.read(raw).features["rt"]) == [11]


def test_fragments_that_the_program_excludes_stay_out_of_the_fit():
    raw = pd.DataFrame(
        {
            "R.FileName": list("aaabbb"),
            "FG.Id": "_AK_.2",
            "F.FrgIon": ["y1", "y2", "y3"] * 2,
            "F.ExcludedFromQuantification": [False, True, False, False, False, False],
            "F.PeakArea": [100, 100, 100, 200, 9000, 200],
        }
    )
    result = normcore.normalize(raw, "total")
    assert result.factors["factor"][0] / result.factors["factor"][1] == pytest.approx(2)
    assert len(result.normalized) == 3


def test_the_worksheet_with_the_quantities_is_found(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["project", "mine"])
    book.active.append(["engine", "any"])
    for title, rows in {
        "Protein sets": [["accession", "protein_set_score", "raw_abundance_a"], ["P1", 9, 900]],
        "Ions": [
            ["sequence", "master_quant_peptide_ion_charge", "raw_abundance_a"],
            ["AK", 2, 100],
        ],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    result = normcore.normalize(tmp_path / "t.xlsx", "none")
    assert (list(result.normalized["a"]), result.warnings) == ([100], [])
    assert said(result.notes, "sheet 'Ions'")
    assert normcore.read(tmp_path / "t.xlsx", sheet="Protein sets").vector("a")[0] == 900


def test_mztab_m_names_its_assays(save):
    rows = ["MTD|mzTab-version|2.0.0-M", "MTD|assay[1]|a", "MTD|assay[2]|b", ""]
    rows += ["SMH|SML_ID|abundance_assay[1]|abundance_assay[2]|abundance_study_variable[1]"]
    rows += ["SML|1|100|200|150", "", "SFH|SMF_ID|abundance_assay[1]", "SMF|1|9"]
    experiment = normcore.read(save("\n".join(rows).replace("|", "\t") + "\n"))
    assert (experiment.run_names, experiment.matrix().tolist()) == (("a", "b"), [[100, 200]])


def test_a_cut_gct_is_refused(save):
    with pytest.raises(normcore.InputError, match="promises 3 features"):
        normcore.read(save("#1.3\n3\t1\t0\t0\nid\ta\nx\t100\n"))


@pytest.mark.parametrize("level", [1, 5])
def test_bzip2_of_any_level_is_read(save, level):
    assert normcore.read(save(bz2.compress(MATRIX.encode(), level))).shape == (30, 3)
