"""The vocabulary in which a format is declared, and matching a declaration to a table.

Column names are matched ignoring case and punctuation; `A|B` means A if it is there, else B.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import attrs

from normcore.io.cells.keys import key
from normcore.io.cells.table import Table
from normcore.io.names import reporter, stem

State = Literal["raw", "normalized", "unknown"]


@attrs.frozen
class Quantity:
    """A column of a long table, or a family of columns in a wide one."""

    name: str
    state: State = "raw"
    pattern: str = ""
    """A wide table's headers, as a regular expression with the groups `run`, or `channel` and
    maybe `plex`. A space stands for one punctuation mark and `~` for any number of them."""
    needs: str = ""
    """A column without which this quantity is not offered."""
    feature: tuple[str, ...] = ()
    level: str = ""
    """`feature` and `level` replace the format's, for a quantity of something coarser."""
    is_repeated: bool = False
    """Whether the same value stands on several rows, and so is taken once instead of summed."""
    is_log2: bool = False


@attrs.frozen
class Format:
    name: str
    title: str
    level: str
    marks: tuple[str, ...]
    """The columns that together identify the format."""
    feature: tuple[str, ...]
    quantities: tuple[Quantity, ...]
    """In order of preference, raw ones first."""
    annotations: Mapping[str, str] = attrs.Factory(dict)
    run: str = ""
    """The column that names each row's spectra file, in a long or isobaric table."""
    design: Mapping[str, str] = attrs.Factory(dict)
    """Design columns inside the table. With `plex`, a `techrep` is part of the plex's name."""
    described_by: tuple[str, ...] = ()
    """Where runs have no prefix: the columns that are not runs. Runs follow the last of them."""
    accessions: str = ""
    """Where to look for contaminant prefixes, if not in the protein."""
    shared: tuple[str, str] | None = None
    """A column and a pattern that mark a spectrum assigned to several protein groups."""

    def fits(self, keys: set[str]) -> bool:
        return all(any(key(name) in keys for name in mark.split("|")) for mark in self.marks)


@attrs.frozen
class Plan:
    """A format's declaration resolved against one table, for one quantity."""

    table: Table
    format: Format
    quantity: Quantity
    values: Mapping[int, Mapping[str, str]]
    """The quantity's columns, each with what its header says: `run`, `channel`, `condition`..."""
    feature: Sequence[int]
    """Empty where rows are simply numbered."""
    annotations: Mapping[str, int]
    run: int | None = None
    design: Mapping[str, int] = attrs.Factory(dict)
    extras: Mapping[str, int] = attrs.Factory(dict)
    """Columns of a long table that are kept if they turn out to describe a feature or a run."""
    settings: Mapping[str, str] = attrs.Factory(dict)
    listed: Sequence[int] = ()
    """The columns of a plain table that the design names as runs."""

    @property
    def is_long(self) -> bool:
        return not any(self.values.values())

    @property
    def level(self) -> str:
        return self.quantity.level or self.format.level


def plans(table: Table, declared: Format) -> Iterator[Plan]:
    """Yield a plan for each of the format's quantities that the table has."""

    def found(columns: Mapping[str, str]) -> dict[str, int]:
        return {
            name: at for name, names in columns.items() if (at := table.find(names)) is not None
        }

    for quantity in declared.quantities:
        if quantity.needs and table.find(quantity.needs) is None:
            continue
        values = _value_columns(table, declared, quantity)
        parts = quantity.feature or declared.feature
        feature = found({name: name for name in parts})
        run = table.find(declared.run)
        is_long = not quantity.pattern
        if not values or (is_long and (run is None or parts[0] not in feature)):
            continue
        annotations = found(declared.annotations)
        if quantity.level == "protein":
            annotations = {
                name: at for name, at in annotations.items() if name in ("protein", "gene")
            }
        elif quantity.level == "peptide":
            annotations.pop("charge", None)
        keys = list(dict.fromkeys(feature.values()))
        yield Plan(
            table, declared, quantity, values, keys, annotations, run, found(declared.design)
        )


def _value_columns(table: Table, declared: Format, quantity: Quantity) -> dict[int, dict[str, str]]:
    if not quantity.pattern:
        column = table.find(quantity.name)
        return {} if column is None else {column: {}}
    described = [at for name in declared.described_by if (at := table.find(name)) is not None]
    pattern = re.compile(quantity.pattern.replace(" ", r"[\W_]").replace("~", r"[\W_]*"), re.I)
    columns = {
        at: {part: text.strip() for part, text in match.groupdict().items() if text}
        for at, name in enumerate(table.header)
        if at > max(described, default=-1) and (match := pattern.fullmatch(name))
    }
    if any("plex" in labels for labels in columns.values()):  # Those without are totals.
        columns = {at: labels for at, labels in columns.items() if "plex" in labels}
    stems = [stem(labels.get("file", "")) for labels in columns.values()]
    for labels, short in zip(columns.values(), stems, strict=True):
        if file := labels.pop("file", ""):
            labels["run"] = short if short and stems.count(short) == 1 else file
        if "channel" in labels:
            labels["channel"] = reporter(labels["channel"]) or labels["channel"]
        if "condition" in labels:
            labels["condition"] = re.sub(r"[,.]+ *| +", " ", labels["condition"])
    return columns
