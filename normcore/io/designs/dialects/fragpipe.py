"""FragPipe's manifest, which has no header: path, experiment, bioreplicate and data type.

The combined tables name a run after its experiment and, if there is one, its bioreplicate.
experiment_annotation.tsv needs nothing here: its `sample` column names those runs.
"""

import re

import pandas as pd

from normcore.errors import InputError
from normcore.io.cells.header import all_rows
from normcore.io.cells.opening import Document
from normcore.io.cells.table import Table

_DATA_TYPE = re.compile(r"(?i)DDA\+?|(GPF-)?DIA(-Quant|-Lib)?")


def read(opened: Table | Document, table: Table) -> pd.DataFrame | None:
    if not isinstance(opened, Document):
        return None
    separator = opened.start.separators[0]
    first = next(opened.start.rows(separator)).cells
    if len(first) < 4 or not _DATA_TYPE.fullmatch(first[3]):
        return None
    cells = all_rows(b"".join(opened.text.pieces()).decode(), separator)
    rows = pd.DataFrame(
        [[*row, "", "", ""][:4] for row in cells],
        columns=["run", "condition", "biorep", "data_type"],
        dtype=object,
    )
    if (faulty := rows["run"].duplicated() | (rows["run"] == "")).any():
        raise InputError(
            f"{table.name}, row {faulty.argmax() + 1}: The file is blank or listed twice. Keep one "
            "row for each file."
        )
    rows["sample"] = (rows["condition"] + "_" + rows["biorep"]).str.strip("_")
    return rows.drop(columns=[name for name in rows if (rows[name] == "").any()])
