"""The steps of FlashLFQ's normalization, and the hooks that wire them together.

Our own choices: the error that the fraction fit minimizes, and that runs of one sample and
fraction with no techrep numbers are technical replicates in the table's order.
"""

from collections.abc import Sequence
from itertools import compress
from types import MappingProxyType
from typing import Literal

import attrs
import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, InputError, Mask, Reference, stats
from normcore_flashlfq.fractions import FractionFit, fit_fractions
from normcore_flashlfq.ledger import Ledger, SampleFit
from normcore_flashlfq.overlap import Overlap, find_overlaps, overlap_notes, overlap_warnings
from normcore_flashlfq.samples import Sample, sorted_samples

# The program's optimizer always ends on its lower bound. The next step cancels that, except in a
# sample that it skips.
SHIPPED_COEFFICIENT = 0.3


@attrs.frozen
class Options:
    variant: normcore.Variant = normcore.option(
        "documented", "FlashLFQ's wiki page, or the program, whose fraction step has no effect."
    )
    lower_bound: float = normcore.option(
        0.3, "Fraction coefficients stay above this.", at_least=1e-6, at_most=0.99
    )
    upper_bound: float = normcore.option(
        3.0, "Fraction coefficients stay below this.", at_least=1.01
    )
    order: Literal["auto", "linguistic", "ordinal"] = normcore.option(
        "auto",
        "How conditions sort: ignoring case, or by character code. auto ignores case, unless the "
        "variant is shipped and the table's first run shows that the program did not.",
    )


def sample_totals(lead_runs: Sequence[Floats], coefficients: Floats) -> Floats:
    if len(lead_runs) == 1:
        return lead_runs[0] * float(coefficients[0])
    totals = np.zeros(len(lead_runs[0]))
    for run, coefficient in zip(lead_runs, coefficients, strict=True):
        totals += np.fmax(run, 0) * coefficient
    return np.where(totals > 0, totals, np.nan)


def match_sample(
    lead_runs: Sequence[Floats], reference: Floats, options: Options, fixed: float | None
) -> SampleFit:
    """Fit the fraction coefficients, unless they are `fixed`, then take the median ratio."""
    if fixed is None and len(lead_runs) > 1:
        fit = fit_fractions(lead_runs, reference, options.lower_bound, options.upper_bound)
    else:
        unset = np.zeros(len(lead_runs), bool)
        fit = FractionFit(np.full(len(lead_runs), fixed or 1.0), unset, unset, converged=True)
    ratios = sample_totals(lead_runs, fit.coefficients) / reference
    return SampleFit(fit, stats.median(ratios), int(np.count_nonzero(ratios > 0)))


def match_techrep(runs: Sequence[Floats], scale: float) -> tuple[float, int]:
    """Give the median ratio of a technical replicate to its lead run, and the peptides shared."""
    ratios = runs[0] / (runs[1] * scale)
    return stats.median(ratios), int(np.count_nonzero(ratios > 0))


class FlashLFQ(normcore.Method):
    api_version = 1
    summary = (
        "Sets each sample's median peptide ratio to a reference sample to 1, as FlashLFQ does."
    )
    source = "FlashLFQ wiki, 'Intensity Normalization' (Millikin, 2020)"
    options = Options
    traits = ("recovers_loadings", "handles_fractions")
    checked_against = normcore.CheckedAgainst(
        "the FlashLFQ engine of mzlib 0.6.0, run on simulated spectra",
        "the factors within 1e-15 in 21 of 22 cases, and within 0.7% in the other",
        variant="shipped",
    )
    corrections = MappingProxyType(
        {
            "0.2.0": "compares only the fractions that a sample and the reference both have, "
            "unless the variant is 'shipped'."
        }
    )

    @normcore.hookimpl
    def select_reference(self, experiment: Experiment, options: Options) -> Reference:
        first, why = sorted_samples(experiment)[0], "alphabetically, ignoring case"
        if "condition" not in experiment.runs:
            return Reference(first.lead_runs, "the first sample; the design gives no conditions")
        if options.order == "ordinal" or (options.order, options.variant) == ("auto", "shipped"):
            ordinal = sorted_samples(experiment, str)[0]
            # FlashLFQ writes its columns in the order that it sorted them.
            if ordinal != first and (
                options.order == "ordinal" or experiment.run_names[0] in ordinal.runs
            ):
                first, why = ordinal, "by character code"
        return Reference(first.lead_runs, f"the first sample of the first condition, {why}")

    @normcore.hookimpl
    def compute_factors(
        self, experiment: Experiment, reference: Reference, options: Options
    ) -> Factors:
        samples = sorted_samples(experiment)
        first = _reference_sample(experiment, samples, reference)
        samples = [first if first.label == sample.label else sample for sample in samples]

        ledger = Ledger(is_shipped=options.variant == "shipped")
        overlaps = find_overlaps(experiment, samples, first)
        ledger.warnings += overlap_warnings(samples, overlaps, is_shipped=ledger.is_shipped)
        if ledger.is_shipped:
            overlaps = [Overlap.whole(sample, first) for sample in samples]
        fits = _match_samples(experiment, samples, first, overlaps, options)
        for sample, fit in zip(samples, fits, strict=True):
            ledger.add_sample(sample, fit, first)
        _match_techreps(experiment, samples, ledger)
        chosen = Reference(first.lead_runs, reference.reason(first.lead_runs[0]))
        totals = _totals(experiment, first, np.ones(len(first.lead_runs), bool))
        notes = list(overlap_notes(samples, overlaps))
        return attrs.evolve(ledger.factors(experiment, chosen, totals), notes=notes)


