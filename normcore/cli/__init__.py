"""The command line. Commands import what they need when they run, so that help is instant."""

import gc
import os
import signal
import sys
from collections.abc import Sequence

from normcore.cli.parser import make_parser
from normcore.cli.terminal import guarded
from normcore.wording import speaks_of_flags


def run_command(arguments: Sequence[str]) -> int:
    """Run one command, and give its exit code."""
    parser = make_parser()
    if not arguments or arguments[0] not in parser.commands:
        parser.main.parse_args(arguments or ["--help"])  # Prints help, the version or an error.
    given = parser.commands[arguments[0]].parse_intermixed_args(arguments[1:])
    speaking = speaks_of_flags.set(True)
    try:
        return guarded(lambda: given.command(given))
    finally:
        speaks_of_flags.reset(speaking)


def main() -> None:
    # Each of these saves about a tenth of a second: collections while pandas and polars load,
    # BLAS threads that spin while idle, the start of Arrow's own allocator, and a last collection.
    gc.set_threshold(200_000)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "10")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    signal.signal(
        signal.SIGTERM, lambda number, _: sys.exit(128 + number)
    )  # So that clean-up runs.
    code = run_command(sys.argv[1:])
    gc.freeze()
    sys.exit(code)
