"""Search engines' tables with a row per peptide, ion or protein."""

from normcore.io.formats.declaration import Format, Quantity, State

_MAXQUANT_REPORTERS = (
    Quantity("Reporter intensity", "raw", r"reporter intensity (?P<channel>\d+)( (?P<plex>.+))?"),
    Quantity(
        "Reporter intensity corrected",
        "raw",
        r"reporter intensity corrected (?P<channel>\d+)( (?P<plex>.+))?",
    ),
)
_MAXQUANT_WIDE = (
    *_MAXQUANT_REPORTERS,
    Quantity("Intensity by label", "raw", r"intensity (?P<run>[LMH] .+)", needs="Ratio H/L"),
    Quantity("Intensity", "raw", r"intensity (?P<run>.+)"),
    Quantity("iBAQ", "raw", r"ibaq (?!peptides$)(?P<run>.+)"),
    Quantity("LFQ intensity", "normalized", r"lfq intensity (?P<run>.+)"),
)
_DIANN_PROTEINS = {"protein": "Protein.Group", "gene": "Genes"}
_DIANN_IONS = {**_DIANN_PROTEINS, "peptide": "Stripped.Sequence", "charge": "Precursor.Charge"}
_DIANN_DESCRIPTIONS = (
    "Protein.Group", "Protein.Ids", "Protein.Names", "Genes", "First.Protein.Description",
    "Proteotypic", "Stripped.Sequence", "Modified.Sequence", "Precursor.Charge", "Precursor.Id",
    "N.Sequences", "N.Proteotypic.Sequences",
)  # fmt: skip
_DIANN_MATRIX = (Quantity("Matrix values", "normalized", r"(?P<file>.+)"),)
_FRAGPIPE = (
    Quantity(
        "Intensity",
        "unknown",
        r"(?!.* (maxlfq|unique|total|razor) intensity$)(?P<run>.+) intensity",
    ),
    *(
        Quantity(f"{kind} Intensity", "unknown", rf"(?P<run>.+(?<!maxlfq)) {kind} intensity")
        for kind in ("Razor", "Unique", "Total")
    ),
    Quantity("MaxLFQ Intensity", "normalized", r"(?P<run>.+) maxlfq intensity"),
)
_FRAGPIPE_PEPTIDES = {
    "protein": "Protein",
    "peptide": "Peptide Sequence|Sequence",
    "charge": "Charge",
    "gene": "Gene|Gene Names",
}
_PRECURSOR = ("EG.PrecursorId|EG.ModifiedSequence|EG.ModifiedPeptide", "FG.Charge")
_FRAGMENT = (*_PRECURSOR, "F.FrgIon", "F.Charge", "F.FrgLossType")
_GROUP = ("PG.ProteinGroups|PG.ProteinAccessions|PG.ProteinNames|PG.Genes",)
_PEPTIDE = ("PEP.GroupingKey|PEP.StrippedSequence",)
_SPECTRONAUT = {
    "protein": _GROUP[0],
    "peptide": "PEP.StrippedSequence|EG.StrippedSequence",
    "charge": "FG.Charge",
    "gene": "PG.Genes",
}
_SAMPLE = r"~((na|n a) ~)?(sample|control|standard)?~(?P<condition>.*)"
_DISCOVERER = tuple(
    Quantity(name, "raw" if name == "Abundance" else "normalized", pattern + _SAMPLE)
    for name, prefix in {
        "Abundance": "abundances?",
        "Abundances (Normalized)": "abundances?~normalized",
        "Abundances (Scaled)": "abundances?~scaled",
    }.items()
    for pattern in (
        rf"{prefix}~(?P<plex>F\d+) ~(?P<channel>1[123]\d[NC]?)(?![^\W_])",
        rf"{prefix}~(?P<run>F\d+( ~(light|medium|heavy))?)(?!\d| ~1[123]\d[NC]?(?![^\W_]))",
    )
)
_DISCOVERER_GROUPED = Quantity(
    "Abundances (Grouped)",
    "normalized",
    r"abundances~grouped ~(?!~(cv|count|standard)\b)(?P<run>.+)",
)
_FLASHLFQ = (Quantity("Intensity", "unknown", r"intensity (?P<run>.+)"),)


