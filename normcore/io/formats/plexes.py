"""Joining the files that are fractions of one plex, and naming each plex's channels."""

import numpy as np
import pandas as pd

from normcore.errors import listing
from normcore.io.designs.columns import channel_name, with_bridges, with_plex_names
from normcore.io.designs.design import Design, one_row_each
from normcore.io.designs.plexes import edited_places, for_each_channel, plex_of_files
from normcore.io.formats.draft import Draft
from normcore.io.names import match_names
from normcore.model.messages import Messages


def form_plexes(draft: Draft, design: Design | None, messages: Messages) -> Design | None:
    """Change the draft, and give the design as it reads for the runs that result."""
    runs = draft.runs.assign(channel=draft.runs["channel"].map(channel_name))
    is_stacked = not _is_side_by_side(runs)
    files = runs.get("file", runs.get("plex", pd.Series("", index=runs.index)))
    listed = None
    if design:
        design = for_each_channel(design, list(files.unique()), list(runs["channel"].unique()))
        listed = plex_of_files(design, list(files.unique()), messages)
    is_guessed = listed is None and "plex" not in runs and files.nunique() > 1
    runs = _own_plexes(runs, files) if listed is None else runs.assign(plex=files.map(listed))
    if listed is None and runs["plex"].nunique() < files.nunique():
        plexes = runs["plex"].unique()
        messages.note(
            f"The table's {files.nunique()} spectra files were taken as fractions of "
            f"{listing(plexes, most=6)}. A design can group them otherwise."
        )
    draft.runs = runs.drop(columns=["file", "fraction", "sample"], errors="ignore")
    _merge_and_name(draft)
    if design:
        design = design.keyed_for(draft.spellings)
        is_guessed &= not ("run" in design.rows and "plex" in design.rows)
        design = _follow_edits(draft, design, is_stacked=is_stacked)
    if is_guessed:
        messages.warn(
            f"Each of the {files.nunique()} spectra files was taken as a plex of its own. "
            "If some are fractions of one plex, give a design that says so."
        )
    if is_stacked:
        draft.features["plex"] = _plex_of_each_feature(draft)
    return design


def _is_side_by_side(runs: pd.DataFrame) -> bool:
    """Tell whether each plex has columns of its own, rather than rows."""
    has_both = "header" in runs and "plex" in runs
    return has_both and runs.groupby("plex")["header"].first().nunique() > 1


def _own_plexes(runs: pd.DataFrame, files: "pd.Series[str]") -> pd.DataFrame:
    """Name the plexes from what the table itself says."""
    if "plex" not in runs:
        return runs.assign(plex=files.replace("", "1"))
    return with_bridges(with_plex_names(runs)) if "file" in runs else runs


def _merge_and_name(draft: Draft) -> None:
    draft.merge_runs(["plex", "channel"])
    runs = draft.runs
    is_single = runs["plex"].nunique() == 1
    runs["run"] = runs["channel"] if is_single else runs["plex"] + "_" + runs["channel"]


def _follow_edits(draft: Draft, design: Design, *, is_stacked: bool) -> Design:
    """Move runs to the plexes and channels that the design gives them."""
    spellings = draft.spellings
    places = edited_places(draft.runs, design, spellings, is_stacked=is_stacked)
    if places is None:
        return design
    draft.runs[["plex", "channel"]] = places
    if not places.duplicated().any():
        return design
    place_of = dict(zip(draft.runs["run"], places.itertuples(index=False), strict=True))
    _merge_and_name(draft)
    merged = draft.runs[["plex", "channel"]].itertuples(index=False)
    name_of = dict(zip(merged, draft.runs["run"], strict=True))
    pairs = match_names(design.run_names, spellings)
    names = [name_of[place_of[pairs[run]]] if run in pairs else run for run in design.run_names]
    rows = design.rows.assign(run=names).drop(columns="fraction", errors="ignore")
    return Design(design.name, one_row_each(rows, ["run"], design.name))


def _plex_of_each_feature(draft: Draft) -> np.ndarray:
    plexes = draft.runs["plex"]
    of_feature = np.full(len(draft.features), plexes.iloc[0], dtype=object)
    if plexes.nunique() > 1:
        for plex, column in zip(plexes, draft.columns, strict=True):
            if column.rows is not None:
                of_feature[column.rows[:]] = plex
    return of_feature
