"""mzTab 1.0 and mzTab-M: several tables in one file, with the runs' names in its metadata.

Each line starts with a tag: `MTD` for metadata, and a pair for each table's header and rows.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice

from normcore import Format, Header, InputError, Quantity

_ROW_TAGS = {"PRH": "PRT", "PEH": "PEP", "SMH": "SML"}
_MOST_ROWS_BEFORE_THE_VERSION = 100
_ABUNDANCE = re.compile(r"(\w+?_)?abundance_(?P<run>(?P<kind>assay|study_variable)\[\d+\])", re.I)
_FILE = re.compile(r"(.*[\\/])?(?P<stem>.*?)(\.(raw|mzml|mzxml|mgf|wiff2?|d|gz|zip))*[\\/]?", re.I)


def headers(rows: Iterator[Sequence[str]]) -> Iterator[Header]:
    start = list(islice(rows, _MOST_ROWS_BEFORE_THE_VERSION))
    if not any(map(_is_version, start)):
        return
    metadata, tables = {}, {}
    for number, row in enumerate(chain(start, rows)):
        if row[0] == "MTD" and len(row) > 2:
            metadata[row[1]] = row[2]
        elif row[0] in _ROW_TAGS and any(map(_ABUNDANCE.fullmatch, row)):
            tables[number] = row
    if not tables:
        raise InputError(
            "This mzTab holds identifications only, and no abundances "
            f"(mzTab-type: {metadata.get('mzTab-type', 'not stated')}). Use a quantification "
            "mzTab, or the search engine's own table."
        )
    for number, row in tables.items():
        runs = _runs(row, "assay", metadata) | _runs(row, "study_variable", metadata)
        yield Header(number, runs=runs, first_cell=_ROW_TAGS[row[0]])


def _is_version(row: Sequence[str]) -> bool:
    return len(row) > 1 and row[0].upper() == "MTD" and row[1].lower().startswith("mztab-")


def _runs(row: Sequence[str], kind: str, metadata: Mapping[str, str]) -> dict[int, dict[str, str]]:
    """Give the columns of one kind their names from the metadata, if those tell them apart."""
    matches = {at: _ABUNDANCE.fullmatch(cell) for at, cell in enumerate(row)}
    labels = {at: one["run"] for at, one in matches.items() if one and one["kind"].lower() == kind}
    names = {at: _run_name(label, metadata) for at, label in labels.items()}
    is_usable = all(names.values()) and len(set(names.values())) == len(names)
    return {at: {"run": name} for at, name in (names if is_usable else labels).items()}


def _run_name(label: str, metadata: Mapping[str, str]) -> str:
    """Name an assay after its one spectra file, and a study variable by its description."""
    if label in metadata:  # mzTab-M gives each a name.
        return metadata[label]
    if label.startswith("assay"):
        file = _FILE.fullmatch(metadata.get(f"{metadata.get(f'{label}-ms_run_ref')}-location", ""))
        return file["stem"] if file else ""
    return metadata.get(f"{label}-description", "").replace("no description given", "")


def _abundances(prefix: str, level: str, feature: tuple[str, ...]) -> Iterator[Quantity]:
    for kind in ("assay", "study_variable"):
        pattern = rf"{prefix}abundance_(?P<run>{kind}\[\d+\])"
        yield Quantity(
            f"{prefix}abundance_{kind}", "unknown", pattern, feature=feature, level=level
        )


_PEPTIDOFORM = "opt_global_cv_MS:1000889_peptidoform_sequence|opt_global_modified_sequence|sequence"

MZTAB = Format(
    "mztab",
    "mzTab 1.0 or mzTab-M",
    "ion",
    marks=(),
    quantities=(
        *_abundances("peptide_", "ion", (_PEPTIDOFORM, "charge")),
        *_abundances("protein_", "protein", ("accession",)),
        *_abundances("smallmolecule_", "compound", ("identifier", "exp_mass_to_charge")),
        *_abundances("", "compound", ("SML_ID",)),
    ),
    annotations={
        "protein": "accession",
        "peptide": "sequence",
        "charge": "charge",
        "name": "chemical_name",
        "rt_seconds": "retention_time",
        "q_value": "opt_global_q-value",
        "kind": "opt_global_result_type",
    },
    headers=headers,
    suffix=".mzTab",
)

FORMATS = (MZTAB,)
