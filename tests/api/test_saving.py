import errno
from pathlib import Path

import anndata
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import normcore
from normcore.api import saving
from tests.helpers import EXAMPLES, simulated, table, tsv

IDS = st.sampled_from(
    ["007", "1E5", "NA", "=1+1", "'=x", "-.PEPTIDE.K", 'a"b', "a,b;c", "a\tb", "é", "#x", "a\nb"]
)
VALUES = st.none() | st.floats(1e-3, 1e15)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("layout", ["wide", "long"])
@pytest.mark.parametrize("kind", ["tsv", "csv", "parquet", "xlsx"])
@given(
    rows=st.lists(
        st.tuples(IDS, IDS, VALUES, VALUES), min_size=1, max_size=5, unique_by=lambda row: row[0]
    )
)
def test_write_then_read_loses_nothing(tmp_path_factory, kind, layout, rows):
    raw = pd.DataFrame(
        [("first", "P", 5.0, 7.0), *rows], columns=["feature", "protein", "=a", "b 1"]
    )
    result = normcore.normalize(raw, "none")
    [path, *_] = normcore.write(
        result, tmp_path_factory.mktemp("out"), format=kind, layout=layout, report=False
    )
    again = normcore.normalize(path, "none").normalized
    pd.testing.assert_frame_equal(again, raw, check_exact=True, check_dtype=False)


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_plexes_and_log2_survive_the_round_trip(tmp_path, layout):
    result = normcore.normalize(EXAMPLES / "spectra.tsv", "median")
    [path, *_] = normcore.write(result, tmp_path, layout=layout, scale="log2", report=False)
    assert tsv(path).iloc[0, -1] == np.log2(
        result.normalized["131" if layout == "wide" else "126"][0]
    )
    pd.testing.assert_frame_equal(
        normcore.normalize(path, "none", scale="log2").normalized, result.normalized
    )


def test_anndata_has_runs_as_observations(tmp_path):
    result = normcore.normalize(None, EXAMPLES / "label-free.yaml")
    stored = anndata.read_h5ad(normcore.write(result, tmp_path, format="h5ad", report=False)[0])
    np.testing.assert_array_equal(stored.X.T, result.experiment.matrix())
    assert stored.obs.loc["treated_1", "condition"] == "treated"
    assert stored.var.loc["peptide_5", "protein"] == "P002"


def test_text_stays_text_in_spreadsheets(tmp_path):
    ids = ["=cmd()", "@x", "+A1", "-2+3", "-.PEPTIDE.K", "-.PEP[+80]M(ox).-", "-5", "+"]
    result = normcore.normalize(table(a=[100] * 8).assign(feature=ids), "none")
    with pytest.warns(normcore.NormcoreWarning, match="4 text cells"):
        [path, *_] = normcore.write(result, tmp_path, report=False)
    assert list(tsv(path)["feature"]) == ["'" + name for name in ids[:4]] + ids[4:]
    [path, *_] = normcore.write(result, tmp_path, format="xlsx", report=False)
    cells = openpyxl.load_workbook(path).active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in ids]


@pytest.mark.parametrize(
    "fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()]
)
@pytest.mark.parametrize("when", ["writing", "moving"])
def test_a_full_disk_or_an_interrupt_leaves_earlier_results_whole(cli, monkeypatch, fault, when):
    cli("run", "median", EXAMPLES / "peptides.tsv", "-o", "out", "--no-report")
    before, replace, calls = contents("out"), Path.replace, []

    def fail(*arguments):
        calls.append(arguments)
        if when == "writing" or len(calls) == 6:
            raise fault
        return replace(*arguments)

    monkeypatch.setattr(
        *((saving, "write_frame") if when == "writing" else (Path, "replace")), fail
    )
    ran = cli("run", "total", EXAMPLES / "peptides.tsv", "-o", "out", "--no-report")
    assert ran.code in (1, 130)
    assert "untouched" in ran.err
    assert contents("out") == before


def test_a_failed_run_makes_no_folder_and_an_input_is_never_overwritten(cli, save):
    path = save("id\ta\nx\t100\n", "normalized.tsv")
    assert (
        cli("run", "median", path, "-o", "new/deep", "--layout", "input", "--format", "xlsx").code
        == 2
    )
    ran = cli("run", "median", path, "-o", ".", "--no-report")
    assert ran.code == 2
    assert "input" in ran.err
    assert contents(".") == {"normalized.tsv": b"id\ta\nx\t100\n"}


def test_files_of_another_result_go_but_other_formats_and_the_users_own_stay(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result = normcore.normalize(simulated([1, 2]), "consensus")
    normcore.write(result, tmp_path, report=False)
    normcore.write(result, tmp_path, format="csv", report=False)
    assert {"normalized.tsv", "normalized.csv", "unchanged.tsv"} < set(contents(tmp_path))
    normcore.write(normcore.normalize(simulated([1, 2]), "median"), tmp_path, report=False)
    assert set(contents(tmp_path)) == {
        "normalized.tsv",
        "factors.tsv",
        "quality.tsv",
        "stages.tsv",
        "record.json",
        "notes.txt",
    }
