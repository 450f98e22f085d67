import inspect
import pickle
import re
import subprocess
import sys
from importlib.metadata import version
from xml.etree import ElementTree

import anndata
import attrs
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import normcore
import normcore.sklearn
from normcore.io.cells import typed_table
from normcore.wording import worded
from tests.helpers import EXAMPLES, ROOT, design, factors, normalize, simulated, table

RAW = simulated([1, 2, 4], features=50)
VALUES = RAW[["a", "b", "c"]].to_numpy()
LEVEL = np.tile(VALUES[:, :1], 3)


def annotated():
    data = anndata.AnnData(
        VALUES.T.copy(),
        obs=pd.DataFrame({"condition": list("xxy")}, index=list("abc")),
        var=pd.DataFrame(index=list(RAW["feature"])),
    )
    data.obsm["place"], data.uns["lab"] = np.eye(3), "ours"
    return data


@pytest.mark.parametrize(
    "make",
    [
        lambda: pl.from_pandas(RAW),
        lambda: pl.from_pandas(RAW).lazy(),
        lambda: pa.Table.from_pandas(RAW),
        lambda: pa.RecordBatch.from_pandas(RAW),
        lambda: RAW.to_records(index=False),
        lambda: VALUES,
        lambda: np.ma.masked_greater(np.vstack([VALUES, [1, 2, 1e99]]), 1e50),
        annotated,
    ],
)
def test_each_kind_of_table_gives_the_known_factors(make):
    result = normcore.normalize(make(), "flashlfq")
    assert list(result.factors["factor"]) == pytest.approx([1, 0.5, 0.25])
    np.testing.assert_allclose(result.to_frame()[:50], LEVEL)
    assert (
        result.record["inputs"][0]["sha256"]
        != normcore.normalize(RAW[1:], "none").record["inputs"][0]["sha256"]
    )


def test_an_arrays_columns_are_the_designs_runs_in_order():
    listed = pl.DataFrame({"run": ["z", "y", "x"], "condition": ["p", "p", "q"]})
    result = normcore.normalize(VALUES, "flashlfq", design=listed)
    assert factors(result) == pytest.approx({"z": 1, "y": 0.5, "x": 0.25})
    with pytest.raises(normcore.InputError, match=r"50 columns.*3 runs.*transpose"):
        normcore.normalize(VALUES.T, "median", design=listed)
    with pytest.raises(normcore.InputError, match="a row per feature"):
        normcore.normalize(VALUES[0], "median")


def test_anndata_comes_back_with_all_that_it_held_and_can_go_in_again():
    given = annotated()
    back = normcore.normalize(given, "flashlfq").to_anndata()
    np.testing.assert_allclose(back.X, LEVEL.T)
    np.testing.assert_array_equal(back.layers["raw"], VALUES.T)
    np.testing.assert_array_equal(given.X, VALUES.T)
    assert (back.uns["lab"], back.obsm["place"].shape) == ("ours", (3, 3))
    assert list(back.obs["factor"]) == pytest.approx([1, 0.5, 0.25])
    logged = normcore.normalize(RAW, "flashlfq").to_anndata(log2=True)
    np.testing.assert_allclose(logged.X, np.log2(LEVEL.T))
    for data in (back, logged):
        assert normalize(data, "flashlfq", quantity="raw") == pytest.approx([1, 0.5, 0.25])
    again = normcore.normalize(back, "median").to_anndata()
    np.testing.assert_array_equal(again.layers["raw"], VALUES.T)
    np.testing.assert_array_equal(again.layers["normcore_input"], back.X)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(100, 150),
        pd.Index([f"p{at // 2}" for at in range(50)], name="peptide"),
        pd.MultiIndex.from_product([list("vwxyz"), range(10)], names=["sequence", "charge"]),
    ],
)
def test_the_plain_frame_has_the_callers_labels(index):
    given = pd.DataFrame(VALUES, index, ["a", "b", "c"])
    frame = normcore.normalize(given, "flashlfq").to_frame(log2=True)
    pd.testing.assert_frame_equal(frame, pd.DataFrame(np.log2(LEVEL), index, given.columns))


def test_the_plain_frame_loses_only_the_rows_that_were_dropped():
    given = RAW.assign(protein=["P1", "CON__P2"] * 25).set_axis(range(50, 100))
    frame = normcore.normalize(given, "none", drop_rows="contaminants").to_frame()
    pd.testing.assert_frame_equal(frame, given[["a", "b", "c"]][::2])


def each_kind():
    path, listed = EXAMPLES / "peptides.tsv", EXAMPLES / "design.tsv"
    return [
        normcore.normalize(path, "progenesis", design=listed, level="protein"),
        normcore.compare(path, design=listed),
        normcore.inspect(path, design=listed),
    ]


