"""The long tables that MSstats and MSstatsTMT take, as FragPipe, OpenMS and others write them.

The design is inside the table. OpenMS numbers the runs and puts the file's name in `Reference`.
"""

from normcore import Format, Quantity

ISOBARIC = Format(
    "msstatstmt",
    "MSstatsTMT or OpenMS long table",
    "spectrum",
    marks=("ProteinName", "PeptideSequence", "Channel", "Mixture", "Run"),
    feature=("PeptideSequence", "Charge|PrecursorCharge", "Reference|PSM|RetentionTime"),
    quantities=(Quantity("Intensity", "unknown"),),
    annotations={
        "protein": "ProteinName",
        "peptide": "PeptideSequence",
        "charge": "Charge|PrecursorCharge",
        "rt_seconds": "RetentionTime",
    },
    run="Run",
    design={
        "plex": "Mixture",
        "techrep": "TechRepMixture",
        "channel": "Channel",
        "condition": "Condition",
        "biorep": "BioReplicate",
    },
)

LABEL_FREE = Format(
    "msstats",
    "MSstats long table",
    "ion",
    marks=("ProteinName", "PeptideSequence|PeptideModifiedSequence", "PrecursorCharge", "Run"),
    feature=(
        "PeptideModifiedSequence|PeptideSequence",
        "PrecursorCharge",
        "FragmentIon",
        "ProductCharge",
        "IsotopeLabelType",
    ),
    quantities=(Quantity("Intensity", "unknown"),),
    annotations={
        "protein": "ProteinName",
        "peptide": "PeptideSequence|PeptideModifiedSequence",
        "charge": "PrecursorCharge",
        "label": "IsotopeLabelType",
        "rt_seconds": "RetentionTime",
    },
    run="Run",
    design={
        "condition": "Condition",
        "biorep": "BioReplicate",
        "fraction": "Fraction",
        "file": "Reference",
    },
)

FORMATS = (ISOBARIC, LABEL_FREE)
