"""A Perseus matrix: names, then rows that start with `#!{...}`, then the features.

The `#!{Type}` row gives each column's type: E for the runs, T for text, and C, N and M for other
annotations. A row such as `#!{C:Group}` says something of each run. The values are often log2,
and the file does not say so.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from normcore import Format, Header, Quantity
from normcore_formats.common import as_design, letters

_ANNOTATION_ROW = re.compile(r"#!\{(?P<kind>[^:}]*)(:(?P<name>.*?))?\}(?P<value>.*)", re.S)
_FIRST_ROWS = 100


def headers(rows: Iterator[Sequence[str]]) -> Iterator[Header]:
    names, row = next(rows), next(rows, [""])
    types: Sequence[str] = ()
    said: dict[str, Sequence[str]] = {}
    groupings, count = [], 0
    while match := _ANNOTATION_ROW.fullmatch(row[0]):
        cells = [match["value"], *row[1:], *[""] * len(names)]
        if match["kind"] == "Type":
            types = cells[: len(names)]
        elif match["name"]:
            said[match["name"]] = cells
            groupings += [match["name"]] if match["kind"] == "C" else []
        row, count = next(rows, [""]), count + 1
    if not types:
        return
    if groupings and "condition" not in map(letters, said):
        said["condition"] = said[groupings[0]]
    runs = {
        at: as_design({name: cells[at] for name, cells in said.items()})
        for at, kind in enumerate(types)
        if kind == "E"
    }
    body = [row, *islice(rows, _FIRST_ROWS)]
    yield Header(0, runs=runs, skip=count, feature=_identifier(types, body))


def _identifier(types: Sequence[str], body: Sequence[Sequence[str]]) -> list[int]:
    """Take the text column that best tells the first rows apart."""

    def distinct(at: int) -> int:
        return len({row[at] for row in body if at < len(row) and row[at]})

    texts = [at for at, kind in enumerate(types) if kind == "T"]
    return [max(texts, key=distinct)] if texts else []


MATRIX = Format(
    "perseus",
    "Perseus matrix",
    "",
    marks=(),
    quantities=(Quantity("Main columns", "unknown", r"(?P<run>.+)"),),
    headers=headers,
    suffix=".txt",
)

FORMATS = (MATRIX,)
