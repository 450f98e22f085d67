"""FragPipe's tables.

The combined tables have `<experiment> Intensity` columns, and other families that end in the same
word. The tables of a single experiment have one intensity, and then any reporter channels, named
after their samples. TMT-Integrator's tables have their samples after `ReferenceIntensity`.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import attrs

from normcore import Format, Header, Quantity
from normcore_formats.common import (
    NORMALIZED_BY_DEFAULT,
    first_full_row,
    is_false,
    plex_of_fraction,
)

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
    "rt_seconds": "* Apex Retention Time",
}
_PROTEINS = {
    "protein": "Protein",
    "gene": "Gene|Gene Names",
    "n_peptides": "Combined Total Peptides|Total Peptides",
}
# An experiment's name has no space, so `WT_light Intensity` is not a label's.
_BY_LABEL = Quantity(
    "Intensity", "unknown", r"(?P<run>.+[\x20.](?P<label>light|medium|heavy)) intensity"
)
_CHANNELS = (
    Quantity("Reporter intensity", "raw", r"intensity (?P<channel>.+)"),
    Quantity("Reporter intensity", "raw", r"(?!(snr|resolution|intensity) )(?P<channel>.+)"),
)
# No log2 intensity is as large as this.
_LARGEST_LOG2 = 64
_FIRST_ROWS = 50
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
    quantities=_CHANNELS,
    annotations={
        "protein": "Protein",
        "peptide": "Peptide",
        "charge": "Charge",
        "gene": "Gene",
        "rt_seconds": "Retention",
        "q_value": "Qvalue",
        "shared": ("Is Unique", is_false),
    },
    described_by=_PSM_DESCRIPTIONS,
    remedy="It is of one experiment, and has no reporter channels. Use combined_ion.tsv.",
)

MSSTATS = Format(
    "fragpipe-msstats-tmt",
    "FragPipe msstats.csv with reporter channels",
    "spectrum",
    marks=("Spectrum.Name", "Spectrum.File", "Purity"),
    feature=("Spectrum.Name",),
    quantities=(Quantity("Reporter intensity", "raw", r"channel (?P<channel>.+)"),),
    annotations={
        "protein": "Protein|Protein.Accessions",
        "peptide": "Peptide.Sequence",
        "charge": "Charge",
        "gene": "Gene",
        "shared": ("Is.Unique", is_false),
    },
    run="Spectrum.File",
    design={"plex": ("Spectrum.File", plex_of_fraction)},
)


def _of_one_experiment(level: str, marks: tuple[str, ...], feature: tuple[str, ...]) -> Format:
    return Format(
        f"fragpipe-{level}s",
        f"FragPipe {level}.tsv with reporter channels",
        level,
        marks=marks,
        feature=feature,
        quantities=_CHANNELS,
        annotations=_PROTEINS if level == "protein" else {**_PEPTIDES, "peptide": feature[0]},
        described_by=(
            *_PSM_DESCRIPTIONS,
            "Total Intensity",
            "Unique Intensity",
            "Razor Intensity",
            "Razor Assigned Modifications",
            "Razor Observed Modifications",
            "Indistinguishable Proteins",
        ),
        remedy=f"It is of one experiment, and has no reporter channels. Use combined_{level}.tsv.",
    )


_COUNTED = ("Spectral Count", "Intensity", "Protein ID")
OF_ONE_EXPERIMENT = (
    _of_one_experiment(
        "ion",
        ("Peptide Sequence", "M/Z", *_COUNTED),
        ("Peptide Sequence", "Charge", "Modified Sequence"),
    ),
    _of_one_experiment("peptide", ("Peptide", "Charges", *_COUNTED), ("Peptide",)),
    _of_one_experiment(
        "protein",
        ("Protein", "Protein Probability", "Total Intensity", "Razor Intensity"),
        ("Protein",),
    ),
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
    annotations=_PROTEINS,
)

COMBINED_SITE = Format(
    "fragpipe-combined-site",
    "FragPipe combined_site table",
    "site",
    marks=("Index", "Protein", "Best Localization Probability"),
    feature=("Index",),
    quantities=_BY_EXPERIMENT,
    annotations={
        "protein": "Protein",
        "peptide": "Peptide",
        "gene": "Gene",
        "localization_probability": "Best Localization Probability",
    },
)

LABELLED_PROTEINS = Format(
    "fragpipe-labelled-proteins",
    "FragPipe label_quant table of proteins or sites",
    "protein",
    marks=("Protein", "Protein ID"),
    feature=("Index|Protein",),
    quantities=(_BY_LABEL,),
    annotations=_PROTEINS,
)

LABELLED_PEPTIDES = attrs.evolve(
    LABELLED_PROTEINS,
    name="fragpipe-labelled-peptides",
    title="FragPipe label_quant table of peptides or ions",
    level="peptide",
    marks=("Peptide Sequence", "Protein"),
    feature=(
        "Modified Peptide|Modified Sequence|Light Modified Peptide|Peptide Sequence",
        "Charge",
    ),
    annotations=_PEPTIDES,
)


def integrator_headers(rows: Iterator[Sequence[str]]) -> Iterator[Header]:
    """TMT-Integrator writes log2 values unless told not to. The references' size shows which."""
    number, names = first_full_row(rows)
    if "index" in names[:2] and "referenceintensity" in names:
        at = names.index("referenceintensity")
        references = (row[at] for row in islice(rows, _FIRST_ROWS) if at < len(row))
        whole_parts = (cell.replace(",", ".").partition(".")[0] for cell in references)
        is_linear = any(part.isdecimal() and int(part[:9]) > _LARGEST_LOG2 for part in whole_parts)
        yield Header(number, scale="linear" if is_linear else "log2")


INTEGRATOR = Format(
    "fragpipe-tmt-integrator",
    "TMT-Integrator table",
    "",
    marks=("Index", "ReferenceIntensity"),
    feature=("Index",),
    quantities=(
        Quantity(
            "Abundance or ratio",
            "unknown",
            r"(?!(refint|refdint) )(?P<run>.+)",
            caveat="is already normalized, unless the file's name ends in _None.",
        ),
    ),
    annotations={
        "protein": "ProteinID|Protein",
        "peptide": "Peptide",
        "gene": "Gene",
        "sequence_window": "SequenceWindow",
    },
    described_by=("ReferenceIntensity",),
    headers=integrator_headers,
)

FORMATS = (
    PSMS,
    MSSTATS,
    *OF_ONE_EXPERIMENT,
    LABELLED_PEPTIDES,
    LABELLED_PROTEINS,
    COMBINED_SITE,
    COMBINED_ION,
    COMBINED_PEPTIDE,
    COMBINED_PROTEIN,
    INTEGRATOR,
)
