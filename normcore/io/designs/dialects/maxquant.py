"""MaxQuant's experimentalDesignTemplate.txt: a row per raw file.

The peptide and protein tables have a column per `Experiment`, and evidence.txt a run per `Name`.
"""

import pandas as pd

from normcore.io.cells.opening import Document
from normcore.io.cells.table import Table
from normcore.io.designs.plain import plain_rows


def read(_: Table | Document, table: Table) -> pd.DataFrame | None:
    if [table.find(name) for name in ("Name", "Fraction", "Experiment")] != [0, 1, 2]:
        return None
    rows = plain_rows(table)
    experiments = rows[table.header[2]]
    return (
        rows if "sample" in rows or (experiments == "").any() else rows.assign(sample=experiments)
    )
