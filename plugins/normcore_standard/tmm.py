"""`tmm`: the weighted trimmed mean of M values, with missing values as zero."""

from functools import partial

import attrs
import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, Integers, Mask, Reference
from normcore_standard.checks import geometric_mean, require_values


@attrs.frozen
class Options:
    ratio_trim: float = normcore.option(
        0.3, "The share of log ratios cut at each end.", at_least=0, at_most=0.49
    )
    intensity_trim: float = normcore.option(
        0.05, "The share of mean intensities cut at each end.", at_least=0, at_most=0.49
    )


def _central(values: Floats, trim: float) -> Mask:
    """Mark the values whose rank, ties sharing their mean, is trimmed at neither end."""
    _, groups, sizes = np.unique(values, return_inverse=True, return_counts=True)
    ranks, cut = (sizes.cumsum() - (sizes - 1) / 2)[groups], np.floor(len(values) * trim)
    return np.asarray((ranks >= cut + 1) & (ranks <= len(values) - cut))


def trimmed_mean_ratio(run: Floats, reference: Floats, options: Options) -> tuple[float, Integers]:
    """Give the factor that brings `run` to `reference`, and the features behind it."""
    rows = np.flatnonzero((run > 0) & (reference > 0))
    if not len(rows):
        return np.nan, rows
    total, other_total = np.nansum(run), np.nansum(reference)
    x, y = run[rows], reference[rows]
    ratios = np.log2((x / total) / (y / other_total))
    if np.abs(ratios).max() < 1e-6:
        return float(other_total / total), rows
    intensities = (np.log2(x / total) + np.log2(y / other_total)) / 2
    kept = _central(ratios, options.ratio_trim) & _central(intensities, options.intensity_trim)
    variances = (total - x) / total / x + (other_total - y) / other_total / y
    # Where ties straddle every cut, nothing is kept; edgeR then falls back on the totals too.
    mean = np.average(ratios[kept], weights=1 / variances[kept]) if kept.any() else 0
    return float(other_total / total / 2**mean), rows[kept]


class Tmm(normcore.Method):
    api_version = 1
    summary = "Scales each run by its total and its weighted trimmed mean log ratio to a reference."
    source = "edgeR's calcNormFactors (Robinson and Oshlack, 2010)"
    options = Options
    traits = ("order_independent", "recovers_loadings", "slow")
    checked_against = normcore.CheckedAgainst(
        "edgeR 3.40's calcNormFactors times the totals, on simulated tables", "within 1e-10 log2"
    )

    @normcore.hookimpl
    def select_reference(self, experiment: Experiment) -> Reference:
        seen = experiment.sum_runs(lambda run: run > 0) > 0
        totals = np.array(experiment.map_runs(np.nansum))
        require_values(experiment, totals > 0, 1)
        quartiles = (
            experiment.map_runs(lambda run: np.quantile(np.nan_to_num(run[seen]), 0.75)) / totals
        )
        if np.median(quartiles) < 1e-20:
            best = np.argmax(experiment.map_runs(lambda run: np.nansum(np.sqrt(run))))
            return Reference(
                experiment.run_names[best],
                "the largest sum of square roots; most values are missing",
            )
        best = np.argmin(np.abs(quartiles - quartiles.mean()))
        return Reference(
            experiment.run_names[best],
            "its upper quartile, as a share of its total, is nearest the mean",
        )

    @normcore.hookimpl
    def compute_factors(
        self, experiment: Experiment, reference: Reference, options: Options
    ) -> Factors:
        found = Factors.against(experiment, reference, partial(trimmed_mean_ratio, options=options))
        values = np.asarray(found.values, dtype=float)
        return attrs.evolve(found, values=values / geometric_mean(values))
