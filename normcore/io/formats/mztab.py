"""mzTab 1.0: several tables in one file, with the runs' names in its metadata."""

import re
from collections.abc import Iterator, Mapping

import attrs

from normcore.errors import InputError
from normcore.io.cells.numbers import is_missing
from normcore.io.cells.opening import Document
from normcore.io.formats.declaration import Format, Plan, Quantity, plans
from normcore.io.names import stem


def _section(level: str, prefix: str, feature: tuple[str, ...], **annotations: str) -> Format:
    return Format(
        "mztab",
        "mzTab 1.0",
        level,
        marks=(),
        feature=feature,
        quantities=tuple(
            Quantity(
                f"{prefix}_abundance_{kind}",
                "unknown",
                rf"{prefix}_abundance_(?P<run>{kind}\[\d+\])",
            )
            for kind in ("assay", "study_variable")
        ),
        annotations=annotations,
    )


SECTIONS = {
    (b"PEH", b"PEP"): _section(
        "ion",
        "peptide",
        ("opt_global_cv_MS:1000889_peptidoform_sequence|opt_global_modified_sequence|sequence",
         "charge"),
        protein="accession",
        peptide="sequence",
        charge="charge",
    ),
    (b"PRH", b"PRT"): _section(
        "protein", "protein", ("accession",), protein="accession", kind="opt_global_result_type"
    ),
    (b"SMH", b"SML"): _section("compound", "smallmolecule", ("identifier", "exp_mass_to_charge")),
}  # fmt: skip


def is_mztab(document: Document) -> bool:
    start = next(document.text.pieces(2**14), b"")
    return bool(re.search(rb'(?im)^"?MTD"?\t"?mzTab-', start))


def mztab_plans(document: Document) -> list[Plan]:
    metadata, tags = {}, set()
    for piece in document.text.pieces():
        tags.update(re.findall(rb'(?m)^"?(\w\wH)"?\t', piece))
        for line in re.findall(rb'(?m)^"?MTD"?\t(.*)', piece):
            name, value, *_ = (cell.strip('" ') for cell in [*line.decode().split("\t"), ""])
            metadata[name] = value
    found = [
        plan
        for section, declared in SECTIONS.items()
        if section[0] in tags
        for plan in _section_plans(document, section, declared, metadata)
    ]
    if not found:
        raise InputError(
            f"{document.text.name}: This mzTab holds identifications only, and no abundances "
            f"(mzTab-type: {metadata.get('mzTab-type', 'not stated')}). Use a quantification "
            "mzTab, or the search engine's own table."
        )
    return sorted(found, key=_looks_empty)


def _looks_empty(plan: Plan) -> bool:
    return all(is_missing(cell) for column in plan.values for cell in plan.table.sample(column))


def _section_plans(
    document: Document, tags: tuple[bytes, bytes], declared: Format, metadata: Mapping[str, str]
) -> Iterator[Plan]:
    text = attrs.evolve(document.text, keep=lambda _, line: line.lstrip(b'"')[:3] in tags)
    table = attrs.evolve(document, text=text).table(lambda row, _: row[0].encode() == tags[0])
    for plan in plans(table, declared):
        names = {at: _run_name(labels["run"], metadata) for at, labels in plan.values.items()}
        if all(names.values()) and len(set(names.values())) == len(names):
            plan = attrs.evolve(plan, values={at: {"run": name} for at, name in names.items()})
        yield plan


def _run_name(label: str, metadata: Mapping[str, str]) -> str:
    """Name an assay after its one spectra file, and a study variable by its description."""
    if label.startswith("assay"):
        return stem(metadata.get(f"{metadata.get(f'{label}-ms_run_ref')}-location", ""))
    return metadata.get(f"{label}-description", "").replace("no description given", "")
