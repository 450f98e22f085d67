import json

import numpy as np
import pandas as pd
import pytest

import normcore
from tests.helpers import EXAMPLES, design, said, simulated, table, tsv

NAN = np.nan
SPECTRA, PLEXES = EXAMPLES / "spectra.tsv", EXAMPLES / "tmt_design.tsv"
PEPTIDES = [EXAMPLES / "peptides.tsv", "--design", EXAMPLES / "design.tsv", "--no-report"]


def matrix(raw, level="feature", **settings):
    return normcore.normalize(raw, "none", level=level, **settings)


def values(result):
    return result.matrix[result.samples["sample"]].to_numpy()


FRACTIONS = table(
    a=[100, NAN, NAN],
    b=[10, 20, NAN],
    c=[400, NAN, NAN],
    d=[40, NAN, NAN],
    e=[1, 2, 3],
    f=[4, 5, 6],
)
REPEATED = design(
    "abcdef", condition=[*"xxxxyy"], biorep=1, fraction=[1, 2] * 3, techrep=[1, 1, 2, 2, 1, 1]
)


def test_fractions_are_summed_and_techreps_stay_apart():
    result = matrix(FRACTIONS, design=REPEATED)
    np.testing.assert_array_equal(values(result), [[110, 440, 5], [20, NAN, 7], [NAN, NAN, 9]])
    assert result.samples.to_dict("list") == {
        "sample": ["x_1_1", "x_1_2", "y_1_1"],
        "condition": ["x", "x", "y"],
        "biorep": [1, 1, 1],
        "techrep": [1, 2, 1],
        "runs": ["a;b", "c;d", "e;f"],
    }


def test_techreps_are_averaged_fraction_by_fraction():
    result = matrix(FRACTIONS, design=REPEATED, average_techreps=True)
    np.testing.assert_allclose(values(result), [[200 + 20, 5], [20, 7], [NAN, 9]])
    partly = {"design": REPEATED, "drop_runs": "c"}
    np.testing.assert_allclose(
        values(matrix(FRACTIONS, average_techreps=True, **partly))[0, 0], 120
    )
    assert said(matrix(FRACTIONS, **partly).warnings, "'x_1_2'", "fewer than the 2 fractions")


def test_unfractionated_runs_keep_their_names_and_are_never_added():
    listed = design("abcdef", condition=[*"xxxxyy"], biorep=1, techrep=[1, 2, 3, 4, 1, 2])
    result = matrix(FRACTIONS, design=listed)
    pd.testing.assert_frame_equal(result.matrix, result.normalized)


def test_fractions_of_no_known_sample_get_a_warning():
    result = matrix(FRACTIONS, design=design("abcdef", fraction=[1, 2] * 3))
    assert said(result.warnings, "none were summed")


def test_decoys_empty_runs_and_unnamed_features_stay_out_and_are_counted():
    raw = table(
        protein=["P1", "P1", "REV__P1", "CON__P2", "", "P3"],
        peptide=["AK", "AK", "KA", "CK", "DK", "EK"],
        gene=["G", "G", "G", "H", "", "I"],
        a=[100, 200, 400, 800, 1600, NAN],
        b=[300, NAN, 400, 900, 1600, NAN],
        blank=[5, 5, 5, 5, 5, 5],
    )
    listed = design(["a", "b", "blank"], role=["sample", "qc", "empty"])
    result = matrix(raw, "protein", design=listed, rollup="sum")
    expected = {
        "protein": ["P1", "CON__P2", "P3"],
        "gene": ["G", "H", "I"],
        "contaminant": [False, True, False],
        "n_features": [2, 1, 0],
        "unconnected": False,
        "a": [300, 800, NAN],
        "b": [300, 900, NAN],
    }
    pd.testing.assert_frame_equal(result.matrix, pd.DataFrame(expected), check_dtype=False)
    for phrase in ("1 feature (decoys)", "1 feature (with no protein)", "'blank'"):
        assert said(result.notes, phrase)
    assert list(matrix(raw, "peptide", design=listed).matrix["peptide"]) == ["AK", "CK", "DK", "EK"]
    assert len(matrix(raw, design=listed).matrix) == 5


def test_shared_peptides_count_once_or_can_be_dropped():
    raw = table(protein=["A", "A;B", "B", "C;D"], a=[100, 200, 400, 800], b=[100, 200, 400, 800])
    kept = matrix(raw, "protein", rollup="sum")
    assert list(kept.matrix["a"]) == [100, 200, 400, 800]
    assert said(kept.notes, "Shared and kept: 1 feature")
    assert list(matrix(raw, "protein", shared="drop").matrix["protein"]) == ["A", "B", "C;D"]


