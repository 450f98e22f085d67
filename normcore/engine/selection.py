"""Which features a stage is fitted on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from normcore.engine.lookup import find_features
from normcore.engine.recipe import FLAGS, Stage
from normcore.errors import InputError, counted, listing
from normcore.model.arrays import Mask
from normcore.model.design import label_key
from normcore.model.messages import Messages


def fit_mask(stage: Stage, features: pd.DataFrame, messages: Messages) -> Mask | None:
    """Give the mask of the features to fit on, or None for all of them."""
    keep = np.full(len(features), not stage.fit_on)
    for column, wanted in stage.fit_on.items():
        keep |= _named(features, column, wanted, messages)
    for flag in _excluded(stage):
        if FLAGS[flag] in features:
            flagged = keep & features[FLAGS[flag]].to_numpy(bool)
            keep &= ~flagged
            if count := int(flagged.sum()):
                messages.note(
                    f"Left out of the fit, kept in the output: {counted(count, flag[:-1])}."
                )
    if "excluded" in features and features["excluded"].dtype == bool and stage.exclude != ():
        flagged = keep & features["excluded"].to_numpy()
        keep &= ~flagged
        if count := int(flagged.sum()):
            messages.note(
                "Left out of the fit, kept in the output, since the table excludes them from "
                f"quantification: {counted(count, 'feature')}."
            )
    if "repeat" in features:
        rows = np.flatnonzero(keep)
        chosen = features.iloc[rows]
        keep[rows[(chosen["repeat"] & chosen["feature"].duplicated()).to_numpy(bool)]] = False
    if not keep.any():
        raise InputError("No feature is left to fit on. Check 'fit_on', or set 'exclude: []'.")
    return None if keep.all() else keep


def _excluded(stage: Stage) -> Sequence[str]:
    if stage.exclude is not None:
        return stage.exclude
    if stage.method.variant == "shipped" or "fits_on_flagged" in stage.method.plugin.traits:
        return ()
    # A spiked standard such as albumin is often listed as a contaminant; naming it is deliberate.
    return ("decoys",) if stage.fit_on else tuple(FLAGS)


def _named(features: pd.DataFrame, column: str, wanted: Sequence[str], messages: Messages) -> Mask:
    mask, absent = find_features(features, column, wanted)
    if absent:
        messages.warn(f"fit_on: no feature has the {column} {listing(absent)}.")
    return mask


def warn_of_heavy_standards(
    stages: Sequence[Stage], features: pd.DataFrame, messages: Messages
) -> None:
    """For labels whose meaning the user has not stated."""
    labels = {label_key(str(label)): label for label in features.get("label", pd.Series()).unique()}
    if {"light", "heavy"} <= labels.keys() and not any(stage.fit_on for stage in stages):
        messages.warn(
            "Light and heavy values are fitted together. If the heavy ones are standards, fit on "
            f"them alone, with 'fit_on: {{label: {labels['heavy']}}}' in the recipe. Otherwise "
            "give --labels shared or --labels samples."
        )
