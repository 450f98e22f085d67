"""An experiment as one matrix in which columns can be compared with each other.

Fractions are summed into their sample, and spectra of several plexes into their protein. Large
experiments are thinned evenly, the same way before and after normalization.
"""

from contextlib import suppress

import attrs
import numpy as np
import pandas as pd

from normcore.errors import InputError
from normcore.model.arrays import Floats, Integers, Mask
from normcore.model.design import is_empty, sample_columns, varies
from normcore.model.experiment import Experiment, columns_of
from normcore.model.layout import is_stacked


@attrs.frozen(eq=False)
class Profile:
    """Which rows and columns the matrix has."""

    columns: dict[str, list[str]]
    conditions: list[str]
    """Per column; empty text where the design gives none."""
    replicates: list[Integers]
    """The groups of at least two columns that should agree."""
    row_of_feature: Integers
    """-1 for a feature that is left out."""
    remarks: list[str]

    def log2(self, experiment: Experiment) -> Floats:
        stored = dict(zip(experiment.run_names, columns_of(experiment), strict=True))
        count = self.row_of_feature.max() + 1
        kept = np.flatnonzero(self.row_of_feature >= 0)
        sums = np.zeros((count, len(self.columns)), order="F")
        for target, runs in zip(sums.T, self.columns.values(), strict=True):
            for run in runs:
                where, values = stored[run].stored()
                rows = self.row_of_feature[where]
                used = kept if isinstance(where, slice) else rows >= 0
                target += np.bincount(rows[used], np.nan_to_num(values[used]), count)
        sums[sums == 0] = np.nan
        return np.log2(sums, out=sums)

    def rows_of(self, features: Mask) -> Mask:
        """Give the rows that are made of these features alone."""
        kept = self.row_of_feature >= 0
        return np.asarray(np.bincount(self.row_of_feature[kept], ~features[kept]) == 0)


def spread_out(count: int, most: int) -> Integers:
    """Give at most `most` evenly spaced positions among `count`."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def make_profile(experiment: Experiment, most_cells: int, most_columns: int = 1000) -> Profile:
    runs, features, remarks = experiment.runs, experiment.features, []
    if 0 < is_empty(runs).sum() < len(runs):
        experiment = experiment.select(runs.loc[~is_empty(runs), "run"])
        runs = experiment.runs
        remarks.append("Runs that are marked empty are left out.")
    columns = experiment.groups("run")
    with suppress(InputError):
        columns = experiment.fraction_sets()
    if len(columns) < len(runs):
        remarks.append("Fractions are summed into their sample.")
    if len(columns) > most_columns:
        labels = np.array(list(columns))[spread_out(len(columns), most_columns)]
        remarks.append(f"{most_columns:,} of {len(columns):,} runs are used, evenly spaced.")
        columns = {str(label): columns[label] for label in labels}
    design = runs.set_index("run", drop=False).loc[[names[0] for names in columns.values()]]
    conditions = (
        list(design["condition"].astype(str)) if "condition" in design else [""] * len(design)
    )
    alike = ["condition"] if "condition" in design else sample_columns(design)
    if varies(design, "fraction") and len(columns) == len(runs):
        alike = [*alike, "fraction"]
    groups = design.reset_index(drop=True).groupby(alike, sort=False).indices.values()

    flags = [name for name in ("decoy", "contaminant", "repeat") if name in features]
    usable = ~features[flags].any(axis="columns").to_numpy()
    usable |= not usable.any()
    keys = np.arange(len(features))
    if is_stacked(experiment) and varies(runs, "plex"):
        name = next(name for name in ("protein", "peptide", "feature") if name in features)
        keys = pd.factorize(features[name], use_na_sentinel=False)[0]
        remarks.append(f"Each plex's rows are summed by {name}, so that plexes can be compared.")
    distinct = np.unique(keys[usable])
    chosen = distinct[spread_out(len(distinct), max(most_cells // len(columns), 1000))]
    if len(chosen) < len(distinct):
        remarks.append(f"{len(chosen):,} of {len(distinct):,} features are used, evenly spaced.")
    numbers = np.full(keys.max() + 1, -1)
    numbers[chosen] = np.arange(len(chosen))
    replicates = [np.asarray(group) for group in groups if len(group) > 1]
    return Profile(columns, conditions, replicates, np.where(usable, numbers[keys], -1), remarks)
