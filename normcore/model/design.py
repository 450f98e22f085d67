"""What a design's columns mean: which runs form a sample, and which are channels or standards."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from normcore.errors import InputError, listing, suggestion
from normcore.model.arrays import Floats

DESIGN_COLUMNS = (
    "run", "condition", "biorep", "fraction", "techrep", "batch", "plex", "channel", "gel",
    "standard",
)  # fmt: skip
_ORDER = r"(?i)((injection|run)[ ._]?)?order"


def varies(runs: pd.DataFrame, column: str) -> bool:
    return column in runs and runs[column].nunique() > 1


def design_column(runs: pd.DataFrame, name: str) -> str:
    """Find a column whatever its case. `sex` also names an SDRF's `characteristics[sex]`."""
    wanted = name.casefold()
    exact = (column for column in runs.columns if column.casefold() == wanted)
    inner = (column for column in runs.columns if column.casefold().endswith(f"[{wanted}]"))
    return name if name in runs else next(exact, None) or next(inner, name)


def sample_columns(runs: pd.DataFrame) -> list[str]:
    """Give the design columns that together tell one biological sample from another."""
    condition = ["condition"] if "condition" in runs else []
    for column in ("biorep", "sample"):
        if column in runs:
            return [*condition, column]
    if condition and (varies(runs, "fraction") or varies(runs, "techrep")):
        return condition
    return ["run"]


def group_runs(runs: pd.DataFrame, columns: Sequence[str]) -> dict[str, list[str]]:
    """Give the runs that share values in `columns`, by a label, in order of first appearance."""
    for column in columns:
        if column not in runs:
            raise InputError(
                f"The design has no column {column!r}. {suggestion(column, runs.columns)} "
                "A design is given with --design."
            )
    groups: dict[tuple[object, ...], list[str]] = {}
    for run, *values in zip(runs["run"], *(runs[column] for column in columns), strict=True):
        groups.setdefault(tuple(values), []).append(run)
    labelled = {"/".join(map(str, values)): names for values, names in groups.items()}
    if len(labelled) < len(groups):
        return {listing(values): names for values, names in groups.items()}
    return labelled


def fraction_sets(runs: pd.DataFrame) -> dict[str, list[str]]:
    """Give the runs that add up to one measurement of a sample: its fractions, per techrep."""
    if not varies(runs, "fraction"):
        return group_runs(runs, ["run"])
    sets = group_runs(runs, sample_columns(runs) + (["techrep"] if varies(runs, "techrep") else []))
    check_fractions_differ(sets, dict(zip(runs["run"], runs["fraction"], strict=True)))
    return sets


def check_fractions_differ(
    sets: Mapping[str, Sequence[str]], fraction: Mapping[str, object]
) -> None:
    """Refuse to add up two injections of one fraction."""
    for label, names in sets.items():
        first: dict[object, str] = {}
        for name in names:
            if first.setdefault(fraction[name], name) != name:
                raise InputError(
                    f"{first[fraction[name]]!r} and {name!r} are both fraction {fraction[name]} of "
                    f"the sample {label!r}. Give them different 'biorep' or 'techrep' numbers."
                )


def is_dige(runs: pd.DataFrame) -> bool:
    return "gel" in runs and has_standards(runs)


def has_standards(runs: pd.DataFrame) -> bool:
    return "standard" in runs and bool(runs["standard"].any())


def gel_standards(runs: pd.DataFrame) -> dict[str, str]:
    """Give each image's internal standard; nothing unless the design has gels and standards."""
    if not is_dige(runs):
        return {}
    marked = set(runs.loc[runs["standard"], "run"])
    standards: dict[str, str] = {}
    for gel, images in group_runs(runs, ["gel"]).items():
        own = [image for image in images if image in marked]
        if len(own) != 1:
            raise InputError(
                f"The gel {gel!r} has {len(own)} internal standards among {', '.join(images)}. "
                "Mark exactly one per gel as 'standard'."
            )
        standards |= dict.fromkeys(images, own[0])
    return standards


def has_role(runs: pd.DataFrame, role: str) -> "pd.Series[bool]":
    return _says(runs, design_column(runs, "role"), role)


def is_empty(runs: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the runs whose role is "empty", and the channels whose condition is."""
    return has_role(runs, "empty") | (_says(runs, "condition", "empty") & ("channel" in runs))


def roles(runs: pd.DataFrame) -> list[str]:
    found = np.select([is_empty(runs), has_role(runs, "qc")], ["empty", "qc"], "sample")
    return list(map(str, found))


def injection_order(runs: pd.DataFrame) -> Floats | None:
    names = [name for name in runs.columns if re.fullmatch(_ORDER, name)]
    if not names:
        return None
    cells = runs["order" if "order" in names else names[0]]
    numbers = pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce")
    if (is_wrong := ~np.isfinite(numbers)).any():
        raise InputError(
            f"The design's {cells.name!r} is no number for {listing(runs.loc[is_wrong, 'run'])}. "
            "Number the injections 1, 2, 3 and so on."
        )
    return numbers.to_numpy(float)


def _says(runs: pd.DataFrame, column: str, word: str) -> "pd.Series[bool]":
    if column not in runs:
        return pd.Series(False, index=runs.index)
    return runs[column].astype(str).str.casefold() == word


def label_key(label: str) -> str:
    """Give "heavy" for "H", "Heavy" and "SILAC heavy R:13C(6)", and so on."""
    name = label.casefold()
    name = {"l": "light", "m": "medium", "h": "heavy"}.get(name, name)
    if weight := re.search("light|medium|heavy", name):
        return weight[0]
    return re.sub(r"^(mtraq|dimethyl)[\W_d]*", "", name)
