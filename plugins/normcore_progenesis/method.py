"""The `progenesis` method."""

from functools import partial
from typing import Literal

import attrs
import numpy as np

import normcore
from normcore import Experiment, Factors, Reference
from normcore_progenesis.reference import EXACT_UP_TO_RUNS, automatic_reference
from normcore_progenesis.trimming import scaling_factor

_ROUNDING = 1e-4


@attrs.frozen
class Options:
    variant: normcore.Variant = normcore.option(
        "documented",
        "Trim outliers repeatedly, as the vendor's page says, or once, as the program does.",
    )
    reference_search: Literal["auto", "exact"] = normcore.option(
        "auto",
        f"auto compares all pairs of up to {EXACT_UP_TO_RUNS} runs, and screens candidates above "
        "that.",
    )

    @property
    def repeat(self) -> bool:
        return self.variant == "documented"


def ratio_factors(experiment: Experiment, reference: Reference, options: Options) -> Factors:
    reasons = {reference.reason(run) for run in experiment.run_names}
    return attrs.evolve(
        Factors.against(experiment, reference, partial(scaling_factor, repeat=options.repeat)),
        warnings=export_warnings(experiment.unmasked()),
        notes=[
            f"The reference was chosen because {why}. 'reference_search: exact' compares all pairs."
            for why in sorted(reasons)
            if "screened" in why
        ],
    )


def export_warnings(experiment: Experiment) -> list[str]:
    """Say so when an export lacks rows from which the program took its own factors."""
    source, ids = experiment.source, experiment.features["feature"]
    if not source.format.startswith(("progenesis", "samespots")):
        return []
    evidence = ""
    if source.level in ("protein", "peptide"):
        evidence = f"it has one row per identified {source.level}"
    elif (gap := _gap_to_vendor(experiment)) is not None:
        evidence = (
            f"its rows give factors up to {gap:.1%} from those in it" if gap > _ROUNDING else ""
        )
    elif ids.str.isdecimal().all() and ids.map(int).max() > ids.nunique():
        evidence = "its row numbers have gaps"
    if not evidence:
        return []
    return [
        f"This export is filtered ({evidence}), so it cannot give the vendor's factors: Progenesis "
        "fits on every ion that it detects. Export all peptide ion measurements or, if the export "
        "has both blocks, read the vendor's factors from it with 'normcore identify'."
    ]


def _gap_to_vendor(experiment: Experiment) -> float | None:
    """Redo the program's calculation against its own reference, if the export shows it."""
    applied = np.array(
        [experiment.source.applied_factors.get(run, np.nan) for run in experiment.run_names]
    )
    if not (is_reference := np.abs(applied - 1) < _ROUNDING).any():
        return None
    reference = experiment.vector(experiment.run_names[int(np.argmax(is_reference))])
    found = experiment.map_runs(lambda run: scaling_factor(run, reference, repeat=False)[0])
    return float(np.nanmax(np.abs(np.array(found) / applied - 1)))


class Progenesis(normcore.Method):
    api_version = 1
    summary = (
        "Scales each run by its trimmed mean log ratio to an automatic reference, as Progenesis "
        "does."
    )
    source = "Nonlinear Dynamics, 'How does normalisation work in Progenesis LC-MS?'"
    options = Options
    traits = ("order_independent", "recovers_loadings")
    checked_against = normcore.CheckedAgainst(
        "a complete export of Progenesis QI for metabolomics",
        "the reference and all 50 factors within 1e-15",
        variant="shipped",
    )

    @normcore.hookimpl
    def select_reference(self, experiment: Experiment, options: Options) -> Reference:
        return automatic_reference(experiment, exact=options.reference_search == "exact")

    @normcore.hookimpl
    def compute_factors(
        self, experiment: Experiment, reference: Reference, options: Options
    ) -> Factors:
        return ratio_factors(experiment, reference, options)
