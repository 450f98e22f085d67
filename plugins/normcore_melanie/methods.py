"""Melanie's four methods. They follow the vendor's description."""

from collections.abc import Callable
from types import MappingProxyType
from typing import Literal

import attrs
import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, Integers, Mask, Reference, stats
from normcore_melanie.quantities import MOST_CELLS, SpotTable, mean_volumes
from normcore_melanie.references import choose_reference
from normcore_melanie.spots import conserved_spots, large_spots, spike_spots

SOURCE = "2d-gel-analysis.com, 'How does normalization work in Melanie?'"
_READINGS_AGREE_WITHIN = 0.05

Estimate = Callable[[Floats, Floats], tuple[float, Integers | Mask]]
"""Given an image and its reference: the factor between them, and the spots that it rests on."""


@attrs.frozen
class Options:
    spot_table: Literal["auto", "always", "never"] = normcore.option(
        "auto",
        "Write spots.tsv, with Vol, %Vol, Vol Ratio, Mean Volume and the spots used. auto: up "
        f"to {MOST_CELLS:,} values.",
    )


@attrs.frozen
class NoneOptions:
    spot_table: Literal["auto", "always", "never"] = normcore.option(
        "auto",
        "Write spots.tsv, with Vol, %Vol and Vol Ratio. auto: for DIGE, and for what may be gels "
        f"of up to {MOST_CELLS:,} values.",
    )


@attrs.frozen
class RatiometricOptions(Options):
    conserved_percent: float = normcore.option(
        50, "The share of spots with the lowest CV to keep.", at_least=0.1, at_most=100
    )
    top_percent: float = normcore.option(
        50, "Of those, the share with the highest mean volume.", at_least=0.1, at_most=100
    )
    exclude_largest_percent: float = normcore.option(
        0,
        "Of the conserved spots, the share with the very highest volume to leave out.",
        at_least=0,
        at_most=99,
    )
    present_percent: float = normcore.option(
        100,
        "The share of a group's images in which a spot must be measured.",
        at_least=0,
        at_most=100,
    )
    cv_of: Literal["volume", "percent_volume"] = normcore.option(
        "volume",
        "Whose CV marks the conserved spots: raw volumes, as the vendor's page reads, or %Vol, "
        "which loading does not sway. percent_volume is recommended.",
    )

    def __attrs_post_init__(self) -> None:
        if self.exclude_largest_percent >= self.top_percent:
            raise ValueError(
                "No spot is left. Make exclude_largest_percent smaller than top_percent."
            )


@attrs.frozen
class SpikeOptions(Options):
    spikes: tuple[str, ...] = normcore.option(
        normcore.REQUIRED, "The ids of the spots that do not change."
    )

    def __attrs_post_init__(self) -> None:
        if not self.spikes:
            raise ValueError("The list of spikes is empty. Name at least one.")


def total_volume(image: Floats) -> float:
    return float(np.fmax(image, 0).sum())


def median_ratio(image: Floats, reference: Floats, spots: Integers) -> tuple[float, Integers]:
    ratios = reference[spots] / image[spots]
    return stats.median(ratios), spots[ratios > 0]


def total_ratio(image: Floats, reference: Floats) -> tuple[float, Mask]:
    own, wanted = total_volume(image), total_volume(reference)
    return wanted / own if own and wanted else np.nan, image > 0


def _factors(
    experiment: Experiment, reference: Reference, estimate: Estimate, options: Options
) -> Factors:
    factors = Factors.against(experiment, reference, estimate)
    values, names = np.asarray(factors.values, dtype=float), experiment.run_names
    if standards := experiment.gel_standards():
        to_central = values[[names.index(standards[image]) for image in names]]
        parts = {"to_gel_standard": values / to_central, "standard_to_central": to_central}
        factors = attrs.evolve(factors, diagnostics=parts)
    if options.spot_table == "auto" and experiment.shape[0] * experiment.shape[1] > MOST_CELLS:
        return attrs.evolve(
            factors, notes=["The table is too large for spots.tsv; see the option spot_table."]
        )
    if options.spot_table == "never":
        return factors
    table = SpotTable(factors.used, mean_volumes(experiment.unmasked(), reference))
    return attrs.evolve(factors, result_tables=table)


def _conserved_ratio(experiment: Experiment, options: RatiometricOptions, cv_of: str) -> Estimate:
    if cv_of == "percent_volume":
        totals = np.array(experiment.map_runs(total_volume))
        experiment = experiment.scaled(100 / np.where(totals > 0, totals, 1))
    conserved = conserved_spots(experiment, options.conserved_percent, options.present_percent)

    def estimate(image: Floats, other: Floats) -> tuple[float, Integers]:
        spots = large_spots(
            image, other, conserved, options.top_percent, options.exclude_largest_percent
        )
        return median_ratio(image, other, spots)

    return estimate


