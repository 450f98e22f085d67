"""What a column's name suggests. Names are evidence; the data have the last word."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import takewhile

from normcore.io.cells.keys import key
from normcore.io.names import reporter, stem
from normcore.wording import quoted

UNDERSTOOD = {
    "protein": "protein|proteins|protein group|protein accession|protein id|protein ids|accession",
    "peptide": "peptide|peptide sequence|sequence|stripped sequence",
    "plex": "plex",
    "charge": "charge|precursor charge",
    "base_peak": "base peak",
}
IDS = "feature|feature id|spectrum|precursor|precursor id|spot|spot id"

_UNDERSTOOD_KEYS = {key(name) for names in UNDERSTOOD.values() for name in names.split("|")}
_DESCRIPTION = re.compile(
    r"(feature|spectrum|spot|id|index|row|rank|scan|gene|organism|species|group|description|name|note"
    r"|comment|annotation|modif|modification|reverse|decoy|shared|repeat|removed|mz|mh|rt|irt|im|ccs"
    r"|pep|fdr|pi|mw|xcorr|start|end|position|proteotypic|onlyidentifiedbysite|accession|cv|kind"
    r"|calcpi|msmsmz|precursormz|rtmin|rtsec|mwkda|mzda|anovap?|fold|psm|peptide|padj|fraction"
    r"|label|excluded|multiplicity|smallestuncorrected)s?"
    r"|.*(score|[pq]val(ue)?|probability|count|length|coverage|foldchange|contaminant|cleavages"
    r"|peptides|psms|proteins|mobility|weight|charges?|mass|massda|ppm|entrez|geneid|taxid)"
    r"|(retentiontime|molweight|molecularweight|numberof|masserror|sequencecoverage|genename)[a-z]*"
    r"|log2?(fc|foldchange)"
)
_DESCRIBING_WORD = re.compile(
    r"(score|prob|probability|count|coverage|ratio|value|pval|qval|cv|fc|vs|rt|mz|mass|scan|id"
    r"|peptide|psm|position|error)s?"
)
QUANTITY_WORD = re.compile(r"intensit(y|ies)|(abundance|area|height|volume|signal)s?|quantity")
DERIVED_WORD = re.compile(
    r"(max|direct)?lfq|r?ibaq|norm|normali[sz]ed|scaled|corrected|imputed|adjusted|log|ratios?"
)
_QUANTITY_OR_KIND = re.compile(f"{QUANTITY_WORD.pattern}|r?ibaq|lfq")
STATISTIC_WORD = re.compile(r"total|sum(med)?|mean|average|avg|median|max|min|sd|st(d|dev)|sem")
_BLANK_WORD = re.compile(r"blanks?|empty|wash|buffer|water|solvent|fail(ed)?|unused|neg(ative)?")
_WORD = re.compile(r"i?BAQ|[PQ]Val(?:ue)?|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
# Each name is asked about many times, and a table may have thousands.
_remembered = lru_cache(maxsize=2**15)


@_remembered
def words(name: str) -> tuple[str, ...]:
    """Split a name at punctuation, at digits and where a capital starts a word."""
    return tuple(word.casefold() for word in _WORD.findall(name))


def has_word(name: str, vocabulary: re.Pattern[str]) -> bool:
    return any(map(vocabulary.fullmatch, words(name)))


@_remembered
def is_description(name: str) -> bool:
    """Tell whether a whole name is one that describes a feature, such as `m/z` or `Score`."""
    return key(name) in _UNDERSTOOD_KEYS or bool(_DESCRIPTION.fullmatch(key(name)))


@_remembered
def hints_at_description(name: str) -> bool:
    return is_description(name) or has_word(name, _DESCRIBING_WORD)


def is_blank_run(name: str) -> bool:
    return has_word(name, _BLANK_WORD)


def names_no_sample(name: str) -> bool:
    """Tell whether a name says only what is measured, as `Total intensity` and `iBAQ` do."""
    vocabularies = (QUANTITY_WORD, DERIVED_WORD, STATISTIC_WORD)
    own = [word for word in words(name) if word not in ("peak", "of", "all", "precursor")]
    is_general = all(any(one.fullmatch(word) for one in vocabularies) for word in own)
    return bool(own) and is_general and key(name) != "norm"


@_remembered
def template(name: str) -> str:
    """Give what `S1`, `S2` and `S10` have in common; all reporter channels share one too."""
    return "#" if reporter(name) else re.sub(r"\d+", "#", name.casefold())


@_remembered
def _shape(name: str) -> str:
    """Give what `WT_1` and `KO_2` have in common."""
    return re.sub(r"[^\W\d_]+", "a", template(name))


def is_next_to(name: str, other: str) -> bool:
    """Tell whether two names are numbered in sequence, as `WT_3` and `KO_4` are."""
    numbers = [re.findall(r"\d{1,9}", one) for one in (name, other)]
    is_alike = all(numbers) and _shape(name) == _shape(other)
    return is_alike and abs(int(numbers[0][-1]) - int(numbers[1][-1])) == 1


class Pattern:
    """What the names of a group of runs have in common."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = set(names)
        self._templates = Counter(map(template, names))
        self._shapes = Counter(map(_shape, names))
        self._letters = {ord(name) for name in names if len(name) == 1}
        most = max(0.6 * len(names), 2)
        counts = Counter(word for name in names for word in set(words(name)) if word.isalpha())
        self._common = {word for word, count in counts.items() if count >= most and len(word) > 2}
        self._quantity = {word for word in self._common if QUANTITY_WORD.fullmatch(word)}
        self._has_channels = sum(bool(reporter(name)) for name in names) >= max(most, 4)
        numbered = sum(n for shape, n in self._shapes.items() if "#" in shape and n > 1)
        self.exists = bool(self._common) or max(numbered, len(self._letters)) >= most

    def fits(self, name: str) -> bool:
        """Tell whether a name is built like that of another of the runs."""
        if len(name) == 1 and not name.isdecimal():
            return bool(self._letters & {ord(name) - 1, ord(name) + 1})
        own_template = template(name)
        if "#" in own_template and self._templates[own_template] > (name in self._names):
            return True
        own = set(words(name))
        is_about_a_run = any(map(_DESCRIBING_WORD.fullmatch, own - self._common))
        has_a_sample = not is_about_a_run and not names_no_sample(name)
        return bool(self._common) and self._common < own and has_a_sample

    def is_similar(self, name: str) -> bool:
        shape = _shape(name)
        is_numbered_alike = "#" in shape and self._shapes[shape] > (name in self._names)
        return is_numbered_alike or stem(name) != name

    def excludes(self, name: str) -> bool:
        """Tell whether the runs all say what they hold, or are channels, and this name does not."""
        if self._has_channels:
            return template(name) != "#"
        return not self._quantity <= set(words(name))

    def names_a_quantity(self, name: str) -> bool:
        """Tell whether a name says what it holds, as `ReferenceIntensity` does."""
        says_what = any(map(_QUANTITY_OR_KIND.fullmatch, set(words(name)) - self._common))
        return names_no_sample(name) or (says_what and not self.fits(name))

    def hints_at_description(self, name: str) -> bool:
        return any(map(_DESCRIBING_WORD.fullmatch, set(words(name)) - self._common))


def runs_flag(names: Sequence[str], header: Sequence[str]) -> str:
    """Give a `--runs` flag that selects exactly these columns, as short as it can be made."""
    start = re.sub(r"\d+$", "", _common_start(names))
    end = re.sub(r"^\d+", "", _common_start([name[len(start) :][::-1] for name in names])[::-1])
    numbered = dict.fromkeys(re.sub(r"\d+", r"\\d+", _escaped(name)) for name in names)
    candidates = [
        f"^{_escaped(start)}",
        f"{_escaped(end)}$",
        f"^{_escaped(start)}.*{_escaped(end)}$",
        _one_of(numbered),
    ]
    wanted = set(names)
    exact = (one for one in candidates if set(filter(re.compile(one).search, header)) == wanted)
    return f"--runs {quoted(next(exact, _one_of(map(_escaped, names))))}"


def _common_start(names: Sequence[str]) -> str:
    letters = takewhile(lambda column: len(set(column)) == 1, zip(*names, strict=False))
    return "".join(column[0] for column in letters)


def _escaped(text: str) -> str:
    return re.sub(r"([\\.^$*+?()\[\]{}|])", r"\\\1", text)


def _one_of(patterns: Iterable[str]) -> str:
    return f"^({'|'.join(patterns)})$"
