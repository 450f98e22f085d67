"""Reading a table with one column per run or channel."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import polars as pl

from normcore import stats
from normcore.errors import InputError, counted
from normcore.io.cells.numbers import parse_leniently
from normcore.io.formats.draft import Draft, Origin
from normcore.io.formats.features import FeatureColumns
from normcore.io.formats.intensities import Intensities
from normcore.io.formats.plan import Plan
from normcore.io.formats.stacking import stack
from normcore.model.arrays import Floats
from normcore.model.messages import Messages
from normcore.model.parallel import tracked
from normcore.model.storage import Column, Scratch

_CELLS_PER_READ = 8_000_000
_RUN_PARTS = ("run", "plex", "channel")


def read_wide(
    plan: Plan,
    intensities: Intensities,
    dropped: Collection[str],
    scratch: Scratch | None,
    messages: Messages,
) -> Draft:
    _refuse_repeated_names(plan, dropped)
    described = FeatureColumns(plan)
    per_row = {"file": plan.run, **plan.design}
    if all("run" in labels for labels in plan.values.values()):
        per_row = {"fraction": plan.design.get("fraction")}
    groupers = {name: at for name, at in per_row.items() if at is not None}
    wanted = {*described.columns, *groupers.values()}.union(*plan.measures.values())
    text, length, vectors = _columns(plan, sorted({*wanted, *plan.run_details}), intensities)
    measures = {name: _measure([text[at] for at in own]) for name, own in plan.measures.items()}
    features = described.frame(text, length, measures)

    headers = pd.DataFrame(list(plan.values.values()), dtype=object).fillna("")
    headers["header"] = [plan.table.header[at] for at in plan.values]
    if groupers:
        labels = pl.DataFrame({name: plan.derived(name, text[at]) for name, at in groupers.items()})
        for at in plan.run_details if "file" in groupers else ():
            labels = _with_files_told_apart(labels, text[at])
        draft = _split(plan, features, labels, headers, vectors, scratch)
    else:
        columns = [Column.compact(vector).kept_in(scratch) for vector in vectors]
        draft = Draft(features, headers, columns, [[Origin(at)] for at in plan.values])
    _warn_of_odd_rows(plan, draft.features, messages)
    if plan.quantity.is_repeated:
        _mark_copies(draft, messages)
    elif "channel" not in headers and (
        repeats := int(draft.features["feature"].duplicated().sum())
    ):
        messages.note(f"{counted(repeats, 'row')} with a repeated id stayed separate features.")
    if "multiplicity" in headers:
        stack(draft, "multiplicity", [part for part in _RUN_PARTS if part in headers])
    elif len(draft.features) == length:
        draft.rows = np.arange(length)
    return draft


def _warn_of_odd_rows(plan: Plan, features: pd.DataFrame, messages: Messages) -> None:
    """A spreadsheet's row of totals or units would pass for a feature."""
    ids = features["feature"]
    if len(blank := np.flatnonzero(ids == "")):
        messages.warn(
            f"{plan.table.name}: {counted(len(blank), 'row')} without an id, from "
            f"{plan.table.row_name(int(blank[0]))} on, were taken as features. Remove any that are "
            "not."
        )
    if re.fullmatch(r"(grand )?(totals?|sum|mean|average|median):?", ids.iloc[-1], re.I):
        messages.warn(
            f"{plan.table.name}: The last row, {ids.iloc[-1]!r}, was taken as a feature. "
            "If it summarizes the others, remove it: it distorts the factors."
        )


def _measure(columns: Sequence[pl.Series]) -> Floats:
    """Where each run has a column of its own, take the median of those that have a value."""
    if len(columns) == 1:
        return parse_leniently(columns[0])
    values = np.column_stack(list(map(parse_leniently, columns)))
    return stats.row_medians(np.where(values > 0, values, np.nan))


def _with_files_told_apart(labels: pl.DataFrame, details: pl.Series) -> pl.DataFrame:
    """Files in different folders may share a name."""
    is_shared = pl.col("detail").n_unique().over("file") > 1
    told_apart = pl.when(is_shared).then(pl.col("file") + "_" + pl.col("detail")).otherwise("file")
    return labels.with_columns(detail=details).with_columns(file=told_apart).drop("detail")


