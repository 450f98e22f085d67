"""A Perseus matrix: names, then rows that start with `#!{...}`, then the features.

The `#!{Type}` row gives each column's type: E for the runs, T for text, and C, N and M for other
annotations. A row such as `#!{C:Group}` says something of each run. The values are often log2,
and the file does not say so.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, takewhile

from normcore import Format, Header, InputError, Quantity
from normcore_formats.common import as_design, letters

_ANNOTATION_ROW = re.compile(r"#!\{(?P<kind>[^:}]*)(:(?P<name>.*?))?\}(?P<value>.*)", re.S)
_FIRST_ROWS = 200


def headers(rows: Iterator[Sequence[str]]) -> Iterator[Header]:
    start = list(islice(rows, _FIRST_ROWS))
    first = next((at for at in range(1, min(len(start), 10)) if _marked(start[at])), None)
    if first is None:
        return
    width = len(start[first - 1])
    marked = list(takewhile(bool, map(_marked, start[first:])))
    types: Sequence[str] = ()
    said, groupings = {}, []
    for kind, name, cells in filter(None, marked):
        if kind.casefold() == "type":
            types = cells
        elif name:
            said[name] = [*cells, *[""] * width]
            groupings += [name] if kind == "C" else []
    if "E" not in types or not set(types) <= {*"ENCTM", ""}:
        raise InputError(
            "A Perseus matrix needs a #!{Type} row with E for its runs, and N, C, T or M for "
            "every other column. Export it again."
        )
    if groupings and "condition" not in map(letters, said):
        said["condition"] = said[groupings[0]]
    runs = {
        at: as_design({name: cells[at] for name, cells in said.items()})
        for at, kind in enumerate(types)
        if kind == "E"
    }
    feature = _identifier(types, start[first + len(marked) :])
    yield Header(first - 1, runs=runs, skip=len(marked), feature=feature)


def _marked(row: Sequence[str]) -> tuple[str, str, list[str]] | None:
    """Give an annotation row's kind, name and cells. Its mark moves with its column."""
    at = next((at for at, cell in enumerate(row) if cell.startswith("#!{")), None)
    if at is None or not (match := _ANNOTATION_ROW.fullmatch(row[at])):
        return None
    return match["kind"], match["name"] or "", [*row[:at], match["value"], *row[at + 1 :]]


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
