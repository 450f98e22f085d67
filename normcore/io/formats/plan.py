"""A format's declaration resolved against one table: which column holds what."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

import attrs
import polars as pl

from normcore.io.cells.keys import key
from normcore.io.cells.table import Table
from normcore.io.formats.declaration import Column, Format, Header, Quantity, header_pattern
from normcore.io.formats.registry import blamed_on
from normcore.io.names import reporter, stem

FLAGS = ("decoy", "contaminant", "shared", "excluded")
MEASURES = ("rt", "rt_seconds", "q_value", "n_peptides")
"""The annotations that are numbers."""
_OF_PROTEINS = {"protein", "gene", "decoy", "contaminant", "label", "n_peptides"}
_SPANS_LABELS = ("protein", "peptide", "site")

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
    measures: Mapping[str, Sequence[int]] = attrs.Factory(dict)
    totals: Collection[int] = ()
    """Columns that may be named like the quantity's, but are known to sum up several runs."""
    scale: str = ""
    """The values' scale, where the file shows it."""
    run_details: Sequence[int] = ()
    """Columns that tell apart the runs of one name."""
    label: int | None = None
    """The column with each row's label, where the headers do not give it."""
    labels_are_samples: bool = False
    max_q_value: float | None = None

    @property
    def is_long(self) -> bool:
        return not any(said.keys() - {"label"} for said in self.values.values())

    @property
    def has_labels(self) -> bool:
        is_in_rows = self.label is not None and self.is_long
        return is_in_rows or any("label" in said for said in self.values.values())

    @property
    def described(self) -> set[int]:
        """The columns that are known to be something other than intensities."""
        groups = (self.annotations, self.design, self.flags)
        named = {at for group in groups for at in group.values()}.union(*self.measures.values())
        by_place = map(self.table.find, self.format.described_by)
        found = {*named, *self.feature, *self.run_details, *by_place, self.run, self.label}
        return {at for at in found if at is not None}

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


def plans(table: Table, declared: Format, header: Header | None = None) -> Iterator[Plan]:
    """Yield a plan for each of the format's quantities that the table has."""
    known = header.runs if header else {}
    runs = _found(table, {name: name for name in declared.run.split("|")})
    run, run_details = table.find(declared.run), list(dict.fromkeys(runs.values()))[1:]
    design, claimed = _found(table, declared.design), set[int]()
    for quantity in declared.quantities:
        if quantity.needs and table.find(quantity.needs) is None:
            continue
        matching = _value_columns(table, declared, quantity, known, claimed)
        parts = quantity.feature or declared.feature
        feature = _found(table, {name: name for name in parts})
        wanted = _annotations_at_level(declared, quantity)
        measures = {name: _matching(table, wanted.pop(name)) for name in MEASURES if name in wanted}
        annotations = _found(table, wanted)
        label = annotations.pop("label", None)
        if (
            quantity.is_repeated
            and quantity.level in _SPANS_LABELS
            and label not in feature.values()
        ):
            label = None
        plan = Plan(
            table,
            declared,
            quantity,
            matching,
            feature=list(dict.fromkeys(feature.values())),
            flags={name: annotations.pop(name) for name in FLAGS if name in annotations},
            measures={name: columns for name, columns in measures.items() if columns},
            label=label,
            annotations=annotations,
            run=run,
            run_details=run_details,
            design=design,
            scale=header.scale if header else "",
            totals=set(range(len(table.header))) - known.keys() if known else (),
        )
        plan = _with_runs_only(plan)
        if plan.values and not (plan.is_long and (run is None or parts[0] not in feature)):
            claimed.update(matching if quantity.pattern else ())
            yield plan


def _with_runs_only(plan: Plan) -> Plan:
    """Take out of the columns that match a pattern those that are known to be something else."""
    described = plan.described if plan.quantity.pattern else ()
    values = {at: said for at, said in plan.values.items() if at not in described}
    if plan.format.described_by and not any(map(plan.table.has_a_number, values)):
        values = {}
    runs = _without_totals(values)
    return attrs.evolve(plan, values=runs, totals={*plan.totals, *values.keys() - runs.keys()})


def _matching(table: Table, names: Column) -> list[int]:
    """Give the columns of the first alternative that has any; `*` stands for any text."""
    for name in (names if isinstance(names, str) else names[0]).split("|"):
        if "*" not in name:
            found = [at for at in [table.find(name)] if at is not None]
        else:
            pattern = re.compile(".+".join(map(key, name.split("*"))))
            found = [at for at, header in enumerate(table.header) if pattern.fullmatch(key(header))]
        if found:
            return found
    return []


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
    of_proteins = annotations.pop("protein_q_value", None)
    level = quantity.level or declared.level
    if level == "protein" and of_proteins:
        annotations["q_value"] = of_proteins
    if not quantity.is_repeated:
        return annotations
    left_out = {"excluded"}
    if quantity.level == "protein":
        left_out = annotations.keys() - _OF_PROTEINS - ({"q_value"} if of_proteins else set())
    elif quantity.level in ("peptide", "site"):
        left_out |= {"charge"}
    return {name: column for name, column in annotations.items() if name not in left_out}


def _value_columns(
    table: Table, declared: Format, quantity: Quantity, known: Labels, claimed: Collection[int]
) -> Labels:
    """`claimed` are the columns that an earlier quantity has matched."""
    if not quantity.pattern:
        column = table.find(quantity.name)
        return {} if column is None else {column: {}}
    described = _found(table, {name: name for name in declared.described_by})
    candidates = known or range(max(described.values(), default=-1) + 1, len(table.header))
    pattern, columns = header_pattern(quantity), {}
    for at in candidates:
        if at not in claimed and (match := pattern.fullmatch(table.header[at])):
            columns[at] = {part: text.strip() for part, text in match.groupdict().items() if text}
    _name_runs_after_files(list(columns.values()))
    for at, labels in columns.items():
        if "channel" in labels:
            labels["channel"] = reporter(labels["channel"]) or labels["channel"]
        if "condition" in labels:
            labels["condition"] = re.sub(r"[,.]+ *| +", " ", labels["condition"])
        labels.update(known.get(at, {}))
    return columns


def _without_totals(columns: Labels) -> Labels:
    """Where some headers name a plex, or a run beside the label, the others are their totals."""

    def is_whole(said: Mapping[str, str]) -> bool:
        return "plex" in said or said.get("run") != said.get("label", said.get("run"))

    if not any(map(is_whole, columns.values())):
        return columns
    is_labelled = any("label" in said for said in columns.values())
    return {
        at: said
        for at, said in columns.items()
        if is_whole(said) or (is_labelled and "label" not in said)
    }


def _name_runs_after_files(columns: Sequence[dict[str, str]]) -> None:
    stems = [stem(labels.get("file", "")) for labels in columns]
    counts = Counter(stems)
    for labels, short in zip(columns, stems, strict=True):
        if file := labels.pop("file", ""):
            labels["run"] = short if short and counts[short] == 1 else file
