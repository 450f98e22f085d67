"""MSstatsTMT's annotation: a row per spectra file and channel."""

import pandas as pd

from normcore.io.cells.opening import Document
from normcore.io.cells.table import Table
from normcore.io.designs.columns import with_bridges, with_plex_names
from normcore.io.designs.plain import plain_rows


def read(_: Table | Document, table: Table) -> pd.DataFrame | None:
    if table.find("Mixture") is None or table.find("Channel|Dye") is None:
        return None
    return with_bridges(with_plex_names(plain_rows(table)))