def test_labels_that_share_a_factor_are_not_rolled_up_together():
    features = pd.DataFrame({"feature": [*"wxyz"], "protein": "P", "label": [*"LHLH"]})
    raw = normcore.Experiment.from_matrix([[1], [10], [2], [20]], features=features)
    result = matrix(raw, "protein", rollup="sum")
    assert result.matrix[["label", "run1"]].to_numpy().tolist() == [["L", 3], ["H", 30]]


def test_a_minimum_reports_what_it_removed(tmp_path):
    raw = table(a=[100, 100, 100], b=[100, NAN, 100], c=[NAN, 100, 100], d=[NAN, NAN, 100])
    listed = design("abcd", condition=[*"xxyy"])
    assert list(matrix(raw, min_values=3).matrix["feature"]) == ["f3"]
    result = matrix(raw, design=listed, min_in_condition=2)
    assert list(result.matrix["feature"]) == ["f1", "f3"]
    assert said(result.notes, "1 of 3 features")
    normcore.write(result, tmp_path, report=False)
    assert tsv(tmp_path / "matrix_removed.tsv").to_numpy().tolist() == [["f2", 2, 1]]


def test_plexes_stand_side_by_side_under_the_names_of_their_factors():
    result = matrix(SPECTRA, "protein", design=PLEXES)
    sums = tsv(SPECTRA).groupby(["protein", "plex"])["128"].sum().unstack()
    found = result.matrix.set_index("protein").loc[sums.index, ["A_128", "B_128"]]
    np.testing.assert_allclose(found, sums)
    assert list(result.samples["sample"]) == list(result.factors["run"])


@pytest.mark.parametrize(
    ("recipe", "level", "is_levelled"),
    [
        ("consensus", "protein", False),
        ("quantile", "protein", False),
        ("scaffold", "protein", False),
        ("consensus+irs", "peptide", False),
        ("consensus+irs", "protein", True),
    ],
)
def test_plexes_that_nothing_levelled_get_a_warning(recipe, level, is_levelled):
    spectra = tsv(SPECTRA).sample(frac=0.7, random_state=0)  # Plexes pick different spectra.
    result = normcore.normalize(spectra, recipe, design=PLEXES, level=level)
    assert said(result.warnings, "nothing has levelled") != is_levelled


@pytest.mark.parametrize("rollup", ["sum", "maxlfq", "median-polish", "top3"])
def test_every_rollup_keeps_bridged_plexes_level(rollup):
    result = normcore.normalize(
        SPECTRA, "consensus+irs", design=PLEXES, level="protein", rollup=rollup
    )
    both = result.matrix[["A_126", "B_126"]].dropna()
    assert len(both) > 20
    np.testing.assert_allclose(both["A_126"], both["B_126"])
    assert not result.matrix["unconnected"].any()


def plexed(ids):
    columns = {"126": [100.0, 200, 300, 400], "127": [150.0, 250, 350, 450]}
    return pd.DataFrame({"feature": ids, "protein": "P", "plex": [*"AABB"], **columns})


def test_a_peptide_of_several_plexes_gets_one_row_and_a_scan_number_does_not():
    joined = matrix(plexed(["AK", "CK", "CK", "DK"]))
    np.testing.assert_array_equal(
        values(joined), [[100, 150, NAN, NAN], [200, 250, 300, 350], [NAN, NAN, 400, 450]]
    )
    assert len(matrix(plexed(["1", "2", "2", "3"])).matrix) == 4


def test_a_plex_that_was_injected_twice_is_averaged_not_summed():
    listed = design(
        ["A_126", "A_127", "B_126", "B_127"], condition=[*"xyxy"], biorep=1, techrep=[1, 1, 2, 2]
    )
    result = matrix(plexed([*"1234"]), "protein", design=listed, average_techreps=True)
    np.testing.assert_allclose(values(result), np.sqrt([[300 * 700, 400 * 800]]))


def test_dige_gives_vol_ratios():
    result = normcore.normalize(None, EXAMPLES / "dige.yaml", level="feature")
    spots = result.tables["spots"].pivot(index="feature", columns="run", values="Vol Ratio")
    assert len(result.samples) == 6
    assert not result.samples["standard"].any()
    expected = spots.loc[result.matrix["feature"], result.samples["sample"]]
    np.testing.assert_allclose(values(result), expected)


