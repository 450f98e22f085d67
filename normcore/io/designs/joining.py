"""Matching a design's rows to a table's runs."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from normcore.errors import InputError, listing
from normcore.io.designs.design import Design
from normcore.io.names import channel_order, match_names

_IDENTITY = ("biorep", "sample", "techrep")


def _mismatch(
    design: Design, what: str, in_design: Iterable[str], in_table: Iterable[str]
) -> InputError:
    return InputError(
        f"{design.name}: The {what} do not match the table's. "
        f"Only in the design: {listing(in_design) or 'none'}. "
        f"Only in the table: {listing(in_table) or 'none'}. "
        "Make the names agree, or leave runs out with --drop-run."
    )


def plex_of_files(design: Design | None, files: Sequence[str]) -> dict[str, str] | None:
    """Give the plex that the design puts each spectra file in, if it speaks of files."""
    if design is None or "file" not in design.rows:
        return None
    rows = design.rows
    plexes = dict(zip(rows["file"], rows["plex" if "plex" in rows else "file"], strict=True))
    if files == [""] and len(set(plexes.values())) == 1:
        return {"": next(iter(plexes.values()))}
    pairs = match_names(files, dict.fromkeys(plexes, ()))
    if len(pairs) == len(files):
        return {file: plexes[listed] for file, listed in pairs.items()}
    if "plex" in rows and len(match_names(files, dict.fromkeys(rows["plex"], ()))) == len(files):
        return None
    raise _mismatch(
        design,
        "spectra files",
        (file for file in plexes if file not in pairs.values()),
        (file for file in files if file not in pairs),
    )


def join_design(
    runs: pd.DataFrame, design: Design, aliases: Mapping[str, Sequence[str]], dropped: Sequence[str]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Give the runs with the design's columns, and their names in the design's order.

    `runs` still holds the `dropped` ones, which the design may list or not.
    """
    offered = {run: aliases.get(run, ()) for run in runs["run"]}
    rows = design.rows
    if (
        "run" in rows
        and "channel" in rows
        and "channel" in runs
        and not match_names(rows["run"], offered)
    ):
        rows = rows.rename(columns={"run": "label"})  # The user's own names for the channels.
    if "run" not in rows:
        rows = _by_channel(runs, Design(design.name, rows))
    pairs = match_names(rows["run"], offered)
    excused = match_names(rows["run"], dict.fromkeys(dropped, ()))
    only_design = [run for run in rows["run"] if run not in pairs and run not in excused]
    matched = {*pairs.values(), *dropped}
    only_table = [run for run in runs["run"] if run not in matched]
    if only_design or only_table:
        raise _mismatch(design, "runs", only_design, only_table)
    rows = rows.assign(run=rows["run"].map(pairs)).dropna(subset="run")
    filled = [name for name in rows if (rows[name] != "").any()]
    fixed = [name for name in ("plex", "channel") if name in runs]
    given = [name for name in filled if name not in fixed]
    replaced = [*given, *(_IDENTITY if {"biorep", "sample"} & set(given) else ())]
    own = runs.drop(columns=[name for name in replaced if name != "run"], errors="ignore")
    return own.merge(rows[given], on="run", how="left"), tuple(rows["run"])


def _by_channel(runs: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Give a design that speaks of plexes and channels one row for each run."""
    rows = design.rows.drop(columns="fraction", errors="ignore")
    if "gel" in rows and "dye" in runs:
        return rows.assign(run=rows["file"] + "_" + rows["channel"]).drop(
            columns=["file", "channel"]
        )
    if "channel" not in runs:
        raise InputError(
            f"{design.name}: It lists channels, but the table has the runs {listing(runs['run'])} "
            "and no reporter channels. Give the design a 'run' column with those names."
        )
    if "plex" not in rows and "file" in rows:
        rows = rows.assign(plex=rows["file"])
    rows = rows.drop(columns="file", errors="ignore").drop_duplicates()
    rows = rows.assign(
        channel=rows["channel"].map(_channels(design, list(runs["channel"].unique())))
    )
    plexes = list(runs["plex"].unique())
    if "plex" not in rows:
        rows = rows.merge(pd.DataFrame({"plex": plexes}), how="cross")
    elif len(plexes) == rows["plex"].nunique() == 1:
        rows = rows.assign(plex=plexes[0])
    else:
        pairs = match_names(rows["plex"], dict.fromkeys(plexes, ()))
        rows = rows.assign(plex=[pairs.get(plex, plex) for plex in rows["plex"]])
    labels = list(zip(rows["plex"], rows["channel"], strict=True))
    if len(twice := rows[rows.duplicated(["plex", "channel"])]):
        raise InputError(
            f"{design.name}: The files of plex {twice['plex'].iloc[0]!r} disagree about channel "
            f"{twice['channel'].iloc[0]!r}. Fractions of one plex must list the same samples."
        )
    names = dict(zip(zip(runs["plex"], runs["channel"], strict=True), runs["run"], strict=True))
    return rows.assign(run=[names.get(label, "_".join(label)) for label in labels])


def _channels(design: Design, in_table: Sequence[str]) -> dict[str, str]:
    """Match channels by name or, where one side only numbers them, by position."""
    in_design = list(design.rows["channel"].unique())
    sides = [sorted(side, key=channel_order) for side in (in_design, in_table)]  # type: ignore[arg-type]
    is_numbered = any(all(name.isdecimal() and len(name) < 3 for name in side) for side in sides)
    if is_numbered and len(in_design) == len(in_table):
        return dict(zip(*sides, strict=True))
    spellings = {name: [name + "N", name.removesuffix("N")] for name in in_table}
    pairs = match_names(in_design, spellings)
    return {name: pairs.get(name, name) for name in in_design}
