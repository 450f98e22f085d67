"""From the fits of samples and technical replicates to each run's factor and diagnostics."""

import attrs
import numpy as np

from normcore import Experiment, Factors, Floats, InputError, Mask, Reference
from normcore_flashlfq.fractions import FractionFit
from normcore_flashlfq.samples import Sample


@attrs.frozen(eq=False)
class SampleFit:
    fractions: FractionFit
    ratio: float
    """The median ratio of the sample's totals to the reference's; NaN if they share no peptide."""
    shared: int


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
class Ledger:
    """Collects each run's factor, and speaks up where FlashLFQ would not."""

    is_shipped: bool
    rows: dict[str, _Row] = attrs.Factory(dict)
    warnings: list[str] = attrs.Factory(list)
    has_fractions: bool = False

    def skip(self, what: str, other: str, left_at: float) -> None:
        if not self.is_shipped:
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
        self.has_fractions |= len(sample.fractions) > 1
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
                "have no match in the reference, and got their sample's typical factor",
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

    def factors(self, experiment: Experiment, reference: Reference, totals: Floats) -> Factors:
        """`totals` are the reference sample's, which every lead run was compared with."""

        def used(run: str) -> Mask:
            lead = self.rows[run].matched_to
            compared_with = experiment.vector(lead) if lead else totals
            return (experiment.vector(run) > 0) & (compared_with > 0)

        rows = [self.rows[run] for run in experiment.run_names]
        shown = ["matched_to"] if any(row.matched_to for row in rows) else []
        if self.has_fractions:
            shown += ["coefficient", "sample_factor", "on_bound", "converged"]
        return Factors(
            [row.factor for row in rows],
            features_used=[row.shared for row in rows],
            used=used,
            reference=reference,
            diagnostics={name: [getattr(row, name) for row in rows] for name in shown},
            warnings=self.warnings,
        )
