"""MaxQuant's tables in `combined/txt`.

evidence.txt has a row per ion and raw file. In the others a column is an experiment, whose
fractions are added up already, and a header without an experiment's name is a total.
"""

from normcore import Format, Quantity
from normcore_formats.common import lists_several

_REPORTERS = (
    Quantity("Reporter intensity", "raw", r"reporter intensity (?P<channel>\d+)( (?P<plex>.+))?"),
    Quantity(
        "Reporter intensity corrected",
        "raw",
        r"reporter intensity corrected (?P<channel>\d+)( (?P<plex>.+))?",
        read_by="MSstatsTMT",
    ),
)
_BY_EXPERIMENT = (
    *_REPORTERS,
    Quantity("Intensity by label", "raw", r"intensity (?P<run>[LMH] .+)", needs="Ratio H/L"),
    Quantity("Intensity", "raw", r"intensity (?P<run>.+)"),
    Quantity("iBAQ", "raw", r"ibaq (?!peptides$)(?P<run>.+)"),
    Quantity("LFQ intensity", "normalized", r"lfq intensity (?P<run>.+)"),
)

EVIDENCE = Format(
    "maxquant-evidence",
    "MaxQuant evidence.txt",
    "ion",
    marks=("Raw file", "Modified sequence", "Charge"),
    feature=("Modified sequence", "Charge"),
    quantities=(*_REPORTERS, Quantity("Intensity")),
    annotations={
        "protein": "Leading razor protein|Proteins",
        "peptide": "Sequence",
        "charge": "Charge",
        "gene": "Gene names",
        "decoy": "Proteins",
        "contaminant": "Proteins",
        "shared": ("Protein group IDs|Leading proteins", lists_several),
    },
    run="Raw file",
    design={"sample": "Experiment", "fraction": "Fraction"},
)

PEPTIDES = Format(
    "maxquant-peptides",
    "MaxQuant peptides.txt",
    "peptide",
    marks=("Sequence", "Leading razor protein"),
    feature=("Sequence",),
    quantities=_BY_EXPERIMENT,
    annotations={
        "protein": "Leading razor protein",
        "peptide": "Sequence",
        "gene": "Gene names",
        "shared": ("Protein group IDs", lists_several),
    },
)

PROTEIN_GROUPS = Format(
    "maxquant-proteingroups",
    "MaxQuant proteinGroups.txt",
    "protein",
    marks=("Protein IDs", "Majority protein IDs"),
    feature=("Protein IDs",),
    quantities=_BY_EXPERIMENT,
    annotations={
        "protein": "Majority protein IDs",
        "gene": "Gene names",
        "only_identified_by_site": "Only identified by site",
    },
)

FORMATS = (EVIDENCE, PEPTIDES, PROTEIN_GROUPS)
