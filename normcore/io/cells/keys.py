"""Comparing column names, however a program or a person has respelt them."""

import re


def key(name: str) -> str:
    """Reduce a name to its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", name.casefold())
