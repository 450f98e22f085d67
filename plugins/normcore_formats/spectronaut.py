"""Spectronaut's long and pivot reports.

The user picks the columns, so only their prefixes are dependable: `R.` for the run, `PG.` the
protein group, `PEP.` the peptide, `EG.` and `FG.` the precursor, and `F.` the fragment. A value of
a coarser level repeats on each row of a finer one.
"""

import re

import attrs

from normcore import Format, Quantity
from normcore_formats.common import NORMALIZED_BY_DEFAULT

_GROUP = "PG.ProteinGroups|PG.ProteinAccessions|PG.ProteinNames|PG.Genes"
_PEPTIDE = "PEP.GroupingKey|PEP.StrippedSequence"
_PRECURSOR_ID = (
    "EG.PrecursorId|EG.ModifiedSequence|EG.ModifiedPeptide|EG.IntModifiedPeptide|EG.IntPIMID|FG.Id"
    "|EG.Id|FG.LabeledSequence|FG.IntMID"
)
_PRECURSOR = (_PRECURSOR_ID, "FG.Charge")
_FRAGMENT = (*_PRECURSOR, "F.FrgIon", "F.Charge", "F.FrgLossType")
_ANNOTATIONS = {
    "protein": _GROUP,
    "peptide": "PEP.StrippedSequence|EG.StrippedSequence",
    "charge": "FG.Charge",
    "protein_name": "PG.ProteinNames",
    "gene": "PG.Genes",
    "rt": "EG.ApexRT|EG.MeanApexRT|* EG.ApexRT",
    "q_value": "EG.Qvalue",
    "protein_q_value": "PG.Qvalue",
}
_SITE = ("PTM.ProteinId|" + _GROUP, "PTM.SiteLocation", "PTM.Multiplicity", "PTM.ModificationTitle")
_OF_SITES = {
    "protein": _SITE[0],
    "protein_name": "PG.ProteinNames",
    "gene": "PG.Genes",
    "position": "PTM.SiteLocation",
    "residue": "PTM.SiteAA",
    "sequence_window": "PTM.FlankingRegion",
}
_WEIGHTS = {
    "heavy": r"heavy|lys[68]|arg10|13C\(6\)15N|\+(8|10)[.\]]|(dimeth|mtraq)[^\]]*?[68]\]",
    "medium": r"medium|lys4|arg6|2H\(4\)|\+[46][.\]]|(dimeth|mtraq)[^\]]*?4\]",
}


def _label(cell: str) -> str:
    """Give the label's name, or tell it from the modifications in a labelled sequence."""
    if not cell.startswith("_") and "[" not in cell and not (cell.isupper() and len(cell) > 5):
        return cell
    modifications = "".join(re.findall(r"\[[^\]]*\]", cell))
    found = (name for name, marks in _WEIGHTS.items() if re.search(marks, modifications, re.I))
    return next(found, "light")


def _pivoted(name: str, ending: str, level: str) -> Quantity:
    """Declare columns such as `[3] a.raw.PG.Quantity`, whose `[3] ` R turns into `X.3..`."""
    return Quantity(
        name,
        "unknown",
        rf"((\[|x )\d+ ~)?(?P<file>.+) {ending}~",
        level=level,
        is_repeated=True,
        feature=(_GROUP,) if level == "protein" else (),
        caveat=NORMALIZED_BY_DEFAULT,
    )


LONG = Format(
    "spectronaut-long",
    "Spectronaut long report",
    "ion",
    marks=("R.FileName|R.Label",),
    feature=_PRECURSOR,
    quantities=(
        Quantity("F.PeakArea", feature=_FRAGMENT, level="fragment"),
        Quantity("FG.MS2RawQuantity", is_repeated=True),
        Quantity("FG.MS1RawQuantity", is_repeated=True),
        Quantity("FG.Quantity", "normalized", is_repeated=True),
        Quantity("EG.TotalQuantity (Settings)", "normalized", is_repeated=True),
        Quantity("F.NormalizedPeakArea", "normalized", feature=_FRAGMENT, level="fragment"),
        Quantity("PEP.Quantity", "normalized", feature=_PEPTIDE, level="peptide", is_repeated=True),
        Quantity("PG.Quantity", "normalized", feature=_GROUP, level="protein", is_repeated=True),
    ),
    annotations={
        **_ANNOTATIONS,
        "label": ("FG.IsotopeLabelType|FG.LabeledSequence", _label),
        "excluded": "F.ExcludedFromQuantification",
    },
    run="R.FileName|R.Label",
    design={"condition": "R.Condition", "biorep": "R.Replicate", "fraction": "R.Fraction"},
)

PIVOT = Format(
    "spectronaut-pivot",
    "Spectronaut pivot report",
    "ion",
    marks=(f"{_GROUP}|{_PRECURSOR_ID}|{_PEPTIDE}",),
    feature=(f"{_PRECURSOR_ID}|{_PEPTIDE}|{_GROUP}", "FG.Charge"),
    quantities=(
        _pivoted("EG.TotalQuantity (Settings)", "eg totalquantity(~settings)?", "ion"),
        _pivoted("FG.Quantity", "fg quantity", "ion"),
        _pivoted("PEP.Quantity", "pep quantity", "peptide"),
        _pivoted("PG.Quantity", "pg quantity", "protein"),
        _pivoted("PG.MS2Quantity", "pg ms2quantity", "protein"),
        _pivoted("PG.MS1Quantity", "pg ms1quantity", "protein"),
    ),
    annotations=_ANNOTATIONS,
)


def _sites(marks: tuple[str, ...], site: tuple[str, ...]) -> tuple[Format, Format]:
    long = attrs.evolve(
        LONG,
        name="spectronaut-ptm-long",
        title="Spectronaut long PTM report",
        level="site",
        marks=marks,
        feature=site,
        quantities=[
            Quantity("PTM.Quantity", "unknown", is_repeated=True, caveat=NORMALIZED_BY_DEFAULT)
        ],
        annotations=_OF_SITES,
    )
    pivot = attrs.evolve(
        long,
        name="spectronaut-ptm-pivot",
        title="Spectronaut pivot PTM report",
        quantities=[_pivoted("PTM.Quantity", "ptm quantity", "site")],
        run="",
        design={},
    )
    return long, pivot


FORMATS = (
    *_sites(("PTM.CollapseKey",), ("PTM.CollapseKey", "PTM.ModificationTitle")),
    *_sites(("PTM.SiteLocation",), _SITE),
    LONG,
    PIVOT,
)
