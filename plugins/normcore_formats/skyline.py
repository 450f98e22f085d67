"""Skyline's reports, with a row per transition or precursor, and replicate.

The user picks the columns. A precursor's transitions are summed, as in Skyline's own total area.
The default report names peptides without their modifications; there the m/z tells forms apart.
"""

from normcore import Format, Quantity

_MODIFIED = "Peptide Modified Sequence|Modified Sequence|Peptide Modified Sequence Unimod Ids"
_PEPTIDE = f"{_MODIFIED}|Peptide Sequence|Peptide|Molecule|Molecule Name"
_RUN = "Replicate Name|Replicate|File Name"
_MARKS = ("Precursor Charge|Precursor Mz", "Product Charge|Product Mz|Total Area", _RUN)


def _quantities(precursor: tuple[str, ...]) -> tuple[Quantity, ...]:
    transition = (*precursor, "Fragment Ion", "Product Charge", "Loss Neutral Mass")
    return (
        Quantity("Area"),
        *(
            Quantity(name, is_repeated=True)
            for name in ("Total Area", "Total Area Fragment", "Total Area MS1")
        ),
        Quantity("Area by transition", "raw", "area", feature=transition, level="fragment"),
    )


def _report(marks: tuple[str, ...], precursor: tuple[str, ...]) -> Format:
    return Format(
        "skyline",
        "Skyline report",
        "ion",
        marks=marks,
        feature=precursor,
        quantities=_quantities(precursor),
        annotations={
            "protein": "Protein Name|Protein|Protein Accession",
            "peptide": f"Peptide Sequence|Peptide|{_MODIFIED}",
            "charge": "Precursor Charge",
            "label": "Isotope Label Type",
            "rt": "Retention Time|Best Retention Time|Peptide Retention Time",
            "q_value": "Detection Q Value|annotation_QValue",
        },
        run=_RUN,
        design={"condition": "Condition", "biorep": "BioReplicate", "file": "File Name"},
    )


BY_FORM = _report((*_MARKS, _MODIFIED, "Isotope Label Type"), (_PEPTIDE, "Precursor Charge"))
BY_MASS = _report(_MARKS, (_PEPTIDE, "Precursor Charge", "Precursor Mz"))

FORMATS = (BY_FORM, BY_MASS)
