"""Labels: short, distinct, escaped, and clear of each other."""

import html
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from normcore.model.arrays import Floats

INK, QUIET, ALARM = "#1c1c1c", "#555555", "#c4161c"
LINE_HEIGHT = 13
_CUT = "\N{HORIZONTAL ELLIPSIS}"
_SHORT_ENOUGH, _LONGEST = 14, 26
_LETTER_WIDTH = 6.4


def escaped(text: str) -> str:
    return html.escape(_printable(text))


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def label(
    x: float,
    y: float,
    text: str,
    anchor: str = "start",
    *,
    colour: str = INK,
    is_bold: bool = False,
    is_upright: bool = False,
) -> str:
    """Give a line of text whose middle height is at `y`; an upright one reads upwards."""
    turn = " rotate(-90)" * is_upright
    weight = ' font-weight="600"' * is_bold
    return (
        f'<text transform="translate({x:.1f} {y:.1f}){turn}" dy=".35em" text-anchor="{anchor}" '
        f'fill="{colour}"{weight}>{escaped(text)}</text>'
    )


def width_of(texts: Sequence[str]) -> float:
    """Give the room that the widest of these needs, generously."""

    def letters(text: str) -> float:
        return sum(
            1.9
            if unicodedata.east_asian_width(c) in "WF" or c in f"MWm{_CUT}"
            else 1 + c.isupper() / 4
            for c in text
        )

    return _LETTER_WIDTH * max(map(letters, texts), default=0)


def short_names(names: Sequence[str], longest: int = _LONGEST) -> list[str]:
    """Cut the start and end that long names share, and then their middle. None become equal."""
    texts = [_printable(name) for name in names]
    if len(texts) > 1 and max(map(len, texts)) > _SHORT_ENOUGH:
        texts = _without_shared_ends(texts)
    heads = sorted(range(longest), key=lambda head: abs(head - longest // 3))
    for head in heads:
        cut = [_without_middle(text, head, longest) for text in texts]
        if len(set(cut)) == len(cut):
            return cut
    return [
        f"{at + 1}: {_without_middle(text, heads[0], longest - 5)}" for at, text in enumerate(texts)
    ]


def _without_shared_ends(texts: Sequence[str]) -> list[str]:
    """Whole words and numbers are cut, and each name keeps at least one."""
    words = [re.findall(r"[^\W_]+|[\W_]+", text) for text in texts]
    spare = max(min(map(len, words)) - 1, 0)
    start = min(_shared(words), spare)
    end = min(_shared([own[::-1] for own in words]), spare - start)
    return [
        _CUT * bool(start) + "".join(own[start : len(own) - end]) + _CUT * bool(end)
        for own in words
    ]


def _shared(words: Sequence[Sequence[str]]) -> int:
    differ = [len(set(column)) > 1 for column in zip(*words, strict=False)]
    return [*differ, True].index(True)


def _without_middle(text: str, head: int, longest: int) -> str:
    if len(text) <= longest:
        return text
    return text[:head] + _CUT + text[len(text) - (longest - 1 - head) :]


def kept_apart(wanted: Floats, low: float, high: float) -> Floats:
    """Move labels along an axis as little as leaves a line's height between them."""
    order, steps = np.argsort(wanted), LINE_HEIGHT * np.arange(len(wanted))
    packed = wanted[order] - steps
    middle = (np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]) / 2
    places = np.empty(len(wanted))
    places[order] = np.clip(middle, low, high - steps.max(initial=0)) + steps
    return places
