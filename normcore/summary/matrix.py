"""The table that is analysed: a row per feature, peptide or protein, and a column per sample."""

from collections.abc import Iterable

import attrs
import numpy as np
import pandas as pd

from normcore.errors import InputError, counted, listing
from normcore.model.arrays import Floats, Integers, Mask, spread_out
from normcore.model.design import has_role
from normcore.model.experiment import Experiment, columns_of
from normcore.model.layout import wide_frame
from normcore.model.messages import Messages
from normcore.model.parallel import activity, setting
from normcore.model.storage import Column, Scratch
from normcore.summary.plan import Plan
from normcore.summary.plexes import unlevelled_plexes
from normcore.summary.registry import LoadedRollup, load_rollup
from normcore.summary.rows import annotations, describe_rollup, find_rows
from normcore.summary.samples import find_samples, runs_in_use, sample_table
from normcore.summary.settings import MatrixSettings

_ROWS_TO_JUDGE_PLEXES = 5000


@attrs.frozen(eq=False)
class Matrix:
    settings: MatrixSettings
    values: Experiment
    """Its features are the rows, and its runs the samples."""
    samples: pd.DataFrame
    removed: pd.DataFrame | None
    """The rows with too few values, if a minimum was given."""
    rollup: LoadedRollup | None
    messages: Messages

    @property
    def level(self) -> str:
        return str(self.settings.level)

    def frame(self) -> pd.DataFrame:
        return wide_frame(self.values).rename(columns={"feature": self.level})


def make_plan(
    experiment: Experiment, settings: MatrixSettings, messages: Messages, usable: Mask | None = None
) -> Plan:
    samples = find_samples(
        runs_in_use(experiment, messages),
        experiment.gel_standards(),
        messages,
        average=settings.average_techreps,
    )
    level, drop_shared = settings.level or "feature", settings.shared == "drop"
    rows = find_rows(experiment, level, messages, usable=usable, drop_shared=drop_shared)
    if level == "feature":
        return Plan(samples, rows, None)
    rollup = load_rollup(settings.rollup or ("sum" if rows.are_spectra else "maxlfq"))
    together = len(samples)
    if rows.are_spectra:
        together = max(map(len, experiment.groups("plex").values()))
    remark = rollup.implementation.remark(together)
    messages.note(f"Features are rolled up into {level}s by {rollup.name}. {remark}".strip())
    if rows.are_spectra and together < len(samples) and rollup.name != "sum":
        messages.note(
            "Plexes are rolled up one by one, and each keeps its bridge's, or its own, sum."
        )
    describe_rollup(experiment, rows, messages)
    return Plan(samples, rows, rollup)


def make_matrix(experiment: Experiment, settings: MatrixSettings, *, is_corrected: bool) -> Matrix:
    """`is_corrected` says that some stage changed single features across plexes."""
    own = Messages()
    plan = make_plan(experiment, settings, own)
    table = annotations(experiment.features, plan.rows)
    vectors: Iterable[Floats] = plan.vectors(experiment)
    if plan.rollup:
        with setting(activity, f"Rolling up {settings.level}s"):
            rolled = plan.rolled(experiment)
        vectors = rolled.values.T
        table = table.assign(n_features=rolled.n_features, unconnected=rolled.is_unconnected)
        if count := int(rolled.is_unconnected.sum()):
            own.note(
                f"Marked 'unconnected': {counted(count, str(settings.level))} whose samples fall "
                "into sets that share no feature. Ratios between such sets mean nothing."
            )
    scratch = columns_of(experiment)[0].scratch
    values = _as_experiment(vectors, table, list(plan.samples), scratch)
    samples = sample_table(experiment.runs, plan.samples)
    if "plex" in samples and (
        warning := unlevelled_plexes(
            _some_logs(values), samples, str(settings.level), is_corrected=is_corrected
        )
    ):
        own.warn(warning)
    values, removed = _filtered(values, samples, settings, own)
    return Matrix(settings, values, samples, removed, plan.rollup, own.titled("Matrix"))


def _as_experiment(
    vectors: Iterable[Floats], rows: pd.DataFrame, samples: list[str], scratch: Scratch | None
) -> Experiment:
    if clashes := set(samples) & {*rows.columns, "peptide", "protein"}:
        raise InputError(f"{listing(clashes)} names both a sample and an annotation. Rename it.")
    columns = tuple(Column.compact(vector).kept_in(scratch) for vector in vectors)
    return Experiment(columns, rows.reset_index(drop=True), pd.DataFrame({"run": samples}))


def _some_logs(values: Experiment) -> Floats:
    rows = spread_out(values.shape[0], _ROWS_TO_JUDGE_PLEXES)
    return np.transpose(values.map_runs(lambda vector: np.log2(vector[rows])))


def _filtered(
    values: Experiment, samples: pd.DataFrame, settings: MatrixSettings, messages: Messages
) -> tuple[Experiment, pd.DataFrame | None]:
    if not settings.min_values and not settings.min_in_condition:
        return values, None

    def counts(names: Iterable[str]) -> Integers:
        return values.select(names).sum_runs(lambda vector: vector > 0).astype(int)

    level, study = str(settings.level), _study_samples(samples)
    found = pd.DataFrame({level: values.features["feature"], "values": counts(study["sample"])})
    is_kept = found["values"].to_numpy() >= settings.min_values
    wanted = [f"{settings.min_values} samples"] * bool(settings.min_values)
    if settings.min_in_condition:
        if "condition" not in study:
            raise InputError("--min-in-condition needs conditions. Give them with --design.")
        by_condition = [counts(own["sample"]) for _, own in study.groupby("condition")]
        found["most_in_a_condition"] = np.max(by_condition, axis=0)
        is_kept &= found["most_in_a_condition"].to_numpy() >= settings.min_in_condition
        wanted.append(f"{settings.min_in_condition} samples of one condition")
    if not is_kept.any():
        raise InputError(f"No {level} is measured in {' and '.join(wanted)}. Ask for fewer.")
    messages.note(
        f"Removed for not being measured in {' and '.join(wanted)}: {np.sum(~is_kept):,} of "
        f"{counted(len(is_kept), level)}. matrix_removed.tsv lists them."
    )
    vectors = (values.vector(name)[is_kept] for name in values.run_names)
    scratch = columns_of(values)[0].scratch
    kept = _as_experiment(vectors, values.features[is_kept], list(values.run_names), scratch)
    return kept, found[~is_kept].reset_index(drop=True)


def _study_samples(samples: pd.DataFrame) -> pd.DataFrame:
    """Bridges and QCs are no evidence that a protein was measured in the study."""
    is_control = has_role(samples, "qc") | samples.get("standard", False)
    return samples if is_control.all() else samples[~is_control]
