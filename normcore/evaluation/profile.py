"""An experiment as one matrix in which columns can be compared with each other.

It is the matrix of `normcore.summary`, without contaminants. Large experiments are thinned evenly,
the same way before and after normalization.
"""

from collections.abc import Set

import attrs
import numpy as np
import pandas as pd

from normcore.errors import InputError
from normcore.model.arrays import Floats, Integers, Mask, spread_out, with_others
from normcore.model.design import has_role, sample_columns, varies
from normcore.model.experiment import Experiment
from normcore.model.layout import flagged, is_stacked
from normcore.model.messages import Messages
from normcore.summary.matrix import make_plan
from normcore.summary.plan import Plan
from normcore.summary.registry import load_rollup
from normcore.summary.rows import find_rows
from normcore.summary.samples import find_samples, runs_in_use, single_runs
from normcore.summary.settings import MatrixSettings

_FEWEST_ROWS = 1000


@attrs.frozen(eq=False)
class Profile:
    plan: Plan
    design: pd.DataFrame
    """Per column, the design of its first run."""
    remarks: list[str]

    @property
    def names(self) -> list[str]:
        return list(self.plan.samples)

    @property
    def conditions(self) -> list[str]:
        """Per column; empty text where the design gives none."""
        if "condition" not in self.design:
            return [""] * len(self.design)
        return list(self.design["condition"].astype(str))

    @property
    def replicates(self) -> list[Integers]:
        """The groups of at least two columns that should agree."""
        alike = ["condition"] if "condition" in self.design else sample_columns(self.design)
        is_summed = any(len(sample.fractions) > 1 for sample in self.plan.samples.values())
        if varies(self.design, "fraction") and not is_summed:
            alike = [*alike, "fraction"]
        judged = self.design[~self.is_fitted_on | self.is_fitted_on.all()]
        groups = judged.groupby(alike, sort=False).indices.values()
        return [judged.index.to_numpy()[group] for group in groups if len(group) > 1]

    @property
    def is_fitted_on(self) -> Mask:
        """Mark the QCs and bridges. Methods make those agree, so their agreement proves nothing."""
        is_bridge = self.design.get("standard", False) & varies(self.design, "plex")
        return (has_role(self.design, "qc") | is_bridge).to_numpy(bool)

    def log2(self, experiment: Experiment) -> Floats:
        logs = np.empty((self.plan.rows.count, len(self.design)), order="F")
        for target, vector in zip(logs.T, self.plan.vectors(experiment), strict=True):
            np.log2(vector, out=target)
        return logs

    def rows_of(self, features: Mask) -> Mask:
        """Give the rows that are made of these features alone."""
        rows = self.plan.rows.of_feature
        return np.asarray(np.bincount(rows[rows >= 0], ~features[rows >= 0]) == 0)


def make_profile(
    experiment: Experiment,
    most_cells: int,
    most_columns: int = 1000,
    settings: MatrixSettings | None = None,
    keep: Set[str] = frozenset(),
) -> Profile:
    """`keep` names runs that thinning should spare."""
    features, said = experiment.features, Messages()
    usable = ~(flagged(features, "decoy") | flagged(features, "contaminant"))
    if settings and settings.level:
        plan = make_plan(experiment, settings, said, usable)
    else:
        plan = _finest_plan(experiment, usable & ~flagged(features, "repeat"), said)
    samples, rows = plan.samples, plan.rows
    if len(samples) > most_columns:
        said.note(f"{most_columns:,} of {len(samples):,} runs are used, evenly spaced.")
        names = list(samples)
        is_kept = [not keep.isdisjoint(sample.runs) for sample in samples.values()]
        columns = with_others(np.array(is_kept), most_columns)
        samples = {names[at]: samples[names[at]] for at in columns}
    chosen = spread_out(rows.count, max(most_cells // len(samples), _FEWEST_ROWS))
    if len(chosen) < rows.count:
        said.note(f"{len(chosen):,} of {rows.count:,} {rows.level}s are used, evenly spaced.")
    firsts = [sample.runs[0] for sample in samples.values()]
    design = experiment.runs.set_index("run", drop=False).loc[firsts].reset_index(drop=True)
    return Profile(Plan(samples, rows.only(chosen), plan.rollup), design, said.notes)


def _finest_plan(experiment: Experiment, usable: Mask, said: Messages) -> Plan:
    """Join only what cannot be compared as it is: fractions, and the spectra of several plexes."""
    runs, features, own = runs_in_use(experiment, said), experiment.features, Messages()
    try:
        samples = find_samples(runs, {}, own)
    except InputError:
        samples = single_runs(list(runs["run"]))
    if len(samples) < len(runs):
        said.note("Fractions are summed into their sample.")
    if not usable.any():
        experiment, usable = attrs.evolve(experiment, features=features[["feature"]]), ~usable
    if is_stacked(experiment) and varies(runs, "plex"):
        for level in ("protein", "peptide"):
            if level in features and (features.loc[usable, level].fillna("") != "").any():
                said.note(
                    f"Each plex's rows are summed by {level}, so that plexes can be compared."
                )
                rows = find_rows(experiment, level, own, usable=usable)
                return Plan(samples, rows, load_rollup("sum"))
    return Plan(samples, find_rows(experiment, "feature", own, usable=usable), None)
