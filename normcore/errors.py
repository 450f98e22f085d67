"""The exceptions that normcore raises, and helpers for wording them."""

import difflib
from collections.abc import Iterable

from normcore.wording import worded


class NormcoreError(Exception):
    """Root of every exception that normcore raises on purpose."""


class InputError(NormcoreError):
    """A fault in the user's table, design or recipe. The message gives cause, place and remedy."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(worded(one) if isinstance(one, str) else one for one in args))


class PluginError(NormcoreError):
    """A plugin could not be loaded, raised an exception, or broke the hook contract."""


class NormcoreWarning(UserWarning):
    """Something about a result that its user should know."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quote names for a message.

    Args:
        names: What to quote.
        most: How many to show. The rest are counted.
    """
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
