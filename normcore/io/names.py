"""Matching the names of runs, however a program or a person has respelt them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence

from normcore.io.cells.keys import key, natural_key
from normcore.model.messages import Messages

_EXTENSION = re.compile(
    r"(\.(raw|mzml|mzxml|mzdb|t\.xml|mgf|wiff2?|d|dia|htrms|tiff?|gel|gz|zip))+$", re.I
)
_REPORTER = re.compile(
    r"(?:x|(?:tmt|itraq)(?:pro)?(?:\d\d?(?:plex)?[\W_]+)?|channel|abundance|reporter)?[\W_]*"
    r"(11[3-9]|121|12[6-9]|13[0-5])[\W_]?([nc]?d?)",
    re.I,
)
_SIGNS = "+-%<>=*~'\N{PLUS-MINUS SIGN}"
_MOST_PAIRS_NAMED = 6


def stem(name: str) -> str:
    """Take the folder and the extension off a spectra file's name."""
    return _EXTENSION.sub("", re.split(r"[\\/]", name.rstrip("\\/"))[-1])


def reporter(name: str) -> str | None:
    """Give the channel, such as "127N", that a name like "TMT-127n" stands for."""
    match = _REPORTER.fullmatch(name.strip())
    return match[1] + match[2].upper() if match else None


def channel_order(channel: str) -> list[tuple[int, int, str]]:
    """Sort key for channels by mass: 15N adds less than 13C, and 13C less than deuterium."""
    lightest_first = {"N": "a", "C": "b", "D": "c", "ND": "c", "CD": "d"}
    return natural_key(re.sub(r"(?<=\d)([NC]D?|D)$", lambda end: lightest_first[end[0]], channel))


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _is_path(name: str) -> bool:
    """`Dox+/IFN` is a sample, not a file in a folder."""
    return bool(_EXTENSION.search(name.rstrip("\\/")) or re.search(r"\\|^/|/.*/", name))


def _with_its_folder(name: str) -> str:
    steps = re.split(r"[\\/]", _composed(name).rstrip("\\/"))
    return _EXTENSION.sub("", "/".join(steps[-2:]))


def _file_name(name: str) -> str:
    return stem(_composed(name)) if _is_path(name) else _composed(name)


def _bare(name: str) -> str:
    return re.sub(r"^intensity[ _.]|[-.]calib$", "", _file_name(name), flags=re.I)


def _folded(name: str) -> str:
    """Ignore letter case, and the X that R puts before a name that starts with no letter."""
    folded = unicodedata.normalize("NFKC", _bare(name)).casefold()
    return re.sub(r"^x(?=[\d.])", "", folded.replace("\N{MINUS SIGN}", "-"))


def _gaps(name: str) -> list[tuple[str, str]]:
    """Give the punctuation before each letter or digit and at the end, and what it means."""
    letters, gaps = key(name), re.split(r"[^\W_]", name)
    meanings = []
    for at, gap in enumerate(gaps):
        is_inner = 0 < at < len(letters)
        is_hyphen = is_inner and gap in ("-", "_-_", " - ")
        signs = "" if is_hyphen else "".join(mark for mark in gap if mark in _SIGNS)
        parts_digits = bool(gap) and is_inner and letters[at - 1 : at + 1].isdecimal()
        meanings.append((gap, signs or "_" * parts_digits))
    return meanings


def _with_signs(name: str) -> str:
    """Ignore mere separators, but not what tells `Dox+` from `Dox-`, or `1_10` from `11_0`."""
    folded = _folded(name)
    pieces = zip(_gaps(folded), [*key(folded), ""], strict=False)
    return "".join(meaning + letter for (_, meaning), letter in pieces) if key(folded) else ""


def _letters(name: str) -> str:
    return key(_folded(name))


def _differ_by_dots_alone(one: str, other: str) -> bool:
    """R writes a dot for each punctuation mark, whatever that meant."""
    for (gap, meaning), (other_gap, other_meaning) in zip(
        _gaps(_folded(one)), _gaps(_folded(other)), strict=False
    ):
        is_dotted = any(
            len(dots) == len(marks) and all(a in (".", b) for a, b in zip(dots, marks, strict=True))
            for dots, marks in ((gap, other_gap), (other_gap, gap))
        )
        if meaning != other_meaning and not is_dotted:
            return False
    return True


_FORMS: tuple[Callable[[str], str], ...] = (
    str, _composed, _with_its_folder, _file_name, _bare, _with_signs, _letters,
)  # fmt: skip


def match_names(wanted: Iterable[str], offered: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Pair names with offered ones (each with its aliases), wherever that is unambiguous."""
    left, right = list(dict.fromkeys(wanted)), dict(offered)
    pairs: dict[str, str] = {}
    for form in _FORMS:
        for use_aliases in (False, True):
            if not left:
                return pairs
            spellings = {
                name: (name, *(aliases if use_aliases else ())) for name, aliases in right.items()
            }
            for name, (partner, spelling) in _unique_pairs(left, spellings, form).items():
                is_same = form is not _letters or _differ_by_dots_alone(name, spelling)
                if is_same and partner in right:
                    pairs[name] = partner
                    del right[partner]
            left = [name for name in left if name not in pairs]
    return pairs


def _unique_pairs(
    names: Sequence[str], spellings: Mapping[str, Sequence[str]], form: Callable[[str], str]
) -> dict[str, tuple[str, str]]:
    """Give, for each name whose form only one other has, that other and its spelling."""
    mine: dict[str, list[str]] = {}
    theirs: dict[str, dict[str, str]] = {}
    for name in names:
        mine.setdefault(form(name), []).append(name)
    for partner, own in spellings.items():
        for spelling in own:
            theirs.setdefault(form(spelling), {}).setdefault(partner, spelling)
    return {
        claims[0]: next(iter(theirs[shared].items()))
        for shared, claims in mine.items()
        if shared and len(claims) == len(theirs.get(shared, ())) == 1
    }


def note_pairs(pairs: Mapping[str, str], source: str, messages: Messages) -> None:
    """Say which names were paired although they are not spelt alike."""
    loose = [f"{a!r} with {b!r}" for a, b in pairs.items() if _composed(a) != _composed(b)]
    if loose:
        rest = len(loose) - _MOST_PAIRS_NAMED
        more = f", and {rest:,} more alike" if rest > 0 else ""
        named = ", ".join(loose[:_MOST_PAIRS_NAMED])
        messages.note(f"Names in {source} were paired with the table's: {named}{more}.")
