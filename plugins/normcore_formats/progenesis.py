"""Progenesis and SameSpots exports: three header rows, with the runs in titled blocks.

The first row has each block's title above its first column, the second each condition above its
first run, and the third the names. A row repeats for each identification of its feature.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from normcore import Format, Header, InputError, Quantity, listing
from normcore_formats.common import letters

_MOST_ROWS_ABOVE = 200
_TITLES = {
    "rawabundance": "Raw abundance",
    "volume": "Volume",
    "normalizedabundance": "Normalized abundance",
    "normalisedabundance": "Normalized abundance",
    "normalizedvolume": "Normalized Volume",
    "normalisedvolume": "Normalized Volume",
}
# What R and pandas write into a header cell that was blank.
_FILLER = re.compile(r"|x(\.\d+)?|v\d+|unnamed[:. ]*\d+(_level_\d+)?|\.\.\.\d+|na", re.I)
_CAPTIONS = {"tags", "bestpeptidematch"}
_TRAILING = {
    "acceptedcompoundid", "accepteddescription", "adducts", "formula", "score", "notes", "protein",
    "sequence", "description", "accession", "fragmentationscore", "compoundlink", "identifications",
}  # fmt: skip


def headers(rows: Iterator[Sequence[str]]) -> Iterator[Header]:
    above: list[Sequence[str]] = []
    for number, row in enumerate(islice(rows, _MOST_ROWS_ABOVE)):
        titled = _from_the_titles_down(above[-2:])
        if titled and _has_a_name_before_the_blocks(row, titled[0]):
            yield _header(number, row, titled)
            return
        above.append(row)


def _without_r_suffix(name: str) -> str:
    return re.sub(r"\.\d+$", "", name)


def _clean(row: Sequence[str]) -> list[str]:
    return ["" if _FILLER.fullmatch(cell) else cell for cell in row]


def _title(cell: str) -> str | None:
    return _TITLES.get(letters(_without_r_suffix(cell))) if 5 < len(cell) < 30 else None


def _from_the_titles_down(rows: Sequence[Sequence[str]]) -> Sequence[Sequence[str]]:
    """Find the row of block titles, which starts with a blank, and give it with those below it."""
    for at, row in enumerate(rows):
        if not _clean(row[:1])[0] and any(map(_title, row)):
            return rows[at:]
    return []


def _has_a_name_before_the_blocks(row: Sequence[str], titles: Sequence[str]) -> bool:
    first = next(column for column, cell in enumerate(titles) if _title(cell))
    return any(_clean(row[first - 1 : first]))


def _header(number: int, row: Sequence[str], titled: Sequence[Sequence[str]]) -> Header:
    """Name each run's column after its block, after which this is an ordinary wide table."""
    width = max(at for at, cell in enumerate(row) if cell) + 1
    names = list(row[:width])
    titles, captions = ((_clean(cells) + [""] * width)[:width] for cells in [*titled, []][:2])
    blocks = _blocks(names, titles, captions)
    listed = {tuple(_without_r_suffix(names[at]) for at in block) for block in blocks.values()}
    if len(listed) > 1:
        raise InputError(
            f"The blocks {listing(blocks)} do not list the same runs, so columns "
            "were moved or removed. Export the table again."
        )
    runs = {}
    for title, columns in blocks.items():
        condition = ""
        for column in columns:
            if not names[column]:
                raise InputError(f"Column {column + 1} has no run name. Give it one.")
            names[column] = f"{title}: {names[column]}"
            condition = captions[column] or condition
            runs[column] = {"condition": condition}
    if names[0] in ("X.", "X"):
        names[0] = "#"
    return Header(number, names=names, runs=runs)


def _blocks(
    names: Sequence[str], titles: Sequence[str], captions: Sequence[str]
) -> dict[str, range]:
    starts: dict[str, int] = {}
    for column, cell in enumerate(titles):
        if title := _title(cell):
            starts.setdefault(title, column)
    if not starts:  # The titles stand beyond the header's last column.
        return {}
    first, *others = starts.values()
    if others:
        length = others[0] - first
    else:
        ends = (
            column
            for column in range(first + 1, len(names))
            if (titles[column] and _title(titles[column]) not in starts)
            or letters(captions[column]) in _CAPTIONS
            or letters(names[column]) in _TRAILING
        )
        length = next(ends, len(names)) - first
    return {title: range(start, min(start + length, len(names))) for title, start in starts.items()}


def _export(name: str, title: str, level: str, marks: tuple[str, ...], feature: str) -> Format:
    raw, normalized = "Raw abundance", "Normalized abundance"
    if level == "spot":
        raw, normalized = "Volume", "Normalized Volume"
    return Format(
        name,
        title,
        level,
        marks=marks,
        feature=feature,
        quantities=(
            Quantity(raw, "raw", rf"{raw}: (?P<run>.*)", is_repeated=True),
            Quantity(
                normalized,
                "normalized",
                rf"{normalized}: (?P<run>.*)",
                is_repeated=True,
                scaled_from=raw,
            ),
        ),
        annotations={
            "protein": "Accession|Protein",
            "peptide": "Sequence",
            "charge": "Charge",
            "modifications": "Modifications|Variable modifications ([position] description)",
            "description": "Description|Accepted Description",
            "rt": "Retention time (min)",
            "n_peptides": "Peptide count",
        },
        design={"fraction": "Fraction"} if level == "peptide" else {},
        headers=headers,
    )


FORMATS = (
    _export("samespots", "SameSpots spot table", "spot", (), "#"),
    _export("progenesis-compounds", "Progenesis compounds", "compound", ("Compound",), "Compound"),
    _export(
        "progenesis-peptides",
        "Progenesis peptides, also fractionated",
        "peptide",
        ("Sequence", "Accession|Use in quantitation"),
        "#",
    ),
    _export("progenesis-proteins", "Progenesis proteins", "protein", ("Accession",), "Accession"),
    _export("progenesis-ions", "Progenesis peptide ions", "ion", (), "#"),
)
