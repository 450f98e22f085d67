"""Turning parsed flags into the Python API's arguments."""

import os
import re
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

import normcore
from normcore.errors import InputError

_TABLES = ("tsv", "csv", "parquet", "xlsx", "h5ad", "txt", "xls", "gct", "mztab", "html")


def settings(given: Namespace, section: str) -> dict[str, Any]:
    """Give the flags that stand for keys of a recipe's `input` or `output` section."""
    keys = ((name.partition("."), value) for name, value in vars(given).items())
    return {key: value for (own, _, key), value in keys if own == section and key}


def reading(given: Namespace) -> dict[str, Any]:
    return {"design": given.design, **settings(given, "input")}


def options(given: Namespace) -> dict[str, object]:
    from normcore.engine.yaml_text import parse_value

    values = {}
    for text in given.set:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set {text} has no value. Write it like --set variant=shipped.")
        values[name.strip()] = parse_value(value, f"--set {name}")
    return values


def features(texts: list[str], flag: str, *, needs_column: bool = True) -> dict[str, list[str]]:
    """Read `COLUMN=A,B` and `COLUMN=@FILE`; without a column, the values are looked for in all."""
    named: dict[str, list[str]] = {}
    for argument in texts:
        column, values = argument.split("=", 1) if "=" in argument else ("", argument)
        if (needs_column and not column) or not values:
            raise InputError(f"{flag} {argument} names no column. Write it like species=human.")
        listed = (
            [row[0] for row in normcore.read_rows(values[1:])]
            if values[0] == "@"
            else values.split(",")
        )
        named.setdefault(column, []).extend(map(str.strip, listed))
    return named


def output_folder(given: Namespace) -> Path:
    """Refuse, before any work, what was meant as a file or as standard output."""
    text, folder = str(given.output), Path(given.output).expanduser()
    if text in ("-", "/dev/stdout"):
        raise InputError(
            "The results are several files, so they cannot go to standard output. Name a folder "
            "with -o; --json prints a summary for other programs."
        )
    kind = folder.suffix.lower().removeprefix(".")
    if kind in _TABLES and not (folder.is_dir() or text.endswith(("/", os.sep))):
        has_format = hasattr(given, "output.format") and kind in _TABLES[1:5]
        raise InputError(
            f"-o names a folder for several files, and {text} looks like one file. Write "
            f"-o {folder.with_suffix('')}{f' --format {kind}' * has_format}, or end the name "
            "with / if it is meant as a folder."
        )
    return folder


def check_recipe(given: Namespace) -> None:
    """The commonest slip is to give the table where the method belongs."""
    suffixes = [suffix.lower()[1:] for suffix in Path(given.recipe).suffixes]
    is_table = bool(set(suffixes[-2:]) & set(_TABLES)) and suffixes[-1] not in (
        "yaml",
        "yml",
        "json",
    )
    if is_table and not _holds_a_recipe(Path(given.recipe).expanduser()):
        method = given.table if given.table and not given.table.is_file() else "consensus"
        raise InputError(
            f"{given.recipe} looks like a table, and a method or a recipe must come before it: "
            f"normcore run {method} {given.recipe} ('normcore methods' lists them)"
        )


def _holds_a_recipe(path: Path) -> bool:
    """A recipe may have been saved as .txt."""
    with suppress(OSError), path.open("rb") as file:
        return bool(re.search(rb'(?i)stages"?\s*:', file.read(2**16).replace(b"\0", b"")))
    return False
