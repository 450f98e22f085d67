"""Scaffold's reports, which are text below a preamble, although they are named .xls.

The Raw Data report of Scaffold Q+ has a row per spectrum, with linear reporter intensities that are
not purity-corrected, and normalized ones in log2.
"""

from normcore import Format, Quantity
from normcore_formats.common import CHANNEL

_REPORTER = rf"(tmt|itraq)(pro)?~{CHANNEL}"

RAW_DATA = Format(
    "scaffold-raw-report",
    "Scaffold Q+ Raw Data report",
    "spectrum",
    marks=("Bio Sample", "MS Sample", "Spectrum Name"),
    feature=("Spectrum Name",),
    quantities=(
        Quantity("Reporter intensity", "raw", _REPORTER),
        Quantity("Normalized", "normalized", f"normalized {_REPORTER}", is_log2=True),
    ),
    annotations={
        "protein": "Protein Name",
        "accessions": "Accession Numbers",
        "peptide": "Peptide Sequence",
        "charge": "Charge",
        "base_peak": "Maximum MS/MS Intensity",
    },
    design={"plex": "MS Sample"},
)

FORMATS = (RAW_DATA,)
