import hashlib
import io
import json
import sys
from pathlib import Path

import pytest

from normcore.cli import terminal
from tests.helpers import EXAMPLES, PLUGIN, tsv

RAW = "id\tprotein\ta\tb\nx\tP1\t100\t300\ny\tP2\t200\t600\nz\tP2\t70\t210\nw\tP3\t\t100\n"


def test_run_writes_its_files_at_full_precision_and_summarizes(cli, save):
    ran = cli("run", "flashlfq", "-o", "out", save(RAW), "--no-report")
    assert (ran.code, ran.err) == (0, "")
    assert all(
        text in ran.out
        for text in ("flashlfq (documented)", "variant: shipped", "0.3333", "are in out")
    )
    assert Path("out/normalized.tsv").read_text().splitlines()[::4] == [
        "feature\tprotein\ta\tb",
        f"w\tP3\t\t{100 * (1 / 3)}",
    ]
    assert tsv("out/factors.tsv").to_numpy().tolist() == [["a", 1, "a"], ["b", 1 / 3, "a"]]
    assert list(tsv("out/stages.tsv")["features_used"]) == [3, 3]
    record = json.loads(Path("out/record.json").read_text())
    assert record["inputs"][0]["sha256"] == hashlib.sha256(RAW.encode()).hexdigest()
    assert record["recipe"]["stages"][0]["options"]["upper_bound"] == 3


def test_flags_override_a_recipe(cli):
    cli(
        "run",
        EXAMPLES / "label-free.yaml",
        "--within",
        "condition",
        "--reference",
        "treated_2",
        "--set",
        "variant=documented",
        "--no-report",
    )
    assert set(tsv("normcore-results/factors.tsv")["reference"]) == {"control_1", "treated_2"}


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "median"],
        ["run", "median", "absent.tsv"],
        ["run", "median", "."],
        ["run", "absent.yaml", "table.tsv"],
        ["run", "table.tsv", "median"],
        ["run", "median", "table.tsv", "--set", "oops"],
        ["run", "median", "table.tsv", "--format", "pdf"],
        ["run", "median", "table.tsv", "-o", "table.tsv"],
        ["run", "median", "table.tsv", "--encoding", "nonsense"],
        ["run", "median", "table.tsv", "--quantity", "LFQ"],
        ["apply", "table.tsv", "table.tsv"],
        ["compare", "table.tsv", "--unchanged", "x="],
        ["compare", "table.tsv", "-m", "medain"],
        ["methods", "medain"],
        ["check-plugin", "medain"],
    ],
    ids=" ".join,
)
def test_a_users_fault_is_one_message_and_exit_2(cli, save, arguments):
    save(RAW)
    ran = cli(*arguments)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert [path.name for path in Path().iterdir()] == ["table.tsv"]


def test_inspect_and_its_design_template(cli, save):
    path = save(RAW.replace("P3", "CON__P3"))
    found = json.loads(cli("inspect", path, "--json").out)
    assert [
        found[key] for key in ("format", "runs", "n_features", "share_missing", "contaminants")
    ] == ["plain-wide", ["a", "b"], 4, 1 / 8, 1]
    assert "12.5% missing" in cli("inspect", path, "--design-template", "design.tsv").out
    assert cli("run", "flashlfq", path, "--design", "design.tsv", "--no-report").code == 0
    assert cli("inspect", path, "--design-template", "design.tsv").code == 2


def test_a_template_of_plexes_is_a_valid_design(cli):
    cli("inspect", EXAMPLES / "spectra.tsv", "--design-template", "design.csv")
    assert (
        cli("run", "median", EXAMPLES / "spectra.tsv", "--design", "design.csv", "--no-report").code
        == 0
    )


def test_methods_shows_options_needs_and_source(cli):
    shown = cli("methods", "progenesis-fractionated").out
    assert all(
        text in shown
        for text in ('default "documented"', "Needs:   fractions", "Nonlinear Dynamics")
    )


def test_check_plugin_exits_1_on_a_failure(cli, install):
    install(
        "acme", "wrong", PLUGIN.replace("100 /", "100 *") + "    traits = ('recovers_loadings',)"
    )
    ran = cli("check-plugin", "wrong")
    assert ran.code == 1
    assert "upside down" in ran.out


def test_control_characters_in_a_name_are_shown_not_obeyed(cli, save):
    assert "\\x1b[2J" in cli("inspect", save("id\ta\x1b[2J\nx\t100\n")).out


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_only(cli, save, monkeypatch, is_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(terminal, "_PROGRESS_AFTER_SECONDS", 0)
    cli("run", "median", save(RAW), "--no-report")
    assert ("%" in screen.getvalue()) if is_terminal else not screen.getvalue()
