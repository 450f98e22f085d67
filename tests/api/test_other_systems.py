"""What Windows and macOS are documented to do, as far as it can be simulated on Linux."""

import codecs
import os
import stat
import sys
import types
from pathlib import Path

import psutil
import pytest

import normcore
from normcore.model import leftovers
from tests.helpers import design, simulated, tsv

RAW = simulated([1, 2, 4], names=["Zürich", "Besançon", "東京"])


def open_files(folder):
    return [file.path for file in psutil.Process().open_files() if str(folder) in file.path]


def test_no_folder_on_the_way_of_the_results_is_for_its_owner_only(tmp_path, monkeypatch):
    """On Windows, only the mode 0o700 sets rights, and a moved file keeps them."""
    modes, make = [], os.mkdir
    monkeypatch.setattr(
        os, "mkdir", lambda path, mode=0o777: modes.append(mode) or make(path, mode)
    )
    paths = normcore.write(normcore.normalize(RAW, "median"), tmp_path / "out")
    assert len(modes) >= 3
    assert set(modes) == {0o777}
    (tmp_path / "plain").touch()
    assert {stat.S_IMODE(path.stat().st_mode) for path in [*paths, tmp_path / "plain"]} == {
        stat.S_IMODE((tmp_path / "plain").stat().st_mode)
    }


def test_a_parquet_input_is_closed_while_its_result_lives_and_after_an_error(tmp_path):
    RAW.to_parquet(tmp_path / "raw.parquet")
    design(RAW.columns[1:], condition="x").to_parquet(tmp_path / "design.parquet")
    result = normcore.normalize(
        tmp_path / "raw.parquet", "median", design=tmp_path / "design.parquet"
    )
    assert not open_files(tmp_path)
    [path, *_] = normcore.write(result, tmp_path / "out", layout="input")
    assert normcore.read(path).shape == (200, 3)
    with pytest.raises(normcore.InputError) as kept:
        normcore.read(tmp_path / "raw.parquet", drop_runs="Paris")
    assert kept.traceback
    assert not open_files(tmp_path)


@pytest.mark.parametrize("code", [32, 5])
def test_a_result_that_excel_has_open_is_named_and_all_stays_as_it_was(code, cli, monkeypatch):
    RAW.to_csv("raw.csv", index=False)
    cli("run", "median", "raw.csv", "-o", "out")
    before, move = {path: path.read_bytes() for path in Path("out").iterdir()}, os.replace

    def locked(source, target):
        if Path("out/normalized.tsv") in (Path(source), Path(target)):
            error = PermissionError(13, "The process cannot access the file")
            error.winerror = code
            raise error
        move(source, target)

    monkeypatch.setattr(os, "replace", locked)
    ran = cli("run", "total", "raw.csv", "-o", "out")
    assert ran.code == 2
    assert "normalized.tsv is" in ran.err
    assert "Excel" in ran.err
    assert "space" not in ran.err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


@pytest.mark.parametrize("name", ["design.tsv", "design.csv"])
def test_a_design_template_tells_excel_that_it_is_utf8_and_reads_back(name, cli):
    RAW.to_csv("raw.csv", index=False)
    cli("inspect", "raw.csv", "--design-template", name)
    assert Path(name).read_bytes().startswith(codecs.BOM_UTF8 + b"run")
    assert cli("run", "median", "raw.csv", "--design", name, "-o", "out").code == 0
    assert list(tsv("out/factors.tsv")["run"]) == list(RAW.columns[1:])


def test_work_folders_are_locked_the_windows_way(tmp_path, monkeypatch):
    held = {}

    def locking(descriptor, mode, size):
        assert (mode, size) == ("without waiting", 1)
        if held.setdefault(os.fstat(descriptor).st_ino, descriptor) != descriptor:
            raise PermissionError

    msvcrt = types.SimpleNamespace(locking=locking, LK_NBLCK="without waiting")
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr(leftovers, "sys", types.SimpleNamespace(platform="win32"))
    folder = leftovers.WorkFolder(tmp_path, "work-")
    assert not list(leftovers.abandoned(tmp_path, "work-", if_unmarked=True))
    held.clear()
    assert list(leftovers.abandoned(tmp_path, "work-", if_unmarked=True)) == [folder.path]
