"""Finding installed methods. Entry points load one at a time, so a broken one harms no other."""

from collections import Counter

from normcore.engine.plugin import Plugin, wrap
from normcore.entry_points import find_entry, installed, load, package_of, qualified
from normcore.errors import NormcoreError

GROUP = "normcore.methods"


def method_names() -> list[str]:
    """Give the name that selects each installed method: qualified where two packages claim it."""
    entries = installed(GROUP)
    claims = Counter(entry.name.casefold() for entry in entries)
    return [
        entry.name if claims[entry.name.casefold()] == 1 else qualified(entry)
        for entry in sorted(entries, key=lambda entry: entry.name)
    ]


def load_method(name: str) -> Plugin:
    """Load a method by its name, or by `package:name`."""
    entry, label = find_entry(GROUP, name, "method")
    target = load(entry)
    return wrap(target, label, package_of(entry), entry.dist.version if entry.dist else "")


def installed_methods() -> dict[str, Plugin | NormcoreError]:
    """Load every method; a broken one is given as its error."""
    found: dict[str, Plugin | NormcoreError] = {}
    for name in method_names():
        try:
            found[name] = load_method(name)
        except NormcoreError as error:
            found[name] = error
    return found
