"""MaxQuant's tables in `combined/txt`.

evidence.txt has a row per ion and raw file. In the others a column is an experiment, whose
fractions are added up already, and a header without an experiment's name is a total. A site
table splits each intensity once more by multiplicity, in columns that end in `___1` to `___3`.
"""

from collections.abc import Iterator

import attrs

from normcore import Format, Quantity
from normcore_formats.common import lists_several

_HAS_LABELS = "Ratio H/L|Ratio M/L"
_LABELLED = r"(?P<run>(?P<label>[LMH])( .+)?)"


def _reporters(end: str = "") -> Iterator[Quantity]:
    channel = rf"(?P<channel>\d+)( (?P<plex>.+))?{end}"
    yield Quantity("Reporter intensity", "raw", f"reporter intensity {channel}")
    yield Quantity(
        "Reporter intensity corrected",
        "raw",
        f"reporter intensity corrected {channel}",
        read_by="MSstatsTMT",
    )


def _intensities(end: str = "") -> Iterator[Quantity]:
    yield from _reporters(end)
    yield Quantity("Intensity by label", "raw", f"intensity {_LABELLED}{end}", needs=_HAS_LABELS)
    # Without the ratios, only the totals show that `Intensity L a` is no experiment called `L a`.
    only_after_a_space = r"(?P<run>(?P<label>[LMH])([\x20.].+)?)"
    yield Quantity(
        "Intensity by label", "raw", f"intensity {only_after_a_space}{end}", needs="Intensity L"
    )
    yield Quantity("Intensity", "raw", rf"intensity (?![\W_])(?P<run>.+){end}")


def _by_multiplicity(whole: Quantity) -> Quantity:
    return attrs.evolve(whole, name=f"{whole.name} by multiplicity", part_of=whole.name)


_BY_EXPERIMENT = (
    *_intensities(),
    Quantity("iBAQ", "raw", f"ibaq {_LABELLED}", needs=_HAS_LABELS),
    Quantity("iBAQ", "raw", r"ibaq (?!peptides$)(?P<run>.+)"),
    Quantity("LFQ intensity", "normalized", f"lfq intensity {_LABELLED}", needs=_HAS_LABELS),
    Quantity("LFQ intensity", "normalized", r"lfq intensity (?P<run>.+)"),
)
_OF_SITES = (
    *_intensities(r"(?<!___\d)"),
    *map(_by_multiplicity, _intensities(r"___(?P<multiplicity>\d)")),
)
_WITHOUT_EXPERIMENTS = Quantity(
    "Intensity",
    "raw",
    r"(?P<run>intensity)",
    caveat="with no experiments is one sum of all raw files. evidence.txt has a run for each.",
)

EVIDENCE = Format(
    "maxquant-evidence",
    "MaxQuant evidence.txt",
    "ion",
    marks=("Raw file", "Modified sequence", "Charge"),
    feature=("Modified sequence", "Charge"),
    quantities=(
        *_reporters(),
        Quantity("Intensity"),
        Quantity("Intensity by label", "raw", r"intensity (?P<label>[LMH])"),
    ),
    annotations={
        "protein": "Leading razor protein|Proteins",
        "peptide": "Sequence",
        "charge": "Charge",
        "gene": "Gene names",
        "rt": "Retention time|Calibrated retention time",
        "decoy": "Proteins",
        "contaminant": "Proteins",
        "shared": ("Protein group IDs|Leading proteins", lists_several),
    },
    run="Raw file",
    design={"sample": "Experiment", "fraction": "Fraction"},
)

SPECTRA = Format(
    "maxquant-msms",
    "MaxQuant msms.txt",
    "spectrum",
    marks=("Raw file", "Scan number", "Scan index"),
    remedy="Its intensities are of single scans. Use evidence.txt, from the same folder.",
)

MODIFIED_PEPTIDES = Format(
    "maxquant-modified-peptides",
    "MaxQuant modificationSpecificPeptides.txt",
    "peptide",
    marks=("Sequence", "Modifications", "Mass Fractional Part", "Protein Groups"),
    feature=("Sequence", "Modifications"),
    quantities=_BY_EXPERIMENT,
    annotations={
        "protein": "Proteins",
        "peptide": "Sequence",
        "modifications": "Modifications",
        "gene": "Gene names",
        "rt": "Retention time|Calibrated retention time",
        "shared": ("Protein Groups", lists_several),
    },
)

SITES = Format(
    "maxquant-sites",
    "MaxQuant site table",
    "site",
    marks=("Localization prob", "Positions within proteins", "Amino acid"),
    feature=(
        "Protein|Leading proteins|Proteins",
        "Position|Positions within proteins",
        "Amino acid",
    ),
    quantities=_OF_SITES,
    annotations={
        "protein": "Protein|Leading proteins|Proteins",
        "gene": "Gene names",
        "position": "Position|Positions within proteins",
        "residue": "Amino acid",
        "sequence_window": "Sequence window",
        "localization_probability": "Localization prob",
        "contaminant": "Leading proteins|Proteins",
    },
)

PEPTIDES = Format(
    "maxquant-peptides",
    "MaxQuant peptides.txt",
    "peptide",
    marks=("Sequence", "Leading razor protein"),
    feature=("Sequence",),
    quantities=_BY_EXPERIMENT,
    annotations={
        "protein": "Leading razor protein",
        "peptide": "Sequence",
        "gene": "Gene names",
        "shared": ("Protein group IDs", lists_several),
    },
)

PROTEIN_GROUPS = Format(
    "maxquant-proteingroups",
    "MaxQuant proteinGroups.txt",
    "protein",
    marks=("Protein IDs", "Majority protein IDs"),
    feature=("Protein IDs",),
    quantities=_BY_EXPERIMENT,
    annotations={
        "protein": "Majority protein IDs",
        "gene": "Gene names",
        "only_identified_by_site": "Only identified by site",
        "q_value": "Q-value",
        "n_peptides": "Peptides",
    },
)

_BY_COLUMN = (MODIFIED_PEPTIDES, SITES, PEPTIDES, PROTEIN_GROUPS)
FORMATS = (
    EVIDENCE,
    SPECTRA,
    *_BY_COLUMN,
    # Only the full tables have an `id`. A shorter one's `Intensity` may be beside renamed runs.
    *(
        attrs.evolve(table, marks=(*table.marks, "id"), quantities=[_WITHOUT_EXPERIMENTS])
        for table in _BY_COLUMN
    ),
)
