"""What a design says about which spectra files form a plex."""

from collections.abc import Sequence

import pandas as pd

from normcore.errors import InputError, listing
from normcore.io.designs.design import Design, Offered
from normcore.io.designs.joining import mismatch
from normcore.io.names import match_names, note_pairs
from normcore.model.messages import Messages


def for_each_channel(design: Design, files: Sequence[str], channels: Sequence[str]) -> Design:
    """Give a design that lists only the spectra files of an isobaric table a row per channel."""
    rows = design.rows
    if "channel" in rows or not match_names(design.run_names, dict.fromkeys(files, ())):
        return design
    rows = rows.drop(columns="file", errors="ignore").rename(columns={"run": "file"})
    if "plex" not in rows:
        rows = rows.rename(columns={"sample": "plex"})
    return Design(design.name, rows.merge(pd.DataFrame({"channel": channels}), how="cross"))


def plex_of_files(
    design: Design, files: Sequence[str], messages: Messages
) -> dict[str, str] | None:
    """Give the plex that the design puts each spectra file in, if it speaks of files."""
    rows = design.rows
    if "file" not in rows:
        return None
    plexes = dict(zip(rows["file"], rows["plex" if "plex" in rows else "file"], strict=True))
    if files == [""] and len(set(plexes.values())) == 1:
        return {"": next(iter(plexes.values()))}
    pairs = match_names(files, dict.fromkeys(plexes, ()))
    if len(pairs) == len(files):
        note_pairs({listed: file for file, listed in pairs.items()}, design.name, messages)
        return {file: plexes[listed] for file, listed in pairs.items()}
    if "plex" in rows and len(match_names(files, dict.fromkeys(rows["plex"], ()))) == len(files):
        return None
    raise mismatch(
        design,
        "spectra files",
        (file for file in plexes if file not in pairs.values()),
        (file for file in files if file not in pairs),
    )


def edited_places(
    runs: pd.DataFrame, design: Design, offered: Offered, *, is_stacked: bool
) -> pd.DataFrame | None:
    """Give each run's plex and channel, if a design that names the runs has changed them.

    With `is_stacked`, each plex has its own rows of the table, which cannot be divided.
    """
    pairs = match_names(design.run_names, offered)
    if not pairs:
        return None
    rows = design.rows[design.rows["run"].isin(pairs)]
    rows = rows.set_index(rows["run"].map(pairs))
    places = runs[["plex", "channel"]].copy()
    for column in (name for name in ("plex", "channel") if name in rows):
        if (rows[column] == "").all():
            continue
        if (blank := rows[column] == "").any():
            raise InputError(
                f"{design.name}: The {column} of {listing(rows.index[blank])} is blank. Fill it in."
            )
        given = runs["run"].map(rows[column])
        # A run that the design leaves out, such as a dropped one, goes with its like.
        places[column] = given.fillna(given.groupby(runs[column]).transform("first")).fillna(
            runs[column]
        )
    if places.equals(runs[["plex", "channel"]]):
        return None
    _check_places(runs, places, design.name, is_stacked=is_stacked)
    return places


def _check_places(
    runs: pd.DataFrame, places: pd.DataFrame, design: str, *, is_stacked: bool
) -> None:
    is_split = places["plex"].groupby(runs["plex"]).transform("nunique") > 1
    if is_stacked and is_split.any():
        raise InputError(
            f"{design}: {listing(runs.loc[is_split, 'run'])} are channels of the same spectra, but "
            "are put into different plexes. Give all channels of a file one plex."
        )
    source = runs["plex"] if is_stacked else ""
    if (is_twice := places.assign(source=source).duplicated(keep=False)).any():
        raise InputError(
            f"{design}: {listing(runs.loc[is_twice, 'run'])} are given the same plex and channel, "
            "but are different columns of the table. Tell them apart."
        )
