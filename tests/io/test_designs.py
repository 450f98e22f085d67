import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import normcore
from tests.helpers import design, table

RAW = table(**{"Intensity_a-calib": [100], "X1.b": [200]})
PSMS = (
    "Sequence,Spectrum File,Abundance: 126,Abundance: "
    "131\nAK,f1.raw,100,200\nAK,g.raw,5,6\nCK,f2.raw,300,400\n"
)
CLEAN = "FileName\tCondition\tBiorep\tFraction\tTechrep\n1-b\tNA\t2\t1\t1\na.raw\t0.2ng\t1\t1\t1\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.replace("a.raw", "D:\\data\\a.mzML.gz"),
        "sep=;\r\n" + CLEAN.replace("\t", ";").replace("\n", ";\r\n;;\r\n"),
        "Our design\n\n" + CLEAN.replace("FileName", "RUN").replace("\t", ","),
        CLEAN.replace("FileName", "Sample").replace("\t2\t", "\t2.0\t"),
    ],
)
def test_a_design_matches_however_runs_and_file_are_spelt(save, content):
    runs = normcore.read(RAW, design=save(content)).runs
    assert runs.iloc[:, :3].to_numpy().tolist() == [
        ["Intensity_a-calib", "0.2ng", 1],
        ["X1.b", "NA", 2],
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("a.raw", "c.raw"), "design: 'c.raw'.*table: 'Intensity_a-calib'"),
        (CLEAN + "ghost\tx\t1\t1\t1\n", "design: 'ghost'"),
        (CLEAN + "a.mzML\tx\t1\t1\t1\n", "design: 'a.raw', 'a.mzML'"),
        (CLEAN + "1-b\tx\t1\t1\t1\n", "line 2 and line 4: '1-b' is listed twice"),
        (CLEAN.replace("0.2ng", ""), "condition of 'Intensity_a-calib' is blank"),
        ("run\tstandard\na\tperhaps\n1-b\tno\n", "'perhaps'"),
        ("run\tcondition\tCondition\na\tx\ty\n1-b\tx\ty\n", "Two columns"),
        ("channel\tcondition\n126\tx\n", "no reporter channels"),
    ],
)
def test_a_faulty_design_is_refused(save, content, message):
    with pytest.raises(normcore.InputError, match=message):
        normcore.read(RAW, design=save(content))


def test_dropped_runs_may_be_missing_on_either_side():
    raw = table(a=[100], b=[200], c=[300])
    assert normcore.read(raw, design=design("abd"), drop_runs=["c", "d"]).run_names == ("a", "b")
    with pytest.raises(normcore.InputError, match="no run 'z'"):
        normcore.read(raw, drop_runs="z")


def test_sdrf_samples_come_from_source_names(save):
    header = (
        "Source Name\tcomment[x]\tcomment[x]\tcomment[label]\tcomment[fraction "
        "identifier]\tcomment[data file]\tfactor value[dose]\n"
    )
    rows = "".join(
        f"S1\t\t\tNT=label free sample;AC=1\t{n}\t{run}.raw\thigh\n"
        for n, run in ((1, "a"), (2, "b"))
    )
    experiment = normcore.read(table(a=[100], b=[200]), design=save(header + rows))
    assert experiment.fraction_sets() == {"high/S1": ["a", "b"]}


def test_openms_joins_its_two_tables(save):
    files = "Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\n"
    files += "1\t1\ta.mzML\t1\t7\n2\t1\tb.mzML\t1\t7\n"
    runs = normcore.read(
        table(a=[100], b=[200]), design=save(files + "\nSample\tMSstats_Condition\n7\tx\n")
    ).runs
    assert runs[["condition", "techrep"]].to_numpy().tolist() == [["x", 1], ["x", 2]]


FILES = [("f1", "M1", 1), ("f2", "M1", 2), ("g", "M2", 1)]


@pytest.mark.parametrize(
    "content",
    [
        "Run,Fraction,TechRepMixture,Channel,Condition,Mixture\n"
        + "".join(
            f"{f},{n},1,{c},{what},{m}\n"
            for f, m, n in FILES
            for c, what in (("channel.0", "Norm"), ("channel.1", "x"))
        ),
        "source name,comment[data file],comment[label],comment[fraction identifier],factor "
        "value[a]\n"
        + "".join(
            f"{m}{c},{f}.mzML,TMT{c},{n},{what}\n"
            for f, m, n in FILES
            for c, what in (("126", "Norm"), ("131N", "x"))
        ),
    ],
)
def test_a_design_joins_the_fractions_of_a_plex(save, content):
    result = normcore.normalize(save(PSMS), "none", design=save(content, "design.csv"))
    plexes = result.normalized["plex"]
    assert plexes[0] == plexes[2] != plexes[1]
    assert list(result.normalized["131"]) == [200, 6, 400]
    assert list(result.factors["condition"]) == ["Norm", "x"] * 2


def test_without_a_design_each_file_is_a_plex_and_the_user_is_told(save):
    with pytest.warns(normcore.NormcoreWarning, match="3 spectra files"):
        assert normcore.read(save(PSMS)).shape == (3, 6)


CELLS = st.sampled_from(["", "a", "b", "1", "126", "131", "f1", "true", "NA"])
HEADERS = st.sampled_from(
    [
        "run",
        "channel",
        "plex",
        "gel",
        "standard",
        "condition",
        "fraction",
        "sample",
        "Mixture",
        "techrep",
        "Spectra_Filepath",
        "Label",
        "Fraction_Group",
        "source name",
        "comment[data file]",
        "factor",
        "x",
        "",
    ]
)


@settings(max_examples=300)
@given(
    st.lists(st.tuples(HEADERS, CELLS, CELLS), min_size=1, max_size=4),
    st.sampled_from([PSMS, "id,a,b\nx,100,200\n", "id,126,131\nx,100,200\n"]),
)
def test_a_damaged_design_never_ends_in_a_traceback(tmp_path_factory, columns, raw):
    folder = tmp_path_factory.getbasetemp()
    (folder / "d.tsv").write_text(
        "".join("\t".join(row) + "\n" for row in zip(*columns, strict=True))
    )
    (folder / "t.csv").write_text(raw)
    with contextlib.suppress(normcore.InputError):
        assert (
            len(normcore.normalize(folder / "t.csv", "flashlfq", design=folder / "d.tsv").factors)
            > 0
        )


def test_channels_match_where_the_runs_have_the_users_own_names():
    listed = design(["treated", "control"], channel=["127", "126"])
    runs = normcore.read(table(**{"126": [100], "127": [200]}), design=listed).runs
    assert dict(zip(runs["run"], runs["label"], strict=True)) == {
        "126": "control",
        "127": "treated",
    }
