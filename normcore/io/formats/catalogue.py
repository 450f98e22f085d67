"""Gathering what a long table's rows say about its features and runs, a batch at a time."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from normcore import stats
from normcore.io.cells.table import Cells
from normcore.model.arrays import Floats, Integers

ROWS_FOR_A_MEDIAN = 15


class Catalogue:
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


class Extreme:
    """Each feature's smallest or largest value; `pick` is np.fmin or np.fmax."""

    def __init__(self, pick: np.ufunc) -> None:
        self.pick, self.found = pick, np.empty(0)

    def add(self, features: Integers, values: Floats) -> None:
        more = max(int(features.max()) + 1 - len(self.found), 0)
        self.found = np.pad(self.found, (0, more), constant_values=np.nan)
        self.pick.at(self.found, features, values)

    def result(self) -> Floats:
        return self.found


class Median:
    """The median of each feature's first few values, so that memory follows the features."""

    def __init__(self) -> None:
        self.kept, self.counts = np.empty((0, ROWS_FOR_A_MEDIAN)), np.zeros(0, int)

    def add(self, features: Integers, values: Floats) -> None:
        if more := max(int(features.max()) + 1 - len(self.kept), 0):
            self.kept = np.pad(self.kept, ((0, more), (0, 0)), constant_values=np.nan)
            self.counts = np.pad(self.counts, (0, more))
        rows = np.flatnonzero((values > 0) & (self.counts[features] < ROWS_FOR_A_MEDIAN))
        rows = rows[features[rows].argsort(kind="stable")]
        owners = features[rows]
        slots = self.counts[owners] + np.arange(len(rows)) - owners.searchsorted(owners)
        fits = slots < ROWS_FOR_A_MEDIAN
        self.kept[owners[fits], slots[fits]] = values[rows[fits]]
        self.counts += np.bincount(owners[fits], minlength=len(self.counts))

    def result(self) -> Floats:
        return stats.row_medians(self.kept)
