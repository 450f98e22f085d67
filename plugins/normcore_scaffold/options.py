"""The options of the `scaffold` method."""

from typing import Literal

import attrs

from normcore import Variant, option

USUAL_DYNAMIC_RANGE = 0.01


@attrs.frozen
class Options:
    variant: Variant = option(
        "documented",
        "The vendor's page, or the program: a spectrum's level is the mean of its measured cells, "
        "the floor is half the smallest intensity, and steps 1 to 3 use no weights.",
    )
    average: Literal["median", "mean"] = option("median", "What 'average' means in every step.")
    rounds: int = option(3, "How often the four steps are repeated.", at_least=1, at_most=100)
    inter_sample: bool = option(True, "Step 1: level the plexes.")
    intra_sample: bool = option(True, "Step 2: level the channels of each plex.")
    spectrum_normalization: bool = option(True, "Step 3: level the spectra of each protein.")
    weighting: bool = option(
        True, "Step 4: weight spectra by how well they agree with their protein."
    )
    deviations: bool = option(
        True, "Estimate each spectrum's standard deviation for the protein values."
    )
    minimum_dynamic_range: float | None = option(
        None,
        "A cell below this share of its spectrum's base peak is missing. "
        f"Default: {USUAL_DYNAMIC_RANGE}, or a Scaffold report's own setting.",
        at_least=0,
        at_most=1,
    )
    missing: Literal["floor", "ignore"] = option(
        "floor", "Whether missing cells count, at the floor, in the averages of steps 1 and 2."
    )
    keep_shared: bool = option(False, "Keep spectra that are assigned to several protein groups.")
    reference_required: bool = option(
        False, "Remove spectra whose reference channels are all missing."
    )
    reference_channels: tuple[str, ...] = option(
        (), "The reference channels. Default: the design's standards."
    )
