"""An experiment laid out as a table: one column per run, or per channel with plexes stacked."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from normcore.errors import InputError, listing
from normcore.model.arrays import Floats, Mask
from normcore.model.experiment import Experiment, columns_of
from normcore.model.memory import require_memory
from normcore.model.parallel import tracked


def is_stacked(experiment: Experiment) -> bool:
    """Tell whether each feature belongs to one plex, so that plexes can share columns."""
    return "channel" in experiment.runs and "plex" in experiment.features


def flagged(features: pd.DataFrame, flag: str) -> Mask:
    """Give a flag such as `decoy`. A column of that name that says something else marks nothing."""
    if flag in features and features[flag].dtype == bool:
        return features[flag].to_numpy(copy=True)
    return np.zeros(len(features), bool)


def value_headers(experiment: Experiment) -> tuple[list[str], list[int]]:
    """Give the names of the value columns, and the column in which each run goes."""
    labels = list(experiment.runs["channel" if is_stacked(experiment) else "run"])
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    if clashes := numbers.keys() & set(experiment.features.columns):
        raise InputError(f"{listing(clashes)} names both a run and an annotation. Rename the run.")
    return list(numbers), [numbers[label] for label in labels]


def row_pieces(experiment: Experiment, rows: int) -> Iterator[tuple[int, Floats]]:
    """Yield the first row's number and the values of each piece of `rows` features."""
    headers, targets = value_headers(experiment)
    length = experiment.shape[0]
    starts = range(0, length, rows)
    for start in tracked(starts, len(starts)):
        piece = np.full((min(rows, length - start), len(headers)), np.nan, order="F")
        for target, column in zip(targets, columns_of(experiment), strict=True):
            column.copy_into(piece[:, target], start)
        yield start, piece


def wide_frame(experiment: Experiment) -> pd.DataFrame:
    headers, _ = value_headers(experiment)
    require_memory(
        8 * experiment.shape[0] * len(headers),
        "The table as one DataFrame",
        "Write it in pieces with normcore.write.",
    )
    [(_, values)] = row_pieces(experiment, experiment.shape[0])
    frame = pd.DataFrame(values, columns=headers, copy=False)
    return pd.concat([experiment.features, frame], axis="columns")
