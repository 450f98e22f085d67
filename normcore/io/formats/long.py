"""Reading a table with one row per value, a batch of rows at a time."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import polars as pl

from normcore.errors import InputError, counted, listing
from normcore.io.cells.table import Cells
from normcore.io.formats.draft import Draft
from normcore.io.formats.features import FeatureColumns
from normcore.io.formats.intensities import Intensities
from normcore.io.formats.plan import Plan
from normcore.io.names import stem
from normcore.model.arrays import Floats, Integers
from normcore.model.messages import Messages
from normcore.model.storage import Column, Scratch, Stored


class _Catalogue:
    """Numbers the distinct keys in order of appearance, and keeps each one's first row."""

    def __init__(self, keys: Sequence[int], kept: Sequence[int], watched: Sequence[int]) -> None:
        self.keys, self.watched = keys, watched
        self.numbers: dict[str, int] = {}
        self.first = {column: pl.Series(dtype=pl.String) for column in {*keys, *kept, *watched}}
        self.varying: dict[int, int] = {}
        """For each watched column that differs within one key: the first row where it does."""

    def number(self, cells: Cells, *more: pl.Series) -> Integers:
        parts = [*(cells.text[column] for column in self.keys), *more]
        joined = pl.select(pl.concat_str(parts, separator="\x1f")).to_series()
        encoded = joined.rechunk().to_arrow().dictionary_encode()
        known, codes = len(self.numbers), encoded.indices.to_numpy()
        distinct = pl.Series(encoded.dictionary).to_list()
        numbers = np.array(
            [self.numbers.setdefault(key, len(self.numbers)) for key in distinct], np.int32
        )
        if len(self.numbers) > known:
            rows = np.empty(len(distinct), np.intp)
            rows[codes[::-1]] = np.arange(cells.length)[::-1]
            for column, first in self.first.items():
                # Through Python, so that the few cells kept do not hold the whole batch's buffers.
                new = cells.text[column].gather(rows[numbers >= known]).to_list()
                first.append(pl.Series(new, dtype=pl.String))
        for column in set(self.watched) - set(self.varying):
            if (differs := self.first[column].gather(numbers[codes]) != cells.text[column]).any():
                self.varying[column] = cells.start + differs.arg_true()[0]
        return np.asarray(numbers[codes])


class LongRows:
    """A long table's rows, each as a feature's number, a run's number and an intensity."""

    def __init__(self, plan: Plan, intensities: Intensities) -> None:
        self.plan, self.intensities = plan, intensities
        self.described = FeatureColumns(plan)
        self.is_isobaric = "channel" in plan.design
        self.design = dict(plan.design)
        if plan.run is not None:
            self.design["file" if self.is_isobaric else "run"] = plan.run
        place = [self.design[name] for name in ("file", "plex") if name in self.design]
        parts = ("channel",) if self.is_isobaric else ("run", "dye", "fraction", "techrep")
        self.run_parts = [name for name in parts if name in self.design]
        place = place if self.is_isobaric else []
        run_keys = [*place, *(self.design[name] for name in self.run_parts)]
        extras = list(plan.extras.values())
        self.features = _Catalogue([*plan.feature, *place], self.described.columns, extras)
        self.runs = _Catalogue(run_keys, (), [*set(self.design.values()) - set(run_keys), *extras])

    def __iter__(self) -> Iterator[tuple[Integers, Integers, Floats]]:
        [column] = self.plan.values
        table = self.plan.table
        for cells in table.batches(sorted({*self.features.first, *self.runs.first}), [column]):
            required = [self.plan.feature[0], self.design[self.run_parts[0]]]
            for at in required[self.plan.level == "protein" :]:
                if (blank := cells.text[at] == "").any():
                    row = cells.start + blank.arg_true()[0]
                    raise InputError(f"{table.place(row, at)}: It is blank. Fill it in.")
            # A decoy can have its target's sequence and charge, and must not be added to it.
            decoys = self.described.flag("decoy", cells.text, cells.length)
            tags = pl.Series(["", "decoy"]).gather(decoys.view(np.uint8))
            values = self.intensities.convert(cells.numbers[0], column, cells.start)
            yield self.features.number(cells, tags), self.runs.number(cells), values

    def run_table(self) -> pd.DataFrame:
        """Give the design of the runs seen so far."""
        named = {**self.design, **self._constant(self.runs, unless=self.features)}
        runs = pd.DataFrame(
            {
                name: self.plan.table.unguarded(
                    self.plan.derived(name, self.runs.first[at])
                ).to_list()
                for name, at in named.items()
            },
            dtype=object,
        )
        if not self.is_isobaric:
            if not self.plan.is_plain:  # Without channels there are no plexes.
                runs = runs.drop(columns="plex", errors="ignore")
            if runs["run"].str.contains(r"[\\/].*\.\w+$").all() and runs["run"].map(stem).is_unique:
                runs["run"] = runs["run"].map(stem)
            if not runs["run"].is_unique and not {"sample", "biorep", "dye"} & set(runs):
                runs["sample"] = runs["run"]
            for name, mark in (("dye", "_"), ("fraction", "_F"), ("techrep", "_T")):
                if name in runs and not runs["run"].is_unique and runs[name].nunique() > 1:
                    runs["run"] = runs["run"] + mark + runs[name]
        return runs

    def feature_table(self) -> pd.DataFrame:
        extras = self._constant(self.features)
        return self.described.frame(self.features.first, len(self.features.numbers), extras)

    def _constant(self, within: _Catalogue, unless: _Catalogue | None = None) -> dict[str, int]:
        return {
            name: column
            for name, column in self.plan.extras.items()
            if column not in within.varying and (unless is None or column in unless.varying)
        }


