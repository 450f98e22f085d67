"""What plain tables of either shape share: their formats, and the naming of their annotations."""

import re
from collections.abc import Iterable

from normcore.io.cells.numbers import is_missing, is_number
from normcore.io.cells.table import Table
from normcore.io.formats.declaration import Format, Quantity
from normcore.io.formats.plain.headings import IDS, UNDERSTOOD

VALUES = Quantity("values", "unknown")
PLAIN_WIDE = Format("plain-wide", "Plain wide table", "", marks=(), quantities=(VALUES,))
PLAIN_LONG = Format("plain-long", "Plain long table", "", marks=(), quantities=(VALUES,))


def usable_columns(table: Table) -> list[int]:
    """Give all columns but the row numbers that R and pandas write first."""
    columns = list(range(len(table.header)))
    if len(columns) > 2 and re.fullmatch(r"|X|Unnamed: 0|\.\.\.1", table.header[0]):
        is_text = not all(is_number(cell) or is_missing(cell) for cell in table.sample(1))
        if all(map(str.isdecimal, table.sample(0))) and (is_text or table.find(f"{IDS}|id") == 1):
            return columns[1:]
    return columns


def named_annotations(table: Table, columns: Iterable[int]) -> dict[str, int]:
    """Name annotation columns: the understood ones as normcore does, the rest as they are."""
    rest = dict.fromkeys(columns)
    named = {}
    for name, spellings in UNDERSTOOD.items():
        if (column := table.find(spellings)) in rest:
            named[name] = column
            del rest[column]
    for column in rest:
        name = table.header[column] or f"column_{column + 1}"
        named[f"{name}_{column + 1}" if name in named or name == "feature" else name] = column
    return named
