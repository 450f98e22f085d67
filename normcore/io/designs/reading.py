"""Reading a design, in our own layout or in another program's."""

import unicodedata

import pandas as pd

from normcore.errors import InputError, listing
from normcore.io.cells.in_memory import TableLike
from normcore.io.cells.opening import as_table, open_source
from normcore.io.cells.table import Table
from normcore.io.designs.checks import check_column_names
from normcore.io.designs.columns import channel_name
from normcore.io.designs.design import Design
from normcore.io.designs.dialects import DIALECTS
from normcore.io.designs.plain import is_header, plain_rows
from normcore.io.settings import InputSettings
from normcore.model.messages import Messages


def read_design(source: TableLike, encoding: str | None, messages: Messages) -> Design:
    opened = open_source(source, InputSettings(encoding=encoding), messages, "The design")
    table = as_table(opened, is_header)
    readings = (read(opened, table) for read in DIALECTS)
    rows = next((rows for rows in readings if rows is not None), None)
    if rows is None:
        rows = plain_rows(table)
        check_column_names(list(map(str, rows.columns)), table.name, messages)
    rows = rows.map(
        lambda cell: unicodedata.normalize("NFC", cell) if isinstance(cell, str) else cell
    )
    for name in rows.columns.difference(["run", "file"]):  # A full-width 1 is batch 1 too.
        rows[name] = rows[name].map(_with_plain_digits)
    if "channel" in rows:
        rows["channel"] = rows["channel"].map(channel_name)
        if "run" in rows and rows["run"].duplicated().any() and (rows["channel"] != "").all():
            rows = rows.drop(columns="file", errors="ignore").rename(columns={"run": "file"})
    _check_identity(rows, table)
    return Design(table.name, rows)


def _with_plain_digits(cell: object) -> object:
    is_number = isinstance(cell, str) and cell.isdecimal()
    return unicodedata.normalize("NFKC", str(cell)) if is_number else cell


def _check_identity(rows: pd.DataFrame, table: Table) -> None:
    """Every row must say which run it is about, and no two the same."""
    identity = ["run"] if "run" in rows else [c for c in ("file", "plex", "channel") if c in rows]
    for row in rows.index[(rows[identity[-1]] == "")]:
        raise InputError(
            f"{table.name}, {table.row_name(row)}: The {identity[-1]} is blank. Name it."
        )
    for row in rows.index[rows.duplicated(identity)]:
        first = rows.index[(rows[identity] == rows.loc[row, identity]).all(axis="columns")][0]
        raise InputError(
            f"{table.name}, {table.row_name(first)} and {table.row_name(row)}: "
            f"{listing(rows.loc[row, identity])} is listed twice. Keep one row for each run."
        )
