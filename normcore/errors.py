"""The exceptions that normcore raises, and helpers for wording them."""

import difflib
from collections.abc import Iterable


class NormcoreError(Exception):
    """Root of every exception that normcore raises on purpose."""


class InputError(NormcoreError):
    """A fault in the user's table, design or recipe. The message gives cause, place and remedy."""


class PluginError(NormcoreError):
    """A plugin could not be loaded, raised an exception, or broke the hook contract."""


class NormcoreWarning(UserWarning):
    """Something about a result that its user should know."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quote `names` for a message: the first `most` of them, and a count of the rest."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def counted(number: int, noun: str) -> str:
    """Give a count with its noun, such as "1 run" or "1,200 runs"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(name: object, valid: Iterable[object]) -> str:
    """Give a sentence that names the nearest valid choice, or lists the choices."""
    choices = {str(choice).casefold(): str(choice) for choice in valid}
    if near := difflib.get_close_matches(str(name).casefold(), choices, n=1):
        return f"Did you mean {choices[near[0]]!r}?"
    if not choices:
        return "There are none to choose from."
    return f"Choose from {listing(choices.values(), most=24)}."
