"""Giving each run of a long table a name of its own."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from normcore.io.names import stem
from normcore.model.arrays import Integers


def told_apart(
    runs: pd.DataFrame, files: "pd.Series[str]", features_of: Callable[[int], Integers]
) -> "pd.Series[str]":
    """Rename the files that share a run's name, but are in different folders or overlap.

    Files that hold different features under one name are parts of one run, and keep it.
    """
    names = runs["run"]
    is_path = files.map(stem) == names.map(stem)
    apart = set()
    for numbers in runs.groupby(list(runs.columns), sort=False).indices.values():
        if len(numbers) > 1:
            features = np.concatenate([features_of(int(number)) for number in numbers])
            if is_path.iloc[numbers].all() or len(np.unique(features)) < len(features):
                apart.add(names.iloc[numbers[0]])
    return names.where(~names.isin(apart), files.where(is_path, names + "_" + files))


def with_unique_names(runs: pd.DataFrame) -> pd.DataFrame:
    names = runs["run"]
    if names.str.contains(r"[\\/].*\.\w+$").all() and names.map(stem).nunique() == names.nunique():
        runs["run"] = names.map(stem)

    def is_repeated() -> bool:
        return bool(runs.filter(["run", "label"]).duplicated().any())

    if is_repeated() and not {"sample", "biorep", "dye"} & set(runs):
        runs["sample"] = runs["run"]
    for name, mark in (("dye", "_"), ("fraction", "_F"), ("techrep", "_T")):
        if name in runs and is_repeated() and runs[name].nunique() > 1:
            runs["run"] = runs["run"] + mark + runs[name]
    return runs


def with_labels_as_samples(runs: pd.DataFrame) -> pd.DataFrame:
    """Name each run and its sample after the label too, or labels would pass for replicates."""
    if runs["label"].nunique() < 2:
        return runs
    runs["injection"] = runs["run"]
    if not {"sample", "biorep"} & set(runs) and {"fraction", "techrep"} & set(runs):
        runs["sample"] = runs.get("condition", runs["run"])
    for name in runs.columns.intersection(["run", "sample", "biorep"]):
        is_named = (runs[name] != "") & (runs["label"] != "")
        runs[name] = runs[name].where(~is_named, runs[name] + "_" + runs["label"])
    return runs
