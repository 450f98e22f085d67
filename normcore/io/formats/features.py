"""Making the feature table: ids, annotations, and the marks of decoys and contaminants."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import polars as pl

from normcore.io.cells.keys import key
from normcore.io.cells.numbers import MISSING
from normcore.io.formats.plan import Plan
from normcore.model.arrays import Floats, Integers, Mask

_MARK_COLUMNS = {
    "decoy": re.compile(r"reverse|decoy|.*isdecoy|.*decoy(peptide|hit)"),
    "contaminant": re.compile(r"(potential|is)?contaminant"),
}
# REV_ with one underscore must be followed by a whole accession: REV_HV1H2 is a real protein.
_REVERSED = r"REV_([^|_;, ]*[|_]|[A-Z]\d[A-Z\d]{3}\d|IPI\d|ENS)"
_PREFIXES = {
    "decoy": rf"^\[?(\w\w\|)?({_REVERSED}|rev_|DECOY_|decoy_)",
    "contaminant": r"(^|[\W_])(CON__|Cont_|contam_|CONTAMINANT_|cRAP)",
}
_MARKED = r"(?i)^(\+|1|true|t|yes|y|x|wahr|vrai)$"
_TRUTH = r"(?i)^(|[+01-]|true|false|yes|no|na)$"
_FLANKS = r"^\[[A-Z-]+\]\.|\.\[[A-Z-]+\]$"


class FeatureColumns:
    """The columns of a table that say something about its features."""

    def __init__(self, plan: Plan) -> None:
        table, self.plan = plan.table, plan
        self.rules: dict[str, list[tuple[int, str]]] = {}
        protein = plan.annotations.get("protein", next(iter(plan.feature), None))
        accessions = (protein, plan.annotations.get("accessions"))
        keys = list(map(key, table.header))
        for flag, names in _MARK_COLUMNS.items():
            marks = [(at, _MARKED) for at, name in enumerate(keys) if names.fullmatch(name)]
            self._add(flag, [*marks, *((column, _PREFIXES[flag]) for column in accessions)])
        for flag in plan.flags:
            self.rules.setdefault(flag, [])
        for flag in ("shared", "repeat", "excluded") if not plan.format.annotations else ():
            self._add(flag, [(table.find(flag), "(?i)^true$")])
        ruled = (column for rules in self.rules.values() for column, _ in rules)
        self.label = None if plan.labels_are_samples else plan.label
        wanted = {*plan.feature, *plan.annotations.values(), *plan.flags.values(), *ruled}
        self.columns = sorted(wanted if self.label is None else {*wanted, self.label})

    def _add(self, flag: str, rules: Sequence[tuple[int | None, str]]) -> None:
        values = self.plan.values
        if usable := [(at, rule) for at, rule in rules if at is not None and at not in values]:
            self.rules[flag] = usable

    def flag(self, name: str, text: Mapping[int, pl.Series], length: int) -> Mask:
        marked = np.zeros(length, bool)
        for column, pattern in self.rules.get(name, ()):
            marked |= text[column].str.contains(pattern).to_numpy()
        if name in self.plan.flags:
            cells = self.plan.derived(name, text[self.plan.flags[name]])
            for pattern in (_MARKED, _PREFIXES.get(name, _MARKED)):
                marked |= cells.str.contains(pattern).to_numpy()
        return marked

    def frame(
        self,
        text: Mapping[int, pl.Series],
        length: int,
        measures: Mapping[str, Floats],
        extras: Mapping[str, int] | None = None,
    ) -> pd.DataFrame:
        named = {**self.plan.annotations, **(extras or {})}
        columns = {"feature": self._ids(text, length)} | {
            name: self.plan.derived(name, text[at]) for name, at in named.items()
        }
        if self.label is not None and (labels := self._labels(text[self.label])) is not None:
            is_needed = self.label not in self.plan.feature and labels.n_unique() > 1
            columns["label"] = labels
            columns["feature"] += "/" + labels if is_needed else ""
        if self.plan.is_plain:
            columns = {name: self.plan.table.unguarded(cells) for name, cells in columns.items()}
        elif "peptide" in columns and columns["peptide"].str.contains(_FLANKS).any():
            columns["peptide"] = columns["peptide"].str.replace_all(_FLANKS, "").str.to_uppercase()
        frame = pl.DataFrame(columns).to_pandas(deduplicate_objects=len(columns) > 1)
        if "base_peak" in frame:
            spelling = self.plan.table.spelling()
            peaks = self.plan.table.numbers(columns["base_peak"], named["base_peak"], spelling)
            spelling.settle()
            frame["base_peak"] = peaks
        for name, values in measures.items():
            if self.plan.is_plain or not np.isnan(values).all():
                frame[name.removesuffix("_seconds")] = _in_our_units(name, values)
        for name in self.rules:
            if name in frame and not columns[name].str.contains(_TRUTH).all():
                # It says more than a flag does.
                frame = frame.rename(columns={name: f"{name}_in_table"})
            if (marked := self.flag(name, text, length)).any() or name in frame:
                frame[name] = marked
        return frame

    def _labels(self, cells: pl.Series) -> pl.Series | None:
        labels = self.plan.derived("label", cells)
        return labels if (labels != "").any() else None

    def _ids(self, text: Mapping[int, pl.Series], length: int) -> pl.Series:
        """Join the key's parts with "/", less the blank ones and details that never vary."""
        if not self.plan.feature:
            labels = self.plan.table.row_labels if self.plan.is_plain else None
            return pl.Series(np.arange(1, length + 1) if labels is None else labels).cast(pl.String)
        ids, *details = (text[column] for column in self.plan.feature)
        for number, part in enumerate(details):
            if number == 0 or part.n_unique() > 1:
                ids = ids.zip_with(part.str.to_lowercase().is_in(list(MISSING)), ids + "/" + part)
        return ids


def _in_our_units(name: str, values: Floats) -> Floats | Integers:
    if name == "n_peptides" and (values % 1 == 0).all():
        return values.astype(np.int64)
    return values / 60 if name == "rt_seconds" else values
