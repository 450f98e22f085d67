"""Reading a reagent lot's impurities, and working out in which channel each one lands."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import attrs
import numpy as np

import normcore
from normcore import Floats, InputError

Shift = tuple[int, int]
"""A change in the numbers of 13C and 15N atoms. For nominal masses only their sum matters."""

_CERTIFICATE: list[Shift] = [(-2, 0), (-1, 0), (1, 0), (2, 0)]
_ISOTOPES: list[Shift] = [(-2, 0), (-1, -1), (-1, 0), (0, -1), (0, 1), (1, 0), (1, 1), (2, 0)]
_KITS = {
    4: "114 115 116 117",
    6: "126 127 128 129 130 131",
    8: "113 114 115 116 117 118 119 121",
    **{
        n: " ".join(f"{126 + (at + 1) // 2}{'CN'[at % 2] if at else ''}" for at in range(n))
        for n in (10, 11, 16, 18)
    },
}
_REAGENT = re.compile(r"(?<!\d)(11[3-9]|121|12[6-9]|13[0-5])[_ ]?([NC])?(?![\d.])", re.I)
_BLANK = ("", "na", "n/a", "nan", "-", "--")


@attrs.frozen(eq=False)
class Impurities:
    name: str
    reagents: list[str]
    fractions: Floats
    """Reagents by reagents: the share of the row's signal that appears in the column's channel."""

    def matrix(self, channels: Sequence[str]) -> Floats:
        """Give the part for these channels. Numbered channels are the reagents in order of mass."""
        rows = {_composition(name, self.reagents): at for at, name in enumerate(self.reagents)}
        if all(name.isdecimal() and len(name) < 3 for name in channels) and len(channels) == len(
            rows
        ):
            by_mass = sorted(rows, key=lambda atoms: (sum(atoms), atoms[0]))
            order = [rows[by_mass[sorted(channels, key=int).index(name)]] for name in channels]
            return self.fractions[np.ix_(order, order)]
        has_letters = _has_letters(self.reagents)
        wanted = [
            (
                _composition(name, self.reagents)
                if _REAGENT.fullmatch(name)
                and (name in ("126", "131") or has_letters == (name[-1] in "NC"))
                else None
            )
            for name in channels
        ]
        if absent := [
            name for name, atoms in zip(channels, wanted, strict=True) if atoms not in rows
        ]:
            raise InputError(
                f"{self.name} has the reagents {', '.join(self.reagents)}, but not the channels "
                f"{', '.join(absent)}. Give the table of this kit, or name the channels as it does."
            )
        order = [rows[atoms] for atoms in wanted if atoms]
        return self.fractions[np.ix_(order, order)]


def _has_letters(reagents: Sequence[str]) -> bool:
    return any(name[-1] in "NC" and name != "126C" for name in reagents)


def _composition(name: str, kit: Sequence[str]) -> Shift:
    """Count the heavy atoms beyond 126's. TMT10's plain 131 is 131N."""
    extra = int(name[:3]) - 126
    is_nitrogen = _has_letters(kit) and extra > 0 and not name.endswith("C")
    return (extra - 1, 1) if is_nitrogen else (extra, 0)


def from_percentages(
    name: str, reagents: list[str], shifts: Sequence[Shift], percent: Floats
) -> Impurities:
    """The diagonal is what all listed impurities leave, also those that land outside the plex."""
    rows = {_composition(reagent, reagents): at for at, reagent in enumerate(reagents)}
    if len(rows) < len(reagents):
        raise InputError(f"{name} lists a reagent twice. Keep one row for each.")
    fractions = np.diag(1 - percent.sum(axis=1) / 100)
    names_isotopes = any(nitrogen for _, nitrogen in shifts)
    for (carbon, nitrogen), at in rows.items():
        for shift, share in zip(shifts, percent[at] / 100, strict=True):
            target = (carbon + shift[0], nitrogen + shift[1])
            if not _has_letters(reagents):
                target = (sum(target), 0)
            elif target == (-1, 1) and not names_isotopes:
                target = (0, 0)  # 127N has no 13C to lose, so its -1 is a lost 15N.
            if target in rows:
                fractions[at, rows[target]] += share
    return Impurities(name, reagents, fractions)


def read_impurities(path: Path) -> Impurities:
    if path.read_bytes()[:200].translate(None, b"\0\xff\xfe\xef\xbb\xbf").lstrip().startswith(b"<"):
        return _mqpar(path)
    rows = normcore.read_rows(path)
    slashed = [
        line for row in rows if (line := " ".join(row)).upper().replace("N/A", "").count("/") >= 3
    ]
    if len(slashed) > 1:
        return _openms(path.name, slashed)
    for at, header in enumerate(rows):
        if len(shifts := _shift_columns(header)) >= 2:
            if set(shifts.values()) != {
                (-carbon, -nitrogen) for carbon, nitrogen in shifts.values()
            }:
                raise InputError(
                    f"{path.name}: Of the headings {', '.join(header)}, not every impurity has its "
                    "opposite, so one is missing or misspelt. Write them like -2, -1, +1 and +2."
                )
            body = [row + [""] * len(header) for row in rows[at + 1 :]]
            labels = [
                next((cell for cell in row[: min(shifts)] if _REAGENT.search(cell)), row[0])
                for row in body
            ]
            return _parsed(
                path.name, labels, list(shifts.values()), [[row[c] for c in shifts] for row in body]
            )
    raise InputError(
        f"{path.name} is no impurity table: no row has headings such as -2, -1, +1 and +2. "
        "Give one row per reagent, in percent."
    )


def _shift_columns(header: Sequence[str]) -> dict[int, Shift]:
    """Find the columns of impurities by their headings."""
    rewritten = [
        at
        for at, name in enumerate(header)
        if re.fullmatch(r"X\.?\d(\.1)?|X\.\d?x?1[35][CN].*", name)
    ]
    if len(rewritten) >= 4 and not len(rewritten) % 2:  # R has dropped the signs; the order tells.
        half = len(rewritten) // 2
        plain = [(offset, 0) for offset in range(-half, half + 1) if offset]
        return dict(
            zip(rewritten, _ISOTOPES if "13C" in header[rewritten[0]] else plain, strict=False)
        )
    columns = {}
    for at, name in enumerate(header):
        text = re.sub(
            r"CORRECTIONFACTOR|[\[(]?%[\])]?|\s|'",
            "",
            name.upper().replace("\N{MINUS SIGN}", "-").replace(" ", ""),
        )
        atoms = re.findall(r"([+-]?)(2X)?(13C|15N)", text)
        if whole := re.fullmatch(r"([+-]?[1-4])([.,]0+)?", text):
            columns[at] = (int(whole[1]), 0)
        elif atoms and text == "".join(map("".join, atoms)):
            counts = {
                atom: (-1 if sign == "-" else 1) * (2 if twice else 1)
                for sign, twice, atom in atoms
            }
            columns[at] = (counts.get("13C", 0), counts.get("15N", 0))
    return (
        columns
        if len(set(columns.values())) == len(columns) and not _REAGENT.search(header[0])
        else {}
    )


def _parsed(
    name: str, labels: Sequence[str], shifts: Sequence[Shift], cells: Sequence[Sequence[str]]
) -> Impurities:
    reagents, percent = [], np.zeros((len(labels), len(shifts)))
    for row, (label, values) in enumerate(zip(labels, cells, strict=True)):
        if not (match := _REAGENT.search(label)):
            raise InputError(f"{name}: {label!r} is no reagent. Name them like 114, 126 or 127N.")
        reagents.append(match[1] + (match[2] or "").upper())
        for column, cell in enumerate(values):
            text = re.sub(r"\s*%?\s*(\(.*\))?$", "", cell.strip()).replace(",", ".")
            is_number = re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)(e-?\d+)?", text, re.I)
            if text.casefold() not in _BLANK and not (is_number and float(text) <= 100):
                raise InputError(f"{name}, reagent {label}: {cell!r} is no percentage. Correct it.")
            percent[row, column] = float(text) if is_number else 0
    if not reagents:
        raise InputError(f"{name} lists no reagent. Give one row for each.")
    return from_percentages(name, reagents, shifts, percent)


def _openms(name: str, lines: Sequence[str]) -> Impurities:
    """Read lines like `0.0/1.0/5.9/0.2`, with the reagent in front or in the kit's order."""
    parts = [
        re.split(r"[\s:]+(?=[^\s/]*/)", line.upper().replace("N/A", "NA").strip(), maxsplit=1)
        for line in lines
    ]
    parts = [part for part in parts if not part[-1].startswith("-2")]
    cells = [part[-1].split("/") for part in parts]
    labels = [part[0] for part in parts if len(part) == 2] or _KITS.get(len(parts), "").split()
    if len(labels) != len(cells) or {len(row) for row in cells} not in ({4}, {8}):
        raise InputError(
            f"{name}: Give every reagent of the kit four or eight values joined by '/'."
        )
    return _parsed(name, labels, _CERTIFICATE if len(cells[0]) == 4 else _ISOTOPES, cells)


