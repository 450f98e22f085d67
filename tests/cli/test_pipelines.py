import json
import subprocess
import sys

import pytest

from normcore.io.writing.directory import transaction
from normcore.model.storage import Scratch
from tests.helpers import simulated, tsv


@pytest.fixture(autouse=True)
def tables(tmp_path):
    raw = simulated([1, 2, 4, 1], noise=0.01)
    raw.to_csv(tmp_path / "sound.tsv", sep="\t", index=False)
    raw.assign(d=raw["d"][:40]).to_csv(tmp_path / "failed.tsv", sep="\t", index=False)


def test_run_prints_json_alone(cli, tmp_path):
    ran = cli("run", "flashlfq", "failed.tsv", "--json", "-o", "out")
    printed = json.loads(ran.out)
    assert [row["factor"] for row in printed["factors"]] == pytest.approx(
        [1, 0.5, 0.25, 1], rel=0.01
    )
    assert [row["flags"] for row in printed["quality"]] == ["", "", "", "failed"]
    assert ran.err == "".join(f"Warning: {text}\n" for text in printed["warnings"]) != ""
    assert {tmp_path / path for path in printed["outputs"]} == set((tmp_path / "out").iterdir())


def test_compare_prints_json_with_null_for_what_was_not_measured(cli):
    printed = json.loads(cli("compare", "sound.tsv", "-m", "median", "-m", "none", "--json").out)
    assert [(row["method"], row["pooled_cv"]) for row in printed["methods"]] == [
        ("median", None),
        ("none", None),
    ]


@pytest.mark.parametrize("command", [["run", "flashlfq"], ["compare", "-m", "flashlfq"]])
def test_quiet_keeps_warnings_and_strict_exits_3_with_the_results_written(command, cli, tmp_path):
    assert cli(*command, "sound.tsv", "--quiet", "--strict") == (0, "", "")
    assert cli(*command, "failed.tsv", "--quiet").code == 0
    ran = cli(*command, "failed.tsv", "--quiet", "--strict", "-o", "out")
    assert (ran.code, ran.out) == (3, "")
    assert "'d' may be a failed injection" in ran.err
    assert (tmp_path / "out/report.html").exists()


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("run median sound.tsv -o out.tsv", "Write -o out,"),
        ("run median sound.tsv -o out.XLSX", "-o out --format xlsx"),
        ("compare sound.tsv -o out.csv", "Write -o out,"),
        ("run median sound.tsv -o -", "--json"),
        ("run sound.tsv", "normcore run consensus sound.tsv"),
        ("run sound.tsv median", "normcore run median sound.tsv"),
        ("run absent.txt.gz", "normcore run consensus absent.txt.gz"),
    ],
)
def test_a_common_slip_gets_its_remedy_and_writes_nothing(command, advice, cli, tmp_path):
    ran = cli(*command.split())
    assert (ran.code, len(list(tmp_path.iterdir()))) == (2, 2)
    assert advice in ran.err


def test_a_folder_and_a_recipe_may_still_have_a_tables_suffix(cli, save):
    save("stages: [median]", "recipe.txt")
    assert cli("run", "recipe.txt", "sound.tsv", "-o", "out.tsv/").code == 0
    assert cli("run", "median", "sound.tsv", "-o", "out.tsv").code == 0
    assert len(tsv("out.tsv/factors.tsv")) == 4


KILLED = """
import os, pathlib
from normcore.io.writing.directory import transaction
from normcore.model.storage import Scratch
scratch = Scratch(pathlib.Path("out"))
with transaction(pathlib.Path("out"), ()) as work:
    (work / "normalized.tsv").write_text("half")
    os.rename("out/normalized.csv", work.parent / "old/normalized.csv")
    os._exit(9)
"""


def test_what_a_killed_run_left_is_cleared_and_what_it_had_moved_is_put_back(cli, tmp_path):
    out = tmp_path / "out"
    cli("run", "median", "sound.tsv", "-o", out, "--format", "csv")
    assert subprocess.run([sys.executable, "-c", KILLED]).returncode == 9
    (out / ".normcore-from_010/new").mkdir(parents=True)
    assert len(list(out.glob("*normcore-*"))) == 3
    cli("run", "median", "sound.tsv", "-o", out)
    Scratch(out)
    assert not list(out.glob("*normcore-*"))
    assert (out / "normalized.csv").exists()


def test_a_living_runs_folders_and_the_users_own_are_left_alone(cli, tmp_path):
    (tmp_path / "out/.normcore-notes/drafts").mkdir(parents=True)
    scratch = Scratch(tmp_path / "out")
    with transaction(tmp_path / "out", ()) as work:
        (work / "other.tsv").write_text("kept")
        assert cli("run", "median", "sound.tsv", "-o", "out").code == 0
        Scratch(tmp_path / "out")
    assert (tmp_path / "out/other.tsv").read_text() == "kept"
    assert scratch.path.parent.exists()
    assert (tmp_path / "out/.normcore-notes/drafts").exists()
