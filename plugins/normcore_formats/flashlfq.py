"""The tables of FlashLFQ, and of MetaMorpheus, which has it built in.

Each spectra file has an `Intensity_<file>` column, so fractions stay apart. A peak in
QuantifiedPeaks.tsv spans all of a peptide's charges.
"""

from normcore import Format, Quantity
from normcore_formats.common import lists_several

_BY_FILE = (Quantity("Intensity", "unknown", r"intensity (?P<run>.+)"),)

PEPTIDES = Format(
    "flashlfq-peptides",
    "FlashLFQ QuantifiedPeptides.tsv",
    "peptide",
    marks=("Sequence", "Base Sequence", "Protein Groups"),
    feature=("Sequence", "Peak Order"),
    quantities=_BY_FILE,
    annotations={
        "protein": "Protein Groups",
        "peptide": "Base Sequence",
        "gene": "Gene Names",
        "rt": "RetentionTime (min)*",
        "shared": ("Protein Groups", lists_several),
    },
)

PROTEINS = Format(
    "flashlfq-proteins",
    "FlashLFQ QuantifiedProteins.tsv",
    "protein",
    marks=("Protein Groups", "Gene Name", "Organism"),
    feature=("Protein Groups",),
    quantities=_BY_FILE,
    annotations={"protein": "Protein Groups", "gene": "Gene Name"},
)

PEAKS = Format(
    "flashlfq-peaks",
    "FlashLFQ QuantifiedPeaks.tsv",
    "peptide",
    marks=("File Name", "Full Sequence", "Peak intensity"),
    feature=("Full Sequence",),
    quantities=(Quantity("Peak intensity", "unknown"),),
    annotations={
        "protein": "Protein Group",
        "peptide": "Base Sequence",
        "rt": "Peak RT Apex|MS2 Retention Time",
        "shared": ("Protein Group", lists_several),
    },
    run="File Name",
)

FORMATS = (PEPTIDES, PROTEINS, PEAKS)
