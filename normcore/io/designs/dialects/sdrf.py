"""SDRF-Proteomics: a row per spectra file, label and source, so a mixture or pool has several."""

import re
from collections.abc import Iterable

import pandas as pd

from normcore.io.cells.keys import key
from normcore.io.cells.opening import Document, text_frame
from normcore.io.cells.table import Table
from normcore.io.names import stem

_UNKNOWN = r"(?i)^not (?:available|applicable)$"
_OURS = {
    "run": "comment[data file]",
    # Replicate numbers are often all 1; the source name is what tells samples apart.
    "biorep": "source name",
    "fraction": "comment[fraction identifier]",
    "techrep": "comment[technical replicate]",
    "channel": "comment[label]",
}
_BATCH = "comment[sample preparation batch]|characteristics[batch]|comment[batch]"


def read(_: Table | Document, table: Table) -> pd.DataFrame | None:
    if table.find("source name") is None or table.find("comment[data file]") is None:
        return None
    cells = text_frame(table)

    def column(names: str) -> "pd.Series[str]":
        at = table.find(names)
        found = pd.Series("", index=cells.index, dtype=object) if at is None else cells[at]
        return found.where(~found.str.contains(_UNKNOWN), "")

    rows = pd.DataFrame({name: column(spelling) for name, spelling in _OURS.items()})
    factors = [at for at, name in enumerate(table.header) if key(name).startswith("factorvalue")]
    rows["condition"] = [", ".join(values) for values in cells[factors].to_numpy()]
    rows["channel"] = rows["channel"].str.replace(r"(?i)^(.*;)?\s*NT=|;.*$", "", regex=True)
    for name in ("fraction", "techrep"):
        if (rows[name] != "").any():
            rows[name] = rows[name].where(rows[name] != "", "1")
    rows["biorep"] = list(map(_without_its_fraction, rows["biorep"], rows["fraction"]))
    if (column(_BATCH) != "").all():
        rows["batch"] = column(_BATCH)
    kind = column("characteristics[sample type]")
    if (is_empty := kind.str.fullmatch(r"(?i)empty|blank")).any():
        rows["role"] = is_empty.map({True: "empty", False: "sample"})
    is_labelled = not rows["channel"].str.contains(r"(?i)label.?free|^$").all()
    if is_labelled:
        rows = _with_bridges(rows, kind, column("characteristics[pooled sample]"))
    else:
        rows = rows.drop(columns="channel")
    rows = _one_row_per_run(rows.join(_other_columns(table, cells)))
    return _with_plexes(rows) if is_labelled else rows


def _without_its_fraction(source: str, fraction: str) -> str:
    """Some files name a source after its fraction too, as in `P1_frac_9`."""
    numbered = rf"(?i)[\W_]+frac(tion)?[\W_]*0*{re.escape(fraction)}(?!\d)"
    return re.sub(numbered, "", source) if fraction else source


def _other_columns(table: Table, cells: pd.DataFrame) -> pd.DataFrame:
    """Keep what is said of the samples, and the comments that put runs into groups."""
    used = {table.find(spelling) for spelling in _OURS.values()}
    kept: dict[str, pd.Series[str]] = {}
    for at, name in enumerate(table.header):
        is_of_the_sample = key(name).startswith(("characteristics", "factorvalue", "assayname"))
        is_comment = key(name).startswith("comment") and key(name) != "commentfileuri"
        if at not in used and (is_of_the_sample or (is_comment and cells[at].nunique() > 1)):
            kept.setdefault(name, cells[at])
    return pd.DataFrame(kept, index=cells.index)


def _with_bridges(
    rows: pd.DataFrame, kind: "pd.Series[str]", pooled: "pd.Series[str]"
) -> pd.DataFrame:
    """A channel that is called a bridge is one. Failing that, so is a pool among single samples."""
    is_bridge = kind.str.contains(r"(?i)bridge|reference")
    if not is_bridge.any():
        is_bridge = kind.str.contains(r"(?i)^pool") | pooled.str.contains(r"(?i)^(?:pooled|SN=)")
    if not is_bridge.any() or is_bridge.all():
        return rows
    return rows.assign(standard=is_bridge.map({True: "true", False: "false"}))


def _one_row_per_run(rows: pd.DataFrame) -> pd.DataFrame:
    def joined(values: Iterable[str]) -> str:
        return "; ".join(sorted(set(values)))

    identity = [name for name in ("run", "channel") if name in rows]
    is_first = ~rows.duplicated(identity)
    if is_first.all():
        return rows
    merged = rows.groupby(identity, sort=False, as_index=False).agg(joined)
    return merged.set_axis(rows.index[is_first])


def _with_plexes(rows: pd.DataFrame) -> pd.DataFrame:
    """The fractions of one plex are the files with the same samples, treated in the same way."""
    plexes: dict[object, str] = {}
    plex_of = {}
    for file, own in rows.groupby("run", sort=False):
        layout = own[["channel", "biorep", "techrep", "condition"]].itertuples(index=False)
        plex_of[file] = plexes.setdefault(frozenset(layout), stem(str(file)))
    return rows.assign(plex=rows["run"].map(plex_of))
