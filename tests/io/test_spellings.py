"""A table gives the same result however it was saved, or a message that names the cause."""

import codecs
import contextlib
import gzip
import lzma

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import normcore
from normcore.io.cells import rows as checked_rows
from normcore.io.cells import text
from tests.helpers import said, table

CLEAN = "id\tprotein\tA\tB\n007\tPé\t0.58\t1234.5\n1E5\tP2\t100\t\nNA\tP3\t0\t2.5e3\n"
VALUES = [[0.58, 1234.5], [100, np.nan], [np.nan, 2500]]
QUOTED = "".join('"' + line.replace("\t", '","') + '"\n' for line in CLEAN.splitlines())

SAVED = {
    "clean": CLEAN,
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "xz": lzma.compress(CLEAN.encode()),
    "commas": CLEAN.replace("\t", ","),
    "quoted": QUOTED,
    "semicolons": CLEAN.replace("\t", ";"),
    "decimal commas": CLEAN.replace("\t", ";").replace(".", ","),
    "one decimal comma": CLEAN.replace("1234.5", "1234,5"),
    "thousands": CLEAN.replace("1234.5", "1,234.5").replace("2.5e3", "2,500"),
    "german thousands": (
        CLEAN.replace("1234.5", "1.234,5").replace("0.58", "0,58").replace("2.5e3", "2.500")
    ),
    "spaced thousands": CLEAN.replace("1234.5", "1\N{NO-BREAK SPACE}234.5"),
    "sep line": "sep=|\n" + CLEAN.replace("\t", "|"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "title": "Export of 3 May, by the core facility\n\n" + CLEAN,
    "padded title": "Exported:,today,,\n" + CLEAN.replace("\t", ","),
    "blank rows": CLEAN.replace("\n", "\n\n\t\t\t\n"),
    "trailing separators": CLEAN.replace("\n", "\t\t\n"),
    "trailing separators below the header": CLEAN.replace("\n", "\t\n").replace("B\t\n", "B\n"),
    "spaces": CLEAN.replace("\t", " \t "),
    "other case": CLEAN.replace("protein", "PROTEIN"),
    "R's row names": CLEAN.replace("id\t", "", 1),
    "R's row numbers": "".join(
        f"{at or ''}\t{line}\n" for at, line in enumerate(CLEAN.splitlines())
    ),
    **{
        word: CLEAN.replace("100\t", f"100\t{word}")
        for word in ("NA", "NaN", "#N/A", "null", "-", "Filtered", "0.0")
    },
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("in_pieces", [False, True])
def test_the_same_table_however_it_was_saved(save, form, in_pieces, monkeypatch):
    if in_pieces:
        monkeypatch.setattr(checked_rows, "PIECE_BYTES", 3)
        monkeypatch.setattr(checked_rows, "_BYTES_PER_COLUMN", 0)
    experiment = normcore.read(save(SAVED[form], "anything.dat"))
    assert experiment.features.to_dict("list") == {
        "feature": ["007", "1E5", "NA"],
        "protein": ["Pé", "P2", "P3"],
    }
    assert experiment.run_names == ("A", "B")
    np.testing.assert_array_equal(experiment.matrix(), VALUES)


@pytest.mark.parametrize(
    "notes", [('"two\nlines"', "x", "y"), ('5" end', '"open', 'close"'), ('"a" b', "x", '"c')]
)
def test_quotes_never_swallow_a_row(save, notes):
    rows = "".join(f"f{at}\t{note}\t{at + 1}00\n" for at, note in enumerate(notes))
    assert normcore.read(save("id\tnote\tA\n" + rows)).vector("A").tolist() == [100, 200, 300]


MANY = "id\tA\tB\n" + "".join(f"f{row}\t{row + 100}\t200\n" for row in range(3000))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MANY + "z\t5\tsaturated\n", "line 3002, column 'B': 'saturated' is not a number"),
        (MANY.replace("100\t200", "oops\t200", 1), "line 2, column 'A': 'oops'"),
        ("id\tA\nx\t5\ny\t6\n\nz\tlow\nv\tlow\nw\tlow\n", "line 5, column 'A': 'low'"),
        (MANY + "z\t-5\t1\n", "line 3002, column 'A': -5 is negative"),
        (MANY + "z\t5\tInf\n", "line 3002, column 'B': inf is infinite"),
        (MANY + "z\t5", "line 3002: This row has 2 cells.*truncated"),
        (MANY + "z\t5\t6\t7\n", "line 3002: This row has 4 cells"),
        (QUOTED[:-3], "line 4: A quotation mark is not closed"),
        (gzip.compress(MANY.encode())[:-40], "truncated"),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        ("id\tA\tA\nx\t1\t2\n", "Columns 2 and 3 are both the run 'A'"),
        ("id\tA\t\tB\nx\t1\t2\t3\n", "Column 3 holds numbers but has no name"),
        ("id\tA\nx\t1,234\ny\t500\n", "line 2, column 'A': '1,234' is ambiguous"),
        ("id;A\nx;1.234\ny;2,5\n", "'1.234' is ambiguous"),
        ("P1\t1200.5\t300.1\nP2\t100\t200\n", "header seems to be missing"),
        ("A\tB\n1.5\t2.5\n3.5\t4.5\n", "first column.*holds intensities"),
        ("id\tA\n", "no rows"),
        ("id\tname\nx\ty\n", "No column of intensities"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "binary"),
        (b"PAR1 cut", "Parquet file is truncated"),
        (b"PK\x03\x04 cut", "workbook is truncated"),
        ("id\trun\tsignal\nx\ta\t100\ny\ta\t200\n", "long table needs"),
        ("id\trun\tintensity\nx\ta\t100\ny\t\t200\n", "line 3, column 'run': It is blank"),
        (
            "id\trun\tcondition\tintensity\nx\ta\tc\t100\ny\ta\td\t200\n",
            "line 3.*another condition",
        ),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_fault_is_named_with_its_place(save, content, message):
    with pytest.raises(normcore.InputError, match=message):
        normcore.read(save(content))


def test_the_user_settles_what_is_ambiguous(save):
    path = save("id\tA\nщит\t1,234\n".encode("cp1251"))
    assert normcore.read(path, decimal="point").vector("A")[0] == 1234
    experiment = normcore.read(path, decimal="comma", encoding="cp1251")
    assert (experiment.features["feature"][0], experiment.vector("A")[0]) == ("щит", 1.234)


def test_a_column_is_judged_by_all_its_rows(save):
    rows = "".join(
        f"f{n}\t{'' if n < 900 else f'name{n}'}\t{'' if n < 900 else n}\t7\n" for n in range(1000)
    )
    experiment = normcore.read(save("id\tlabel\tlate\tA\n" + rows))
    assert experiment.run_names == ("late", "A")
    assert experiment.features["label"].iloc[-1] == "name999"


def test_numeric_descriptions_are_not_runs_unless_a_design_says_so():
    raw = table(
        **{
            "Charge": [2],
            "m/z": [500.1],
            "Retention time (min)": [9.5],
            "Score": [80],
            "q-value": [0.01],
            "RT1": [700],
            "b": [900],
        }
    )
    assert normcore.read(raw).run_names == ("RT1", "b")
    result = normcore.normalize(raw, "none", design=pd.DataFrame({"run": ["Score", "b"]}))
    assert list(result.factors["run"]) == ["Score", "b"]
    assert said(result.warnings, "'RT1'", "not normalized")


def test_log_values_are_declared_not_guessed():
    raw = table(a=[20, 21, 0], b=[21, 22, 23])
    assert said(normcore.normalize(raw, "median").warnings, "log scale")
    declared = normcore.normalize(raw, "flashlfq", scale="log2")
    np.testing.assert_array_equal(declared.normalized["a"], [2**20, 2**21, np.nan])
    assert list(declared.factors["factor"]) == [1, 0.5]
    with pytest.raises(normcore.InputError, match="not a plausible log2"):
        normcore.read(table(a=[2e6]), scale="log2")


def test_a_long_table_sums_repeats_and_sorts_its_other_columns(save):
    rows = [
        "peptide,charge,gene,run,tissue,q,intensity",
        "AK,2,G1,r1,liver,0.1,100",
        "AK,2,G1,r1,liver,0.2,50",
        "AK,3,G1,r2,heart,0.3,70",
        "CK,2,G2,r1,liver,0.4,",
        "AK,2,G1,r2,heart,0.4,60",
    ]
    result = normcore.normalize(save("\n".join(rows) + "\n"), "none")
    assert list(result.normalized["feature"]) == ["AK/2", "AK/3", "CK/2"]
    np.testing.assert_array_equal(
        result.experiment.matrix(), [[150, 60], [np.nan, 70], [np.nan, np.nan]]
    )
    assert list(result.normalized["gene"]) == ["G1", "G1", "G2"]
    assert list(result.factors["tissue"]) == ["liver", "heart"]
    assert said(result.notes, "summed: 1 row")


@pytest.mark.parametrize("name", [None, "protein"])
def test_a_frames_index_names_its_features(name, tmp_path):
    frame = pd.DataFrame(
        {"a": [100.0, 200], "b": [300, 400]}, index=pd.Index(["x", "y"], name=name)
    )
    frame.to_parquet(tmp_path / "t.parquet")
    for source in (frame, tmp_path / "t.parquet"):
        assert list(normcore.read(source).features["feature"]) == ["x", "y"]
    assert normcore.read(frame.reset_index(drop=True)).run_names == ("a", "b")


def test_a_workbook_is_read_like_text_and_places_are_its_rows(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    for row in (["Results"], [], ["id", "note", "A"], ["007", "two\nlines", 100.5], [8, None, 200]):
        book.active.append(row)
    book.save(path)
    assert normcore.normalize(path, "none").normalized[["feature", "A"]].to_numpy().tolist() == [
        ["007", 100.5],
        ["8", 200],
    ]
    for cell, message in (
        ("bad", "row 5, column 'A': 'bad'"),
        ("=C4*2", "C5: The formula has no stored result"),
    ):
        book.active["C5"] = cell
        book.save(path)
        with pytest.raises(normcore.InputError, match=message):
            normcore.read(path)


def test_compressed_files_have_limits(save, monkeypatch):
    path = save(gzip.compress(b"id\tA\n" + b"x\t100\n" * 2_000_000))
    monkeypatch.setenv("NORMCORE_MEMORY", "1MB")  # The values would stream, but not the ids.
    with pytest.raises(normcore.InputError, match=r"Reading more of.*memory"):
        normcore.read(path)
    monkeypatch.setattr(text, "COMPRESSION_CHECKED_FROM", 2**20)
    with pytest.raises(normcore.InputError, match="200-fold"):
        normcore.read(path)


DAMAGE = st.lists(
    st.tuples(
        st.integers(0, 400),
        st.integers(0, 9),
        st.sampled_from(
            [b"", b"\t", b'"', b"\n", b"\r", b",", b";", b"\0", b"\xff", b"-", b"x", b" "]
        ),
    ),
    min_size=1,
    max_size=4,
)
SAMPLES = [
    *(SAVED[form] for form in ("clean", "quoted", "decimal commas", "utf-16", "gzip")),
    "id,run,fraction,intensity\nx,a,1,100\ny,a,1,200\nx,b,2,300\n",
    "id\tplex\t126\t127\nx\tA\t100\t200\ny\tB\t300\t400\n",
    (
        ",,Normalized abundance,,Raw "
        "abundance,\n,,c,d,c,d\n#,m/z,a,b,a,b\n1,500,10,20,10,40\n2,600,30,60,30,120\n"
    ),
    "MTD\tmzTab-version\t1.0\nPRH\taccession\tprotein_abundance_assay[1]\nPRT\tP1\t100\n",
    (
        "Raw file\tModified sequence\tCharge\tReporter intensity 1\tReporter intensity "
        "2\nf\t_AK_\t2\t100\t200\n"
    ),
]


@settings(max_examples=600)
@given(st.sampled_from(SAMPLES), DAMAGE)
def test_damaged_input_never_ends_in_a_traceback(tmp_path_factory, sample, damage):
    content = bytearray(sample if isinstance(sample, bytes) else sample.encode())
    for start, length, new in damage:
        start %= len(content) + 1
        content[start : start + length] = new
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content)
    with contextlib.suppress(normcore.InputError):
        assert (normcore.normalize(path, "median").factors["factor"] > 0).all()


def test_rows_that_may_not_be_features_are_pointed_out(save):
    warnings = normcore.inspect(save("id\tA\nx\t100\n\t200\nTotal\t300\n")).warnings
    assert said(warnings, "without an id", "line 3")
    assert said(warnings, "'Total'")


def test_z_is_a_charge_only_if_it_looks_like_one():
    assert normcore.read(table(x=[100], y=[200], z=[300])).run_names == ("x", "y", "z")
    assert normcore.read(table(x=[100], y=[200], z=[2])).run_names == ("x", "y")


def test_ids_may_follow_the_runs_if_they_are_called_feature(save):
    assert normcore.read(save("A\tfeature\n100.5\tx\n")).run_names == ("A",)


def test_a_column_named_like_a_flag_keeps_what_else_it_says():
    features = normcore.read(
        table(repeat=[1, 2], shared=["razor", "unique"], a=[100, 200])
    ).features
    assert features.iloc[1].tolist() == ["f2", "2", "unique"]


def test_a_stray_word_among_base_peaks_is_an_error():
    with pytest.raises(normcore.InputError, match="row 2, column 'base_peak': 'high'"):
        normcore.read(table(base_peak=["900", "high"], a=[100, 200]))


def test_a_long_table_does_not_silently_sum_rows_that_a_column_tells_apart(save):
    text = "spot,gel,dye,volume\n1,g1,Cy2,100\n1,g1,Cy3,200\n"
    assert normcore.read(save(text)).run_names == ("g1_Cy2", "g1_Cy3")
    assert said(normcore.inspect(save(text.replace("dye", "stain"))).warnings, "summed", "'stain'")


def test_a_long_dige_table_takes_a_design_by_gel_and_dye(save):
    raw = save("spot,gel,dye,volume\n1,g1,Cy2,100\n1,g1,Cy3,200\n")
    listed = save("gel,dye,standard\ng1,Cy2,no\ng1,Cy3,yes\n", "design.csv")
    result = normcore.normalize(raw, "melanie-total-volume", design=listed)
    assert list(result.factors["factor"]) == [2, 1]
