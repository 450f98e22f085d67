"""What several programs' declarations share."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

REPORTER = r"1[123]\d[NC]?D?"
CHANNEL = rf"(?P<channel>{REPORTER})"

NORMALIZED_BY_DEFAULT = (
    "is already normalized unless that was switched off, which the table does not show."
)

_MOST_TITLES = 10
_DESIGN_COLUMNS = ("condition", "biorep", "fraction", "techrep", "batch", "role")
# In a `Header`, these would say which column a run is, and not merely describe it.
_RESERVED = ("run", "label", "multiplicity", "header")


def letters(cell: str) -> str:
    """Reduce a name to its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", cell.casefold())


def first_full_row(rows: Iterator[Sequence[str]]) -> tuple[int, list[str]]:
    """Give the number and the `letters` of the first row that is more than a title."""
    for number, row in enumerate(islice(rows, _MOST_TITLES + 1)):
        if sum(map(bool, row)) > 2:
            return number, list(map(letters, row))
    return 0, []


def lists_several(cell: str) -> bool:
    return ";" in cell


def is_false(cell: str) -> bool:
    return cell.casefold() == "false"


def as_design(said: Mapping[str, str]) -> dict[str, str]:
    """Give the design columns for what a file's annotation rows say of one run."""
    design = {}
    for name, value in said.items():
        if letters(name) in _DESIGN_COLUMNS:
            design[letters(name)] = value
        else:
            design[f"{name}_in_table" if name in _RESERVED else name] = value
    return design


def plex_of_fraction(file: str) -> str:
    """Give `set1` for `set1_F07.mzML`, and nothing for a name that ends in no fraction's number."""
    named = re.fullmatch(r"(?i)(.+)[_-](f|fr|frac|fraction)_?\d{1,3}(\.[a-z]+)*", file)
    return named[1] if named else ""
