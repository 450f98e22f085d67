"""A format's declaration resolved against one table: which column holds what."""

import re
from collections.abc import Iterator, Mapping, Sequence

import attrs
import polars as pl

from normcore.io.cells.table import Table
from normcore.io.formats.declaration import Column, Format, Quantity, header_pattern
from normcore.io.formats.registry import blamed_on
from normcore.io.names import reporter, stem

FLAGS = ("decoy", "contaminant", "shared")

Labels = Mapping[int, Mapping[str, str]]
"""By column number, what is known of a column: its `run`, `channel`, `condition` and so on."""


@attrs.frozen
class Plan:
    """How to read one quantity from one table."""

    table: Table
    format: Format
    quantity: Quantity
    values: Labels
    feature: Sequence[int]
    """Empty where rows are simply numbered."""
    annotations: Mapping[str, int]
    run: int | None = None
    design: Mapping[str, int] = attrs.Factory(dict)
    flags: Mapping[str, int] = attrs.Factory(dict)
    extras: Mapping[str, int] = attrs.Factory(dict)
    """Columns of a long table that are kept if they turn out to describe a feature or a run."""
    settings: Mapping[str, str] = attrs.Factory(dict)

    @property
    def is_long(self) -> bool:
        return not any(self.values.values())

    @property
    def is_plain(self) -> bool:
        return self.format.name.startswith("plain")

    @property
    def level(self) -> str:
        return self.quantity.level or self.format.level

    def derived(self, name: str, cells: pl.Series) -> pl.Series:
        """Put a column's cells through the function that the format declares for it, if any."""
        declared = {**self.format.annotations, **self.format.design}.get(name, "")
        if isinstance(declared, str):
            return cells
        distinct = cells.unique()
        with blamed_on(self.format, self.table.name):
            results = [declared[1](cell) for cell in distinct]
        texts = ["" if result is None else str(result) for result in results]
        return cells.replace_strict(distinct, pl.Series(texts, dtype=pl.String))


def plans(table: Table, declared: Format, known: Labels) -> Iterator[Plan]:
    """Yield a plan for each of the format's quantities that the table has.

    `known` is what the format's `headers` said of the columns that are runs.
    """
    run, design = table.find(declared.run), _found(table, declared.design)
    for quantity in declared.quantities:
        if quantity.needs and table.find(quantity.needs) is None:
            continue
        values = _value_columns(table, declared, quantity, known)
        parts = quantity.feature or declared.feature
        feature = _found(table, {name: name for name in parts})
        is_long = not quantity.pattern
        if not values or (is_long and (run is None or parts[0] not in feature)):
            continue
        annotations = _found(table, _annotations_at_level(declared, quantity))
        flags = {name: annotations.pop(name) for name in FLAGS if name in annotations}
        keys = list(dict.fromkeys(feature.values()))
        yield Plan(table, declared, quantity, values, keys, annotations, run, design, flags)


def _found(table: Table, columns: Mapping[str, Column]) -> dict[str, int]:
    found = {}
    for name, column in columns.items():
        position = table.find(column if isinstance(column, str) else column[0])
        if position is not None:
            found[name] = position
    return found


def _annotations_at_level(declared: Format, quantity: Quantity) -> dict[str, Column]:
    """Leave out what describes a row, where the quantity is of something that spans rows."""
    annotations = dict(declared.annotations)
    if quantity.is_repeated and quantity.level == "protein":
        kept = ("protein", "gene", "decoy", "contaminant")
        return {name: column for name, column in annotations.items() if name in kept}
    if quantity.is_repeated and quantity.level == "peptide":
        annotations.pop("charge", None)
    return annotations


def _value_columns(table: Table, declared: Format, quantity: Quantity, known: Labels) -> Labels:
    if not quantity.pattern:
        column = table.find(quantity.name)
        return {} if column is None else {column: {}}
    described = _found(table, {name: name for name in declared.described_by})
    candidates = known or range(max(described.values(), default=-1) + 1, len(table.header))
    pattern, columns = header_pattern(quantity), {}
    for at in candidates:
        if match := pattern.fullmatch(table.header[at]):
            columns[at] = {part: text.strip() for part, text in match.groupdict().items() if text}
    if any("plex" in labels for labels in columns.values()):  # Those without are totals.
        columns = {at: labels for at, labels in columns.items() if "plex" in labels}
    _name_runs_after_files(list(columns.values()))
    for at, labels in columns.items():
        if "channel" in labels:
            labels["channel"] = reporter(labels["channel"]) or labels["channel"]
        if "condition" in labels:
            labels["condition"] = re.sub(r"[,.]+ *| +", " ", labels["condition"])
        labels.update(known.get(at, {}))
    return columns


def _name_runs_after_files(columns: Sequence[dict[str, str]]) -> None:
    stems = [stem(labels.get("file", "")) for labels in columns]
    for labels, short in zip(columns, stems, strict=True):
        if file := labels.pop("file", ""):
            labels["run"] = short if short and stems.count(short) == 1 else file
