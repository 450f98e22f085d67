"""DIA-NN's main report, with a row per run and precursor, and its matrices.

The matrices hold normalized values. Their runs are the columns after the descriptions, headed by
the spectra file's path.
"""

from typing import Literal

from normcore import Format, Quantity

_PROTEINS = {"protein": "Protein.Group", "gene": "Genes"}
_IONS = {**_PROTEINS, "peptide": "Stripped.Sequence", "charge": "Precursor.Charge"}
_DESCRIPTIONS = (
    "Protein.Group", "Protein.Ids", "Protein.Names", "Genes", "First.Protein.Description",
    "Proteotypic", "Stripped.Sequence", "Modified.Sequence", "Precursor.Charge", "Precursor.Id",
    "N.Sequences", "N.Proteotypic.Sequences",
)  # fmt: skip
_MATRIX = (Quantity("Matrix values", "normalized", r"(?P<file>.+)"),)


def _per_protein(name: str, state: Literal["raw", "normalized"]) -> Quantity:
    """Declare a quantity that repeats on each of a protein group's precursors."""
    return Quantity(
        name, state, feature=("Protein.Group", "Channel"), level="protein", is_repeated=True
    )


REPORT = Format(
    "diann-report",
    "DIA-NN report (TSV or Parquet)",
    "ion",
    marks=("Precursor.Id", "Precursor.Quantity|Precursor.Normalised", "Run|File.Name"),
    feature=("Precursor.Id", "Channel"),
    quantities=(
        Quantity("Precursor.Quantity"),
        Quantity("Ms1.Area"),
        Quantity("Precursor.Normalised", "normalized"),
        Quantity("Ms1.Normalised", "normalized"),
        _per_protein("PG.Quantity", "raw"),
        _per_protein("PG.Normalised", "normalized"),
        _per_protein("PG.MaxLFQ", "normalized"),
    ),
    annotations=_IONS,
    run="Run|File.Name",
)

PRECURSOR_MATRIX = Format(
    "diann-pr-matrix",
    "DIA-NN precursor matrix",
    "ion",
    marks=("Protein.Group", "Precursor.Id"),
    feature=("Precursor.Id",),
    quantities=_MATRIX,
    annotations=_IONS,
    described_by=_DESCRIPTIONS,
)

PROTEIN_MATRIX = Format(
    "diann-pg-matrix",
    "DIA-NN protein group matrix",
    "protein",
    marks=("Protein.Group", "First.Protein.Description|Protein.Names"),
    feature=("Protein.Group",),
    quantities=_MATRIX,
    annotations=_PROTEINS,
    described_by=_DESCRIPTIONS,
)

FORMATS = (REPORT, PRECURSOR_MATRIX, PROTEIN_MATRIX)
