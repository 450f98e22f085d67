"""What the design says about batches, and whether correcting them may remove biology."""

import numpy as np
import pandas as pd

from normcore import Experiment, Floats, InputError, listing

# Shares of the variation between conditions. Chance gives some in any design with small batches.
_NOTABLE, _TIMES_CHANCE, _LARGE = 0.15, 2, 0.4
_IN_BLOCKS = 0.5


def check_batches(experiment: Experiment) -> None:
    runs = experiment.runs
    if len(blank := runs.loc[runs["batch"].isna() | (runs["batch"] == ""), "run"]):
        raise InputError(f"The design has no batch for {listing(blank)}. Fill it in.")
    if "plex" in experiment.features and runs["plex"].nunique() > 1:
        raise InputError(
            "Each row belongs to one plex, so it cannot be compared between batches. Use 'irs', "
            "or write the proteins with --level protein and correct that matrix."
        )


def _conditions(experiment: Experiment) -> pd.DataFrame:
    """Give the design of the study's own runs, or nothing if it has no conditions to compare."""
    runs = experiment.runs
    study: pd.DataFrame = runs[
        (np.array(experiment.roles()) != "qc") & ~runs.get("standard", np.False_)
    ]
    return study if "condition" in study and study["condition"].nunique() > 1 else study[:0]


def share_explained_by_batch(experiment: Experiment) -> float:
    """Give how much of the conditions the batches explain; 0 if that is little, or chance."""
    if (study := _conditions(experiment)).empty:
        return 0
    members = pd.get_dummies(study["condition"]).astype(float)
    explained, whole = members.groupby(study["batch"]).transform("mean").var(), members.var()
    is_large = members.sum() >= max(len(study) / 10, 2)
    share = max([explained.sum() / whole.sum(), *(explained / whole)[is_large]])
    chance = (study["batch"].nunique() - 1) / (len(study) - 1)
    return float(share) if share > min(max(_NOTABLE, _TIMES_CHANCE * chance), _LARGE) else 0


def association_warning(share: float, remedy: str) -> str:
    return (
        f"Condition and batch are associated (batch explains {share:.0%} of the conditions), so "
        f"correcting the batches removes about that much of a real difference. {remedy}"
    )


def is_run_in_blocks(experiment: Experiment, order: Floats) -> bool:
    """Tell whether neighbours in a batch share their condition far more often than by chance."""
    if (study := _conditions(experiment)).empty:
        return False
    by_batch = study.iloc[order[study.index].argsort(kind="stable")].groupby("batch")["condition"]
    pairs = len(study) - by_batch.ngroups
    alike = sum(np.sum(own.to_numpy()[1:] == own.to_numpy()[:-1]) for _, own in by_batch)
    chance = sum(
        own.value_counts().map(lambda n: n * (n - 1)).sum() / len(own) for _, own in by_batch
    )
    return bool(alike - chance > max(_IN_BLOCKS * (pairs - chance), np.sqrt(pairs)))
