"""The way in for a plain table: is it long or wide?"""

import polars as pl

from normcore.errors import InputError, listing
from normcore.io.cells.numbers import is_missing, is_number
from normcore.io.cells.table import Table
from normcore.io.designs.design import Design
from normcore.io.formats.plain.annotations import PLAIN_LONG, PLAIN_WIDE
from normcore.io.formats.plain.long import RUN_COLUMNS, VALUE_COLUMNS, long_plan
from normcore.io.formats.plain.shapes import find_stacking
from normcore.io.formats.plain.wide import wide_plan
from normcore.io.formats.plan import Plan
from normcore.io.names import reporter
from normcore.io.settings import InputSettings
from normcore.model.messages import Messages


def plain_plan(
    table: Table, settings: InputSettings, design: Design | None, messages: Messages
) -> Plan:
    table.header[:] = table.unguarded(pl.Series(table.header, dtype=pl.String))
    if skipped := [" ".join(filter(None, row))[:40] for row in table.above]:
        messages.note(f"Skipped above the header of {table.name}: {listing(skipped, most=3)}.")
    is_stated_long = settings.format == PLAIN_LONG.name
    if settings.format == PLAIN_WIDE.name or (settings.runs and not is_stated_long):
        return wide_plan(table, settings, design, messages)
    value, run = table.find(settings.quantity or VALUE_COLUMNS), table.find(RUN_COLUMNS)
    has_runs = run is not None or table.find("channel") is not None
    if value is not None and has_runs:
        if is_stated_long or settings.quantity or not _has_run_columns_too(table, value):
            return long_plan(table, value, run)
        return wide_plan(table, settings, design, messages)
    if value is not None and (is_stated_long or settings.quantity):
        run = _unnamed_run_column(table, messages)
    if value is not None and run is not None:
        return long_plan(table, value, run)
    if is_stated_long or _has_repeats(table, table.find("run|raw file")):
        raise InputError(
            f"{table.name}: A long table needs a 'run' column and an 'intensity' column; this one "
            f"has {listing(table.header)}. Name the values' column with --quantity or, if the "
            "table is wide, name its runs with --runs."
        )
    return wide_plan(table, settings, design, messages)


def _has_run_columns_too(table: Table, value: int) -> bool:
    """A wide table may have a file's name and a total: `Intensity` beside `Intensity a`."""
    total = table.header[value].casefold()
    numeric = [name for at, name in enumerate(table.header) if table.has_numbers(at)]
    parts = [name for name in numeric if total in name.casefold() and any(map(str.isdigit, name))]
    return len(parts) > 3 or sum(bool(reporter(name)) for name in numeric) > 3


def _unnamed_run_column(table: Table, messages: Messages) -> int | None:
    words = [at for at in range(len(table.header)) if not table.has_numbers(at)]
    stacking = find_stacking(next(table.batches(words, ())).text, table.header) if words else None
    if stacking is None:
        return None
    said = f"{table.header[stacking.run]!r} was taken to name the runs."
    if stacking.is_named_so:
        messages.note(said)
    else:
        messages.warn(f"{said} If another column does, call that one 'run'.")
    return stacking.run


def _has_repeats(table: Table, column: int | None) -> bool:
    cells = [] if column is None else table.sample(column)
    return len(set(cells)) < len(cells) and not all(is_number(c) or is_missing(c) for c in cells)
