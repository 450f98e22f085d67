"""Noticing that a table holds the same samples twice, such as raw and normalized values."""

import re
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from normcore import stats
from normcore.io.formats.plain.headings import DERIVED_WORD, QUANTITY_WORD, has_word, words
from normcore.io.formats.plain.traits import FEWEST_VALUES, Traits, anchors, correlations
from normcore.model.arrays import Floats, Integers

# In log2. Two measurements of a sample differ by more than this; two forms of one need not.
_ONE_MEASUREMENT, _TOO_ALIKE = 0.01, 0.04
# The correlation, between two blocks, of each sample's departures from the other samples.
_RELATED = 0.4
_GAPS_THAT_TELL = 15
_AFFIX_UP_TO_COLUMNS = 2000
_LABEL_WORD = re.compile(r"[lmh]|light|medium|heavy")

Block = Mapping[str, int]
"""A block's columns, by the part of their names that says which sample they are."""


@attrs.frozen(eq=False)
class Blocks:
    blocks: Sequence[Sequence[int]]
    is_certain: bool
    raw: int | None = None
    """Which block holds the raw values, if the names say so."""


def find_blocks(traits: Traits, runs: Integers) -> Blocks | None:
    searches = (_by_quantity, _by_affix, _by_copies, _by_halves)
    return next(filter(None, (search(traits, runs) for search in searches)), None)


def _by_quantity(traits: Traits, runs: Integers) -> Blocks | None:
    """Find names that are equal but for the words that say what was measured."""
    blocks: dict[frozenset[str], dict[str, int]] = {}
    for at in runs.tolist():
        name = re.sub(r"(?i)(log)(2|10)|(top) ?[3N]\b", r"\1\3", traits.names[at])
        name = re.sub(r"(?i)\.raw\b", "", name)  # A spectra file's extension.
        kind = frozenset(filter(_is_kind, words(name)))
        sample = " ".join(word for word in words(name) if word not in kind)
        if sample:
            blocks.setdefault(kind, {}).setdefault(sample, at)
    paired = {
        kind: block
        for kind, block in blocks.items()
        if any(_share_samples(block, other) for other in blocks.values() if other is not block)
    }
    if not paired:
        return None
    kinds = list(paired)
    is_raw = ["raw" in kind for kind in kinds]
    if not any(is_raw):
        is_raw = [not any(map(DERIVED_WORD.fullmatch, kind)) for kind in kinds]
    columns = [list(block.values()) for block in paired.values()]
    is_complete = len(columns[np.argmax(is_raw)]) == max(map(len, columns))
    return Blocks(columns, True, is_raw.index(True) if sum(is_raw) == 1 and is_complete else None)


def _is_kind(word: str) -> bool:
    is_quantity = QUANTITY_WORD.fullmatch(word) or DERIVED_WORD.fullmatch(word)
    return bool(is_quantity) or word in ("raw", "max", "peak", "apex", "top", "sum", "summed")


def _share_samples(block: Block, other: Block) -> bool:
    return 2 * len(block.keys() & other.keys()) > min(len(block), len(other))


def _by_affix(traits: Traits, runs: Integers) -> Blocks | None:
    """Find names that differ in their start or end alone, and whose values are too alike.

    The names do not settle it, since `WT_1` and `KO_1` are built in the same way.
    """
    if len(runs) > _AFFIX_UP_TO_COLUMNS:
        return None
    for family in _families({at: traits.names[at] for at in runs.tolist()}):
        first, second, *_ = family.values()
        one, other = (np.array([block[sample] for sample in first]) for block in (first, second))
        # The channels of a plex, and a run's light and heavy forms, share their gaps too.
        may_be_labels = len(family) > 3 or any(has_word(affix, _LABEL_WORD) for affix in family)
        if (is_certain := _are_twins(traits, one, other, by_gaps=not may_be_labels)) is not None:
            return Blocks([list(block.values()) for block in family.values()], is_certain)
    return None


