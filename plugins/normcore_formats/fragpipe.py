"""FragPipe's tables.

The combined tables have `<experiment> Intensity` columns, and other families that end in the same
word. In psm.tsv the reporter channels come last, named after their samples.
"""

from normcore import Format, Quantity
from normcore_formats.common import NORMALIZED_BY_DEFAULT, is_false

_FAMILIES = "maxlfq|unique|total|razor"
# A family's name is set off by the same mark on both sides, so `WT_total Intensity` is a sample.
_FAMILY = r"(?P<run>.+?)([\W_]){}\2intensity"
_BY_EXPERIMENT = (
    Quantity(
        "Intensity",
        "unknown",
        rf"(?!.*([\W_])({_FAMILIES})\1intensity$)(?P<run>.+) intensity",
        caveat=NORMALIZED_BY_DEFAULT,
    ),
    *(
        Quantity(
            f"{kind} Intensity",
            "unknown",
            rf"(?!.* maxlfq {kind} intensity$){_FAMILY.format(kind)}",
            caveat=NORMALIZED_BY_DEFAULT,
        )
        for kind in ("Razor", "Unique", "Total")
    ),
    Quantity("MaxLFQ Intensity", "normalized", _FAMILY.format("maxlfq")),
)
_PEPTIDES = {
    "protein": "Protein",
    "peptide": "Peptide Sequence|Sequence",
    "charge": "Charge",
    "gene": "Gene|Gene Names",
}
_PSM_DESCRIPTIONS = (
    "Hyperscore", "Intensity", "Assigned Modifications", "Observed Modifications", "Purity",
    "Is Unique", "Is Decoy", "Is Contaminant", "Protein", "Protein ID", "Entry Name", "Gene",
    "Protein Description", "Mapped Genes", "Mapped Proteins", "Quan Usage",
)  # fmt: skip

PSMS = Format(
    "fragpipe-psms",
    "FragPipe psm.tsv with reporter channels",
    "spectrum",
    marks=("Peptide", "Charge", "Hyperscore", "Protein"),
    feature=("Spectrum|Peptide",),
    quantities=(
        Quantity("Reporter intensity", "raw", r"intensity (?P<channel>.+)"),
        Quantity("Reporter intensity", "raw", r"(?!(snr|resolution) )(?P<channel>.+)"),
    ),
    annotations={
        "protein": "Protein",
        "peptide": "Peptide",
        "charge": "Charge",
        "gene": "Gene",
        "shared": ("Is Unique", is_false),
    },
    described_by=_PSM_DESCRIPTIONS,
)

COMBINED_ION = Format(
    "fragpipe-combined-ion",
    "FragPipe combined_ion.tsv",
    "ion",
    marks=("Peptide Sequence", "Modified Sequence", "Charge", "M/Z"),
    feature=("Modified Sequence", "Charge", "Compensation Voltage"),
    quantities=_BY_EXPERIMENT,
    annotations=_PEPTIDES,
)

COMBINED_PEPTIDE = Format(
    "fragpipe-combined-peptide",
    "FragPipe combined_peptide.tsv",
    "peptide",
    marks=("Peptide Sequence|Sequence", "Charges|Charge States", "Protein"),
    feature=("Modified Sequence|Peptide Sequence|Sequence",),
    quantities=_BY_EXPERIMENT,
    annotations=_PEPTIDES,
)

COMBINED_PROTEIN = Format(
    "fragpipe-combined-protein",
    "FragPipe combined_protein.tsv",
    "protein",
    marks=("Protein", "Protein ID", "Protein Probability"),
    feature=("Protein",),
    quantities=_BY_EXPERIMENT,
    annotations={"protein": "Protein", "gene": "Gene|Gene Names"},
)

FORMATS = (PSMS, COMBINED_ION, COMBINED_PEPTIDE, COMBINED_PROTEIN)
