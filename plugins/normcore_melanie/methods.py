"""Melanie's four methods. They follow the vendor's description; no vendor output was at hand."""

from collections.abc import Callable
from types import MappingProxyType
from typing import Literal

import attrs
import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, Integers, Mask, Reference, stats
from normcore_melanie.quantities import MOST_CELLS, spot_table
from normcore_melanie.references import choose_reference, gel_standards, with_standards
from normcore_melanie.spots import conserved_spots, large_spots, spike_spots

SOURCE = "2d-gel-analysis.com, 'How does normalization work in Melanie?'"

Estimate = Callable[[Floats, Floats], tuple[float, Integers | Mask]]
"""Given an image and its reference: the factor between them, and the spots that it rests on."""


@attrs.frozen
class Options:
    spot_table: Literal["auto", "always", "never"] = normcore.option(
        "auto",
        f"Write spots.tsv, with Vol, %Vol, Vol Ratio and the spots used. auto: up to {MOST_CELLS:,}"
        " values.",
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
    factors = Factors.against(experiment, with_standards(experiment, reference), estimate)
    values, names = np.asarray(factors.values, dtype=float), experiment.run_names
    if standards := gel_standards(experiment):
        to_central = values[[names.index(standards[image]) for image in names]]
        parts = {"to_gel_standard": values / to_central, "standard_to_central": to_central}
        factors = attrs.evolve(factors, diagnostics=parts)
    if options.spot_table == "auto" and experiment.shape[0] * experiment.shape[1] > MOST_CELLS:
        return attrs.evolve(
            factors, notes=["The table is too large for spots.tsv; see the option spot_table."]
        )
    if options.spot_table == "never":
        return factors
    return attrs.evolve(
        factors, tables={"spots": spot_table(experiment.unmasked(), values, factors.used)}
    )


class Ratiometric(normcore.Method):
    api_version = 1
    summary = (
        "Takes the median volume ratio of large, conserved spots to a reference image, as Melanie "
        "does."
    )
    source = SOURCE
    options = RatiometricOptions
    traits = ("order_independent", "recovers_loadings")

    @normcore.hookimpl
    def select_reference(self, experiment: Experiment) -> Reference:
        return choose_reference(experiment, total_volume)

    @normcore.hookimpl
    def compute_factors(
        self, experiment: Experiment, reference: Reference, options: RatiometricOptions
    ) -> Factors:
        conserved = conserved_spots(experiment, options.conserved_percent, options.present_percent)

        def estimate(image: Floats, other: Floats) -> tuple[float, Integers]:
            spots = large_spots(
                image, other, conserved, options.top_percent, options.exclude_largest_percent
            )
            return median_ratio(image, other, spots)

        return _factors(experiment, reference, estimate, options)


class Spike(normcore.Method):
    api_version = 1
    summary = (
        "Takes the median volume ratio of chosen spike spots to a reference image, as Melanie does."
    )
    source = SOURCE
    options = SpikeOptions
    example_options = MappingProxyType({"spikes": ["f1", "f2", "f3", "f4", "f5"]})
    traits = ("order_independent", "recovers_loadings", "fits_on_flagged")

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
    traits = ("order_independent", "recovers_loadings")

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
    traits = ("order_independent", "fits_on_flagged")

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment) -> Factors:
        ones, spots = np.ones(experiment.shape[1]), experiment.shape[0]
        is_dige = bool(gel_standards(experiment))
        return Factors(
            ones,
            features_used=np.zeros(len(ones), int),
            used=lambda _: np.zeros(spots, bool),
            tables={"spots": spot_table(experiment.unmasked(), ones, None)} if is_dige else {},
        )
