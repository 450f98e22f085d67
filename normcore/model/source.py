"""What is known of an experiment's input."""

from collections.abc import Mapping

import attrs


@attrs.frozen
class Source:
    """What the input file says about itself."""

    format: str = "plain-wide"
    level: str = ""
    """What a row is: protein, peptide, ion, fragment, spectrum, compound, spot, or unknown ("")."""
    quantity: str = ""
    settings: Mapping[str, str] = attrs.Factory(dict)
    """The `key: value` lines above the table."""
    applied_factors: Mapping[str, float] = attrs.Factory(dict)
    """The vendor's own factor for each run, where the export shows it."""
    design_order: tuple[str, ...] = ()
    """The runs as the user's design lists them; empty without one."""