def _refuse_repeated_names(plan: Plan, dropped: Collection[str]) -> None:
    seen: dict[tuple[str | None, ...], int] = {}
    for column, labels in plan.values.items():
        name = tuple(labels.get(part) for part in (*_RUN_PARTS, "multiplicity"))
        is_dropped = any(part in dropped for part in (*name, plan.table.header[column]))
        if (first := seen.setdefault(name, column)) != column and not is_dropped:
            raise InputError(
                f"{plan.table.name}: Columns {first + 1} and {column + 1} are both the run "
                f"{' '.join(filter(None, name))!r}. Give each run a name of its own or, if "
                "they were not used, leave them out with --drop-run."
            )


def _columns(
    plan: Plan, text: Sequence[int], intensities: Intensities
) -> tuple[Mapping[int, pl.Series], int, Iterator[Floats]]:
    """Give the text columns, their length, and the runs: from Parquet, a few at a time."""
    table, numbers = plan.table, list(plan.values)
    step = max(_CELLS_PER_READ // table.rows_on_disk, 1) if table.rows_on_disk else len(numbers)
    first = table.take(text, numbers[:step])

    def vectors() -> Iterator[Floats]:
        starts = range(0, len(numbers), step)
        for start in tracked(starts, len(starts)):
            wanted = numbers[start : start + step]
            cells = table.read((), wanted) if start else first
            yield from map(intensities.convert, cells.numbers, wanted)

    return first.text, first.length, vectors()


def _split(
    plan: Plan,
    features: pd.DataFrame,
    labels: pl.DataFrame,
    headers: pd.DataFrame,
    vectors: Iterator[Floats],
    scratch: Scratch | None,
) -> Draft:
    """Make a run of each column in each plex, file or fraction, holding only that group's rows."""
    name = next((name for name in ("file", "plex") if name in labels.columns), labels.columns[0])
    if (blank := labels[name] == "").any():
        column = plan.run if name == "file" and plan.run is not None else plan.design[name]
        raise InputError(
            f"{plan.table.place(blank.arg_true()[0], column)}: It is blank. Fill it in."
        )
    groups = labels.with_row_index("row").group_by(name, maintain_order=True)
    table = groups.agg("row", pl.exclude("row").first())
    rows = [members.to_numpy().astype(np.int32) for members in table["row"]]
    by_header = [[Column(vector[own], own).kept_in(scratch) for own in rows] for vector in vectors]
    files = table.drop("row").to_pandas().astype(object)
    if "channel" in headers:
        files = _plex_of_each_file(files)
    runs = files.merge(headers, how="cross")
    if "run" in runs:
        runs = runs.assign(sample=runs["run"], run=runs["run"] + "_F" + runs["fraction"])
        features = features.assign(
            feature="F" + labels["fraction"].to_pandas() + "/" + features["feature"]
        )
    columns = [column for group in zip(*by_header, strict=True) for column in group]
    origins = [[Origin(at, group)] for group in range(len(rows)) for at in plan.values]
    return Draft(features, runs, columns, origins)


def _plex_of_each_file(files: pd.DataFrame) -> pd.DataFrame:
    """Of what the table says about its spectra files, keep what says which form a plex."""
    for name in ("plex", "sample"):
        if name in files and (files[name] != "").all():
            return files.filter(["file"]).assign(plex=files[name])
    return files.filter(["file"])


def _mark_copies(draft: Draft, messages: Messages) -> None:
    """Flag rows that repeat a feature with the same values, so that a fit counts it once."""
    features = draft.features
    rows = np.flatnonzero(features["feature"].duplicated(keep=False))
    if len(rows):
        values = np.column_stack([column.vector(len(features))[rows] for column in draft.columns])
        copies = (
            pd.DataFrame(values).assign(feature=features["feature"].to_numpy()[rows]).duplicated()
        )
        if copies.any():
            features["repeat"] = np.isin(np.arange(len(features)), rows[copies.to_numpy()])
            messages.note(
                f"Marked 'repeat' and counted once in a fit: {counted(int(copies.sum()), 'row')} "
                "that only repeat a feature under another identification."
            )
