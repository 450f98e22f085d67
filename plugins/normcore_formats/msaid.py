"""MSAID's precursor table, from CHIMERYS: a row per precursor and raw file."""

from normcore import Format, Quantity

PRECURSORS = Format(
    "msaid-precursors",
    "MSAID precursor table",
    "ion",
    marks=("RAW_FILE_NAME", "MODIFIED_SEQUENCE", "PRECURSOR_CHARGE"),
    feature=("MODIFIED_SEQUENCE", "PRECURSOR_CHARGE"),
    quantities=(Quantity("QUANTIFICATION", "unknown"),),
    annotations={
        "protein": "PROTEIN_IDENTIFIERS|FASTA_HEADERS|PROTEIN_IDS",
        "peptide": "SEQUENCE",
        "charge": "PRECURSOR_CHARGE",
        "rt": "RETENTION_TIME|*_RETENTION_TIME",
        "q_value": "Q_VALUE",
    },
    run="RAW_FILE_NAME",
)

FORMATS = (PRECURSORS,)
