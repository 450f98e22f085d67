"""Panels with axes, laid out in a grid. All text stays outside the area that holds the data."""

import math
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from normcore import stats
from normcore.model.arrays import Floats
from normcore.report.drawing.text import QUIET, label, short_names

WIDTH = 960
GREY = "#b4b4b4"
Range = tuple[float, float]

_TITLE_HEIGHT = 26


def span(*values: ArrayLike) -> Range:
    """Give a range that holds all these values, with a margin."""
    known = stats.measured(np.concatenate([np.ravel(one) for one in values]).astype(float))
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    margin = max(0.07 * (high - low), 0.02 if high - low > 0.05 else 0.05)
    return float(low - margin), float(high + margin)


def _ticks(low: float, high: float, most: float) -> list[float]:
    power = 10 ** math.floor(math.log10((high - low) / most))
    step = next(power * one for one in (1, 2, 5, 10) if (high - low) / (power * one) <= most)
    return [step * at for at in range(math.ceil(low / step), math.floor(high / step) + 1)]


def line(x1: float, y1: float, x2: float, y2: float, colour: str = GREY) -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{colour}"/>'


@attrs.define
class Panel:
    left: float
    top: float
    width: float
    height: float
    x_range: Range = (0, 1)
    y_range: Range = (0, 1)
    parts: list[str] = attrs.Factory(list)

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def x(self, values: ArrayLike) -> Floats:
        low, high = self.x_range
        return np.asarray(self.left + np.subtract(values, low) / (high - low) * self.width)

    def y(self, values: ArrayLike) -> Floats:
        low, high = self.y_range
        return np.asarray(self.bottom - np.subtract(values, low) / (high - low) * self.height)

    def add(self, *parts: str) -> None:
        self.parts += parts

    def x_axis(self, limits: Range, title: str = "") -> None:
        self.x_range = limits
        self.add(line(self.left, self.bottom, self.right, self.bottom, QUIET))
        for tick in _ticks(*limits, min(max(self.width / 55, 5), 8)):
            at = float(self.x(tick))
            self.add(line(at, self.bottom, at, self.bottom + 4, QUIET))
            self.add(label(at, self.bottom + 12, f"{tick:,g}", "middle", colour=QUIET))
        if title:
            self.add(label(self.left + self.width / 2, self.bottom + 28, title, "middle"))

    def y_axis(self, limits: Range, title: str = "") -> None:
        self.y_range = limits
        self.add(line(self.left, self.top, self.left, self.bottom, QUIET))
        for tick in _ticks(*limits, max(self.height / 30, 5)):
            at = float(self.y(tick))
            self.add(line(self.left, at, self.right, at, GREY if tick == 0 else "#eeeeee"))
            self.add(label(self.left - 5, at, f"{tick:,g}", "end", colour=QUIET))
        if title:
            middle = self.top + self.height / 2
            self.add(label(self.left - 58, middle, title, "middle", is_upright=True))


@attrs.frozen
class Sheet:
    panels: list[Panel]
    height: float

    @classmethod
    def grid(
        cls,
        titles: Sequence[str],
        columns: int,
        height: float,
        *,
        left: float = 68,
        right: float = 14,
        below: float = 40,
    ) -> "Sheet":
        """Make a panel for each title. The margins are each panel's own."""
        columns = min(columns, len(titles))
        above, cell = _TITLE_HEIGHT if any(titles) else 8, WIDTH / columns
        panels = []
        for at, title in enumerate(titles):
            row, column = divmod(at, columns)
            top = row * (above + height + below) + above
            panels.append(Panel(column * cell + left, top, cell - left - right, height))
            if title:
                [short] = short_names([title], int((cell - left) / 6.8))
                panels[-1].add(label(panels[-1].left, top - 14, short, is_bold=True))
        return cls(panels, panels[-1].bottom + below)

    @property
    def body(self) -> str:
        return "".join(part for panel in self.panels for part in panel.parts)
