"""What every kind of plugin shares: finding out whose it is, and loading it."""

import re
import sys
from functools import lru_cache
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from pathlib import Path

from normcore.errors import InputError, PluginError, listing, suggestion


def installed(group: str) -> EntryPoints:
    """Give a group's entry points. Listing is slow, so it is redone only after an installation."""
    folders = (Path(folder) for folder in sys.path)
    stamps = tuple((one.absolute(), one.stat().st_mtime_ns) for one in folders if one.exists())
    return _listed(group, stamps)


@lru_cache(maxsize=8)
def _listed(group: str, stamps: object) -> EntryPoints:
    return entry_points(group=group)


def canonical(package: str) -> str:
    return re.sub(r"[-_.]+", "-", package).lower()


def package_of(entry: EntryPoint) -> str:
    return canonical(entry.dist.name) if entry.dist else entry.module


def qualified(entry: EntryPoint) -> str:
    return f"{package_of(entry)}:{entry.name}"


def find_entry(group: str, name: str, kind: str) -> tuple[EntryPoint, str]:
    """Find a plugin by its name or by `package:name`, and give the shortest name that finds it."""
    package, _, short = name.rpartition(":")
    entries = installed(group)
    claims = [entry for entry in entries if entry.name.casefold() == short.casefold()]
    found = [entry for entry in claims if not package or package_of(entry) == canonical(package)]
    if not found:
        known = [qualified(entry) if package else entry.name for entry in entries]
        raise InputError(f"Unknown {kind} {name!r}. {suggestion(name, sorted(known))}")
    if len(found) > 1:
        raise InputError(
            f"The packages {listing(map(package_of, found))} each have a {kind} {name!r}. "
            f"Write one of {listing(map(qualified, found))}."
        )
    [entry] = found
    return entry, entry.name if len(claims) == 1 else qualified(entry)


def load(entry: EntryPoint) -> object:
    """Import what an entry point names. Whatever goes wrong becomes a PluginError."""
    try:
        return entry.load()
    except (Exception, SystemExit) as error:
        raise unusable(entry.name, package_of(entry), error) from error


def unusable(name: str, package: str, error: BaseException) -> PluginError:
    cause = error if isinstance(error, PluginError) else f"{type(error).__name__}: {error}"
    origin = f" from {package}" if package else ""
    return PluginError(f"The plugin {name!r}{origin} cannot be used: {cause}")
