"""The columns of a design: their spellings, and their values made uniform."""

import re

import pandas as pd

from normcore.errors import InputError, listing
from normcore.io.cells.numbers import is_missing
from normcore.io.names import reporter
from normcore.model.design import DESIGN_COLUMNS, is_empty
from normcore.model.messages import Messages

DESIGN_ALIASES = {
    "condition": "condition|MSstats_Condition",
    "biorep": "biorep|bioreplicate|biological replicate|MSstats_BioReplicate",
    "fraction": "fraction",
    "techrep": "techrep|techreplicate|technical replicate|TechRepMixture",
    "batch": "batch",
    "plex": "plex|mixture|MSstats_Mixture",
    "channel": "channel|dye",
    "gel": "gel",
    "standard": "standard|internal standard|bridge|is standard",
    "sample": "sample",
}
_TRUE = {"true", "t", "yes", "y", "1", "x", "+", "wahr", "vrai", "ja", "standard"}
_FALSE = {"false", "f", "no", "n", "0", "falsch", "faux", "nein", "sample"}
_NUMBERED = ("biorep", "fraction", "techrep")


def channel_name(text: str) -> str:
    """Give "127N" for "TMT10_127N", and "3" for "channel.3"."""
    return reporter(text) or re.sub(r"(?i)^channel[\W_]*(?=\d+$)", "", text)


def tidy_design(runs: pd.DataFrame, name: str, messages: Messages) -> pd.DataFrame:
    """Drop unfilled columns, type the others, and refuse gaps that would change a result."""
    runs = runs.fillna("")
    for column in list(runs.columns.drop("run")):
        cells = runs[column].astype(str)
        if (cells.map(is_missing) if column in _NUMBERED else cells == "").all():
            runs = runs.drop(columns=column)
    if "standard" in runs:
        runs["standard"] = [
            _truth(*pair, name) for pair in zip(runs["run"], runs["standard"], strict=True)
        ]
    for column in (*_NUMBERED, "condition", "plex", "gel"):
        if column not in runs:
            continue
        cells = runs[column].astype(str)
        blank = cells.map(is_missing) if column in _NUMBERED else cells == ""
        if column in ("condition", "biorep") and "standard" in runs:
            cells, blank = (
                cells.mask(blank & runs["standard"], "standard"),
                blank & ~runs["standard"],
            )
        if column in ("condition", "biorep"):
            is_unused = blank & is_empty(runs)
            cells, blank = cells.mask(is_unused, "Empty"), blank & ~is_unused
        if blank.any():
            raise InputError(
                f"{name}: The {column} of {listing(runs.loc[blank, 'run'])} is blank. "
                "Fill it in, or empty the whole column."
            )
        is_whole = column in _NUMBERED and cells.str.fullmatch(r"[0-9]{1,15}([.,]0+)?").all()
        runs[column] = [int(re.split("[.,]", cell)[0]) for cell in cells] if is_whole else cells
    if "condition" in runs:
        spellings = pd.Series(runs["condition"].unique())
        if len(alike := spellings[spellings.str.casefold().duplicated(keep=False)]):
            messages.warn(
                f"The conditions {listing(alike)} differ only in case, and are kept apart."
            )
    known = [column for column in DESIGN_COLUMNS if column in runs]
    return runs[[*known, *runs.columns.drop(known)]].reset_index(drop=True)


def _truth(run: str, cell: object, name: str) -> bool:
    word = str(cell).casefold()
    if word not in _TRUE and word not in _FALSE and not is_missing(word):
        raise InputError(f"{name}: 'standard' is {cell!r} for {run!r}. Write true or false.")
    return word in _TRUE


def with_plex_names(design: pd.DataFrame) -> pd.DataFrame:
    """A plex is one technical replicate of a mixture."""
    if "techrep" in design and (design["techrep"] != "").any():
        return design.assign(plex=design["plex"] + "_" + design["techrep"])
    return design


def with_bridges(design: pd.DataFrame) -> pd.DataFrame:
    """By convention, the condition "Norm" marks the bridge channels."""
    if "condition" in design and "standard" not in design and (design["condition"] == "Norm").any():
        return design.assign(standard=design["condition"] == "Norm")
    return design
