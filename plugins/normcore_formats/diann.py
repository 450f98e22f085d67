"""DIA-NN's main report, with a row per run and precursor, and its matrices.

The matrices hold normalized values. Their runs are the columns after the descriptions, headed by
the spectra file's path.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Literal

import attrs

from normcore import Format, Header, Quantity

_PROTEINS = {"protein": "Protein.Group", "protein_name": "Protein.Names", "gene": "Genes"}
_IONS = {**_PROTEINS, "peptide": "Stripped.Sequence", "charge": "Precursor.Charge"}
_DESCRIPTIONS = (
    "Protein.Group", "Protein.Ids", "Protein.Names", "Genes", "First.Protein.Description",
    "Proteotypic", "Stripped.Sequence", "Modified.Sequence", "Precursor.Charge", "Precursor.Id",
    "N.Sequences", "N.Proteotypic.Sequences", "All Mapped Proteins", "All Mapped Genes",
)  # fmt: skip
_SPECTRA_FILE = re.compile(r"(?i)\.(raw|d|mzml|wiff2?|dia)$")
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
    annotations={
        **_IONS,
        "label": "Channel",
        "rt": "RT",
        "q_value": "Q.Value",
        "protein_q_value": "PG.Q.Value|Protein.Q.Value",
    },
    run="Run|File.Name",
)

REPORT_WITHOUT_IDS = attrs.evolve(
    REPORT,
    marks=("Modified.Sequence", "Precursor.Charge", *REPORT.marks[1:]),
    feature=("Modified.Sequence", "Precursor.Charge", "Channel"),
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
    annotations={**_PROTEINS, "n_peptides": "N.Sequences"},
    described_by=_DESCRIPTIONS,
)

SITE_MATRIX = Format(
    "diann-site-matrix",
    "DIA-NN site matrix",
    "site",
    marks=("Protein", "Residue", "Site", "Protein.Names|Gene.Names"),
    feature=("Protein", "Site", "Residue"),
    quantities=_MATRIX,
    annotations={
        "protein": "Protein",
        "gene": "Gene.Names",
        "position": "Site",
        "residue": "Residue",
        "sequence_window": "Sequence",
    },
    described_by=("Protein", "Protein.Names", "Gene.Names", "Residue", "Site", "Sequence"),
)


def gene_matrix_headers(rows: Iterator[Sequence[str]]) -> Iterator[Header]:
    """Many tables start with `Genes`. This one goes on with DIA-NN's counts, or with files."""
    first, *others = next(rows)
    are_files = bool(others) and all(_SPECTRA_FILE.search(name) for name in others)
    if first == "Genes" and (are_files or others[:1] == ["N.Sequences"]):
        yield Header(0)


GENE_MATRIX = Format(
    "diann-gene-matrix",
    "DIA-NN gene matrix",
    "protein",
    marks=("Genes",),
    feature=("Genes",),
    quantities=_MATRIX,
    annotations={"gene": "Genes", "n_peptides": "N.Sequences"},
    described_by=_DESCRIPTIONS,
    headers=gene_matrix_headers,
)

FORMATS = (REPORT, REPORT_WITHOUT_IDS, PRECURSOR_MATRIX, PROTEIN_MATRIX, SITE_MATRIX, GENE_MATRIX)