@pytest.mark.parametrize("kind", ["tsv", "csv", "parquet", "xlsx", "h5ad"])
def test_the_matrix_is_written_in_every_file_type(cli, tmp_path, kind):
    flags = ["--level", "protein", "--format", kind, "--scale", "log2"]
    assert cli("run", "median", *PEPTIDES, *flags, "-o", "out").code == 0
    expected = normcore.normalize(PEPTIDES[0], "median", level="protein").matrix
    path, names = tmp_path / "out" / f"matrix.{kind}", list(expected.columns[-6:])
    if kind == "h5ad":
        data = pytest.importorskip("anndata").read_h5ad(path)
        found, samples = data.to_df().T.reset_index(names="protein"), data.obs
    else:
        read = {"tsv": tsv, "csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": pd.read_excel}
        found, samples = read[kind](path), read[kind](path.with_stem("samples"))
    assert list(found["protein"]) == list(expected["protein"])
    assert list(samples.iloc[:, 0]) == names
    np.testing.assert_allclose(found[names], np.log2(expected[names]))


def test_the_level_changes_nothing_else_and_leaves_nothing_stale(cli, tmp_path):
    cli("run", "median", *PEPTIDES, "--level", "protein", "-o", "out")
    first = {
        name: (tmp_path / "out" / name).read_bytes() for name in ("normalized.tsv", "matrix.tsv")
    }
    assert cli("run", "out/record.json", "-o", "again").code == 0
    assert cli("apply", "out/record.json", PEPTIDES[0], "--level", "protein", "-o", "too").code == 0
    for folder in ("again", "too"):
        assert (tmp_path / folder / "matrix.tsv").read_bytes() == first["matrix.tsv"]
    cli("run", "median", *PEPTIDES, "-o", "out")
    assert (tmp_path / "out" / "normalized.tsv").read_bytes() == first["normalized.tsv"]
    assert not (tmp_path / "out" / "matrix.tsv").exists()


def test_write_can_ask_for_another_matrix(tmp_path):
    result = normcore.normalize(PEPTIDES[0], "median", level="protein")
    normcore.write(result, tmp_path, report=False, rollup="sum")
    sums = result.normalized.groupby("protein")["control_1"].sum(min_count=1)
    np.testing.assert_allclose(tsv(tmp_path / "matrix.tsv")["control_1"], sums)
    notes = json.loads((tmp_path / "record.json").read_text())["notes"]
    assert said(notes, "by sum")
    assert not said(notes, "by maxlfq")


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        ("--level peptide", "no 'peptide' column"),
        ("--level gene", "'protein'"),
        ("--rollup sum", "--level"),
        ("--level protein --rollup maxlqf", "Did you mean 'maxlfq'"),
        ("--level feature --rollup sum", "not rolled up"),
        ("--level protein --average-techreps", "no technical replicates"),
        ("--level protein --min-values 7", "Ask for fewer"),
        ("--layout msstats --scale log2", "logarithms itself"),
        ("--with-design", "--layout long"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, flags, phrase):
    ran = cli("run", "median", *PEPTIDES, *flags.split())
    assert ran.code == 2
    assert phrase in ran.err


def test_compare_judges_at_the_level_that_is_asked_for():
    raw = simulated([1, 2, 1, 3], noise=0.3).assign(protein=[f"P{n // 5}" for n in range(200)])
    listed, asked = design("abcd", condition=[*"xxyy"]), {"level": "protein", "rollup": "top3"}
    proteins = values(normcore.normalize(raw, "median", **asked))
    pairs = proteins.reshape(-1, 2)
    found = normcore.compare(raw, ["median"], design=listed, **asked).table["pooled_cv"]
    np.testing.assert_allclose(found, np.mean(pairs.std(axis=1, ddof=1) / pairs.mean(axis=1)))


def test_stages_and_fit_on_from_the_command_line(cli, tmp_path):
    flags = ["--within", "consensus.plex", "--fit-on", "protein=P020,P021,P022", "-o", "out"]
    assert cli("run", "consensus+irs", SPECTRA, "--design", PLEXES, *flags).code == 0
    first, second = json.loads((tmp_path / "out/record.json").read_text())["recipe"]["stages"]
    assert (first["within"], first["fit_on"]) == (["plex"], {"protein": ["P020", "P021", "P022"]})
    assert second.keys() == {"method", "options"}