def _mqpar(path: Path) -> Impurities:
    try:
        group = ElementTree.parse(path).find(".//IsobaricLabelInfo/..")
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path.name} is not valid XML ({error}). Copy it again.") from None
    infos = [] if group is None else group.findall("IsobaricLabelInfo")
    labels = [
        info.findtext("internalLabel") or info.findtext("terminalLabel") or "" for info in infos
    ]
    cells = [
        [info.findtext(f"correctionFactor{tag}") or "" for tag in ("M2", "M1", "P1", "P2")]
        for info in infos
    ]
    return _parsed(path.name, labels, _CERTIFICATE, cells)


def from_report(text: str) -> Impurities:
    """Read a Scaffold report's lists of fractions, each centred on its own reagent."""
    try:
        lists = [[float(x) for x in part.split(",")] for part in re.findall(r"\[(.*?)\]", text)]
        reagents = _KITS[len(lists)].split()
    except (ValueError, KeyError):
        raise InputError(
            "The report's 'Purity Correction Values' are damaged. Give a table."
        ) from None
    if len(lists[0]) < 9:  # By nominal mass; longer lists step through N and C channels alike.
        places = [int(name[:3]) for name in reagents]
    else:
        places = list(range(len(reagents)))
    fractions = np.zeros((len(lists), len(lists)))
    for row, shares in enumerate(lists):
        for place, share in enumerate(shares, start=places[row] - len(shares) // 2):
            if place in places:
                fractions[row, places.index(place)] = share
    return Impurities("The report's purity table", reagents, fractions)
