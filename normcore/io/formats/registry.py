"""Finding the installed formats. Each plugin is loaded and checked alone, and harms no other."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import EntryPoint

import attrs

from normcore.entry_points import installed, load, package_of, unusable
from normcore.errors import InputError, PluginError
from normcore.io.formats.declaration import Column, Format, Quantity, header_pattern

GROUP = "normcore.formats"


@attrs.frozen
class Installed:
    plugins: Sequence[Sequence[Format]]
    """Each working plugin's formats, in its own order of preference."""
    broken: Sequence[PluginError]

    @property
    def formats(self) -> list[Format]:
        return [declared for plugin in self.plugins for declared in plugin]


def installed_formats() -> Installed:
    plugins, broken = [], []
    for entry in sorted(installed(GROUP), key=lambda entry: entry.name):
        try:
            plugins.append(_formats_of(entry))
        except PluginError as error:
            broken.append(error)
    return Installed(plugins, broken)


def _formats_of(entry: EntryPoint) -> list[Format]:
    target = load(entry)
    declarations = target if isinstance(target, list | tuple) else [target]
    try:
        return list(map(_checked, declarations))
    except Exception as error:
        raise unusable(entry.name, package_of(entry), error) from error


def _checked(declared: object) -> Format:
    if not isinstance(declared, Format):
        raise PluginError("it is not a normcore.Format, or a list of them")
    if not declared.name or declared.name.startswith("plain"):
        raise PluginError(f"{declared.name!r} cannot name a format. Name it after its program")
    if not declared.marks and declared.headers is None:
        raise PluginError(f"{declared.name!r} would fit every table. Give it marks")
    if not re.fullmatch(r"(\.\w+)?", declared.suffix):
        raise PluginError(f"{declared.suffix!r} is no extension. Write it like '.txt'")
    names = [*declared.marks, *declared.feature, *declared.described_by, declared.run]
    if not all(isinstance(name, str) for name in names):
        raise PluginError(f"{declared.name!r} names a column with something other than text")
    for column in (*declared.annotations.values(), *declared.design.values()):
        _check_column(column)
    for quantity in declared.quantities:
        _check_quantity(quantity, declared)
    return declared


def _check_column(column: Column) -> None:
    if not isinstance(column, str) and not (isinstance(column[0], str) and callable(column[1])):
        raise PluginError(f"{column!r} is neither a column's name, nor a name and a function")


def _check_quantity(quantity: object, declared: Format) -> None:
    if not isinstance(quantity, Quantity):
        raise PluginError(f"the quantities of {declared.name!r} must be normcore.Quantity objects")
    names_runs = header_pattern(quantity).groupindex.keys() & {"run", "file", "channel"}
    if not names_runs and not (declared.run and (quantity.feature or declared.feature)):
        raise PluginError(
            f"{quantity.name!r} has no pattern with a group named run, file or channel, so the "
            "table is long. Give the format 'run' and 'feature'"
        )


@contextmanager
def blamed_on(declared: Format, table: str) -> Iterator[None]:
    """Around a call to a format's own code: say which file, or which plugin, is at fault."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(table):
            raise
        raise InputError(f"{table}: {error}") from None
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(
            f"The format {declared.name!r} raised {type(error).__name__} on {table}: {error}"
        ) from error