def _undercorrection_warnings(
    experiment: Experiment, reference: Reference, factors: Factors, options: RatiometricOptions
) -> list[str]:
    """Raw volumes vary least in the spots whose noise happens to run against the loading."""
    estimate = _conserved_ratio(experiment, options, "percent_volume")
    try:
        other = Factors.against(experiment, reference, estimate)
    except normcore.InputError:  # Those spots leave some image without a factor to compare.
        return []
    ratios = np.asarray(factors.values, dtype=float) / np.asarray(other.values, dtype=float)
    gaps = np.maximum(ratios, 1 / ratios) - 1
    if gaps.max() <= _READINGS_AGREE_WITHIN:
        return []
    return [
        f"The factor of {experiment.run_names[int(gaps.argmax())]!r} changes by {gaps.max():.1%} "
        "if conserved spots are chosen by the CV of %Vol. The CV of raw volumes leaves part of a "
        "loading difference in place; 'cv_of: percent_volume' is recommended."
    ]


class Ratiometric(normcore.Method):
    api_version = 1
    summary = (
        "Takes the median volume ratio of large, conserved spots to a reference image, as Melanie "
        "does."
    )
    source = SOURCE
    options = RatiometricOptions
    traits = ("order_independent", "recovers_loadings", "uses_gel_standards")

    @normcore.hookimpl
    def select_reference(self, experiment: Experiment) -> Reference:
        return choose_reference(experiment, total_volume)

    @normcore.hookimpl
    def compute_factors(
        self, experiment: Experiment, reference: Reference, options: RatiometricOptions
    ) -> Factors:
        estimate = _conserved_ratio(experiment, options, options.cv_of)
        factors = _factors(experiment, reference, estimate, options)
        if options.cv_of == "percent_volume":
            return factors
        warnings = _undercorrection_warnings(experiment, reference, factors, options)
        return attrs.evolve(factors, warnings=warnings)


class Spike(normcore.Method):
    api_version = 1
    summary = (
        "Takes the median volume ratio of chosen spike spots to a reference image, as Melanie does."
    )
    source = SOURCE
    options = SpikeOptions
    example_options = MappingProxyType({"spikes": ["f1", "f2", "f3", "f4", "f5"]})
    traits = ("order_independent", "recovers_loadings", "fits_on_flagged", "uses_gel_standards")

    @normcore.hookimpl
    def select_reference(self, experiment: Experiment, options: SpikeOptions) -> Reference:
        spikes = spike_spots(experiment, options.spikes)
        return choose_reference(experiment, lambda image: total_volume(image[spikes]))

    @normcore.hookimpl
    def compute_factors(
        self, experiment: Experiment, reference: Reference, options: SpikeOptions
    ) -> Factors:
        spikes = spike_spots(experiment, options.spikes)
        return _factors(
            experiment, reference, lambda image, other: median_ratio(image, other, spikes), options
        )


class TotalVolume(normcore.Method):
    api_version = 1
    summary = "Scales each image's total spot volume to that of a reference image, as Melanie does."
    source = SOURCE
    options = Options
    traits = ("order_independent", "recovers_loadings", "uses_gel_standards")

    @normcore.hookimpl
    def select_reference(self, experiment: Experiment) -> Reference:
        return choose_reference(experiment, total_volume)

    @normcore.hookimpl
    def compute_factors(
        self, experiment: Experiment, reference: Reference, options: Options
    ) -> Factors:
        return _factors(experiment, reference, total_ratio, options)


class NoNormalization(normcore.Method):
    api_version = 1
    summary = "Leaves the intensities as they are."
    source = SOURCE
    options = NoneOptions
    traits = ("order_independent", "fits_on_flagged", "handles_fractions", "uses_gel_standards")

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment, options: NoneOptions) -> Factors:
        spots, images = experiment.shape
        is_gel_like = experiment.source.level in ("", "spot") and "channel" not in experiment.runs
        is_usual = experiment.gel_standards() or (is_gel_like and spots * images <= MOST_CELLS)
        is_wanted = is_usual if options.spot_table == "auto" else options.spot_table == "always"
        return Factors(
            np.ones(images),
            features_used=np.zeros(images, int),
            used=lambda _: np.zeros(spots, bool),
            result_tables=SpotTable() if is_wanted else None,
        )
