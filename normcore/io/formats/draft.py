"""An experiment in the making, as the wide and long readers hand it on."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
import pandas as pd

from normcore.model.arrays import Integers, Mask
from normcore.model.storage import Column


class Origin(NamedTuple):
    """Where in the table some of a run's values stand."""

    column: int
    group: int = 0
    """Which of the column's groups of rows: its runs in a long table, or its spectra files."""
    first_feature: int = 0
    """The feature that a wide table's first row became."""


@attrs.define(eq=False)
class Draft:
    features: pd.DataFrame
    runs: pd.DataFrame
    """Text. An isobaric table has a row per file (or plex) and channel until plexes are formed."""
    columns: list[Column]
    origins: list[list[Origin]]
    """For each run."""
    rows_per_feature: Integers | None = None
    """For a long table, how many of its rows each feature has."""
    rows: Integers | None = None
    """For a wide table, the row that each feature is."""

    @property
    def spellings(self) -> dict[str, list[str]]:
        """Each run's other names: its header and its spectra file."""
        others = self.runs.filter(["header", "file"]).to_numpy().tolist()
        return dict(zip(self.runs["run"], others, strict=True))

    def merge_runs(self, identity: Sequence[str]) -> None:
        """Make one run of those that agree in these columns. No feature may be in two of them."""
        groups = self.runs.groupby(list(identity), sort=False).ngroup().to_numpy()
        members: list[list[int]] = [[] for _ in range(groups.max() + 1)]
        for run, group in enumerate(groups):
            members[group].append(run)
        self.columns = [_joined([self.columns[run] for run in runs]) for runs in members]
        self.origins = [[one for run in runs for one in self.origins[run]] for runs in members]
        self.runs = self.runs.drop_duplicates(list(identity)).reset_index(drop=True)

    def keep_features(self, keep: Mask) -> None:
        numbers = (np.cumsum(keep) - 1).astype(np.int32)
        for at, column in enumerate(self.columns):
            self.columns[at] = column.only(keep, numbers)
        self.features = self.features[keep].reset_index(drop=True)
        if self.rows_per_feature is not None:
            self.rows_per_feature = self.rows_per_feature[keep]
        if self.rows is not None:
            self.rows = self.rows[keep]


def rows_of(column: Column) -> Integers:
    return np.arange(len(column.values)) if column.rows is None else column.rows[:]


def _joined(columns: Sequence[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    rows = np.concatenate(list(map(rows_of, columns)))
    order = rows.argsort()
    values = np.concatenate([column.values[:] for column in columns])
    return Column(values[order], rows[order].astype(np.int32)).kept_in(columns[0].scratch)
