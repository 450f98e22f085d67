"""Sage's lfq.tsv, with a column per spectra file, and tmt.tsv, with numbered channels.

tmt.tsv names spectra only. Their peptides are in results.sage.tsv, which has no quantities.
"""

from normcore import Format, Quantity
from normcore_formats.common import lists_several, plex_of_fraction

LABEL_FREE = Format(
    "sage-lfq",
    "Sage lfq.tsv",
    "ion",
    marks=("peptide", "proteins", "q_value", "spectral_angle"),
    feature=("peptide", "charge"),
    quantities=(Quantity("Intensity", "raw", r"(?P<file>.+)"),),
    annotations={
        "protein": "proteins",
        "peptide": "peptide",
        "charge": "charge",
        "q_value": "q_value",
        "shared": ("proteins", lists_several),
    },
    described_by=("peptide", "charge", "proteins", "q_value", "score", "spectral_angle"),
)

ISOBARIC = Format(
    "sage-tmt",
    "Sage tmt.tsv",
    "spectrum",
    marks=("filename", "scannr", "ion_injection_time"),
    feature=("filename", "scannr"),
    quantities=(Quantity("Reporter intensity", "raw", r"(tmt|user) (?P<channel>\d+)"),),
    run="filename",
    design={"plex": ("filename", plex_of_fraction)},
)

MATCHES = Format(
    "sage-psms",
    "Sage results.sage.tsv",
    "spectrum",
    marks=("scannr", "hyperscore", "sage_discriminant_score|spectrum_q"),
    remedy="It holds identifications. Use lfq.tsv or tmt.tsv, from the same folder.",
)

FORMATS = (LABEL_FREE, ISOBARIC, MATCHES)
