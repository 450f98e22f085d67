"""The steps of FlashLFQ's normalization, and the hooks that wire them together.

Our own choices: the error that the fraction fit minimizes, and that runs of one sample and
fraction with no techrep numbers are technical replicates in the table's order.
"""

from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, InputError, Mask, Reference, stats
from normcore_flashlfq.fractions import FractionFit, fit_fractions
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


@attrs.frozen(eq=False)
class SampleFit:
    fractions: FractionFit
    ratio: float
    """The median ratio of the sample's totals to the reference's; NaN if they share no peptide."""
    shared: int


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
    traits = ("recovers_loadings",)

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
        totals = sample_totals(
            list(map(experiment.vector, first.lead_runs)), np.ones(len(first.fractions))
        )
        fixed = None
        if options.variant == "shipped":
            is_fractionated = "fraction" in experiment.runs and set(
                experiment.runs["fraction"]
            ) != {1}
            fixed = SHIPPED_COEFFICIENT if is_fractionated else 1.0
        samples = [first if first.label == sample.label else sample for sample in samples]
        fits = experiment.map_groups(
            lambda runs, fixed: match_sample(runs, totals, options, fixed),
            [sample.lead_runs for sample in samples],
            [1.0 if sample is first else fixed for sample in samples],
        )
        ledger = _Ledger(options)
        for sample, fit in zip(samples, fits, strict=True):
            ledger.add_sample(sample, fit, first)
        pairs = [
            (run, runs[0]) for sample in samples for runs in sample.fractions for run in runs[1:]
        ]
        scales = [ledger.rows[lead].factor for _, lead in pairs]
        for pair, match in zip(
            pairs, experiment.map_groups(match_techrep, pairs, scales), strict=True
        ):
            ledger.add_techrep(*pair, *match)
        if pairs and "techrep" not in experiment.runs:
            ledger.warnings.append(
                f"{pairs[0][1]!r} and {pairs[0][0]!r} are the same sample and fraction, so they "
                "were taken as technical replicates. If they are fractions, give the design a "
                "'fraction' column."
            )

        def used(run: str) -> Mask:
            lead = ledger.rows[run].matched_to
            return (experiment.vector(run) > 0) & (
                (experiment.vector(lead) if lead else totals) > 0
            )

        rows = [ledger.rows[run] for run in experiment.run_names]
        shown = ["matched_to"] if pairs else []
        if any(len(sample.fractions) > 1 for sample in samples):
            shown += ["coefficient", "sample_factor", "on_bound", "converged"]
        return Factors(
            [row.factor for row in rows],
            features_used=[row.shared for row in rows],
            used=used,
            reference=Reference(first.lead_runs, reference.reason(first.lead_runs[0])),
            diagnostics={name: [getattr(row, name) for row in rows] for name in shown},
            warnings=ledger.warnings,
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


@attrs.frozen
class _Row:
    factor: float
    shared: int
    coefficient: float
    sample_factor: float
    on_bound: bool
    converged: bool
    matched_to: str = ""


@attrs.define
class _Ledger:
    """Collects each run's factor, and speaks up where FlashLFQ would not."""

    options: Options
    rows: dict[str, _Row] = attrs.Factory(dict)
    warnings: list[str] = attrs.Factory(list)

    def skip(self, what: str, other: str, left_at: float) -> None:
        if self.options.variant == "documented":
            raise InputError(
                f"{what} shares no peptide with {other}, so it has no factor. Leave it out "
                "(--drop-run), choose another reference, or fit groups apart with 'within'."
            )
        self.warnings.append(
            f"{what} shares no peptide with {other} and is NOT NORMALIZED. FlashLFQ skips it "
            f"without a word, which leaves it at {left_at:.4g} times its raw intensities."
        )

    def add_sample(self, sample: Sample, fit: SampleFit, reference: Sample) -> None:
        fractions, factor = fit.fractions, 1 / fit.ratio
        if not fit.shared:
            what, other = (
                f"sample {one.label!r} ({', '.join(one.runs)})" for one in (sample, reference)
            )
            self.skip(f"The {what}", f"the reference {other}", fractions.coefficients[0])
            factor = 1.0
        for run, coefficient, on_bound in zip(
            sample.lead_runs, fractions.coefficients, fractions.on_bound, strict=True
        ):
            self.rows[run] = _Row(
                coefficient * factor, fit.shared, coefficient, factor, on_bound, fractions.converged
            )
        for marked, text in (
            (
                fractions.on_bound,
                "have a coefficient on a bound; widen lower_bound and upper_bound",
            ),
            (
                fractions.is_unseen,
                "share no peptide with the reference, and got their sample's typical factor",
            ),
        ):
            if marked.any():
                self.warnings.append(
                    f"The fractions {', '.join(np.array(sample.lead_runs)[marked])} {text}."
                )
        if not fractions.converged:
            self.warnings.append(
                f"The fraction fit of the sample {sample.label!r} has not converged."
            )

    def add_techrep(self, run: str, lead: str, ratio: float, shared: int) -> None:
        row = self.rows[lead]
        if not shared:
            self.skip(
                f"The technical replicate {run!r}", f"its lead run {lead!r}", row.sample_factor
            )
        factor = 1 / ratio if shared else row.sample_factor
        self.rows[run] = attrs.evolve(row, factor=factor, shared=shared, matched_to=lead)
