"""GCT 1.3: a version line, a line of sizes, names, rows about the runs, and then the features.

The sizes are the numbers of features, runs, columns about the features, and rows about the runs.
Version 1.2 has nothing about its runs, and reads as a plain table.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

from normcore import Format, Header, InputError, Quantity
from normcore_formats.common import as_design

_NOT_GIVEN = "-666"


def headers(rows: Iterator[Sequence[str]]) -> Iterator[Header]:
    if next(rows)[0] != "#1.3":
        return
    sizes, names = [cell for cell in next(rows, []) if cell], next(rows, [])
    if len(sizes) != 4 or not all(map(str.isdecimal, sizes)):
        raise InputError("Line 2 of a GCT 1.3 file must give four sizes. Export it again.")
    features, runs, about_features, about_runs = map(int, sizes)
    columns = range(1 + about_features, 1 + about_features + runs)
    said = {row[0]: [*row, *[""] * len(names)] for row in islice(rows, about_runs)}
    width = max((at + 1 for at, name in enumerate(names) if name), default=0)
    found = (sum(1 for _ in rows), width)
    if found != (features, columns.stop):
        raise InputError(
            f"Line 2 promises {features} features in {columns.stop} columns, but there are "
            f"{found[0]} in {found[1]}. Correct the line or, if the file is cut, export it again."
        )
    design = {
        at: as_design(
            {name: "" if row[at] == _NOT_GIVEN else row[at] for name, row in said.items()}
        )
        for at in columns
    }
    yield Header(2, runs=design, skip=about_runs, feature=[0])


GCT = Format(
    "gct",
    "GCT 1.3",
    "",
    marks=(),
    quantities=(Quantity("Matrix values", "unknown", r"(?P<run>.+)"),),
    headers=headers,
    suffix=".gct",
)

FORMATS = (GCT,)