def _totals(experiment: Experiment, sample: Sample, fractions: Mask) -> Floats:
    runs = [experiment.vector(run) for run in compress(sample.lead_runs, fractions)]
    return sample_totals(runs, np.ones(len(runs)))


def _match_samples(
    experiment: Experiment,
    samples: Sequence[Sample],
    first: Sample,
    overlaps: Sequence[Overlap],
    options: Options,
) -> list[SampleFit]:
    coefficient = None
    if options.variant == "shipped":
        runs = experiment.runs
        is_fractionated = "fraction" in runs and set(runs["fraction"]) != {1}
        coefficient = SHIPPED_COEFFICIENT if is_fractionated else 1.0
    distinct = {one.of_reference.tobytes(): one.of_reference for one in overlaps}
    totals = {key: _totals(experiment, first, marks) for key, marks in distinct.items()}
    fits = experiment.map_groups(
        lambda runs, key, fixed: match_sample(runs, totals[key], options, fixed),
        [
            list(compress(sample.lead_runs, overlap.own))
            for sample, overlap in zip(samples, overlaps, strict=True)
        ],
        [overlap.of_reference.tobytes() for overlap in overlaps],
        [1.0 if sample is first else coefficient for sample in samples],
    )
    return [_with_every_fraction(fit, one.own) for fit, one in zip(fits, overlaps, strict=True)]


def _with_every_fraction(fit: SampleFit, is_compared: Mask) -> SampleFit:
    """A fraction that was not compared gets its sample's typical factor."""
    found = fit.fractions
    coefficients = np.full(len(is_compared), np.median(found.coefficients))
    on_bound, is_unseen = np.zeros(len(is_compared), bool), ~is_compared
    coefficients[is_compared], on_bound[is_compared] = found.coefficients, found.on_bound
    is_unseen[is_compared] = found.is_unseen
    return attrs.evolve(
        fit, fractions=FractionFit(coefficients, on_bound, is_unseen, found.converged)
    )


def _match_techreps(experiment: Experiment, samples: Sequence[Sample], ledger: Ledger) -> None:
    fractions = [runs for sample in samples for runs in sample.fractions]
    pairs = [(run, lead) for lead, *repeats in fractions for run in repeats]
    scales = [ledger.rows[lead].factor for _, lead in pairs]
    matches = experiment.map_groups(match_techrep, pairs, scales)
    for (run, lead), (ratio, shared) in zip(pairs, matches, strict=True):
        ledger.add_techrep(run, lead, ratio, shared)
    if pairs and "techrep" not in experiment.runs:
        run, lead = pairs[0]
        ledger.warnings.append(
            f"{lead!r} and {run!r} are the same sample and fraction, so they were taken as "
            "technical replicates. If they are fractions, give the design a 'fraction' column."
        )


def _reference_sample(
    experiment: Experiment, samples: Sequence[Sample], reference: Reference
) -> Sample:
    """Widen a reference run to its whole sample, in which it then leads its fraction."""
    chosen = {reference.root(run) for run in experiment.run_names}
    named = {run for runs in chosen for run in runs}
    owners = [sample for sample in samples if named.intersection(sample.runs)]
    if len(owners) != 1:
        raise InputError("FlashLFQ compares all samples with one. Name a single reference run.")
    fractions = [sorted(runs, key=lambda run: run not in named) for runs in owners[0].fractions]
    return attrs.evolve(owners[0], fractions=fractions)
