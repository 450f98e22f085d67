"""Paths, types and limits on which our libraries have their own ideas."""

import gzip
import subprocess
import sys

import attrs
import numpy as np
import pandas as pd
import pytest

import normcore
from tests.helpers import EXAMPLES, design, given_back, table, tsv

RAW = table(a=[100.0, 200, 300], b=[200.0, 400, 600])
ODD_COLUMNS = {
    "bins": pd.cut([1, 2, 3], 2),
    "intervals": pd.interval_range(0, 3),
    "months": pd.period_range("2020", periods=3, freq="M"),
    "sparse": pd.arrays.SparseArray(["u", None, "v"]),
    "lists": [["p", "q"], [], None],
    "mixed": [[1, "q"], {"a": 1}, (1, 2)],
}


def test_a_folder_with_a_colon_is_no_uri(cli):
    ran = cli("run", "median", EXAMPLES / "peptides.tsv", "-o", "run-10:30", "--format", "parquet")
    assert ran.code == 0, ran.err
    again = cli("run", "none", "run-10:30/normalized.parquet", "-o", "b:c", "--layout", "input")
    assert again.code == 0, again.err


def test_a_tilde_is_the_home_folder_in_every_path(cli, tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    RAW.to_csv(home / "t.csv", index=False)
    (home / "r.yaml").write_text("stages: [median]")
    for command in (
        "inspect ~/t.csv --design-template ~/d.tsv",
        "run ~/r.yaml ~/t.csv --design ~/d.tsv --scratch ~ -o ~/out --layout input --no-report",
        "apply ~/out/record.json ~/t.csv -o ~/again --no-report",
        "compare ~/t.csv -m ~/r.yaml -o ~/compared --no-report",
        "new-plugin mine -o ~/mine",
    ):
        ran = cli(*command.split())
        assert ran.code == 0, ran.err
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


@pytest.mark.parametrize("value", ["#1", "[#1]", "spot #2"])
def test_a_hash_in_a_set_value_starts_no_comment(cli, save, value):
    path = save("id,a,b\n#1,100,200\nspot #2,100,200\nspot,100,900\n")
    ran = cli("run", "melanie-spike", path, "--set", f"spikes={value}")
    assert ran.code == 0, ran.err
    first, second = tsv("normcore-results/factors.tsv")["factor"]
    assert first / second == 2


@pytest.mark.parametrize("path", [r"C:\Users\me\t.tsv", r"C:\data\x.tsv", r"C:\temp\new.tsv"])
def test_a_windows_path_in_double_quotes_gets_its_own_advice(save, path):
    recipe = save(f'input:\n  path: "{path}"\nstages: [median]\n', "r.yaml")
    with pytest.raises(normcore.InputError, match=r"line 2.*between single quotes"):
        normcore.normalize(None, recipe)


def test_a_recipe_has_at_most_100_stages():
    assert len(normcore.normalize(RAW, ["none"] * 100).stages) == 200
    with pytest.raises(normcore.InputError, match="limit of 100"):
        normcore.normalize(RAW, ["median"] * 20_000)


@pytest.mark.parametrize("kind", ["keyword-only", "default"])
def test_a_hook_gets_its_options_however_it_asks(kind):
    @attrs.frozen
    class Options:
        by: float = normcore.option(1.0, "The factor.")

    usual = Options()

    class KeywordOnly:
        options = Options

        @normcore.hookimpl
        def compute_factors(self, experiment, *, options=usual):
            return normcore.Factors([options.by] * 2)

    class WithDefault(KeywordOnly):
        @normcore.hookimpl
        def compute_factors(self, experiment, options=usual):
            return normcore.Factors([options.by] * 2)

    plugin = KeywordOnly if kind == "keyword-only" else WithDefault
    assert list(normcore.normalize(RAW, plugin, options={"by": 3}).factors["factor"]) == [3, 3]


def test_parquet_keeps_its_pandas_index_in_the_inputs_layout(tmp_path):
    frame = pd.DataFrame({"a": [100, 200], "b": [200, 400]}, index=pd.Index(["x", "y"], name="id"))
    frame.to_parquet(tmp_path / "t.parquet")
    result = normcore.normalize(tmp_path / "t.parquet", "flashlfq")
    expected = frame.assign(b=frame["a"]).astype(float)
    pd.testing.assert_frame_equal(pd.read_parquet(given_back(result, tmp_path)), expected)


@pytest.mark.parametrize("index", ["run", ["run", "condition"]])
@pytest.mark.parametrize("drop", [False, True])
def test_a_design_may_be_indexed_by_run(index, drop):
    listed = design("ba", condition=["y", "x"]).set_index(index, drop=drop)
    repeated = normcore.normalize(RAW, normcore.normalize(RAW, "median", design=listed).record)
    assert list(repeated.factors["condition"]) == ["x", "y"]


@pytest.mark.parametrize("settings", [{}, {"format": "parquet"}, {"layout": "input"}], ids=str)
def test_columns_of_any_type_are_read_and_written(settings, tmp_path):
    raw = RAW.assign(**ODD_COLUMNS).astype({"a": pd.SparseDtype(float)})
    [path, *_] = normcore.write(
        normcore.normalize(raw, "flashlfq"), tmp_path, report=False, **settings
    )
    again = normcore.normalize(path, "none").normalized
    assert again.loc[0, ["intervals", "lists", "a", "b"]].tolist() == ["(0, 1]", "p;q", 100, 100]


def test_names_that_would_clash_in_anndata_are_told_apart(tmp_path):
    anndata = pytest.importorskip("anndata")
    raw = RAW.assign(**{"p/q": "u", "p_q": "v", "_index": "w"})
    [path, *_] = normcore.write(
        normcore.normalize(raw, "none"), tmp_path, format="h5ad", report=False
    )
    assert anndata.read_h5ad(path).var.iloc[0].to_dict() == {
        "feature": "f1", "p_q_": "u", "p_q": "v", "_index_": "w",
    }  # fmt: skip


@pytest.mark.parametrize("scale", ["linear", "log2"])
@pytest.mark.parametrize("recipe", ["label-free.yaml", "bridged-plexes.yaml", "dige.yaml"])
def test_our_own_anndata_reads_back(recipe, scale, tmp_path):
    pytest.importorskip("anndata")
    result = normcore.normalize(None, EXAMPLES / recipe)
    [path, *_] = normcore.write(result, tmp_path, format="h5ad", scale=scale, report=False)
    again = normcore.normalize(path, "none")
    pd.testing.assert_frame_equal(again.experiment.runs, result.experiment.runs, check_dtype=False)
    pd.testing.assert_frame_equal(
        again.normalized, result.normalized, check_dtype=False, check_like=True
    )


def test_anndata_from_elsewhere_is_given_back_with_its_other_parts(tmp_path):
    anndata, sparse = pytest.importorskip("anndata"), pytest.importorskip("scipy.sparse")
    values = np.array([[100.0, 0, 300], [200, 400, 600], [9, 9, 9]])
    described = pd.DataFrame({"Batch": list("xyz")}, index=pd.Index(list("abc"), dtype=object))
    data = anndata.AnnData(
        sparse.csr_matrix(values), described.astype(object), layers={"old": values}
    )
    data.write_h5ad(tmp_path / "in.h5ad")
    result = normcore.normalize(tmp_path / "in.h5ad", "flashlfq", drop_runs="c")
    assert list(result.factors["batch"]) == ["x", "y"]
    again = anndata.read_h5ad(given_back(result, tmp_path))
    np.testing.assert_array_equal(again.X, [[100, np.nan, 300], [100, 200, 300]])
    np.testing.assert_array_equal(again.layers["old"], values[:2])


@pytest.mark.skipif(sys.platform != "linux", reason="ulimit -v limits nothing elsewhere")
def test_a_limit_on_the_address_space_counts_as_memory(tmp_path):
    row = "".join(f"\t{n}" for n in np.random.default_rng(0).integers(100, 999, 200))
    names = "id" + "".join(f"\tr{n}" for n in range(200))
    with gzip.open(tmp_path / "t.tsv.gz", "wt", compresslevel=1) as file:
        file.write(names + "\n")
        file.writelines(f"f{n}{row}\n" for n in range(400_000))
    script = (
        "import resource, sys, pandas, polars, psutil, normcore.cli\n"
        "limit = psutil.Process().memory_info().vms + 1200 * 2**20\n"
        "resource.setrlimit(resource.RLIMIT_AS, (limit, limit))\n"
        "sys.exit(normcore.cli.run_command(['run', 'rlr', 't.tsv.gz', '--runs', '^r']))"
    )
    ran = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.returncode == 2, ran.stderr
    assert "GB is available" in ran.stderr
