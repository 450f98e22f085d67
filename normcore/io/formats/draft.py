"""An experiment in the making, as the wide and long readers hand it on."""

import attrs
import numpy as np
import pandas as pd

from normcore.io.designs.columns import channel_name, with_plex_names
from normcore.io.designs.design import Design
from normcore.io.designs.joining import plex_of_files
from normcore.model.arrays import Integers, Mask
from normcore.model.messages import Messages
from normcore.model.storage import Column


@attrs.define(eq=False)
class Draft:
    features: pd.DataFrame
    runs: pd.DataFrame
    """Text. An isobaric table has a row per file (or plex) and channel until `form_plexes`."""
    columns: list[Column]
    rows_per_feature: Integers | None = None
    """For a long table, how many of its rows each feature has."""
    merged_into: Integers | None = None
    """After `form_plexes`, the run that each earlier row of `runs` became part of."""

    def form_plexes(self, design: Design | None, messages: Messages) -> None:
        """Join the files that are fractions of one plex, and name each plex's channels."""
        runs = self.runs.assign(channel=self.runs["channel"].map(channel_name))
        is_side_by_side = "header" in runs and "plex" in runs and (
            runs.groupby("plex")["header"].first().nunique() > 1
        )  # fmt: skip
        files = runs.get("file", runs.get("plex", pd.Series("", index=runs.index)))
        if (listed := plex_of_files(design, list(files.unique()))) is not None:
            runs["plex"] = files.map(listed)
        else:
            runs = _own_plexes(runs, files, messages)
        runs = runs.drop(columns=["file", "fraction", "sample"], errors="ignore")
        groups = runs.groupby(["plex", "channel"], sort=False).ngroup().to_numpy()
        self.merged_into = groups
        members: list[list[Column]] = [[] for _ in range(groups.max() + 1)]
        for group, column in zip(groups, self.columns, strict=True):
            members[group].append(column)
        self.columns = [_joined(columns) for columns in members]
        runs = runs.drop_duplicates(["plex", "channel"]).reset_index(drop=True)
        is_single = runs["plex"].nunique() == 1
        self.runs = runs.assign(
            run=runs["channel"] if is_single else runs["plex"] + "_" + runs["channel"]
        )
        if not is_side_by_side:
            plexes = np.full(len(self.features), runs["plex"].iloc[0], dtype=object)
            for plex, column in zip(runs["plex"], self.columns, strict=True):
                if column.rows is not None and not is_single:
                    plexes[column.rows[:]] = plex
            self.features["plex"] = plexes

    def keep_features(self, keep: Mask) -> None:
        numbers = (np.cumsum(keep) - 1).astype(np.int32)
        for at, column in enumerate(self.columns):
            rows, values = column.stored()
            kept = keep[rows]
            new_rows = None if isinstance(rows, slice) else numbers[rows[kept]]
            self.columns[at] = Column(values[kept], new_rows).kept_in(column.scratch)
        self.features = self.features[keep].reset_index(drop=True)
        if self.rows_per_feature is not None:
            self.rows_per_feature = self.rows_per_feature[keep]


def _own_plexes(runs: pd.DataFrame, files: "pd.Series[str]", messages: Messages) -> pd.DataFrame:
    """Name the plexes from what the table itself says."""
    if "plex" in runs:
        return with_plex_names(runs) if "file" in runs else runs
    if files.nunique() > 1:
        messages.warn(
            f"Each of the {files.nunique()} spectra files was taken as a plex of its own. "
            "If some are fractions of one plex, give a design that says so."
        )
    return runs.assign(plex=files.replace("", "1"))


def _joined(columns: list[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    rows = np.concatenate(
        [np.arange(len(c.values)) if c.rows is None else c.rows[:] for c in columns]
    )
    order = rows.argsort()
    values = np.concatenate([column.values[:] for column in columns])
    return Column(values[order], rows[order].astype(np.int32)).kept_in(columns[0].scratch)
