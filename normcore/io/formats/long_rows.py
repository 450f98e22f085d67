"""A long table's rows, each as a feature's number, a run's number and an intensity."""

from collections.abc import Iterator, Mapping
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
from normcore.io.names import stem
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
        typed = [at for at in plan.measures.values() if table.is_numeric(at)]
        text = {*self.features.first, *self.runs.first, *plan.measures.values(), plan.label}
        numbers = [*plan.values, *typed]
        wanted = sorted(at for at in text - {_LABEL, *typed} if at is not None)
        for cells in table.batches(wanted, numbers):
            self._refuse_blanks(cells)
            read = dict(zip(numbers, cells.numbers, strict=True))
            measures = {
                name: read[at] if at in read else parse_leniently(cells.text[at])
                for name, at in plan.measures.items()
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

    def run_table(self) -> pd.DataFrame:
        """Give the design of the runs seen so far."""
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
            return runs
        if not plan.is_plain:  # Without channels there are no plexes.
            runs = runs.drop(columns="plex", errors="ignore")
        for at in plan.run_details:
            runs["run"] = _told_apart(runs["run"], pd.Series(first[at].to_list(), dtype=object))
        runs = _with_unique_names(runs)
        return _with_labels_as_samples(runs) if plan.labels_are_samples else runs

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


def _told_apart(names: "pd.Series[str]", details: "pd.Series[str]") -> "pd.Series[str]":
    """Where files in different folders share a name, use their paths."""
    is_shared = details.groupby(names).transform("nunique") > 1
    is_path = details.map(stem) == names.map(stem)
    return names.where(~is_shared, details.where(is_path, names + "_" + details))


def _with_unique_names(runs: pd.DataFrame) -> pd.DataFrame:
    names = runs["run"]
    if names.str.contains(r"[\\/].*\.\w+$").all() and names.map(stem).nunique() == names.nunique():
        runs["run"] = names.map(stem)

    def is_repeated() -> bool:
        return bool(runs.filter(["run", "label"]).duplicated().any())

    if is_repeated() and not {"sample", "biorep", "dye"} & set(runs):
        runs["sample"] = runs["run"]
    for name, mark in (("dye", "_"), ("fraction", "_F"), ("techrep", "_T")):
        if name in runs and is_repeated() and runs[name].nunique() > 1:
            runs["run"] = runs["run"] + mark + runs[name]
    return runs


def _with_labels_as_samples(runs: pd.DataFrame) -> pd.DataFrame:
    """Name each run and its sample after the label too, or labels would pass for replicates."""
    if runs["label"].nunique() < 2:
        return runs
    runs["injection"] = runs["run"]
    if not {"sample", "biorep"} & set(runs) and {"fraction", "techrep"} & set(runs):
        runs["sample"] = runs.get("condition", runs["run"])
    for name in runs.columns.intersection(["run", "sample", "biorep"]):
        is_named = (runs[name] != "") & (runs["label"] != "")
        runs[name] = runs[name].where(~is_named, runs[name] + "_" + runs["label"])
    return runs