def test_results_display_give_figures_and_pickle():
    for one in each_kind():
        copy = pickle.loads(pickle.dumps(one))
        assert "<table>" in one._repr_html_()
        assert copy._repr_html_() == one._repr_html_()
        assert one.figures
        for title, figure in one.figures.items():
            assert ElementTree.fromstring(figure._repr_svg_()).tag.endswith("svg")
            assert copy.figures[title].svg == figure.svg


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.name)
def test_a_pickled_result_writes_the_same_files(path, tmp_path):
    result = normcore.normalize(None, path)
    written = [
        [one.read_bytes() for one in normcore.write(own, tmp_path / name, layout="input")]
        for name, own in (("a", result), ("b", pickle.loads(pickle.dumps(result))))
    ]
    assert written[0] == written[1]


def test_a_streamed_result_outlives_its_scratch_file(tmp_path, monkeypatch):
    RAW.to_parquet(tmp_path / "raw.parquet")
    monkeypatch.setattr(typed_table, "STREAM_FROM_BYTES", 0)
    stored = pickle.dumps(normcore.normalize(tmp_path / "raw.parquet", "flashlfq", level="feature"))
    code = "import pickle, sys; r = pickle.load(sys.stdin.buffer)\n"
    code += "print(r.matrix['c'][0], r.raw['a'][0])"
    ran = subprocess.run(
        [sys.executable, "-c", code], input=stored, capture_output=True, check=True
    )
    assert list(map(float, ran.stdout.split())) == pytest.approx([VALUES[0, 0]] * 2)


def test_names_stay_text_in_a_notebook():
    raw = RAW.rename(columns={"a": "<script>x</script>"})
    for one in (normcore.normalize(raw, "median"), normcore.inspect(raw)):
        assert "&lt;script&gt;x" in one._repr_html_()
        assert "<script" not in one._repr_html_() + "".join(f.svg for f in one.figures.values())


def test_the_version_is_the_distributions():
    assert normcore.__version__ == version("normcore-proteomics")


def test_python_raises_keywords_and_the_terminal_prints_flags(cli):
    table(a=[-1, 2], b=[1, 2]).to_csv("logs.tsv", sep="\t", index=False)
    assert "give --input-scale log2" in cli("run", "median", "logs.tsv").err
    with pytest.raises(normcore.InputError, match="give scale='log2'"):
        normcore.normalize("logs.tsv", "median")
    with pytest.warns(normcore.NormcoreWarning, match="drop_runs="):
        normcore.normalize(RAW.assign(d=RAW["a"][:5]), "none", design=design("abcd"))


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("give --missing 1 --missing 1e+03.", "give missing=['1', '1e+03']."),
        ("as --set 2.use=all does", "as options={'2.use': 'all'} does"),
        ("(--drop-run), or --runs names them", "(drop_runs=), or runs= names them"),
        ("--runs '^it'\"'\"'s \\d'.", 'runs="^it\'s \\\\d".'),
        ("There is no run '--design'.", "There is no run '--design'."),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert worded(flags) == keywords


def test_every_flag_in_a_message_has_its_keyword():
    sources = [*(ROOT / "normcore").rglob("*.py"), *(ROOT / "plugins").rglob("*.py")]
    texts = (path.read_text() for path in sources if "cli" not in path.parts)
    flags = {flag for text in texts for flag in re.findall(r"(?<=[ (\"])--[a-z][a-z-]+", text)}
    assert len(flags) > 15
    assert [flag for flag in flags if "--" in worded(f"{flag} name=value")] == []


def public_things():
    for module in (normcore, normcore.stats, normcore.testing, normcore.sklearn):
        for thing in (getattr(module, name) for name in module.__all__):
            if inspect.isfunction(thing):
                yield thing
            elif inspect.isclass(thing):
                yield thing
                members = (getattr(thing, name) for name in vars(thing) if name[0] != "_")
                yield from (
                    one for one in members if isinstance(one, property) or inspect.isroutine(one)
                )


def test_every_public_name_has_a_docstring_with_its_arguments():
    lacking = {}
    for thing in public_things():
        names = []
        if inspect.isfunction(thing) or inspect.ismethod(thing):
            names = [name for name in inspect.signature(thing).parameters if name != "self"]
        elif inspect.isclass(thing) and attrs.has(thing):
            names = [field.name for field in attrs.fields(thing) if field.name[0] != "_"]
        text = inspect.getdoc(thing) or ""
        if not text or not all(re.search(rf"(?m)^ +\**{name}:", text) for name in names):
            lacking[thing] = names
    assert not lacking
