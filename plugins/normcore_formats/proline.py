"""The exports of Proline and MSAngel: sheets of a workbook, or one of them as text.

`raw_abundance_<run>` is as measured, and `abundance_<run>` has been post-processed. The two may
name the same run differently. An ion's row repeats for each protein set that it belongs to.
"""

import attrs

from normcore import Format, Quantity

_QUANTITIES = (
    Quantity("raw_abundance", "raw", r"raw abundance (?P<run>.+)", is_repeated=True),
    Quantity("abundance", "normalized", r"abundance (?P<run>.+)", is_repeated=True),
)

PEPTIDES = Format(
    "proline-peptides",
    "Proline peptides",
    "peptide",
    marks=("sequence", "master_quant_peptide_id|peptide_id"),
    feature=("sequence", "modifications"),
    quantities=_QUANTITIES,
    annotations={
        "protein": "accession",
        "peptide": "sequence",
        "modifications": "modifications",
        "gene": "gene_name",
        "rt": "master_quant_peptide_ion_elution_time|master_elution_time",
    },
)

IONS = attrs.evolve(
    PEPTIDES,
    name="proline-ions",
    title="Proline peptide ions",
    level="ion",
    marks=("sequence", "master_quant_peptide_ion_charge"),
    feature=("sequence", "master_quant_peptide_ion_charge", "modifications"),
    annotations={**PEPTIDES.annotations, "charge": "master_quant_peptide_ion_charge"},
)

PROTEINS = Format(
    "proline-proteins",
    "Proline protein sets",
    "protein",
    marks=("accession", "protein_set_score|#sameset_protein_matches"),
    feature=("accession",),
    quantities=_QUANTITIES,
    annotations={
        "protein": "accession",
        "gene": "gene_name",
        "description": "description",
        "n_peptides": "#peptides",
    },
)

FORMATS = (IONS, PEPTIDES, PROTEINS)
