"""Turning parsed flags into the Python API's arguments."""

from argparse import Namespace
from typing import Any

import normcore
from normcore.errors import InputError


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


def features(texts: list[str], flag: str) -> dict[str, list[str]]:
    """Read `COLUMN=A,B` and `COLUMN=@FILE`."""
    named: dict[str, list[str]] = {}
    for argument in texts:
        column, equals, values = argument.partition("=")
        if not equals or not values:
            raise InputError(f"{flag} {argument} names no column. Write it like species=human.")
        listed = (
            [row[0] for row in normcore.read_rows(values[1:])]
            if values[0] == "@"
            else values.split(",")
        )
        named.setdefault(column, []).extend(map(str.strip, listed))
    return named