def _are_twins(
    traits: Traits, one: Integers, other: Integers, *, by_gaps: bool = False
) -> bool | None:
    """Give True if these surely are the same measurements twice, False if maybe, else None.

    With `by_gaps`, having the very same gaps is enough for a maybe.
    """
    if (traits.series[one] == traits.series[other]).all():  # Numbered replicates.
        return None
    logs = [traits.comparable(block) for block in (anchors(one), anchors(other))]
    in_both = ~np.isnan(logs[0] + logs[1])
    first, second = (_departures(np.where(in_both, own, np.nan)) for own in logs)
    if not _is_noisy(first):
        return None
    ratios = logs[0] - logs[1]
    ratios = ratios - stats.row_medians(ratios.T)  # A factor for each run, or for each feature.
    by_row = np.where(in_both.sum(axis=1) > 1, stats.row_means(ratios), np.nan)
    distance = min(stats.mad(ratios.ravel()), stats.mad((ratios - by_row[:, None]).ravel()))
    is_related = stats.median(np.diag(correlations(first, second)).copy()) > _RELATED
    if not is_related:
        return None
    if distance < _ONE_MEASUREMENT or _gaps_are_nested(traits, one, other):
        return True
    is_suspect = distance < _TOO_ALIKE or (by_gaps and _gaps_are_equal(traits, one, other))
    return False if is_suspect else None


def _families(names: Mapping[int, str]) -> Iterator[dict[str, Block]]:
    """Yield each way to cut most of the names into an affix and a list of samples that recurs."""
    for is_prefix in (True, False):
        blocks: dict[str, dict[str, int]] = {}
        for at, name in names.items():
            cuts = {edge for gap in re.finditer(r"[\W_]+", name) for edge in gap.span()}
            for cut in sorted(cuts | {0 if is_prefix else len(name)}):
                affix, sample = (name[:cut], name[cut:]) if is_prefix else (name[cut:], name[:cut])
                blocks.setdefault(affix, {})[sample] = at
        by_samples: dict[frozenset[str], dict[str, Block]] = {}
        for affix, block in blocks.items():
            by_samples.setdefault(frozenset(block), {})[affix] = block
        for samples, family in by_samples.items():
            if len(samples) < 2:
                continue
            if samples <= blocks[""].keys():  # One block may have no affix at all.
                family[""] = {sample: blocks[""][sample] for sample in next(iter(family.values()))}
            if len(family) > 1 and len(family) * len(samples) >= 0.6 * len(names):
                yield family


def _departures(logs: Floats) -> Floats:
    """Take out each row's and each column's level; what is left is a sample's own."""
    centred = logs - stats.row_medians((logs - stats.row_medians(logs)[:, None]).T)
    is_shared = (~np.isnan(centred)).sum(axis=1, keepdims=True) > 1
    return np.where(is_shared, centred - stats.row_means(centred)[:, None], np.nan)


def _is_noisy(departures: Floats) -> bool:
    return stats.mad(departures.ravel()) > 1e-3


def _gaps_are_nested(traits: Traits, one: Integers, other: Integers) -> bool:
    """A derived value needs its raw one, while two real runs each have what the other lacks."""
    fuller, sparser = sorted(
        (traits.is_filled[:, one], traits.is_filled[:, other]), key=lambda filled: -filled.sum()
    )
    by_chance = (np.roll(sparser, 1, axis=1) & ~fuller).sum()
    is_within = not (sparser & ~fuller).any() and (fuller & ~sparser).any()
    return bool(by_chance >= _GAPS_THAT_TELL and is_within)


def _gaps_are_equal(traits: Traits, one: Integers, other: Integers) -> bool:
    filled = traits.is_filled[:, one]
    by_chance = (np.roll(filled, 1, axis=1) & ~filled).sum()
    return bool(by_chance >= _GAPS_THAT_TELL and (filled == traits.is_filled[:, other]).all())


def _by_copies(traits: Traits, runs: Integers) -> Blocks | None:
    """Whatever their names: most columns have exactly one other that is a multiple of them."""
    if len(runs) < 4 or len(anchors(runs)) < len(runs) or len(traits.values) < FEWEST_VALUES:
        return None
    departures = _departures(traits.comparable(runs))
    if not _is_noisy(departures):
        return None
    is_copy = correlations(departures, departures) > 0.9995
    np.fill_diagonal(is_copy, False)
    has_one = is_copy.sum(axis=1) == 1
    if has_one.mean() < 0.8:
        return None
    firsts, seconds = np.nonzero(np.triu(is_copy & has_one & has_one[:, None]))
    if _are_twins(traits, runs[firsts], runs[seconds]) is None:
        return None
    return Blocks([runs[firsts].tolist(), runs[seconds].tolist()], is_certain=len(firsts) > 2)


def _by_halves(traits: Traits, runs: Integers) -> Blocks | None:
    """Whatever their names: the second half of the columns is derived from the first."""
    if len(runs) < 4 or len(runs) % 2:
        return None
    one, other = np.split(runs, 2)
    is_twice = _gaps_are_nested(traits, one, other) and _are_twins(traits, one, other)
    return Blocks([one.tolist(), other.tolist()], is_certain=True) if is_twice else None
