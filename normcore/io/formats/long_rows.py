"""A long table's rows, each as a feature's number, a run's number and an intensity."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import attrs
import numpy as np
import pandas as pd
import polars as pl

from normcore.errors import InputError
from normcore.io.cells.numbers import parse_leniently
from normcore.io.cells.table import Cells
from normcore.io.formats.catalogue import Catalogue, Extreme, Median
from normcore.io.formats.features import FeatureColumns
from normcore.io.formats.intensities import Intensities
from normcore.io.formats.plan import Plan
from normcore.io.formats.run_names import told_apart, with_labels_as_samples, with_unique_names
from normcore.model.arrays import Floats, Integers

_LABEL = -1
"""Among a batch's columns, the place of each row's label."""


class Batch(NamedTuple):
    column: int
    features: Integers
    runs: Integers
    values: Floats


class LongRows:
    def __init__(self, plan: Plan, intensities: Intensities) -> None:
        self.plan, self.intensities = plan, intensities
        self.is_isobaric = "channel" in plan.design
        self.design = dict(plan.design)
        if plan.run is not None:
            self.design["file" if self.is_isobaric else "run"] = plan.run
        parts = ("channel",) if self.is_isobaric else ("run", "dye", "fraction", "techrep")
        self.run_parts = [name for name in parts if name in self.design]
        place = [self.design[name] for name in ("file", "plex") if name in self.design]
        place = place if self.is_isobaric else []
        run_keys = [*place, *(self.design[name] for name in self.run_parts), *plan.run_details]
        feature_keys, described = [*plan.feature, *place], plan
        if plan.labels_are_samples:
            self.design["label"] = _LABEL
            run_keys.append(_LABEL)
        elif plan.has_labels:
            described = attrs.evolve(plan, label=_LABEL if plan.label is None else plan.label)
            feature_keys.append(_LABEL if plan.label is None else plan.label)
        self.described = FeatureColumns(described)
        extras = list(plan.extras.values())
        self.features = Catalogue(feature_keys, self.described.columns, extras)
        self.runs = Catalogue(run_keys, (), [*set(self.design.values()) - set(run_keys), *extras])
        self.measures: dict[str, Median | Extreme] = {
            name: Median() if name.startswith("rt") else Extreme(np.fmin) for name in plan.measures
        }
        self.excluded = Extreme(np.fmax)
        self.over_threshold = 0

    def __iter__(self) -> Iterator[Batch]:
        plan, table = self.plan, self.plan.table
        measured = {name: columns[0] for name, columns in plan.measures.items()}
        text = {*self.features.first, *self.runs.first, plan.label}
        typed = [at for at in measured.values() if table.is_numeric(at)]
        text.update(at for at in measured.values() if at not in typed)
        numbers = [*plan.values, *typed]
        wanted = sorted(at for at in text - {_LABEL} if at is not None)
        for cells in table.batches(wanted, numbers):
            self._refuse_blanks(cells)
            read = dict(zip(numbers, cells.numbers, strict=True))
            measures = {
                name: read[at] if at in read else parse_leniently(cells.text[at])
                for name, at in measured.items()
            }
            for column in plan.values:
                yield self._batch(cells, column, read[column], measures)

    def _refuse_blanks(self, cells: Cells) -> None:
        required = [self.plan.feature[0], self.design[self.run_parts[0]]]
        for at in required[self.plan.level == "protein" :]:
            if (blank := cells.text[at] == "").any():
                place = self.plan.table.place(cells.start + blank.arg_true()[0], at)
                raise InputError(f"{place}: It is blank. Fill it in.")

    def _batch(
        self, cells: Cells, column: int, values: Floats, measures: Mapping[str, Floats]
    ) -> Batch:
        plan = self.plan
        if plan.label is None and plan.has_labels:
            cells.text[_LABEL] = pl.repeat(plan.values[column]["label"], cells.length, eager=True)
        elif plan.label is not None and plan.labels_are_samples:
            cells.text[_LABEL] = plan.derived("label", cells.text[plan.label])
        # A decoy can have its target's sequence and charge, and must not be added to it.
        decoys = self.described.flag("decoy", cells.text, cells.length)
        features = self.features.number(
            cells, pl.Series(["", "decoy"]).gather(decoys.view(np.uint8))
        )
        for name, numbers in measures.items():
            self.measures[name].add(features, numbers)
        if "excluded" in plan.flags:
            self.excluded.add(
                features, self.described.flag("excluded", cells.text, cells.length) * 1.0
            )
        values = self.intensities.convert(values, column, cells.start)
        if plan.max_q_value is not None:
            is_over = (measures["q_value"] > plan.max_q_value) & (values > 0)
            self.over_threshold += int(is_over.sum())
            values[is_over] = np.nan
        return Batch(column, features, self.runs.number(cells), values)

    def run_table(
        self, features_of: Callable[[int], Integers]
    ) -> tuple[pd.DataFrame, list[list[int]]]:
        """Give the design of the runs, and the numbers that each run's rows were given."""
        plan, first = self.plan, self.runs.first
        named = {**self.design, **self._constant(self.runs, unless=self.features)}
        cells = {
            name: first[at] if at == _LABEL else plan.derived(name, first[at])
            for name, at in named.items()
        }
        runs = pd.DataFrame(
            {name: plan.table.unguarded(text).to_list() for name, text in cells.items()},
            dtype=object,
        )
        if self.is_isobaric:
            return runs, [[number] for number in runs.index]
        if not plan.is_plain:  # Without channels there are no plexes.
            runs = runs.drop(columns="plex", errors="ignore")
        identity = [name for name in (*self.run_parts, "label") if name in runs]
        for at in plan.run_details:
            files = pd.Series(first[at].to_list(), dtype=object)
            runs["run"] = told_apart(runs[identity], files, features_of)
        numbers = [
            list(map(int, own)) for own in runs.groupby(identity, sort=False).indices.values()
        ]
        if len(numbers) < len(runs):
            runs = runs.drop(columns="file", errors="ignore").drop_duplicates(identity)
        runs = with_unique_names(runs.reset_index(drop=True))
        return with_labels_as_samples(runs) if plan.labels_are_samples else runs, sorted(numbers)

    def feature_table(self) -> pd.DataFrame:
        measures = {name: gathered.result() for name, gathered in self.measures.items()}
        length, extras = len(self.features.numbers), self._constant(self.features)
        frame = self.described.frame(self.features.first, length, measures, extras)
        if (self.excluded.result() > 0).any():  # In any run.
            frame["excluded"] = self.excluded.result() > 0
        return frame

    def _constant(self, within: Catalogue, unless: Catalogue | None = None) -> dict[str, int]:
        return {
            name: column
            for name, column in self.plan.extras.items()
            if column not in within.varying and (unless is None or column in unless.varying)
        }
