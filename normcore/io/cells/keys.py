"""Comparing column names, however a program or a person has respelt them."""

import re


def key(name: str) -> str:
    """Reduce a name to its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", name.casefold())


def natural_key(text: object) -> list[tuple[int, int, str]]:
    """Sort key that puts "F2" before "F10"."""
    return [
        (0, int(part), "") if part.isdecimal() else (1, 0, part.casefold())
        for part in re.findall(r"\d+|\D+", str(text))
    ]
