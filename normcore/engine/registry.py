"""Finding installed methods. Entry points load one at a time, so a broken one harms no other."""

from collections import Counter
from importlib.metadata import EntryPoint, entry_points

from normcore.engine.plugin import Plugin, wrap
from normcore.entry_points import canonical, load, package_of
from normcore.errors import InputError, NormcoreError, listing, suggestion

GROUP = "normcore.methods"


def _qualified(entry: EntryPoint) -> str:
    return f"{package_of(entry)}:{entry.name}"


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
    found = [entry for entry in claims if not package or package_of(entry) == canonical(package)]
    if not found:
        known = [_qualified(entry) if package else entry.name for entry in entries]
        raise InputError(f"Unknown method {name!r}. {suggestion(name, sorted(known))}")
    if len(found) > 1:
        raise InputError(
            f"The packages {listing(map(package_of, found))} each have a method {name!r}. "
            f"Write one of {listing(map(_qualified, found))}."
        )
    [entry] = found
    target = load(entry)
    label = entry.name if len(claims) == 1 else _qualified(entry)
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
