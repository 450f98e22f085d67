"""`normcore new-plugin` and `normcore check-plugin`."""

import shlex
from argparse import Namespace

from normcore.cli import arguments
from normcore.cli.terminal import say, working


def new_plugin(given: Namespace) -> None:
    """Write an installable package with a working method or format."""
    from normcore import testing

    folder = testing.new_plugin(given.name, given.output, kind=given.kind)
    install = f"pip install -e {shlex.quote(str(folder.resolve()))}"
    example = shlex.quote(str(folder / "example.tsv"))
    check = f"check-plugin {given.name}" if given.kind == "method" else f"inspect {example}"
    say(f"Wrote {folder}. Next:\n  {install}\n  normcore {check}")


def check_plugin(given: Namespace) -> int:
    """Check that a method does what every method owes."""
    from normcore import testing

    with working():
        table = testing.check_plugin(given.name, arguments.options(given))
    for check, status, message in table.to_numpy():
        say(f"{status:8}{check}" + (f": {message}" if message else ""))
    statuses = list(table["status"])
    say(", ".join(f"{statuses.count(one)} {one}" for one in ("passed", "failed", "skipped")))
    return 1 if "failed" in statuses else 0
