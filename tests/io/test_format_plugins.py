"""Formats from other packages."""

import pytest

import normcore
from tests.helpers import said

ACME = """
from normcore import Format, Header, Quantity
def declared(**changes):
    usual = dict(marks=["Acme id"], feature=["Acme id"], annotations={"protein": "Acme id"},
                 quantities=[Quantity("Area", "raw", r"area (?P<run>.+)")])
    return Format("acme", "Acme report", "protein", **usual | changes)
"""
OWN = "Acme id\tArea a\tScore\nP1\t100\t9\n"
OTHERS = {
    "plain-wide": "id\ta\nx\t100\n",
    "maxquant-peptides": "Sequence\tLeading razor protein\tIntensity a\nAK\tP1\t100\n",
}


@pytest.fixture
def plugin(install):
    return lambda source: install("acme", "acme", ACME + source, group="normcore.formats")


def test_a_declared_format_is_recognized(plugin, save):
    plugin("Plugin = declared()")
    experiment = normcore.read(save(OWN))
    assert (experiment.source.format, experiment.run_names) == ("acme", ("a",))


def test_a_format_may_find_its_own_header_and_design(plugin, save):
    plugin(
        "def headers(rows):\n"
        "    if next(rows)[0] == 'ACME':\n"
        "        next(rows)\n"
        "        yield Header(1, skip=1, runs={1: {'batch': next(rows)[1]}}, scale='log2')\n"
        "Plugin = [declared(headers=headers)]"
    )
    experiment = normcore.read(save("ACME\nAcme id\tArea a\nbatch\tB7\nP1\t10\n"))
    assert (list(experiment.runs["batch"]), experiment.vector("a")[0]) == (["B7"], 1024)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import nothing_of_the_kind", "ModuleNotFoundError"),
        ("raise SystemExit(1)", "SystemExit"),
        ("Plugin = 7", "not a normcore.Format"),
        ("Plugin = declared(marks=[])", "would fit every table"),
        ("Plugin = declared(quantities=[Quantity('Area', 'raw', '(')])", "missing \\)"),
        ("Plugin = declared(quantities=[Quantity('Area')])", "Give the format 'run'"),
        ("Plugin = declared(annotations={'protein': 3})", "cannot be used"),
        ("Plugin = declared(headers=lambda rows: 1 / 0)", "ZeroDivisionError"),
        ("Plugin = declared(headers=lambda rows: [Header(99)])", "'acme' raised"),
        ("Plugin = declared(headers=lambda rows: ['row'])", "'acme' raised"),
    ],
)
def test_a_broken_plugin_harms_no_other_file(plugin, save, source, cause):
    plugin(source)
    for name, text in OTHERS.items():
        found = normcore.inspect(save(text))
        assert (found.format, found.warnings) == (name, [])
    assert said(normcore.inspect(save(OWN)).notes, "A format was not tried", "acme")
    with pytest.raises(normcore.NormcoreError, match=cause):
        normcore.read(save(OWN), format="acme")


def test_a_failing_function_is_blamed_on_its_plugin(plugin, save):
    plugin("Plugin = declared(annotations={'protein': ('Acme id', int)})")
    with pytest.raises(normcore.PluginError, match="'acme' raised ValueError"):
        normcore.read(save(OWN))


def test_the_format_with_more_marks_wins_and_a_tie_is_a_warning(plugin, save):
    plugin("Plugin = declared(marks=['Sequence', 'Acme id'])")
    text = "Sequence\tLeading razor protein\tAcme id\tArea a\tIntensity a\nAK\tP1\t1\t100\t200\n"
    assert said(normcore.inspect(save(text)).warnings, "fits 'maxquant-peptides' too")
    assert normcore.read(save(text), format="maxquant-peptides").vector("a")[0] == 200
