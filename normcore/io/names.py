"""Matching the names of columns and runs, however a program or a person has respelt them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from normcore.io.cells.keys import key
from normcore.model.design import natural_key

_EXTENSION = re.compile(r"(\.(raw|mzml|mzxml|mgf|wiff2?|d|dia|htrms|tiff?|gel|gz|zip))+$", re.I)
_REPORTER = re.compile(
    r"(?:x|(?:tmt|itraq)(?:pro)?(?:\d\d?(?:plex)?[\W_]+)?|channel|abundance|reporter)?[\W_]*"
    r"(11[3-9]|121|12[6-9]|13[0-5])[\W_]?([nc])?",
    re.I,
)


def stem(name: str) -> str:
    """Take the folder and the extension off a spectra file's name."""
    return _EXTENSION.sub("", re.split(r"[\\/]", name.rstrip("\\/"))[-1])


def reporter(name: str) -> str | None:
    """Give the channel, such as "127N", that a name like "TMT-127n" stands for."""
    match = _REPORTER.fullmatch(name.strip())
    return match[1] + (match[2] or "").upper() if match else None


def channel_order(channel: str) -> object:
    """Sort key for channels by mass: N is lighter than C."""
    return natural_key(re.sub(r"(?<=\d)N$", "A", channel))


def _bare(name: str) -> str:
    return re.sub(r"^intensity[ _.]|[-.]calib$", "", stem(name), flags=re.I)


def _rewritten(name: str) -> str:
    """R puts an X before a name that starts with a digit, and dots for punctuation."""
    return re.sub(r"^x(?=\d)", "", key(_bare(name)))


def match_names(wanted: Iterable[str], offered: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Pair names with offered ones (each with its aliases), wherever that is unambiguous."""
    left, right = list(dict.fromkeys(wanted)), dict(offered)
    pairs: dict[str, str] = {}
    forms: tuple[Callable[[str], str], ...] = (str, stem, _bare, _rewritten)
    for form in forms:
        for use_aliases in (False, True):
            claims: dict[str, tuple[set[str], set[str]]] = {}
            for name in left:
                claims.setdefault(form(name), (set(), set()))[0].add(name)
            for name, aliases in right.items():
                for spelling in (name, *aliases) if use_aliases else (name,):
                    claims.setdefault(form(spelling), (set(), set()))[1].add(name)
            for spelling, (mine, theirs) in claims.items():
                if spelling and len(mine) == len(theirs) == 1 and min(theirs) in right:
                    pairs[min(mine)] = min(theirs)
                    del right[min(theirs)]
            left = [name for name in left if name not in pairs]
            if not left:
                return pairs
    return pairs
