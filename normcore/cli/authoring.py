"""`normcore new-plugin` and `normcore check-plugin`."""

from pathlib import Path
from typing import Annotated

import typer

from normcore.cli.flags import Assignments, parse_assignments
from normcore.cli.terminal import say, say_all, session


def new_plugin(
    name: Annotated[str, typer.Argument(help="The method's name, such as upper-quartile.")],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="The package's folder. Default: NAME."),
    ] = None,
) -> None:
    """Write an installable package with a working method."""
    with session():
        from normcore.testing import new_plugin

        folder = new_plugin(name, output)
    say(f"Wrote {folder}. Next:")
    say_all([f"pip install -e '{folder.resolve()}'", f"normcore check-plugin {name}"], "  ")


def check_plugin(
    name: Annotated[str, typer.Argument(help="An installed method.")],
    assignments: Assignments = None,
) -> None:
    """Check that a method does what every method owes."""
    with session():
        from normcore.testing import check_plugin

        table = check_plugin(name, parse_assignments(assignments))
    for check, status, message in table.to_numpy():
        say(f"{status:8}{check}" + (f": {message}" if message else ""))
    counts = table["status"].value_counts()
    say(
        ", ".join(f"{counts.get(status, 0)} {status}" for status in ("passed", "failed", "skipped"))
    )
    if counts.get("failed"):
        raise typer.Exit(1)
