"""Turning parsed flags into the Python API's arguments."""

from argparse import Namespace
from typing import Any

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
