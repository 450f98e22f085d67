"""Timing whole processes. Nothing heavy is imported: a child's peak memory starts at ours."""

import compileall
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
NORMCORE = [sys.executable, "-m", "normcore"]


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(*command):
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            sys.exit(f"{command} failed:\n{errors.read()}")
        unit = 1 if sys.platform == "darwin" else 1024
        return Cost(seconds, usage.ru_maxrss * unit / 1e6, output.read())


def job(name, *arguments):
    """Give the command that runs one function of jobs.py."""
    return [sys.executable, HERE / "jobs.py", name, *arguments]


def in_turns(commands, repeats, output):
    """Run all commands several times, in shuffled turns, and give each one's median cost."""
    for package in ("normcore", "plugins"):  # As installing does, whatever the environment says.
        compileall.compile_dir(HERE.parents[1] / package, quiet=1)
    costs = {name: [] for name in commands}
    for turn in range(repeats):
        for name, command in random.Random(turn).sample(list(commands.items()), len(commands)):
            shutil.rmtree(output, ignore_errors=True)  # None pays for removing another's files.
            output.mkdir()
            costs[name].append(measure(*command))
    return {
        name: Cost(
            statistics.median(c.seconds for c in own), max(c.megabytes for c in own), own[-1].output
        )
        for name, own in costs.items()
    }


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)
