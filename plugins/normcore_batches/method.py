"""The `batch` method."""

from collections.abc import Iterator
from types import MappingProxyType
from typing import Literal

import attrs
import numpy as np
import pandas as pd

import normcore
from normcore import Block, Experiment, Factors, Floats, InputError, Integers, listing
from normcore_batches import design
from normcore_batches.correction import Shared, correct
from normcore_batches.offsets import Study, totals

When = Literal["auto", "always", "never"]


@attrs.frozen
class Options:
    use: Literal["qc", "all"] = normcore.option(
        "qc",
        "Which runs to learn from. qc: those with that role, which keeps biology that is "
        "confounded with batch. all: every run, which needs conditions spread over the batches.",
    )
    drift: When = normcore.option(
        "auto", "Correct drift within each batch. auto: if the design has an 'order' column."
    )
    spreads: Literal["auto", "never"] = normcore.option(
        "auto",
        "Even out each feature's scatter between batches. auto: with 'use: all', if it differs "
        "far beyond chance, as between laboratories.",
    )
    level_runs: When = normcore.option(
        "auto", "Level the runs with 'consensus' first. auto: unless an earlier stage has done so."
    )


def _order(experiment: Experiment, options: Options) -> Floats | None:
    if options.drift == "never":
        return None
    try:
        order = experiment.injection_order()
    except InputError as error:
        raise InputError(f"{error} To correct the batches alone, set drift=never.") from None
    if order is None and options.drift == "always":
        raise InputError("Drift needs the injection order. Give the design an 'order' column.")
    return None if order is None else np.unique(order, return_inverse=True)[1].astype(float)


def _study(experiment: Experiment, options: Options) -> Study:
    runs, is_qc = experiment.runs, np.array(experiment.roles()) == "qc"
    if options.use == "qc" and not is_qc.any():
        raise InputError(
            "No run has the role 'qc'. Mark the repeated injections of one pooled sample as qc "
            "in the design's 'role' column. Without any, --set use=all learns from every run, "
            "which is safe only if the conditions are spread evenly over batches and time."
        )
    order = _order(experiment, options)
    if order is None and runs["batch"].nunique() < 2:
        raise InputError(
            "All these runs are in one batch, so there is nothing to correct. Name the batches in "
            "the design, or give it an 'order' column to correct drift."
        )
    conditions = runs.get("condition", pd.Series("", runs.index)).where(~is_qc)
    informs = is_qc | (options.use == "all")
    batch = pd.factorize(runs["batch"], sort=True)[0]
    return Study(batch, is_qc, informs.astype(float), order, pd.factorize(conditions)[0] + 1)


def _design_warnings(experiment: Experiment, study: Study, options: Options) -> list[str]:
    warnings, batches = [], experiment.runs["batch"]
    if options.use == "qc":
        if len(lacking := batches[~batches.isin(batches[study.is_qc])].unique()):
            warnings.append(
                f"The batches {listing(lacking)} have no QC, so their offsets stay. "
                "Mark their QCs, leave them out, or set use=all."
            )
        return warnings
    remedy = "With QCs, use=qc keeps it. Otherwise put the batch in your statistical model."
    if share := design.share_explained_by_batch(experiment):
        warnings.append(design.association_warning(share, remedy))
    if study.order is not None and design.is_run_in_blocks(experiment, study.order):
        warnings.append(
            "The conditions were injected in blocks, so a real difference looks like drift and "
            "is partly removed. Set drift=never, or use=qc."
        )
    return warnings


def _without_qc(logs: Floats, study: Study) -> Integers:
    """Count each run's values whose feature is measured in no informing run of its batch."""
    present = ~np.isnan(logs)
    is_informed = totals(present * study.says[:, None].astype(np.float32), study.batch) > 0
    return np.asarray(np.count_nonzero(present & ~is_informed[study.batch], axis=1))


class Batch(normcore.Method):
    api_version = 1
    summary = (
        "Corrects each feature for its batch and for drift, by default as learnt from the QC runs."
    )
    source = "normcore's own; see the manual's page on batches"
    options = Options
    needs = ("batches",)
    traits = ("order_independent", "handles_fractions", "applies_own_fit", "slow")
    example_options = MappingProxyType({"use": "all"})
    compared_as = MappingProxyType(
        {"batch": "batch", "batch (use: all)": {"method": "batch", "options": {"use": "all"}}}
    )

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment, options: Options) -> Factors:
        design.check_batches(experiment)
        groups = [experiment.select(runs) for runs in experiment.comparable_groups().values()]
        studies = [_study(group, options) for group in groups]
        levelling = _levelling(experiment, options)
        corrected = experiment.scaled(np.asarray(levelling.values))
        warnings, notes = list(levelling.warnings), list(levelling.notes)
        unmatched, cells = dict[str, int](), 0
        for group, study in zip(groups, studies, strict=True):
            [block] = corrected.unmasked().select(group.run_names).blocks()
            logs = np.log2(block.values, out=block.values).T
            may_inform = experiment.fit_mask[block.rows]
            _require_values(group, logs[:, may_inform] if not may_inform.all() else logs)
            unmatched |= dict(zip(block.runs, _without_qc(logs, study), strict=True))
            cells += int(np.count_nonzero(~np.isnan(logs)))
            evens_spreads = options.use == "all" and options.spreads == "auto"
            notes += _what_was_done(
                study, correct(logs, study, may_inform, evens_spreads=evens_spreads)
            )
            np.exp2(block.values, out=block.values)
            corrected = corrected.with_blocks([Block(block.runs, block.rows, block.values)])
            warnings += _design_warnings(group, study, options)
        if count := sum(unmatched.values()):
            (warnings if count > cells / 4 else notes).append(
                f"{count:,} of {cells:,} values have no QC value of their feature in their batch, "
                "so they got no batch offset. stages.tsv counts them by run."
            )
        return Factors(
            levelling.values,
            features_used=levelling.features_used,
            used=levelling.used,
            state=corrected,
            diagnostics={"values_without_qc": [unmatched[run] for run in experiment.run_names]},
            warnings=warnings,
            notes=notes,
        )

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors) -> Experiment:
        return experiment.with_runs(factors.state)


def _require_values(group: Experiment, logs: Floats) -> None:
    if np.isnan(logs).all():
        raise InputError(
            f"Nothing is measured in {listing(group.run_names)}. Leave them out with --drop-run."
        )


def _levelling(experiment: Experiment, options: Options) -> Factors:
    if options.level_runs == "never" or (options.level_runs == "auto" and experiment.levelled_by):
        return Factors(np.ones(experiment.shape[1]))
    factors = normcore.fit_factors(experiment, "consensus")
    return attrs.evolve(factors, notes=["The runs were first levelled by 'consensus'."])


def _what_was_done(study: Study, shared: Shared) -> Iterator[str]:
    what = "batch and drift" if study.order is not None else "batch, but not for drift"
    source = "all runs" if study.says.all() else "the QC runs"
    yield f"Each feature was corrected for {what}, as learnt from {source}."
    if shared.patterns:
        yield "Patterns in which the QCs vary together were removed from all runs."
    if shared.spreads:
        yield (
            "Features scatter far more in some batches than in others, so that was evened out. A "
            "change keeps its size over the study, but not in each batch; see the option spreads."
        )