def read_long(
    plan: Plan, intensities: Intensities, scratch: Scratch | None, messages: Messages
) -> Draft:
    rows = LongRows(plan, intensities)
    pieces: dict[int, list[tuple[Stored, Stored, slice]]] = {}
    counts = np.zeros(0, int)
    for features, runs, values in rows:
        seen = np.bincount(features, minlength=len(counts))
        seen[: len(counts)] += counts
        counts, order = seen, runs.argsort(kind="stable")
        sorted_rows, sorted_values = (
            array[order] if scratch is None else scratch.put(array[order])
            for array in (features, values)
        )
        sizes = np.bincount(runs)
        for run, stop in zip(np.flatnonzero(sizes), sizes.cumsum()[sizes > 0], strict=True):
            part = slice(int(stop - sizes[run]), int(stop))
            pieces.setdefault(int(run), []).append((sorted_rows, sorted_values, part))
    varying = _check_constant(rows, plan.extras, messages)

    columns, repeats = [], 0
    for number in range(len(pieces)):
        members = pieces.pop(number)
        where = np.concatenate([stored[part] for stored, _, part in members])
        values = np.concatenate([stored[part] for _, stored, part in members])
        distinct, combined = _combined(where, values, once=plan.quantity.is_repeated)
        repeats += len(where) - len(distinct)
        column = Column(combined, distinct)
        if 2 * len(distinct) > len(counts) and not rows.is_isobaric:
            column = Column.compact(column.vector(len(counts)))
        columns.append(column.kept_in(scratch))
    if repeats:
        action = "taken once" if plan.quantity.is_repeated else "summed"
        messages.note(
            f"Repeats of a feature within a run were {action}: {counted(repeats, 'row')}."
        )
    if repeats and varying:
        messages.warn(
            f"Rows of one feature and run were summed, and {listing(varying)} may tell them apart. "
            "If so, make that part of the feature's id or the run's name."
        )
    return Draft(rows.feature_table(), rows.run_table(), columns, counts)


def _combined(rows: Integers, values: Floats, *, once: bool) -> tuple[Integers, Floats]:
    order = rows.argsort(kind="stable")
    rows, values = rows[order], values[order]
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    if len(starts) == len(rows):
        return rows, values
    combined = (np.maximum if once else np.add).reduceat(np.nan_to_num(values), starts)
    return rows[starts], np.where(combined > 0, combined, np.nan)


def _check_constant(rows: LongRows, extras: Mapping[str, int], messages: Messages) -> list[str]:
    """Refuse a run with two designs; give the columns that describe neither features nor runs."""
    for name, column in list(rows.design.items()):
        if column in rows.runs.varying:
            if name not in ("file", "fraction"):
                raise InputError(
                    f"{rows.plan.table.place(rows.runs.varying[column], column)}: An earlier row "
                    f"gives this run another {name}. Make them agree, or name the runs apart."
                )
            del rows.design[name]
    varying = rows.runs.varying.keys() & rows.features.varying.keys()
    if left := [name for name, column in extras.items() if column in varying]:
        messages.note(f"{listing(left)} vary from value to value; only --layout input keeps them.")
    return left
