"""The exports of PEAKS Studio and PEAKS Online.

Studio writes `Area <sample>`, and its quantification `<sample> Area`. Online writes only
`<file> Normalized Area`. After the samples' profile come the groups' means, which are not runs.
A peptide's row repeats for each of its proteins.
"""

from collections.abc import Iterator, Sequence

import attrs

from normcore import Format, Header, Quantity
from normcore_formats.common import first_full_row

_NO_MEAN = r"(?!(avg|average|total|group \d+)~(normalized )?(area|intensity)$)"
_QUANTITIES = (
    Quantity("Area", "raw", r"area (?P<file>.+)", is_repeated=True),
    Quantity("Intensity", "raw", r"intensity (?P<file>.+)", is_repeated=True),
    Quantity("Area", "unknown", rf"{_NO_MEAN}(?P<file>.+)(?<!normalized) area", is_repeated=True),
    Quantity(
        "Normalized Area",
        "normalized",
        rf"{_NO_MEAN}(?P<file>.+) normalized area",
        is_repeated=True,
    ),
)


def headers(rows: Iterator[Sequence[str]]) -> Iterator[Header]:
    number, names = first_full_row(rows)
    has_scores = {"10lgp", "x10lgp"} & set(names) or {"significance", "avgarea"} <= set(names)
    has_profile = "sampleprofileratio" in names
    has_areas = any(name != "area" and "area" in name for name in names)
    if (has_scores or has_profile) and has_areas and {"peptide", "accession"} & set(names):
        end = names.index("sampleprofileratio") if has_profile else len(names)
        yield Header(number, runs={at: {} for at in range(end)})


PROTEINS = Format(
    "peaks-proteins",
    "PEAKS protein table",
    "protein",
    marks=("Accession",),
    feature=("Accession",),
    quantities=_QUANTITIES,
    annotations={"protein": "Accession", "description": "Description", "n_peptides": "#Peptides"},
    headers=headers,
)

PEPTIDES = attrs.evolve(
    PROTEINS,
    name="peaks-peptides",
    title="PEAKS peptide or feature table",
    level="peptide",
    marks=("Peptide",),
    feature=("Peptide", "z"),
    annotations={
        "protein": "Accession|Protein Accession",
        "peptide": "Peptide",
        "charge": "z",
        "rt": "RT mean|RT",
    },
)

FORMATS = (PEPTIDES, PROTEINS)
