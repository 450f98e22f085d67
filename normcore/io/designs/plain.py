"""A design with a row per run and our own columns, under any of their usual names."""

from collections.abc import Sequence

import pandas as pd

from normcore.errors import InputError
from normcore.io.cells.keys import key
from normcore.io.cells.table import Table
from normcore.io.designs.columns import DESIGN_ALIASES

_RUN_COLUMNS = (
    "run|FileName|file|raw file|Spectra_Filepath|comment[data file]|run name|image|Spectrum File"
)
_HEADER_KEYS = {
    key(name) for names in (_RUN_COLUMNS, *DESIGN_ALIASES.values()) for name in names.split("|")
}


def is_header(row: Sequence[str]) -> bool:
    return any(key(cell) in _HEADER_KEYS for cell in row) and sum(map(bool, row)) > 1


def plain_rows(table: Table) -> pd.DataFrame:
    cells = table.read(range(len(table.header))).text
    spellings = {"run": _RUN_COLUMNS, **DESIGN_ALIASES}
    columns = {name: at for name in spellings if (at := table.find(spellings[name])) is not None}
    if "run" not in columns and not ("channel" in columns and "gel" not in columns):
        columns["run"] = columns.pop("sample", columns.get("gel", 0))
        if "channel" in columns and "gel" in columns and columns["run"] == columns["gel"]:
            del columns["run"]
            columns["file"] = columns["gel"]
    taken = {key(table.header[at]) for at in columns.values()}
    for at, name in enumerate(table.header):
        if name and at not in columns.values():
            if key(name) in taken or name in columns:
                raise InputError(f"{table.name}: Two columns are named {name!r}. Rename one.")
            columns[name] = at
    return pd.DataFrame(
        {name: table.unguarded(cells[at]).to_list() for name, at in columns.items()}, dtype=object
    )
