"""Scaffold's reports, which are text below a preamble, although they are named .xls.

The Raw Data report of Scaffold Q+ has a row per spectrum, with linear reporter intensities that are
not purity-corrected, and normalized ones in log2. The samples report has a row per protein, with
whichever value the program was showing, and ends in a line `END OF FILE`.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

from normcore import Format, Header, Quantity
from normcore_formats.common import CHANNEL, letters

_MOST_ROWS_ABOVE = 200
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


def samples_headers(rows: Iterator[Sequence[str]]) -> Iterator[Header]:
    for number, row in enumerate(islice(rows, _MOST_ROWS_ABOVE)):
        names = set(map(letters, row[:12]))
        if {"visible", "accessionnumber"} <= names and names & {"starred", "star"}:
            yield Header(number, first_cell="(?s)(?!END OF FILE).*")
            return


SAMPLES = Format(
    "scaffold-samples",
    "Scaffold samples report",
    "protein",
    marks=("Accession Number",),
    feature=("Accession Number",),
    quantities=(Quantity("Displayed value", "unknown", r"(?P<run>.+)"),),
    annotations={"protein": "Accession Number", "gene": "Alternate ID"},
    described_by=(
        "Accession Number",
        "Alternate ID",
        "Molecular Weight",
        "Protein Grouping Ambiguity",
        "Quantitative Variance",
        "Quantitative Profile",
        "Taxonomy",
        "Exclusivity",
    ),
    headers=samples_headers,
)

FORMATS = (RAW_DATA, SAMPLES)
