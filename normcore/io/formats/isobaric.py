"""Search engines' tables with a row per spectrum and reporter channels."""

from normcore.io.formats.declaration import Format, Quantity

_CHANNEL = r"(?P<channel>1[123]\d[NC]?)"

ISOBARIC = (
    Format(
        "scaffold-raw-report",
        "Scaffold Q+ Raw Data report",
        "spectrum",
        marks=("Bio Sample", "MS Sample", "Spectrum Name"),
        feature=("Spectrum Name",),
        quantities=(
            Quantity("Reporter intensity", "raw", rf"(tmt|itraq)(pro)?~{_CHANNEL}"),
            Quantity(
                "Normalized",
                "normalized",
                rf"normalized (tmt|itraq)(pro)?~{_CHANNEL}",
                is_log2=True,
            ),
        ),
        annotations={
            "protein": "Protein Name",
            "accessions": "Accession Numbers",
            "peptide": "Peptide Sequence",
            "charge": "Charge",
            "base_peak": "Maximum MS/MS Intensity",
        },
        design={"plex": "MS Sample"},
    ),
    Format(
        "pd-psms",
        "Proteome Discoverer PSMs",
        "spectrum",
        marks=("Annotated Sequence|Sequence", "Spectrum File|File ID"),
        feature=("Spectrum File|File ID", "First Scan"),
        quantities=(
            Quantity("Abundance", "raw", rf"(abundance~|x)?{_CHANNEL}"),
            Quantity(
                "Precursor Abundance",
                feature=("Annotated Sequence|Sequence", "Charge", "Modifications"),
                level="ion",
                is_repeated=True,
            ),
        ),
        annotations={
            "protein": "Master Protein Accessions|Protein Accessions",
            "peptide": "Sequence|Annotated Sequence",
            "charge": "Charge",
        },
        run="Spectrum File|File ID",
        design={"file_id": "File ID"},
        shared=(
            "# Protein Groups|X..Protein.Groups|Number of Protein Groups|Master Protein Accessions",
            r";|^([2-9]|\d\d+)$",
        ),
    ),
    Format(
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
        },
        described_by=(
            "Hyperscore",
            "Intensity",
            "Assigned Modifications",
            "Observed Modifications",
            "Purity",
            "Is Unique",
            "Is Decoy",
            "Is Contaminant",
            "Protein",
            "Protein ID",
            "Entry Name",
            "Gene",
            "Protein Description",
            "Mapped Genes",
            "Mapped Proteins",
            "Quan Usage",
        ),
        shared=("Is Unique", "(?i)^false$"),
    ),
    Format(
        "spectromine-psms",
        "SpectroMine PSMs",
        "spectrum",
        marks=("R.FileName", "P.MoleculeID|PP.Charge"),
        feature=("P.MoleculeID|PEP.StrippedSequence", "PP.Charge"),
        quantities=(
            Quantity("Reporter intensity (Raw)", "raw", rf"psm (tmt|itraq)\w*?_{_CHANNEL}~raw~"),
        ),
        annotations={
            "protein": "PG.ProteinAccessions",
            "peptide": "PEP.StrippedSequence",
            "charge": "PP.Charge",
            "gene": "PG.Genes",
        },
        run="R.FileName",
        shared=("PEP.IsProteinGroupSpecific", "(?i)^false$"),
    ),
    Format(
        "msstatstmt",
        "MSstatsTMT or OpenMS long table",
        "spectrum",
        marks=("ProteinName", "PeptideSequence", "Channel", "Mixture", "Run"),
        feature=("PeptideSequence", "Charge|PrecursorCharge", "Reference|PSM|RetentionTime"),
        quantities=(Quantity("Intensity", "unknown"),),
        annotations={
            "protein": "ProteinName",
            "peptide": "PeptideSequence",
            "charge": "Charge|PrecursorCharge",
        },
        run="Run",
        design={
            "plex": "Mixture",
            "techrep": "TechRepMixture",
            "channel": "Channel",
            "condition": "Condition",
            "biorep": "BioReplicate",
        },
    ),
)
