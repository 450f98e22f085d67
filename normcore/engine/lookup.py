"""Finding features by an annotation: by its value, or by a pattern."""

import fnmatch
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from normcore.errors import InputError, listing, suggestion
from normcore.model.arrays import Mask
from normcore.model.design import label_key

ANY_COLUMN = ""
_PROTEIN_PARTS = re.compile(r"[;,|\s\[\]]+|CON__|Cont_|contam_|CONTAMINANT_")
_REGULAR_EXPRESSION = re.compile(r"^\^|\$$|\.[*+]")


def find_features(
    features: pd.DataFrame, column: str, wanted: Sequence[str]
) -> tuple[Mask, list[str]]:
    """Give the mask of the features with one of these values, and the values that none has.

    A protein also matches as a member of a group, or as the accession in `sp|P02769|ALBU_BOVIN`.
    A value that no feature has may be a pattern, which every member of a group must match.
    """
    columns = _columns(features, column)
    for name in columns:
        codes, values = pd.factorize(features[name].astype(str), use_na_sentinel=False)
        hits, absent = _matches(name, list(map(str, values)), wanted)
        if hits.any():
            return hits[codes], absent
    if column == ANY_COLUMN:
        raise InputError(
            f"No feature has {listing(wanted)} in any of the columns {listing(columns)}. Give a "
            "whole value, or a pattern such as '_HUMAN' or 'ups*'."
        )
    raise InputError(
        f"No feature has the {column} {listing(wanted)}. "
        f"The table has values such as {listing(values[:3])}."
    )


def _columns(features: pd.DataFrame, column: str) -> list[str]:
    if column == ANY_COLUMN:
        texts = [str(name) for name, kind in features.dtypes.items() if kind.kind == "O"]
        return sorted(texts, key=lambda name: name != "protein")
    names = {name.casefold(): name for name in features.columns}
    if "peptide" in names:
        names.setdefault("sequence", "peptide")
    if column.casefold() not in names:
        raise InputError(f"The features have no column {column!r}. {suggestion(column, features)}")
    return [names[column.casefold()]]


def _matches(name: str, values: Sequence[str], wanted: Sequence[str]) -> tuple[Mask, list[str]]:
    targets, found = set(wanted), set()
    hits = np.zeros(len(values), bool)
    for number, value in enumerate(values):
        parts = {value}
        if name in ("protein", "accessions"):
            parts.update(value.split(";"), _PROTEIN_PARTS.split(value))
        elif name == "label":
            parts.update(one for one in targets if label_key(one) == label_key(value))
        if matched := parts & targets:
            hits[number] = True
            found |= matched
    for text in targets - found:
        if pattern := _as_pattern(text):
            groups = (value.strip(";").split(";") for value in values)
            own = np.array([all(map(pattern.search, members)) for members in groups])
            hits |= own
            found |= {text} if own.any() else set()
    return hits, [value for value in wanted if value not in found]


def _as_pattern(text: str) -> re.Pattern[str] | None:
    """A plain word is no pattern: P1 must not find P10."""
    if _REGULAR_EXPRESSION.search(text):
        with suppress(re.error):
            return re.compile(text)
    if "*" in text or "?" in text:
        return re.compile(f"^{fnmatch.translate(text)}")
    return re.compile(re.escape(text)) if "_" in (text[:1], text[-1:]) else None
