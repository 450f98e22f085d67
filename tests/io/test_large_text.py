"""Text that is streamed, or read ahead by the command line, gives what ordinary reading gives."""

import gzip
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import normcore
from normcore.io import head_start
from normcore.io.cells import rows
from normcore.io.cells.text_table import TextTable
from normcore.model.experiment import columns_of
from tests.helpers import simulated, tsv

NAMES = [f"run{number}" for number in range(8)]
RAW = simulated(np.linspace(0.5, 2, 8), features=300, noise=0.2, names=NAMES).round(2)
RAW.iloc[::7, 3] = np.nan
LAYOUTS = {
    "wide": RAW.assign(protein=[f"P{row // 3}" for row in range(300)]),
    "long": RAW.melt("feature", var_name="run", value_name="intensity"),
}
SAVED = {
    "plain": lambda table: table.to_csv(sep="\t", index=False).encode(),
    "with NA": lambda table: table.to_csv(index=False, na_rep="NA").encode(),
    "decimal commas": lambda table: table.to_csv(sep=";", decimal=",", index=False).encode(),
    "gzip": lambda table: gzip.compress(SAVED["plain"](table)),
    "UTF-16": lambda table: table.to_csv(index=False, lineterminator="\r\n").encode("utf-16"),
}


@pytest.fixture
def streamed(monkeypatch):
    monkeypatch.setattr(TextTable, "is_large", lambda self, columns: columns > 0)
    monkeypatch.setattr(rows, "PIECE_BYTES", 2000)
    monkeypatch.setattr(rows, "_BYTES_PER_COLUMN", 1)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_streamed_table_has_its_values(layout, saved, save, streamed, tmp_path):
    result = normcore.normalize(save(SAVED[saved](LAYOUTS[layout])), "none", scratch=tmp_path)
    assert all(one.scratch.path.is_relative_to(tmp_path) for one in columns_of(result.experiment))
    np.testing.assert_array_equal(result.to_frame(), RAW[NAMES])
    [back, *_] = normcore.write(result, tmp_path / "out", layout="input", report=False)
    np.testing.assert_array_equal(normcore.read(back).matrix(), RAW[NAMES])


def long_text(cells):
    lines = (f"f{at // 2}\t{'ab'[at % 2]}\t{cell}\n" for at, cell in enumerate(cells))
    return "feature\trun\tintensity\n" + "".join(lines)


def test_a_comma_is_settled_by_what_comes_many_pieces_later(save, streamed):
    cells = ["1500"] * 500 + ["1,234"] * 500
    for last, value in (("1,5", 1.234), ("1,234,567", 1234)):
        found = normcore.read(save(long_text([*cells, last, last]))).matrix().ravel()
        assert list(found[[0, 499, 500, 999]]) == [1500, 1500, value, value]
        wide = "feature\ta\tb\n" + "".join(
            f"f{at}\t{x}\t{x}\n" for at, x in enumerate([*cells, last])
        )
        assert normcore.read(save(wide), runs="^[ab]$").vector("b")[999] == value


def test_points_that_turn_out_to_mark_thousands_are_not_misread(save, streamed):
    path = save(long_text(["1.234"] * 1000 + ["1.234.567"] * 2))
    with pytest.raises(normcore.InputError, match="decimal='comma'"):
        normcore.read(path)
    assert normcore.read(path, decimal="comma").vector("a")[0] == 1234


@pytest.mark.parametrize(("layout", "column"), [("wide", "run5"), ("long", "intensity")])
@pytest.mark.parametrize("cell", ["oops", -1])
def test_a_fault_deep_in_a_streamed_table_has_its_line(layout, column, cell, save, streamed):
    table = LAYOUTS[layout].astype({column: object})
    table.loc[290, column] = cell
    with pytest.raises(normcore.InputError, match=f"line 292, column '{column}'"):
        normcore.read(save(SAVED["plain"](table)))


@pytest.mark.parametrize("saved", ["plain", "gzip"])
def test_a_table_beyond_the_stated_memory_streams(saved, save, monkeypatch):
    raw = simulated([1] * 50, features=12_000, noise=0.1, names=[f"r{n}" for n in range(50)])
    path = save(SAVED[saved](raw.round()))
    monkeypatch.setenv("NORMCORE_MEMORY", "4MB")
    experiment = normcore.read(path)
    assert columns_of(experiment)[0].scratch
    np.testing.assert_array_equal(experiment.vector("r49"), raw["r49"].round())


@pytest.mark.parametrize(
    ("saved", "flags", "readings"),
    [
        ("plain", [], 1),
        ("decimal commas", [], 1),
        ("plain", ["--missing", RAW["run0"][0]], 2),
        ("plain", ["--decimal", "point"], 2),
    ],
)
def test_a_head_start_changes_nothing(saved, flags, readings, cli, save, monkeypatch):
    path = save(SAVED[saved](LAYOUTS["wide"]))
    usual = cli("run", "median", path, *flags, "-o", "out"), tsv("out/normalized.tsv")
    passes, read = [], TextTable._read
    monkeypatch.setattr(head_start, "FROM_BYTES", 0)
    monkeypatch.setattr(TextTable, "_read", lambda *given: passes.append(1) or read(*given))
    assert cli("run", "median", path, *flags, "-o", "out") == usual[0]
    pd.testing.assert_frame_equal(tsv("out/normalized.tsv"), usual[1])
    assert len(passes) == readings


@pytest.mark.parametrize("spoil", [lambda text: text[:-3], lambda text: text + b"x\t\xe9\n"])
def test_a_head_start_hides_no_warning_and_no_error(spoil, cli, save, monkeypatch):
    path = save(spoil(SAVED["plain"](RAW)))
    usual = cli("run", "median", path)
    monkeypatch.setattr(head_start, "FROM_BYTES", 0)
    assert usual.err
    assert cli("run", "median", path) == usual


def test_a_head_start_does_not_wait_for_pandas(save):
    code = """import pathlib, sys
from normcore.io import head_start
head_start.FROM_BYTES = 0
with head_start.head_start(pathlib.Path(sys.argv[1])):
    from normcore.io.cells.text_table import guess
    print(guess.get()[0].cells.result().length, "pandas" in sys.modules)"""
    command = [sys.executable, "-c", code, save(SAVED["plain"](RAW))]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "300 False\n"
