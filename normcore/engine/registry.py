"""Finding installed methods. Entry points load one at a time, so a broken one harms no other."""

import re
from collections import Counter
from importlib.metadata import EntryPoint, entry_points

from normcore.engine.plugin import Plugin, unusable, wrap
from normcore.errors import InputError, NormcoreError, listing, suggestion

GROUP = "normcore.methods"


def _canonical(package: str) -> str:
    return re.sub(r"[-_.]+", "-", package).lower()


def _package(entry: EntryPoint) -> str:
    return _canonical(entry.dist.name) if entry.dist else entry.module


def _qualified(entry: EntryPoint) -> str:
    return f"{_package(entry)}:{entry.name}"


def method_names() -> list[str]:
    """Give the name that selects each installed method: qualified where two packages claim it."""
    entries = entry_points(group=GROUP)
    claims = Counter(entry.name.casefold() for entry in entries)
    return [
        entry.name if claims[entry.name.casefold()] == 1 else _qualified(entry)
        for entry in sorted(entries, key=lambda entry: entry.name)
    ]


def load_method(name: str) -> Plugin:
    """Load a method by its name, or by `package:name`."""
    package, _, short = name.rpartition(":")
    entries = entry_points(group=GROUP)
    claims = [entry for entry in entries if entry.name.casefold() == short.casefold()]
    found = [entry for entry in claims if not package or _package(entry) == _canonical(package)]
    if not found:
        known = [_qualified(entry) if package else entry.name for entry in entries]
        raise InputError(f"Unknown method {name!r}. {suggestion(name, sorted(known))}")
    if len(found) > 1:
        raise InputError(
            f"The packages {listing(map(_package, found))} each have a method {name!r}. "
            f"Write one of {listing(map(_qualified, found))}."
        )
    [entry] = found
    try:
        target = entry.load()
    except (Exception, SystemExit) as error:
        raise unusable(entry.name, _package(entry), error) from error
    label = entry.name if len(claims) == 1 else _qualified(entry)
    return wrap(target, label, _package(entry), entry.dist.version if entry.dist else "")


def installed_methods() -> dict[str, Plugin | NormcoreError]:
    """Load every method; a broken one is given as its error."""
    found: dict[str, Plugin | NormcoreError] = {}
    for name in method_names():
        try:
            found[name] = load_method(name)
        except NormcoreError as error:
            found[name] = error
    return found
