"""The `progenesis-fractionated` method: within each fraction, then between fractions.

The vendor says only that outliers are rejected by a median-based technique; the same trimming as
for ratios is our inference.
"""

import attrs
import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, InputError, Reference, stats
from normcore_progenesis.method import Options, ratio_factors
from normcore_progenesis.reference import automatic_reference
from normcore_progenesis.trimming import survivors


def fraction_level(fraction: Experiment, *, repeat: bool) -> float:
    """Give the trimmed mean log10 of all abundances in a fraction's normalized runs."""
    fraction.require_memory(bytes_per_value=24)
    pooled = np.concatenate(fraction.map_runs(lambda run: np.log10(stats.measured(run))))
    return float(survivors(pooled, repeat=repeat).mean())


def align_fractions(levels: Floats) -> Floats:
    """Give the factors that bring each fraction's level to the median level."""
    factors: Floats = 10 ** (np.median(levels) - levels)
    return factors


def _within_fractions(experiment: Experiment, given: Reference, options: Options) -> Reference:
    """Keep each reference that is in its run's fraction; elsewhere take its sample's, or choose."""
    sample_of = {run: runs for runs in experiment.samples().values() for run in runs}
    runs: dict[str, str] = {}
    reasons: dict[str, str] = {}
    for members in experiment.groups("fraction").values():
        named = [name for run in members for name in given.of(run)]
        kin = [run for name in named[:1] for run in sample_of[name] if run in members]
        if own := [name for name in named if name in members]:
            choice = Reference(own[0], given.reason(members[0]))
        elif kin:
            choice = Reference(kin[0], f"the same sample as {named[0]}")
        else:
            choice = automatic_reference(
                experiment.select(members), exact=options.reference_search == "exact"
            )
        for run in members:
            runs[run], reasons[run] = choice.of(run)[0], choice.reason(run)
    return Reference(runs, reasons)


class ProgenesisFractionated(normcore.Method):
    api_version = 1
    summary = (
        "Normalizes each fraction as Progenesis does, then aligns the fractions' mean log "
        "abundances."
    )
    source = "Nonlinear Dynamics, 'Normalisation calculation in fractionated LC-MS experiments'"
    options = Options
    needs = ("fractions",)
    traits = ("order_independent", "recovers_loadings")

    @normcore.hookimpl
    def select_reference(self, experiment: Experiment, options: Options) -> Reference:
        return _within_fractions(experiment, Reference(), options)

    @normcore.hookimpl
    def compute_factors(
        self, experiment: Experiment, reference: Reference, options: Options
    ) -> Factors:
        reference = _within_fractions(experiment, reference, options)
        fractions = experiment.groups("fraction")
        if len(fractions) == experiment.shape[1] > 1 and len(experiment.samples()) > 1:
            raise InputError(
                "No two runs have the same fraction, so there is nothing to compare within one. "
                "Number each sample's fractions alike in the design."
            )
        found = ratio_factors(experiment, reference, options)
        within = np.asarray(found.values, dtype=float)
        aligned = experiment.scaled(within)
        levels = np.array(
            [
                fraction_level(aligned.select(runs), repeat=options.repeat)
                for runs in fractions.values()
            ]
        )
        fraction_of = {run: at for at, runs in enumerate(fractions.values()) for run in runs}
        own = [fraction_of[run] for run in experiment.run_names]
        between = align_fractions(levels)[own]
        parts = {
            "within_fraction": within,
            "between_fractions": between,
            "fraction_level_log10": levels[own],
        }
        return attrs.evolve(found, values=within * between, reference=reference, diagnostics=parts)
