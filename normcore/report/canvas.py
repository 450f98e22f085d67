"""What all the figures share: panels, colours, run labels, and becoming an image in the page."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import attrs
import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from normcore.model.arrays import Integers, spread_out

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999933")
GREY = "#B4B4B4"
SHAPES = {"o": "\N{BLACK CIRCLE}", "^": "\N{BLACK UP-POINTING TRIANGLE}", "s": "\N{BLACK SQUARE}"}
WIDTH = 10.0
MOST_VECTOR_MARKS = 150

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "normcore",
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_LONGEST_LABEL = 22


@attrs.frozen
class Picture:
    title: str
    caption: str
    image: str
    """A data URI. As an image, an SVG can run nothing, whatever names are in it."""
    legend: Sequence[tuple[str, str, str]] = ()
    """Colour, symbol and label."""


@attrs.frozen
class Palette:
    """A colour and a shape for each condition; with too many to tell apart, one for all."""

    names: list[str]

    @classmethod
    def of(cls, conditions: Sequence[str]) -> "Palette":
        names = list(dict.fromkeys(conditions))
        return cls(names if 1 < len(names) <= len(COLOURS) * len(SHAPES) else [])

    def groups(self, conditions: Sequence[str]) -> Iterator[tuple[Integers, str, str]]:
        """Yield each condition's positions, colour and shape."""
        if not self.names:
            yield np.arange(len(conditions)), COLOURS[0], "o"
        for at, name in enumerate(self.names):
            yield np.flatnonzero(np.array(conditions) == name), *self._look(at)

    def colours(self, conditions: Sequence[str]) -> list[str]:
        return [self._look(self.names.index(name) if self.names else 0)[0] for name in conditions]

    def legend(self) -> list[tuple[str, str, str]]:
        looks = (self._look(at) for at in range(len(self.names)))
        return [
            (colour, SHAPES[shape], name)
            for (colour, shape), name in zip(looks, self.names, strict=True)
        ]

    @staticmethod
    def _look(number: int) -> tuple[str, str]:
        return COLOURS[number % len(COLOURS)], list(SHAPES)[number // len(COLOURS)]


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser draws the text.
        yield


def panels(
    titles: Sequence[str], columns: int, height: float, *, below: float = 0.55, left: float = 0.75
) -> tuple[Figure, list[Axes]]:
    """Make a grid with fixed margins, in inches; automatic layout is slow."""
    rows, above, between = -(-len(titles) // columns), 0.3, 0.65 if columns <= 3 else 0.45
    total = rows * (height + above + 0.3) + below - 0.3
    width = (WIDTH - left - 0.15 - between * (columns - 1)) / columns
    figure, axes = Figure((WIDTH, total)), []
    for at, title in enumerate(titles):
        row, column = divmod(at, columns)
        bottom = total - (row + 1) * (height + above + 0.3) + 0.3
        one = figure.add_axes(
            (
                (left + column * (width + between)) / WIDTH,
                bottom / total,
                width / WIDTH,
                height / total,
            )
        )
        one.set_title(shortened(title, int(width * 13)))
        one.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        one.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.append(one)
    return figure, axes


def shortened(text: str, most: int = _LONGEST_LABEL) -> str:
    text = "".join(char if char.isprintable() else "?" for char in text)
    return (
        text
        if len(text) <= most
        else f"{text[: most // 3]}\N{HORIZONTAL ELLIPSIS}{text[most // 3 + 1 - most :]}"
    )


def label_room(names: Sequence[str]) -> float:
    """Give the inches that the runs' names need below a panel."""
    return 0.35 + 0.068 * min(max(map(len, names)), _LONGEST_LABEL)


def label_runs(axes: Axes, names: Sequence[str], most: int) -> None:
    """Name every run if there are at most `most`, and otherwise a few evenly spaced ones."""
    shown = spread_out(len(names), most if len(names) <= most else min(most, 10))
    axes.set_xticks(shown, [shortened(names[at]) for at in shown], rotation=90, fontsize=8)
    axes.set_xlim(-0.6 - len(names) / 200, len(names) * 1.005 - 0.4)


def as_image(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.set_dpi(130)
    FigureCanvasSVG(figure).print_svg(
        buffer, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )  # type: ignore[no-untyped-call]
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
