"""The long tables that MSstats and MSstatsTMT take."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from normcore.errors import InputError, counted
from normcore.model.arrays import Mask
from normcore.model.design import is_empty, label_key, sample_columns, varies
from normcore.model.experiment import Experiment, values_at
from normcore.model.layout import flagged
from normcore.model.messages import Messages

_ROWS_PER_PIECE = 300_000


def msstats_pieces(experiment: Experiment, messages: Messages) -> Iterator[pd.DataFrame]:
    features, runs = experiment.features, experiment.runs
    if "protein" not in features:
        raise InputError("MSstats needs each feature's protein. Give the table a 'protein' column.")
    if "condition" not in runs:
        raise InputError("MSstats needs each run's condition. Give it with --design.")
    is_unnamed = (features["protein"].isna() | (features["protein"] == "")).to_numpy()
    is_again = flagged(features, "repeat") & features.duplicated(["feature", "protein"]).to_numpy()
    kept = ~(flagged(features, "decoy") | flagged(features, "excluded") | is_unnamed | is_again)
    if not kept.any():
        raise InputError("No feature has a protein. Fill in the table's 'protein' column.")
    if not kept.all():
        messages.note(
            "Left out of the MSstats table as decoys, repeats, excluded or without a protein: "
            f"{counted(int(np.sum(~kept)), 'feature')}."
        )
    if "channel" in runs and "plex" in runs:
        return _isobaric(experiment, kept, messages)
    return _label_free(experiment, kept, messages)


def _subjects(experiment: Experiment, messages: Messages) -> "pd.Series[str]":
    """MSstats takes one BioReplicate in two conditions for one subject, measured twice."""
    runs = experiment.runs
    columns = sample_columns(runs)
    subjects = runs[columns[-1]].astype(str)
    is_numbered = subjects[~is_empty(runs)].str.fullmatch(r"\d+|standard").all()
    recurs = (runs["condition"].groupby(subjects).nunique() > 1).any()
    if not recurs:
        return subjects
    if is_numbered and not experiment.source.format.startswith("msstats"):
        messages.note(
            "For MSstats, replicate 1 of one condition is not replicate 1 of another. If they are "
            "the same subjects, give them names under 'biorep', such as mouse1."
        )
        return runs["condition"].astype(str) + "_" + subjects
    messages.note("A replicate recurs in several conditions, which MSstats analyses as paired.")
    return subjects


def _sequences(features: pd.DataFrame) -> pd.DataFrame:
    """Give each feature's protein, peptide and charge."""
    ids = features["feature"].astype(str)
    peptides = features.get("peptide", ids).fillna("").astype(str)
    charges = pd.to_numeric(features.get("charge", ids.str[:0]), errors="coerce").astype("Int64")
    return pd.DataFrame(
        {
            "ProteinName": features["protein"],
            "PeptideSequence": peptides.where(peptides != "", ids),
            "Charge": charges.astype(str).where(charges.notna(), "NA"),
        }
    )


def _label_free_features(experiment: Experiment, kept: Mask) -> pd.DataFrame:
    """Name the features so that no two are one to MSstats, as modified forms would be."""
    features = experiment.features[kept]
    ids = features["feature"].astype(str)
    labels = features.get("label", ids.str[:0]).fillna("").astype(str).map(label_key)
    if not set(labels) <= {"", "light", "heavy"}:
        raise InputError("MSstats knows only light and heavy labels. Give --labels samples.")
    table = _sequences(features).rename(columns={"Charge": "PrecursorCharge"})
    table["FragmentIon"] = ids if experiment.source.level == "fragment" else "NA"
    table["ProductCharge"] = "NA"
    table["IsotopeLabelType"] = np.where(labels == "heavy", "H", "L")
    in_full = ids.where(~ids.str.isdecimal(), table["PeptideSequence"] + "_" + ids)
    table["PeptideSequence"] = in_full.where(table.duplicated(keep=False), table["PeptideSequence"])
    again = table.groupby(list(table)).cumcount()
    table["PeptideSequence"] += ("_" + (again + 1).astype(str)).where(again > 0, "")
    return table.reset_index(drop=True)


def _label_free(experiment: Experiment, kept: Mask, messages: Messages) -> Iterator[pd.DataFrame]:
    """Each feature has a row for every run of the fractions that it is seen in."""
    runs, table, rows = (
        experiment.runs,
        _label_free_features(experiment, kept),
        np.flatnonzero(kept),
    )
    design = pd.DataFrame(
        {
            "Condition": runs["condition"],
            "BioReplicate": _subjects(experiment, messages),
            "Run": runs["run"],
            "Fraction": pd.factorize(runs["fraction"], sort=True)[0] + 1
            if varies(runs, "fraction")
            else 1,
        }
    )[~is_empty(runs)]
    for _, fraction in design.groupby("Fraction"):
        is_seen = experiment.select(fraction["Run"]).sum_runs(lambda run: run > 0)[rows] > 0
        step = max(_ROWS_PER_PIECE // max(int(is_seen.sum()), 1), 1)
        for start in range(0, len(fraction), step):
            some = fraction.iloc[start : start + step]
            values = [values_at(experiment, run, rows[is_seen]) for run in some["Run"]]
            yield _crossed(table[is_seen], some, np.array(values))


def _isobaric(experiment: Experiment, kept: Mask, messages: Messages) -> Iterator[pd.DataFrame]:
    runs, table = experiment.runs, _sequences(experiment.features)
    plexes, techreps = runs["plex"].astype(str), runs.get("techrep", runs["run"].map(lambda _: 1))
    mixtures = [plex.removesuffix(f"_{n}") for plex, n in zip(plexes, techreps, strict=True)]
    design = pd.DataFrame(
        {
            "Mixture": mixtures if "techrep" in runs else plexes,
            "TechRepMixture": techreps,
            "Run": plexes + "_" + runs["fraction"].astype(str)
            if varies(runs, "fraction")
            else plexes,
            "Channel": runs["channel"],
            "Condition": runs["condition"],
            "BioReplicate": _subjects(experiment, messages),
        }
    )
    is_bridge = runs.get("standard", pd.Series(False, runs.index))
    for word, marked in (("Norm", is_bridge), ("Empty", is_empty(runs))):
        design.loc[marked, ["Condition", "BioReplicate"]] = word
    messages.note("For MSstatsTMT, a plex's spectra of one peptide and charge are summed.")
    for block in experiment.blocks("plex"):
        used = kept[block.rows] & (block.values > 0).any(axis=1)
        keys = [cells.to_numpy() for _, cells in table.iloc[block.rows[used]].items()]
        sums = pd.DataFrame(block.values[used]).groupby(keys, sort=False).sum(min_count=1)
        ions = pd.DataFrame(sums.index.tolist(), columns=table.columns, dtype=object)
        ions["PSM"] = ions["PeptideSequence"] + "_" + ions["Charge"]
        yield _crossed(ions, design[runs["run"].isin(block.runs)], sums.to_numpy().T)


def _crossed(features: pd.DataFrame, design: pd.DataFrame, values: np.ndarray) -> pd.DataFrame:
    """Give a row for every run and feature; `values` are runs by features."""
    pairs = design.merge(features, how="cross")
    return pairs[[*features.columns, *design.columns]].assign(Intensity=values.ravel())
