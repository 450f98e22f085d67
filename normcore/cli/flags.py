"""The flags that several commands share."""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from normcore.errors import InputError

Design = Annotated[Path | None, typer.Option(metavar="FILE", help="The design table.")]
Output = Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The output folder.")]
Report = Annotated[bool, typer.Option("--report/--no-report", help="Write report.html.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="OPTION=VALUE", help="Set an option. Repeatable."),
]

Command = Callable[..., None]


def parse_assignments(texts: list[str] | None) -> dict[str, object]:
    from normcore.engine.yaml_text import parse_yaml

    options = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set {text} has no value. Write it like --set variant=shipped.")
        options[name.strip()] = parse_yaml(value, f"--set {name}")
    return options


def _flag(flag: str, metavar: str, help: str, kind: Any = str) -> Any:
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=help)]


_READING = {
    "quantity": _flag("--quantity", "NAME", "Which quantity to take. Default: the raw one."),
    "scale": _flag("--input-scale", "SCALE", "The input's scale: linear, log2, log10 or ln."),
    "format": _flag("--input-format", "NAME", "The input's format, if recognition is wrong."),
    "decimal": _flag("--decimal", "MARK", "point or comma, if the numbers do not show it."),
    "encoding": _flag("--encoding", "NAME", "The code page of a table that is not Unicode."),
    "sheet": _flag("--sheet", "NAME", "The worksheet to read."),
    "drop_runs": _flag("--drop-run", "RUN", "Leave out a run or channel. Repeatable.", list[str]),
    "drop_rows": _flag(
        "--drop-rows", "KIND", "Leave out decoys or contaminants. Repeatable.", list[str]
    ),
}
_WRITING = {
    "format": _flag("--format", "TYPE", "Write tsv, csv, parquet, xlsx or h5ad."),
    "layout": _flag(
        "--layout", "LAYOUT", "wide, long, or input: your own table with new quantities."
    ),
    "scale": _flag("--scale", "SCALE", "Write linear or log2 values."),
}


def _gathered(name: str, flags: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Make a decorator that shows Typer the flags, and gives the command one dict called `name`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            settings = {key: given.pop(f"{name}_{key}") or None for key in flags}
            command(**given, **{name: settings})

        kept = [one for one in inspect.signature(command).parameters.values() if one.name != name]
        kept += [
            inspect.Parameter(
                f"{name}_{key}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind
            )
            for key, kind in flags.items()
        ]
        wrapper.__signature__ = inspect.Signature(kept)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {one.name: one.annotation for one in kept}
        return wrapper

    return decorate


with_reading = _gathered("reading", _READING)
with_writing = _gathered("writing", _WRITING)
