"""AlphaDIA's long table of precursors, and its precursor matrix. Its protein matrix is plain.

Up to version 1, `intensity` in the long table is the protein group's, repeated on each precursor.
Version 2 has dotted names, and a precursor intensity of its own. directLFQ has normalized both.
"""

from normcore import Format, Quantity

_HASH = "mod_seq_charge_hash|precursor.mod_seq_charge_hash"
_GROUP = "pg|pg.name"
_RUN = "run|raw.name"
_ANNOTATIONS = {
    "protein": f"{_GROUP}|proteins",
    "peptide": "sequence|precursor.sequence",
    "charge": "charge|precursor.charge",
    "modifications": "mods|precursor.mods",
    "modified_sites": "mod_sites|precursor.mod_sites",
    "gene": "genes|pg.genes",
    "decoy": "decoy|precursor.decoy",
}


def _per_protein(name: str) -> Quantity:
    return Quantity(name, "normalized", feature=_GROUP, level="protein", is_repeated=True)


PRECURSORS = Format(
    "alphadia-precursors",
    "AlphaDIA precursor table",
    "ion",
    marks=(_HASH, _RUN, _GROUP),
    feature=(_HASH,),
    quantities=(
        Quantity("precursor.intensity", "normalized"),
        _per_protein("intensity"),
        _per_protein("pg.intensity"),
        Quantity("sum_ms1_intensity"),
    ),
    annotations={
        **_ANNOTATIONS,
        "rt_seconds": "rt_observed|precursor.rt.observed",
        "q_value": "qval|precursor.qval",
        "protein_q_value": "pg_qval|pg.qval",
    },
    run=_RUN,
)

MATRIX = Format(
    "alphadia-matrix",
    "AlphaDIA precursor matrix",
    "ion",
    marks=(_HASH,),
    feature=(_HASH,),
    quantities=(Quantity("Matrix values", "unknown", r"(?P<file>.+)", is_repeated=True),),
    annotations=_ANNOTATIONS,
    described_by=(_HASH,),
)

FORMATS = (PRECURSORS, MATRIX)
