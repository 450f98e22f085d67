"""A design is followed to the letter, or its author is told."""

import unicodedata

import pandas as pd
import pytest

import normcore
from normcore.io.names import match_names
from tests.helpers import design, fractionated, said, simulated, table

PSMS = pd.DataFrame(
    {
        "Sequence": ["AK", "CK", "DK"],
        "Spectrum File": ["x.raw", "y.raw", "z.raw"],
        "Abundance: 126": [100, 200, 300],
        "Abundance: 127": [400, 500, 600],
    }
)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Dox-", "Dox+"), ("Dox", "Dox+"), ("Dox-_1", "Dox+_1"), ("CD4+CD8-", "CD4-CD8+"),
        ("1.5", "15"), ("A1_10", "A11_0"), ("-1h", "1h"), ("<5", ">5"), ("Dox+/IFN", "Dox-/IFN"),
    ],
)  # fmt: skip
def test_different_samples_are_never_paired(one, other):
    assert not match_names([one], {other: ()})
    both = match_names([one.upper(), other.upper()], {one: (), other: ()})
    assert both == {one.upper(): one, other.upper(): other}


@pytest.mark.parametrize(
    ("listed", "column"),
    [("Dox+", "Dox."), ("-1h", "X.1h"), ("wt-1", "WT_1"), ("a 1", "A1"), ("5 µM", "5 μM")],
)
def test_a_respelt_name_is_paired_with_a_note(listed, column):
    found = normcore.inspect(table(**{column: [100]}), design=design([listed], batch="b"))
    assert list(found.runs["batch"]) == ["b"]
    assert said(found.notes, f"{listed!r} with {column!r}")


def test_unicode_composition_is_ignored():
    names = [unicodedata.normalize("NFD", name) for name in ("Zürich", "Zurich")]
    listed = design(["Zurich", "Zürich"], batch=["plain", "dotted"])
    runs = normcore.read(table(**{name: [100] for name in names}), design=listed).runs
    assert list(runs["batch"]) == ["dotted", "plain"]


@pytest.mark.parametrize(
    ("column", "meant"),
    [
        ("conditon", "condition"),
        ("Fractions", "fraction"),
        ("bacth", "batch"),
        ("Group", "condition"),
    ],
)
def test_a_column_that_nearly_has_a_known_name_gets_a_word(column, meant):
    raw, values = table(a=[100], b=[200]), ["1", "2"]
    assert said(
        normcore.inspect(raw, design=design("ab", **{column: values})).warnings, repr(meant)
    )
    listed = design("ab", **{column: values, meant: values, "sex": values})
    assert not normcore.inspect(raw, design=listed).warnings


def test_replicates_that_are_called_fractions_get_a_word():
    listed = design("abcd", condition=list("xxyy"), fraction=[1, 2, 1, 2])
    assert said(
        normcore.inspect(simulated([1, 2, 1, 3], noise=0.2), design=listed).warnings, "techrep"
    )
    raw, real, _ = fractionated(3, 4, 600)
    assert not normcore.inspect(raw, design=real).warnings


def test_files_that_the_template_is_edited_to_join_become_one_plex():
    template = normcore.inspect(PSMS).design_template()
    template["plex"] = ["one"] * 4 + ["two"] * 2
    template["condition"] = ["a", "b"] * 3
    result = normcore.normalize(PSMS, "none", design=template)
    assert list(result.factors["run"]) == ["one_126", "one_127", "two_126", "two_127"]
    assert list(result.normalized["plex"]) == ["one", "one", "two"]
    assert list(result.normalized["127"]) == [400, 500, 600]
    assert not result.warnings


def test_the_public_fractions_of_one_plex_are_joined_by_an_edit(data):
    path = data / "isobaric/msstatstmt_spectromine_psms.tsv"
    template = normcore.inspect(path).design_template()
    assert (len(template), normcore.read(path, design=template.assign(plex=1)).shape[1]) == (72, 6)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"plex": list("pqrrss")}, "different plexes"),
        ({"plex": "p", "condition": list("abbaab")}, "disagree about its condition"),
        ({"channel": "126"}, "same plex and channel"),
        ({"plex": ["", "", "p", "p", "q", "q"]}, "plex of .* is blank"),
    ],
)
def test_an_edit_that_cannot_be_followed_is_refused(edit, message):
    with pytest.raises(normcore.InputError, match=message):
        normcore.read(PSMS, design=normcore.inspect(PSMS).design_template().assign(**edit))


def test_renamed_channels_and_emptied_columns_are_followed():
    template = normcore.inspect(PSMS).design_template().assign(channel=["126", "127N"] * 3)
    assert list(normcore.read(PSMS, design=template).runs["channel"]) == ["126", "127N"] * 3
    long = pd.DataFrame({"id": "x", "run": ["a", "b"], "fraction": [1, 2], "intensity": [100, 200]})
    template = normcore.inspect(long).design_template().assign(fraction="")
    assert "fraction" not in normcore.read(long, design=template).runs


MANIFEST = "D:\\x\\r1.mzML\tctl\t1\tDDA\nD:\\x\\r2.mzML\tctl\t1\tDDA\nD:\\x\\r3.mzML\ttrt\t1\tDDA\n"
TEMPLATE = "Name\tFraction\tExperiment\tPTM\nr1\t1\tctl_1\t\nr2\t2\tctl_1\t\nr3\t1\ttrt_1\t\n"


@pytest.mark.parametrize("content", [MANIFEST, TEMPLATE])
def test_a_list_of_files_fits_a_table_of_files_or_of_experiments(save, content):
    by_file = normcore.read(table(r1=[100], r2=[200], r3=[300]), design=save(content))
    assert list(by_file.samples().values()) == [["r1", "r2"], ["r3"]]
    summed = normcore.read(table(trt_1=[100], ctl_1=[200]), design=save(content)).runs
    assert list(summed["sample"]) == ["trt_1", "ctl_1"]
    assert "fraction" not in summed


def test_a_list_of_files_puts_an_isobaric_tables_files_into_plexes(save):
    listed = save(TEMPLATE.replace("r1", "x").replace("r2", "y").replace("r3", "z"))
    assert normcore.read(PSMS, design=listed).run_names[1:3] == ("ctl_1_127", "trt_1_126")


def test_a_tmt_annotation_gives_samples_their_plexes(save):
    listed = save("plex\tchannel\tsample\tcondition\n1\t126\ts1\tx\n2\t126\ts2\ty\n")
    runs = normcore.read(table(s2=[100], s1=[200]), design=listed).runs
    assert runs[["run", "plex", "condition"]].to_numpy().tolist() == [
        ["s2", "2", "y"],
        ["s1", "1", "x"],
    ]


def test_openms_marks_its_bridge_as_norm(save):
    rows = ["Fraction_Group,Fraction,Spectra_Filepath,Label,Sample"]
    rows += [
        f"{n},1,{file}.mzML,{label},{label}" for n, file in enumerate("xyz") for label in (1, 2)
    ]
    rows += ["", "Sample,MSstats_Condition", "1,Norm", "2,treated"]
    runs = normcore.read(PSMS, design=save("\n".join(rows) + "\n")).runs
    assert list(runs["standard"]) == [True, False] * 3


def test_a_full_width_digit_names_the_same_batch():
    listed = design("abcd", batch=["1", "\N{FULLWIDTH DIGIT ONE}", "2", "2"])
    found = normcore.read(simulated([1, 1, 1, 1]), design=listed).groups("batch")
    assert found == {"1": ["a", "b"], "2": ["c", "d"]}
