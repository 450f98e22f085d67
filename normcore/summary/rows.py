"""The rows of the matrix: which features make up each peptide or protein."""

from collections import Counter
from itertools import chain

import attrs
import numpy as np
import pandas as pd

from normcore.errors import InputError, counted
from normcore.model.arrays import Integers, Mask
from normcore.model.experiment import Experiment
from normcore.model.layout import flagged, is_stacked
from normcore.model.messages import Messages

_SCAN_NUMBER = r"(?i)((scan|spectrum|psm|query|index)\W?)?\d+"
_OF_A_PROTEIN = ("protein", "protein_name", "gene", "description", "accessions")
_OF_A_FEATURE = ("peptide", "charge", "plex", "decoy", "shared", "repeat", "excluded", "removed")


@attrs.frozen(eq=False)
class Rows:
    level: str
    key: str
    """The column of the feature table that names a row."""
    of_feature: Integers
    """Each feature's row, or -1 if it is left out."""
    ions: Integers
    """A number for each feature, shared by the rows that several plexes have for it."""
    are_spectra: bool

    @property
    def count(self) -> int:
        return int(self.of_feature.max()) + 1

    def only(self, chosen: Integers) -> "Rows":
        """Give these rows alone, which are in ascending order."""
        numbers = np.full(self.count + 1, -1)
        numbers[chosen] = np.arange(len(chosen))
        return attrs.evolve(self, of_feature=numbers[self.of_feature])


def key_column(experiment: Experiment, level: str) -> str:
    if level in experiment.features:
        return level
    if experiment.source.level == level:
        return "feature"
    raise InputError(
        f"The table has no {level!r} column, so its rows cannot be joined into {level}s. Add "
        f"one, or give --level feature if each row is a {level} already."
    )


def find_rows(
    experiment: Experiment,
    level: str,
    messages: Messages,
    *,
    usable: Mask | None = None,
    drop_shared: bool = False,
) -> Rows:
    features, key = experiment.features, key_column(experiment, level)
    ions = _ions(experiment, features)
    is_joined = ions.max() + 1 < len(ions)
    are_spectra = (
        is_stacked(experiment) and experiment.source.level in ("spectrum", "") and not is_joined
    )
    reasons = {"decoys": flagged(features, "decoy")}
    groups = ions
    if level != "feature":
        groups = _numbered(features[[key, *(["label"] if "label" in features else [])]])
        reasons[f"with no {level}"] = (features[key].isna() | (features[key] == "")).to_numpy()
        reasons["excluded from quantification by the table"] = flagged(features, "excluded")
        if (is_repeat := flagged(features, "repeat")).any():
            is_second = features[["feature"]].assign(row=groups).duplicated().to_numpy()
            reasons["listed again"] = is_repeat & is_second
    if drop_shared:
        reasons["shared between proteins"] = _shared(features)
    kept = np.ones(len(features), bool) if usable is None else usable.copy()
    for why, is_left_out in reasons.items():
        if count := int(np.count_nonzero(kept & is_left_out)):
            messages.note(f"Left out: {counted(count, 'feature')} ({why}).")
        kept &= ~is_left_out
    if not kept.any():
        raise InputError(f"No feature is left to make a {level} of. Check the {key!r} column.")
    of_feature = np.full(len(features), -1)
    of_feature[kept] = pd.factorize(groups[kept])[0]
    return Rows(level, key, of_feature, ions, are_spectra)


def _numbered(keys: pd.DataFrame) -> Integers:
    return keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()


def _shared(features: pd.DataFrame) -> Mask:
    if "shared" in features or "protein" not in features:
        return flagged(features, "shared")
    # Unmarked, a list of proteins may be a group. It is shared if it overlaps another entry.
    entries = [entry for entry in features["protein"].unique() if isinstance(entry, str)]
    members = {entry: set(map(str.strip, entry.split(";"))) for entry in entries if ";" in entry}
    listings = Counter(chain(entries, *members.values()))
    overlapping = [entry for entry, own in members.items() if any(listings[n] > 1 for n in own)]
    return features["protein"].isin(overlapping).to_numpy()


def _ions(experiment: Experiment, features: pd.DataFrame) -> Integers:
    """Join the rows of several plexes where their id names a peptide or protein, not a scan."""
    apart, level = np.arange(len(features)), experiment.source.level
    if not is_stacked(experiment) or level == "spectrum" or features["feature"].is_unique:
        return apart
    may_be_scans = not level and features["feature"].astype(str).str.fullmatch(_SCAN_NUMBER).all()
    identity = features.filter(["feature", "protein", "peptide", "decoy"])
    if may_be_scans or identity.assign(plex=features["plex"]).duplicated().any():
        return apart
    return _numbered(identity)


def describe_rollup(experiment: Experiment, rows: Rows, messages: Messages) -> None:
    features, source = experiment.features, experiment.source.level
    if rows.level == "peptide" and source != "protein":
        messages.note("A peptide is a sequence as the table gives it, with all its charge states.")
    if rows.level == "protein" and source != "protein":
        shared = int(np.count_nonzero(_shared(features) & (rows.of_feature >= 0)))
        messages.note(
            "A shared peptide counts only for the protein that its row names, and a list such as "
            "'P1;P2' is a protein group of its own."
            + bool(shared)
            * f" Shared and kept: {counted(shared, 'feature')} (--shared drop)."
        )
    if source == "site":
        messages.warn(
            f"The table's rows are modification sites, so their {rows.level}s show modification "
            "as much as abundance. To analyse the sites, give --level feature."
        )


def annotations(features: pd.DataFrame, rows: Rows) -> pd.DataFrame:
    """Give each row's name as `feature`, and what holds for all of its features."""
    kept = features[rows.of_feature >= 0].drop(columns="decoy", errors="ignore")
    numbers = rows.of_feature[rows.of_feature >= 0]
    first = kept.iloc[np.unique(numbers, return_index=True)[1]].reset_index(drop=True)
    by_row = kept.groupby(numbers)
    if rows.level == "feature":
        is_joined = len(first) < len(kept)
        return first.drop(columns="plex") if is_joined else first

    table = pd.DataFrame({"feature": first[rows.key]})
    of_features = {*_OF_A_FEATURE, "feature", rows.key} - {"shared" * (rows.level == "peptide")}
    for name in (name for name in kept.columns if name not in of_features):
        if name == "contaminant" and kept[name].dtype == bool:
            table[name] = by_row[name].mean().to_numpy() >= 0.5
        elif name in _OF_A_PROTEIN or by_row[name].nunique(dropna=False).max() == 1:
            table[name] = first[name]
    return table
