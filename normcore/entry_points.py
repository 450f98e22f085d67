"""What every kind of plugin shares: finding out whose it is, and loading it."""

import re
from importlib.metadata import EntryPoint

from normcore.errors import PluginError


def canonical(package: str) -> str:
    return re.sub(r"[-_.]+", "-", package).lower()


def package_of(entry: EntryPoint) -> str:
    return canonical(entry.dist.name) if entry.dist else entry.module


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
