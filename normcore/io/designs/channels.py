"""Turning a design that speaks of files, plexes and channels into one row for each run."""

from collections.abc import Collection, Sequence

import pandas as pd

from normcore.errors import InputError, listing
from normcore.io.designs.design import Design, one_row_each
from normcore.io.names import channel_order, match_names, note_pairs
from normcore.model.design import label_key
from normcore.model.messages import Messages


def one_row_per_channel(
    runs: pd.DataFrame, design: Design, dropped: Collection[str], messages: Messages
) -> pd.DataFrame:
    rows = design.rows
    if "gel" in rows and "dye" in runs:
        images = rows["file"] + "_" + rows["channel"]
        return rows.drop(columns=["file", "channel", "fraction"], errors="ignore").assign(
            run=images
        )
    if "injection" in runs and "label" in runs:
        return _by_label(runs, design, messages)
    if "channel" not in runs:
        raise InputError(
            f"{design.name}: It lists channels, but the table has the runs {listing(runs['run'])} "
            "and no reporter channels. Give the design a 'run' column with those names."
        )
    if "plex" not in rows and "file" in rows:
        rows = rows.assign(plex=rows["file"])
    rows = rows.drop(columns=["file", "fraction"], errors="ignore")
    rows = _with_the_tables_names(rows, "plex", list(runs["plex"].unique()), design.name, messages)
    rows = one_row_each(
        _with_the_tables_channels(rows, runs, dropped), ["plex", "channel"], design.name
    )
    names = dict(zip(zip(runs["plex"], runs["channel"], strict=True), runs["run"], strict=True))
    labels = zip(rows["plex"], rows["channel"], strict=True)
    return rows.assign(run=[names.get(label, "_".join(label)) for label in labels])


def _with_the_tables_names(
    rows: pd.DataFrame, column: str, in_table: Sequence[str], design: str, messages: Messages
) -> pd.DataFrame:
    """Respell the design's plexes or files. A design without them holds for each one."""
    if column not in rows:
        return rows.merge(pd.DataFrame({column: in_table}), how="cross")
    if len(in_table) == rows[column].nunique() == 1:
        return rows.assign(**{column: in_table[0]})
    pairs = match_names(rows[column], dict.fromkeys(in_table, ()))
    note_pairs(pairs, design, messages)
    return rows.assign(**{column: [pairs.get(name, name) for name in rows[column]]})


def _with_the_tables_channels(
    rows: pd.DataFrame, runs: pd.DataFrame, dropped: Collection[str]
) -> pd.DataFrame:
    """Match each plex's channels on their own, since one plex may be TMT10 and the next TMT11."""
    overall = _by_position(rows["channel"], runs["channel"])
    respelt = {}
    for plex, own in rows.groupby("plex")["channel"]:
        in_table = runs[runs["plex"] == plex]
        every, kept = in_table["channel"], in_table.loc[~in_table["run"].isin(dropped), "channel"]
        pairs = _by_position(own, every) or _by_name(own, every, is_whole=True)
        pairs = pairs or _by_position(own, kept) or overall or _by_name(own, every, is_whole=False)
        respelt.update({(plex, channel): pairs.get(channel, channel) for channel in own})
    labels = zip(rows["plex"], rows["channel"], strict=True)
    return rows.assign(channel=[respelt[label] for label in labels])


def _by_position(in_design: "pd.Series[str]", in_table: "pd.Series[str]") -> dict[str, str]:
    """Where one side only numbers its channels, they follow the order of mass."""
    sides = [sorted(set(side), key=channel_order) for side in (in_design, in_table)]
    is_numbered = any(all(name.isdecimal() and len(name) < 3 for name in side) for side in sides)
    return dict(zip(*sides, strict=True)) if is_numbered and len(sides[0]) == len(sides[1]) else {}


def _by_name(
    in_design: "pd.Series[str]", in_table: "pd.Series[str]", *, is_whole: bool
) -> dict[str, str]:
    """TMT10's 131 is 131N. With `is_whole`, give nothing unless every channel is matched."""
    spellings = {name: [name + "N", name.removesuffix("N")] for name in in_table}
    pairs = match_names(in_design, spellings)
    return pairs if not is_whole or len(pairs) == in_design.nunique() else {}


def _by_label(runs: pd.DataFrame, design: Design, messages: Messages) -> pd.DataFrame:
    """Each row is one label, such as light or heavy, of one injection."""
    rows = design.rows
    if "file" not in rows and "plex" in rows:
        rows = rows.assign(file=rows["plex"])
    injections = list(runs["injection"].unique())
    rows = _with_the_tables_names(rows, "file", injections, design.name, messages)
    places = zip(runs["injection"], runs["label"].map(label_key), strict=True)
    names = dict(zip(places, runs["run"], strict=True))
    labels = zip(rows["file"], rows["channel"], strict=True)
    named = [names.get((file, label_key(label)), f"{file}_{label}") for file, label in labels]
    return rows.drop(columns=["file", "plex", "channel"], errors="ignore").assign(run=named)
