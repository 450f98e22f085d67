"""The columns of the matrix: which runs make up each sample."""

from collections import Counter
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from normcore import stats
from normcore.errors import InputError, listing
from normcore.model.arrays import Floats, Integers
from normcore.model.design import (
    check_fractions_differ,
    group_runs,
    is_empty,
    sample_columns,
    varies,
)
from normcore.model.experiment import Experiment, values_at
from normcore.model.messages import Messages

_ALWAYS_APART = ("plex", "channel", "label", "gel")


@attrs.frozen(eq=False)
class Sample:
    fractions: Sequence[Sequence[str]]
    """For each fraction, its injections. Injections are averaged, and then fractions summed."""
    standards: Mapping[str, str] = attrs.Factory(dict)
    """In DIGE, the image that each one is divided by."""

    @property
    def runs(self) -> list[str]:
        return [run for injections in self.fractions for run in injections]

    def values(self, experiment: Experiment, rows: Integers) -> Floats:
        total, *others = (self._averaged(experiment, runs, rows) for runs in self.fractions)
        for fraction in others:
            total = np.where(np.isnan(total), fraction, total + np.fmax(fraction, 0))
        return total

    def _averaged(self, experiment: Experiment, runs: Sequence[str], rows: Integers) -> Floats:
        vectors = [values_at(experiment, run, rows) for run in runs]
        for vector, run in zip(vectors, runs, strict=True):
            if run in self.standards:
                vector /= values_at(experiment, self.standards[run], rows)
        return vectors[0] if len(runs) == 1 else np.exp(stats.row_means(np.log(vectors).T))


def single_runs(names: Sequence[str]) -> dict[str, Sample]:
    return {name: Sample([[name]]) for name in names}


def runs_in_use(experiment: Experiment, messages: Messages) -> pd.DataFrame:
    runs = experiment.runs
    if not 0 < (empty := is_empty(runs)).sum() < len(runs):
        return runs
    messages.note(f"Marked empty, and left out: {listing(runs.loc[empty, 'run'])}.")
    return runs[~empty]


def find_samples(
    runs: pd.DataFrame, standards: Mapping[str, str], messages: Messages, *, average: bool = False
) -> dict[str, Sample]:
    """Give the samples by name. With DIGE `standards`, they are ratios to those."""
    if standards:
        runs = runs[~runs["run"].isin(list(standards.values()))]
        messages.note("The values are Vol Ratios: each image over its gel's internal standard.")
    if average and (not varies(runs, "techrep") or sample_columns(runs) == ["run"]):
        raise InputError(
            "The design has no technical replicates to average. Give the injections of a sample "
            "one 'condition' and 'biorep', and number them under 'techrep'."
        )
    columns = _identifying_columns(runs, average=average)
    groups = group_runs(runs, columns)
    fraction = dict(zip(runs["run"], runs.get("fraction", [1] * len(runs)), strict=True))
    if not average:
        check_fractions_differ(groups, fraction)
    samples = {}
    for name, members in zip(_names(runs, columns, groups), groups.values(), strict=True):
        injections: dict[object, list[str]] = {}
        for run in members:
            injections.setdefault(fraction[run], []).append(run)
        samples[name] = Sample(list(injections.values()), standards)
    _describe(runs, samples, messages, average=average)
    return samples


def _identifying_columns(runs: pd.DataFrame, *, average: bool) -> list[str]:
    if average:
        return sample_columns(runs) + [name for name in ("channel", "label") if varies(runs, name)]
    if not varies(runs, "fraction"):
        return ["run"]
    has_plexes = "plex" in runs and "channel" in runs
    own = ["plex", "channel"] if has_plexes else sample_columns(runs)
    if own == ["run"]:
        return own
    return own + [
        name for name in (*_ALWAYS_APART, "techrep") if name not in own and varies(runs, name)
    ]


def _names(
    runs: pd.DataFrame, columns: Sequence[str], groups: Mapping[str, Sequence[str]]
) -> list[str]:
    """Name samples by the first of these that tells them apart."""
    first = runs.set_index("run", drop=False).loc[[members[0] for members in groups.values()]]
    choices = [columns]
    if columns != ["run"] and "sample" in runs:
        choices = [["sample"], ["sample", *({"techrep"} & set(columns))], columns]
    if columns[-1] in ("channel", "label") and "plex" not in columns:
        choices.insert(0, columns[:-1])
    for choice in choices:
        names = ["_".join(map(str, parts)) for parts in first[list(choice)].to_numpy()]
        if len(set(names)) == len(names):
            return names
    return list(groups)


def _describe(
    runs: pd.DataFrame, samples: Mapping[str, Sample], messages: Messages, *, average: bool
) -> None:
    counts = {name: len(sample.fractions) for name, sample in samples.items()}
    if (most := max(counts.values())) > 1:
        messages.note("Fractions are summed into their sample.")
        if short := [name for name, count in counts.items() if count < most]:
            remedy = "Complete the design, or leave them out with --drop-run"
            if varies(runs, "techrep") and not average:
                remedy = "If only some fractions were injected again, give --average-techreps"
            messages.warn(
                f"{listing(short)} have fewer than the {most} fractions of other samples, so "
                f"their sums may be too low. {remedy}."
            )
    elif varies(runs, "fraction"):
        messages.warn(
            "No two fractions belong to one sample, so none were summed. Give the fractions of a "
            "sample the same 'condition' and 'biorep' in the design."
        )
    if average:
        messages.note("Technical replicates are averaged: the geometric mean of those measured.")
    elif varies(runs, "techrep"):
        messages.note("Technical replicates stay apart; --average-techreps joins them.")


def sample_table(runs: pd.DataFrame, samples: Mapping[str, Sample]) -> pd.DataFrame:
    """Give `sample`, the design columns on which each sample's runs agree, and `runs`."""
    owner = {run: name for name, sample in samples.items() for run in sample.runs}
    design = runs.set_index("run").loc[list(owner)]
    by_sample = design.groupby(list(owner.values()), sort=False)
    kept = design.columns[(by_sample.nunique(dropna=False) <= 1).all()]
    firsts = [sample.runs[0] for sample in samples.values()]
    table = design.loc[firsts, kept].reset_index(drop=True)
    if "sample" in table and list(table["sample"]) == list(samples):
        table = table.drop(columns="sample")
    if "fraction" in table and Counter(owner.values()).most_common(1)[0][1] > 1:
        table = table.drop(columns="fraction")
    table = table.rename(columns={name: f"design_{name}" for name in ("sample", "runs")})
    table.insert(0, "sample", list(samples))
    return table.assign(runs=[";".join(sample.runs) for sample in samples.values()])
