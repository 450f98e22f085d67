"""SpectroMine's PSM report: a row per spectrum, with channels such as `PSM.TMT6_126 (Raw)`."""

from normcore import Format, Quantity
from normcore_formats.common import CHANNEL, is_false

PSMS = Format(
    "spectromine-psms",
    "SpectroMine PSMs",
    "spectrum",
    marks=("R.FileName", "P.MoleculeID|PP.Charge"),
    feature=("P.MoleculeID|PEP.StrippedSequence", "PP.Charge"),
    quantities=(
        Quantity("Reporter intensity (Raw)", "raw", rf"psm (tmt|itraq)\w*?_{CHANNEL}~raw~"),
    ),
    annotations={
        "protein": "PG.ProteinAccessions",
        "peptide": "PEP.StrippedSequence",
        "charge": "PP.Charge",
        "gene": "PG.Genes",
        "rt": "PSM.RT|PP.EmpiricalRT",
        "q_value": "PSM.Qvalue|PEP.QValue",
        "shared": ("PEP.IsProteinGroupSpecific", is_false),
    },
    run="R.FileName",
)

FORMATS = (PSMS,)