def _per_protein(name: str, state: State) -> Quantity:
    """Declare a DIA-NN quantity that repeats on each of a protein group's precursors."""
    return Quantity(
        name, state, feature=("Protein.Group", "Channel"), level="protein", is_repeated=True
    )


MAXQUANT_EVIDENCE = Format(
    "maxquant-evidence",
    "MaxQuant evidence.txt",
    "ion",
    marks=("Raw file", "Modified sequence", "Charge"),
    feature=("Modified sequence", "Charge"),
    quantities=(*_MAXQUANT_REPORTERS, Quantity("Intensity")),
    annotations={
        "protein": "Leading razor protein|Proteins",
        "peptide": "Sequence",
        "charge": "Charge",
        "gene": "Gene names",
    },
    run="Raw file",
    design={"sample": "Experiment", "fraction": "Fraction"},
    accessions="Proteins",
    shared=("Protein group IDs|Leading proteins", ";"),
)

LABEL_FREE = (
    MAXQUANT_EVIDENCE,
    Format(
        "maxquant-peptides",
        "MaxQuant peptides.txt",
        "peptide",
        marks=("Sequence", "Leading razor protein"),
        feature=("Sequence",),
        quantities=_MAXQUANT_WIDE,
        annotations={
            "protein": "Leading razor protein",
            "peptide": "Sequence",
            "gene": "Gene names",
        },
        shared=("Protein group IDs", ";"),
    ),
    Format(
        "maxquant-proteingroups",
        "MaxQuant proteinGroups.txt",
        "protein",
        marks=("Protein IDs", "Majority protein IDs"),
        feature=("Protein IDs",),
        quantities=_MAXQUANT_WIDE,
        annotations={
            "protein": "Majority protein IDs",
            "gene": "Gene names",
            "only_identified_by_site": "Only identified by site",
        },
    ),
    Format(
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
        annotations=_DIANN_IONS,
        run="Run|File.Name",
    ),
    Format(
        "diann-pr-matrix",
        "DIA-NN precursor matrix",
        "ion",
        marks=("Protein.Group", "Precursor.Id"),
        feature=("Precursor.Id",),
        quantities=_DIANN_MATRIX,
        annotations=_DIANN_IONS,
        described_by=_DIANN_DESCRIPTIONS,
    ),
    Format(
        "diann-pg-matrix",
        "DIA-NN protein group matrix",
        "protein",
        marks=("Protein.Group", "First.Protein.Description|Protein.Names"),
        feature=("Protein.Group",),
        quantities=_DIANN_MATRIX,
        annotations=_DIANN_PROTEINS,
        described_by=_DIANN_DESCRIPTIONS,
    ),
    Format(
        "fragpipe-combined-ion",
        "FragPipe combined_ion.tsv",
        "ion",
        marks=("Peptide Sequence", "Modified Sequence", "Charge", "M/Z"),
        feature=("Modified Sequence", "Charge", "Compensation Voltage"),
        quantities=_FRAGPIPE,
        annotations=_FRAGPIPE_PEPTIDES,
    ),
    Format(
        "fragpipe-combined-peptide",
        "FragPipe combined_peptide.tsv",
        "peptide",
        marks=("Peptide Sequence|Sequence", "Charges|Charge States", "Protein"),
        feature=("Modified Sequence|Peptide Sequence|Sequence",),
        quantities=_FRAGPIPE,
        annotations=_FRAGPIPE_PEPTIDES,
    ),
    Format(
        "fragpipe-combined-protein",
        "FragPipe combined_protein.tsv",
        "protein",
        marks=("Protein", "Protein ID", "Protein Probability"),
        feature=("Protein",),
        quantities=_FRAGPIPE,
        annotations={"protein": "Protein", "gene": "Gene|Gene Names"},
    ),
    Format(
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
            Quantity(
                "PEP.Quantity", "normalized", feature=_PEPTIDE, level="peptide", is_repeated=True
            ),
            Quantity(
                "PG.Quantity", "normalized", feature=_GROUP, level="protein", is_repeated=True
            ),
        ),
        annotations=_SPECTRONAUT,
        run="R.FileName|R.Label",
        design={"condition": "R.Condition", "biorep": "R.Replicate", "fraction": "R.Fraction"},
    ),
    Format(
        "spectronaut-pivot",
        "Spectronaut pivot report",
        "ion",
        marks=(f"{_GROUP[0]}|{_PRECURSOR[0]}|{_PEPTIDE[0]}",),
        feature=(f"{_PRECURSOR[0]}|{_PEPTIDE[0]}|{_GROUP[0]}", "FG.Charge"),
        quantities=tuple(
            Quantity(
                name,
                "unknown",
                rf"((\[|x )\d+ ~)?(?P<file>.+) {suffix}~",
                level=level,
                is_repeated=True,
                feature=_GROUP if level == "protein" else (),
            )
            for name, suffix, level in (
                ("EG.TotalQuantity (Settings)", "eg totalquantity(~settings)?", "ion"),
                ("FG.Quantity", "fg quantity", "ion"),
                ("PEP.Quantity", "pep quantity", "peptide"),
                ("PG.Quantity", "pg quantity", "protein"),
                ("PG.MS2Quantity", "pg ms2quantity", "protein"),
                ("PG.MS1Quantity", "pg ms1quantity", "protein"),
            )
        ),
        annotations=_SPECTRONAUT,
    ),
    Format(
        "pd-peptide-groups",
        "Proteome Discoverer peptide groups",
        "peptide",
        marks=("Annotated Sequence|Sequence", "Master Protein Accessions"),
        feature=("Annotated Sequence|Sequence", "Modifications"),
        quantities=(*_DISCOVERER, _DISCOVERER_GROUPED),
        annotations={
            "protein": "Master Protein Accessions",
            "peptide": "Sequence|Annotated Sequence",
        },
        shared=("Master Protein Accessions", ";"),
    ),
    Format(
        "pd-proteins",
        "Proteome Discoverer proteins",
        "protein",
        marks=("Accession", "Master|Sum PEP Score|Protein FDR Confidence: Combined|MW [kDa]"),
        feature=("Accession",),
        quantities=(*_DISCOVERER, _DISCOVERER_GROUPED),
        annotations={"protein": "Accession", "gene": "Gene Symbol", "description": "Description"},
    ),
    Format(
        "flashlfq-peptides",
        "FlashLFQ QuantifiedPeptides.tsv",
        "peptide",
        marks=("Sequence", "Base Sequence", "Protein Groups"),
        feature=("Sequence", "Peak Order"),
        quantities=_FLASHLFQ,
        annotations={"protein": "Protein Groups", "peptide": "Base Sequence", "gene": "Gene Names"},
        shared=("Protein Groups", ";"),
    ),
    Format(
        "flashlfq-proteins",
        "FlashLFQ QuantifiedProteins.tsv",
        "protein",
        marks=("Protein Groups", "Gene Name", "Organism"),
        feature=("Protein Groups",),
        quantities=_FLASHLFQ,
        annotations={"protein": "Protein Groups", "gene": "Gene Name"},
    ),
    Format(
        "flashlfq-peaks",
        "FlashLFQ QuantifiedPeaks.tsv",
        "peptide",
        marks=("File Name", "Full Sequence", "Peak intensity"),
        feature=("Full Sequence",),
        quantities=(Quantity("Peak intensity", "unknown"),),
        annotations={"protein": "Protein Group", "peptide": "Base Sequence"},
        run="File Name",
        shared=("Protein Group", ";"),
    ),
    Format(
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
        },
        run="Run",
        design={
            "condition": "Condition",
            "biorep": "BioReplicate",
            "fraction": "Fraction",
            "file": "Reference",
        },
    ),
)
