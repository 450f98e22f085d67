"""Deciding which rows of different plexes are the same thing, for `irs`."""

import numpy as np
import pandas as pd

from normcore import Experiment, InputError, Integers

_WITNESSES = ("protein", "peptide")
# Protein groups differ a little from plex to plex; unrelated spectra nearly always do.
_MOST_DISAGREEMENT = 0.5
_FEW_RECUR = 0.25
_SCAN = r"(?i)((scan|spectrum|psm|query|index)\W?)?\d+"


def matched_on(experiment: Experiment, by: str) -> str:
    features = experiment.features
    doubt = _why_ids_are_unrelated(experiment) if by in ("auto", "feature") else ""
    if by == "auto":
        is_by_protein = "protein" in features and (doubt or not _plexes_share_ids(experiment))
        by = "protein" if is_by_protein else "feature"
        by = "peptide" if by == "feature" and doubt and "peptide" in features else by
        doubt = doubt or _why_numbers_may_be_scans(features)
    if by == "feature" and doubt:
        raise InputError(
            f"Features cannot be matched across plexes by their ids, since {doubt}. Match by a "
            "'protein' or 'peptide' column, with the option 'by'."
        )
    if by not in features:
        raise InputError(f"The table has no {by!r} column to match plexes by. Add it, or set 'by'.")
    return by


def match_keys(features: pd.DataFrame, by: str) -> Integers:
    """Number the things that are bridged; -1 marks a row that names none."""
    keys = features[[by]].astype(object).fillna("")
    if "decoy" in features:  # A decoy may have its target's name.
        keys["decoy"] = features["decoy"]
    if by == "feature" and _are_numbers(features):
        keys = keys.join(features.filter(_WITNESSES))
    numbers = keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
    return np.where(keys[by] == "", -1, numbers)


def _plexes_share_ids(experiment: Experiment) -> bool:
    features = experiment.features
    if "plex" in features:
        is_repeated_in_a_plex = features.duplicated(["plex", "feature"]).any()
        return not (features["feature"].is_unique or is_repeated_in_a_plex)
    plexes = np.zeros(len(features))
    for block in experiment.blocks("plex"):
        plexes[block.rows] += (block.values > 0).any(axis=1)
    return bool((plexes > 1).sum() >= _FEW_RECUR * (plexes > 0).sum())


def _why_ids_are_unrelated(experiment: Experiment) -> str:
    features = experiment.features
    if "plex" not in features:
        return ""
    if experiment.source.level == "spectrum":
        return "each row is a spectrum"
    recurring = features[features["feature"].duplicated(keep=False)]
    for name in (name for name in _WITNESSES if name in features):
        disagrees = recurring.groupby("feature")[name].nunique() > 1
        if len(disagrees) and disagrees.mean() > _MOST_DISAGREEMENT:
            return f"one id stands for a different {name} in another plex"
    if _are_numbers(features) and "peptide" not in features and "protein" in features:
        is_one_per_protein = not features.duplicated(["plex", "protein"]).any()
        if len(recurring) < _FEW_RECUR * len(features) and not is_one_per_protein:
            return "they are numbers, and few of them recur"
    return ""


def _why_numbers_may_be_scans(features: pd.DataFrame) -> str:
    has_no_witness = "plex" in features and features.filter(_WITNESSES).columns.empty
    if has_no_witness and _are_numbers(features):
        return "they may be scan numbers (if they are not, set 'by: feature')"
    return ""


def _are_numbers(features: pd.DataFrame) -> bool:
    return "plex" in features and bool(features["feature"].astype(str).str.fullmatch(_SCAN).all())
