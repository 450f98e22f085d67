"""What plain tables of either shape share: their formats, and the naming of their annotations."""

import re
from collections.abc import Iterable, Mapping

import attrs

from normcore.io.cells.numbers import is_missing, is_number
from normcore.io.cells.table import Table
from normcore.io.formats.declaration import Format, Header, Quantity
from normcore.io.formats.plain.headings import IDS, UNDERSTOOD
from normcore.io.formats.plan import Plan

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


def measures_among(table: Table, annotations: Mapping[str, int]) -> dict[str, list[int]]:
    """Give the annotations that have normcore's own names for numbers, and hold numbers."""
    named = {
        name: at for name, at in annotations.items() if name in ("rt", "q_value", "n_peptides")
    }
    return {name: [at] for name, at in named.items() if table.looks_numeric(at)}


def with_every_annotation(plan: Plan, header: Header) -> Plan:
    """For a format whose columns have no fixed names: keep them all, as a plain table does."""
    table, feature = plan.table, list(header.feature or ())
    others = [at for at in range(len(table.header)) if at not in header.runs]
    annotations = {
        name: at
        for name, at in named_annotations(table, others).items()
        if name in UNDERSTOOD or at not in feature or at > 0
    }
    measures = measures_among(table, annotations)
    return attrs.evolve(plan, feature=feature, annotations=annotations, measures=measures)
