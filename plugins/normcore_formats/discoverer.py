"""Proteome Discoverer's exports of PSMs, peptide groups and proteins.

A run's header holds a file id and the study factors, as in `Abundance: F1: Sample, A`, and not the
spectra file's name. With labels, the channel follows the id. People often rename the samples.
"""

import re

from normcore import Format, Quantity
from normcore_formats.common import CHANNEL, REPORTER, lists_several

_FACTORS = r"~((na|n a) ~)?(sample|control|standard)?~(?P<condition>.*)"
_WHOLE_WORD = r"(?![^\W_])"
_BY_CHANNEL = rf"~(?P<plex>F\d+) ~{CHANNEL}{_WHOLE_WORD}"
_BY_FILE = rf"~(?P<run>F\d+( ~(?P<label>light|medium|heavy))?)(?!\d| ~{REPORTER}{_WHOLE_WORD})"
_OTHER_MEASURES = rf"(ratios?|counts?|grouped|normalized|scaled|cv|origin|by bio){_WHOLE_WORD}"
_RT = "Top Apex RT [min]|Top Apex RT in min|RT [min]|RT in min|RT [min] (by Search*|RT in min by*"
_Q_VALUE = "Qvality q-value|Percolator q-Value|q-Value"
_ION = ("Annotated Sequence|Sequence", "Charge", "Modifications")
_ABUNDANCES = (
    Quantity("Abundance", "raw", f"abundances?{_BY_CHANNEL}{_FACTORS}"),
    Quantity("Abundance", "raw", f"abundances?{_BY_FILE}{_FACTORS}"),
    Quantity("Abundance", "raw", rf"abundances? ~(?!{_OTHER_MEASURES})(?P<run>[^\W_].*)"),
    *(
        Quantity(f"Abundances ({kind})", "normalized", f"abundances?~{kind}{run}{_FACTORS}")
        for kind in ("Normalized", "Scaled")
        for run in (_BY_CHANNEL, _BY_FILE)
    ),
    Quantity(
        "Abundances (Grouped)",
        "normalized",
        r"abundances~grouped ~(?!~(cv|count|standard)\b)(?P<run>.+)",
    ),
)


def _plex(file_id: str) -> str:
    """F2.1 is a fraction of F2."""
    return file_id.partition(".")[0] if re.fullmatch(r"F\d+\.\d+", file_id) else ""


def _is_several(cell: str) -> bool:
    return lists_several(cell) or (cell.isdecimal() and int(cell) > 1)


PSMS = Format(
    "pd-psms",
    "Proteome Discoverer PSMs",
    "spectrum",
    marks=("Annotated Sequence|Sequence", "Spectrum File|File ID"),
    feature=("Spectrum File|File ID", "First Scan"),
    quantities=(
        Quantity("Abundance", "raw", rf"(abundance~|x)?{CHANNEL}"),
        Quantity("Precursor Abundance", feature=_ION, level="ion", is_repeated=True),
        Quantity("Precursor Area", feature=_ION, level="ion", is_repeated=True),
    ),
    annotations={
        "protein": "Master Protein Accessions|Protein Accessions|Protein Group Accessions",
        "peptide": "Sequence|Annotated Sequence",
        "charge": "Charge",
        "rt": _RT,
        "q_value": _Q_VALUE,
        "shared": (
            "# Protein Groups|X..Protein.Groups|Number of Protein Groups|Master Protein Accessions",
            _is_several,
        ),
    },
    run="Spectrum File|File ID",
    design={"file_id": "File ID", "plex": ("File ID", _plex)},
)

PEPTIDE_GROUPS = Format(
    "pd-peptide-groups",
    "Proteome Discoverer peptide groups",
    "peptide",
    marks=("Annotated Sequence|Sequence", "Master Protein Accessions"),
    feature=("Annotated Sequence|Sequence", "Modifications"),
    quantities=_ABUNDANCES,
    annotations={
        "protein": "Master Protein Accessions",
        "peptide": "Sequence|Annotated Sequence",
        "rt": _RT,
        "q_value": _Q_VALUE,
        "shared": ("Master Protein Accessions", lists_several),
    },
)

PROTEINS = Format(
    "pd-proteins",
    "Proteome Discoverer proteins",
    "protein",
    marks=("Accession", "Master|Sum PEP Score|Protein FDR Confidence: Combined|MW [kDa]"),
    feature=("Accession",),
    quantities=_ABUNDANCES,
    annotations={
        "protein": "Accession",
        "gene": "Gene Symbol",
        "description": "Description",
        "q_value": "Exp. q-value: Combined|Exp. q-value",
        "n_peptides": "# Peptides|X..Peptides|Number of Peptides",
    },
)

FORMATS = (PSMS, PEPTIDE_GROUPS, PROTEINS)
