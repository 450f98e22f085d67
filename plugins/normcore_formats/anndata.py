"""AnnData in an .h5ad file, with runs as observations and features as variables.

normcore opens the file as a table of the variables' annotations, and then a column for each
observation in X and in each layer. Rows above it give the file's scale, say which matrix each
column is from, and hold the observations' annotations.
"""

from collections.abc import Iterator, Sequence

from normcore import Format, Header, Quantity
from normcore_formats.common import as_design

_RAW_LAYERS = "raw|counts"


def headers(rows: Iterator[Sequence[str]]) -> Iterator[Header]:
    first = next(rows)
    if first[0] != "#h5ad":
        return
    *above, names = rows
    (_, *matrices), annotations = above[0], above[1:]
    runs, renamed = {}, list(names)
    for at, matrix in enumerate(matrices, start=1):
        if matrix:
            said = {row[0]: row[at] for row in annotations if row[0] != "run"}
            runs[at], renamed[at] = as_design(said), f"{matrix}: {names[at]}"
    scale = first[1] if first[1] in ("log2", "log10", "ln") else ""
    yield Header(len(above) + 1, names=renamed, runs=runs, feature=[0], scale=scale)


ANNDATA = Format(
    "anndata",
    "AnnData file",
    "",
    marks=(),
    quantities=(
        Quantity("X", "unknown", r"X:\x20(?P<run>.+)"),
        Quantity("raw", "raw", rf"layer\x20({_RAW_LAYERS}):\x20(?P<run>.+)"),
    ),
    headers=headers,
)

FORMATS = (ANNDATA,)
