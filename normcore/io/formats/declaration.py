"""The public vocabulary in which a format is declared: `Format`, `Quantity` and `Header`.

Wherever a column is named, case and punctuation are ignored, and `A|B` means A if the table has
it, and otherwise B.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Literal

import attrs

State = Literal["raw", "normalized", "unknown"]
Column = str | tuple[str, Callable[[str], object]]
"""A column's name, or its name and a function that turns a cell's text into what is wanted."""


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


@attrs.frozen
class Quantity:
    """One kind of intensity that a table offers. Since plugin API 1, normcore 0.2.

    Args:
        name: What `--quantity` calls it. Without a `pattern`, also its column in a long table.
        state: "raw", "normalized" (taking it is a warning) or "unknown" (a note).
        pattern: The headers of its columns, as a regular expression that ignores case. A space
            stands for one punctuation mark and `~` for any number of them. Its groups say what
            a column is: `run`; `file`, whose folder and extension are taken off; or `channel`,
            maybe with `plex`. `label` marks a SILAC-like label within `run`, and columns that
            differ in `multiplicity` become rows. Any other group is a design column.
        needs: A column without which it is not offered.
        feature: Replaces the format's, for a quantity of something else, such as proteins.
        level: Replaces the format's likewise.
        is_repeated: Whether one value stands on several rows, and so counts once.
        is_log2: Whether the values are logarithms.
        caveat: A warning for whoever takes it, as the end of "NAME in a TITLE ...".
        read_by: The program that people usually hand the table to, if it reads this quantity.
            Giving the table back with another one replaced is then a warning.
        part_of: The quantity that this one's columns add up to. They are scaled along with it
            when the table is given back.
        scaled_from: The quantity that this one is, times the program's own factor for each run.

    Example:
        >>> Quantity("Area", pattern=r"area (?P<run>.+)").state
        'raw'
    """

    name: str
    state: State = attrs.field(
        default="raw", validator=attrs.validators.in_(("raw", "normalized", "unknown"))
    )
    pattern: str = ""
    needs: str = attrs.field(default="", kw_only=True)
    feature: tuple[str, ...] = attrs.field(default=(), kw_only=True, converter=_names)
    level: str = attrs.field(default="", kw_only=True)
    is_repeated: bool = attrs.field(default=False, kw_only=True)
    is_log2: bool = attrs.field(default=False, kw_only=True)
    caveat: str = attrs.field(default="", kw_only=True)
    read_by: str = attrs.field(default="", kw_only=True)
    part_of: str = attrs.field(default="", kw_only=True)
    scaled_from: str = attrs.field(default="", kw_only=True)


@attrs.frozen
class Header:
    """Where a table starts and what is said of its columns, if one row of names does not tell.

    Since plugin API 1, normcore 0.2.

    Args:
        row: Which of the file's rows holds the names, from 0. Blank rows do not count.
        names: Names to use in place of that row's.
        runs: By column number, design values such as `run` and `condition`. If any are given,
            no other column can be a run.
        feature: The numbers of the columns that identify a feature, where their names are not
            fixed. All columns that are not runs are then kept as annotations.
        scale: "log2", "log10", "ln" or "linear", if the file shows it and the user names none.
        skip: How many rows below the names are not features.
        first_cell: A regular expression. Rows whose first cell is something else are not features.

    Example:
        >>> Header(0, runs={1: {"condition": "liver"}, 2: {"condition": "heart"}}, skip=1).row
        0
    """

    row: int
    names: Sequence[str] = attrs.field(default=(), kw_only=True)
    runs: Mapping[int, Mapping[str, str]] = attrs.field(factory=dict, kw_only=True)
    feature: Sequence[int] | None = attrs.field(default=None, kw_only=True)
    scale: str = attrs.field(
        default="",
        kw_only=True,
        validator=attrs.validators.in_(("", "linear", "log2", "log10", "ln")),
    )
    skip: int = attrs.field(default=0, kw_only=True)
    first_cell: str = attrs.field(default="", kw_only=True)


HeaderFinder = Callable[[Iterator[Sequence[str]]], Iterable[Header]]


@attrs.frozen
class Format:
    """One kind of table that a program writes. Since plugin API 1, normcore 0.2.

    An entry point in the group `normcore.formats` names one, or a list with the preferred first.

    Args:
        name: What `--input-format` and the record call it.
        title: What messages call it.
        level: What a feature is: protein, site, peptide, ion, fragment, spectrum, compound or spot.
        marks: The columns that together identify the format. Of two plugins whose formats fit a
            table, the one with more marks reads it.
        feature: The columns that together identify a feature. A long table needs the first.
        quantities: In order of preference, raw ones first.
        annotations: The feature columns to keep, by their new names. `decoy`, `contaminant`,
            `shared` and `excluded` become flags, set by a mark such as `+` or by the usual
            prefixes. `label` is a SILAC-like label. `rt` (minutes) or `rt_seconds`, `q_value`,
            `protein_q_value` and `n_peptides` are numbers; a `*` in their column's name stands for
            any text, and gives the median of the columns that match.
        run: The column that names each row's spectra file, in a long or isobaric table. Its
            alternatives, where the table has them too, tell apart files of one name.
        design: Design columns inside the table, by their names in a design.
        described_by: Where the runs' headers have nothing in common: columns that come before them.
        headers: For a file that is more than names above values. It is given the file's rows as
            text, and yields a `Header` for each table of this format among them. It sees every
            file that is read, so it should return at the first row that is not its own.
        remedy: If the table has the marks and none of the quantities, it is refused with this
            advice, such as which file to use instead.
        suffix: The extension under which `--layout input` writes it, if not .tsv or .csv.

    Example:
        >>> area = Quantity("Area", pattern=r"area (?P<run>.+)")
        >>> Format("acme", "Acme report", "protein", marks=["Acme score"], feature=["Accession"],
        ...        quantities=[area], annotations={"protein": "Accession"}).name
        'acme'
    """

    name: str
    title: str
    level: str
    marks: tuple[str, ...] = attrs.field(kw_only=True, converter=_names)
    feature: tuple[str, ...] = attrs.field(default=(), kw_only=True, converter=_names)
    quantities: Sequence[Quantity] = attrs.field(default=(), kw_only=True)
    annotations: Mapping[str, Column] = attrs.field(factory=dict, kw_only=True)
    run: str = attrs.field(default="", kw_only=True)
    design: Mapping[str, Column] = attrs.field(factory=dict, kw_only=True)
    described_by: tuple[str, ...] = attrs.field(default=(), kw_only=True, converter=_names)
    headers: HeaderFinder | None = attrs.field(default=None, kw_only=True)
    remedy: str = attrs.field(default="", kw_only=True)
    suffix: str = attrs.field(default="", kw_only=True)


def header_pattern(quantity: Quantity) -> re.Pattern[str]:
    return re.compile(quantity.pattern.replace(" ", r"[\W_]").replace("~", r"[\W_]*"), re.I)
