"""OpenMS's design: a table of files, which a table of samples may follow."""

import re

import attrs
import pandas as pd

from normcore.errors import InputError, listing
from normcore.io.cells.keys import key
from normcore.io.cells.opening import Document
from normcore.io.cells.table import Table
from normcore.io.designs.columns import with_bridges
from normcore.io.designs.plain import is_header, plain_rows

_OWN_COLUMNS = ("label", "fractiongroup")


def read(opened: Table | Document, table: Table) -> pd.DataFrame | None:
    if table.find("Spectra_Filepath") is None:
        return None
    files, samples = _two_tables(opened) or (table, None)
    rows = plain_rows(files)
    rows = rows.rename(
        columns={name: key(name) for name in rows.columns if key(name) in _OWN_COLUMNS}
    )
    if samples is not None and "sample" in rows:
        described = plain_rows(samples).rename(columns={"run": "sample"})
        if absent := set(rows["sample"]) - set(described["sample"]):
            raise InputError(f"{table.name}: The sample table lacks {listing(absent)}. Add it.")
        rows = rows.merge(described, on="sample", how="left", suffixes=("", "_of_sample"))
    if "fractiongroup" in rows:
        is_labelled = "label" in rows and rows["label"].nunique() > 1
        rows = _as_plexes(rows) if is_labelled else _with_techreps(rows)
    return rows.drop(columns=list(_OWN_COLUMNS), errors="ignore")


def _two_tables(opened: Table | Document) -> tuple[Table, Table] | None:
    if not isinstance(opened, Document):
        return None
    lines = enumerate(b"".join(opened.text.pieces()).lower().split(b"\n"), start=1)
    starts = (at for at, line in lines if re.match(rb'"?sample"?[\t,;](?!.*filepath)', line))
    if (split := next(starts, None)) is None:
        return None
    upper = attrs.evolve(opened.text, keep=lambda at, _: at < split)
    lower = attrs.evolve(opened.text, keep=lambda at, _: at >= split)
    files, samples = (attrs.evolve(opened, text=text).table(is_header) for text in (upper, lower))
    return files, samples


def _as_plexes(rows: pd.DataFrame) -> pd.DataFrame:
    return with_bridges(rows.assign(channel=rows["label"], plex=rows["fractiongroup"]))


def _with_techreps(rows: pd.DataFrame) -> pd.DataFrame:
    """The fraction groups of one sample are its technical replicates."""
    identity = [name for name in ("condition", "biorep") if name in rows]
    if not identity and "sample" not in rows:
        return rows
    groups = rows.groupby(identity or ["sample"])["fractiongroup"]
    return rows.assign(techrep=groups.transform(lambda own: (pd.factorize(own)[0] + 1).astype(str)))
