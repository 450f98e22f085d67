"""Reading a design: a plain table, or FlashLFQ's, MSstatsTMT's, OpenMS's or an SDRF."""

import re
from collections.abc import Mapping, Sequence

import attrs
import pandas as pd

from normcore.errors import InputError, listing
from normcore.io.cells.keys import key
from normcore.io.cells.opening import Document, TableLike, as_table, open_source, text_frame
from normcore.io.cells.table import Table
from normcore.io.designs.columns import DESIGN_ALIASES, channel_name, with_plex_names
from normcore.io.names import stem
from normcore.io.settings import InputSettings
from normcore.model.messages import Messages

_RUN_COLUMNS = (
    "run|FileName|file|raw file|Spectra_Filepath|comment[data file]|run name|image|Spectrum File"
)
_HEADER_KEYS = {
    key(name) for names in (_RUN_COLUMNS, *DESIGN_ALIASES.values()) for name in names.split("|")
}


@attrs.frozen(eq=False)
class Design:
    """A design as text. An isobaric one may have `file`, `plex` and `channel` in place of `run`."""

    name: str
    rows: pd.DataFrame

    @property
    def run_names(self) -> list[str]:
        return list(self.rows["run"]) if "run" in self.rows else []

    def names_for(self, offered: Mapping[str, Sequence[str]]) -> list[str]:
        return self.run_names


def read_design(source: TableLike, encoding: str | None, messages: Messages) -> Design:
    opened = open_source(source, InputSettings(encoding=encoding), messages, "The design")
    table = as_table(opened, _is_header)
    if table.find("source name") is not None and table.find("comment[data file]") is not None:
        rows = _sdrf(table)
    elif table.find("Spectra_Filepath") is not None:
        rows = _openms(opened, table)
    else:
        rows = _plain(table)
        if table.find("Mixture") is not None and "channel" in rows:
            rows = with_plex_names(rows)
    if "channel" in rows:
        rows["channel"] = rows["channel"].map(channel_name)
        if "run" in rows and rows["run"].duplicated().any() and (rows["channel"] != "").all():
            rows = rows.drop(columns="file", errors="ignore").rename(columns={"run": "file"})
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
    return Design(table.name, rows)


def _is_header(row: Sequence[str]) -> bool:
    return any(key(cell) in _HEADER_KEYS for cell in row) and sum(map(bool, row)) > 1


def _plain(table: Table) -> pd.DataFrame:
    cells = table.read(range(len(table.header))).text
    found = {
        name: table.find(names) for name, names in {"run": _RUN_COLUMNS, **DESIGN_ALIASES}.items()
    }
    columns = {name: at for name, at in found.items() if at is not None}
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


def _sdrf(table: Table) -> pd.DataFrame:
    cells = text_frame(table)

    def column(name: str) -> "pd.Series[str]":
        at = table.find(name)
        found = pd.Series("", index=cells.index, dtype=object) if at is None else cells[at]
        return found.replace(r"(?i)^not (available|applicable)$", "", regex=True)

    factors = [at for at, name in enumerate(table.header) if key(name).startswith("factorvalue")]
    rows = pd.DataFrame(
        {
            "run": column("comment[data file]"),
            "condition": [", ".join(values) for values in cells[factors].to_numpy()],
            # Replicate numbers are often all 1; the source name is what tells samples apart.
            "biorep": column("source name"),
            "fraction": column("comment[fraction identifier]"),
            "techrep": column("comment[technical replicate]"),
        }
    )
    for name in ("fraction", "techrep"):
        if (rows[name] != "").any():
            rows[name] = rows[name].replace("", "1")
    labels = column("comment[label]").map(lambda text: re.sub(r"(?i)^(.*;)?NT=|;.*$", "", text))
    if not labels.str.contains(r"(?i)label.?free|^$").all():
        rows["channel"] = labels
        # The fractions of one plex are the files with the same samples in the same channels.
        plexes: dict[object, str] = {}
        for file, group in rows.groupby("run", sort=False):
            layout = frozenset(group[["channel", "biorep", "techrep"]].itertuples(index=False))
            rows.loc[group.index, "plex"] = plexes.setdefault(layout, stem(str(file)))
    return rows


def _openms(opened: Table | Document, table: Table) -> pd.DataFrame:
    """Join OpenMS's table of files with the table of samples that may follow it."""
    samples = None
    if isinstance(opened, Document):
        lines = b"".join(opened.text.pieces()).split(b"\n")
        heads = (at for at, line in enumerate(lines, 1) if re.match(rb'(?i)"?sample"?[\t,;]', line))
        if split := next((at for at in heads if b"filepath" not in lines[at - 1].lower()), 0):
            upper = attrs.evolve(opened.text, keep=lambda at, _: at < split)
            lower = attrs.evolve(opened.text, keep=lambda at, _: at >= split)
            parts = [attrs.evolve(opened, text=text).table(_is_header) for text in (upper, lower)]
            table, samples = parts[0], _plain(parts[1]).rename(columns={"run": "sample"})
    rows = _plain(table)
    rows = rows.rename(
        columns={
            name: key(str(name)) for name in rows if key(str(name)) in ("label", "fractiongroup")
        }
    )
    if samples is not None and "sample" in rows:
        if absent := set(rows["sample"]) - set(samples["sample"]):
            raise InputError(f"{table.name}: The sample table lacks {listing(absent)}. Add it.")
        rows = rows.merge(samples, on="sample", how="left", suffixes=("", "_of_sample"))
    if "fractiongroup" in rows:
        if "label" in rows and rows["label"].nunique() > 1:
            rows = rows.assign(channel=rows["label"], plex=rows["fractiongroup"])
        elif identity := [name for name in ("condition", "biorep") if name in rows] or (
            ["sample"] if "sample" in rows else []
        ):
            groups = rows.groupby(identity)["fractiongroup"]
            rows["techrep"] = groups.transform(
                lambda cells: (pd.factorize(cells)[0] + 1).astype(str)
            )
    return rows.drop(columns=["label", "fractiongroup"], errors="ignore")
