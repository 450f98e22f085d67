"""Marks that stand for runs: named when pointed at, coloured by the design, labelled if flagged."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from normcore.model.arrays import Floats, Integers, Mask, spread_out
from normcore.model.design import has_role, varies
from normcore.report.drawing.panels import Panel, line
from normcore.report.drawing.text import (
    ALARM,
    LINE_HEIGHT,
    escaped,
    kept_apart,
    label,
    short_names,
    width_of,
)

# The first eight are Okabe and Ito's, which stay apart under the common kinds of colour blindness.
COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#999933",
    "#882255", "#44aa99", "#6a3d9a", "#8c564b", "#f781bf", "#7f7f7f", "#a6d854", "#332288",
)  # fmt: skip
_COLOURINGS = ("condition", "batch", "plex", "gel", "fraction")
_MOST_LABELLED = 16

Legend = Mapping[str, str]
"""The colour of each value of a design column."""


def legends_of(design: pd.DataFrame) -> dict[str, Legend]:
    """Give the ways to colour these runs, the default first."""
    values = {
        name: design[name].astype(str).unique() for name in _COLOURINGS if varies(design, name)
    }
    return {
        name: {value: COLOURS[at % len(COLOURS)] for at, value in enumerate(own)}
        for name, own in sorted(values.items(), key=lambda item: len(item[1]) > len(COLOURS))
    }


@attrs.frozen(eq=False)
class Marks:
    """The runs of a figure, or its samples where fractions are summed."""

    names: list[str]
    labels: list[str]
    flags: list[str]
    is_qc: Mask
    colours: list[list[str]]
    """For each run, its colour in each of the ways that the reader can choose."""

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        design: pd.DataFrame,
        flags: Sequence[str],
        legends: Mapping[str, Legend],
    ) -> "Marks":
        ways = [design[name].astype(str).map(legend) for name, legend in legends.items()]
        colours = np.transpose(ways).tolist() if ways else [[COLOURS[0]]] * len(names)
        is_qc = has_role(design, "qc").to_numpy()
        return cls(list(names), short_names(names), list(flags), is_qc, colours)

    def __len__(self) -> int:
        return len(self.names)

    def only(self, chosen: Integers) -> "Marks":
        names, labels, flags = (
            [own[at] for at in chosen] for own in (self.names, self.labels, self.flags)
        )
        return Marks(names, labels, flags, self.is_qc[chosen], [self.colours[at] for at in chosen])

    @property
    def flagged(self) -> Integers:
        return np.flatnonzero([bool(flag) for flag in self.flags])

    def dots(self, x: Floats, y: Floats, radius: float, values: Sequence[str] = ()) -> list[str]:
        """Flagged runs come last, so that they lie on top."""
        order = sorted(range(len(self)), key=lambda at: bool(self.flags[at]))
        return [self._dot(at, x[at], y[at], radius, values[at] if values else "") for at in order]

    def mark(self, at: int, shapes: str, value: str = "") -> str:
        """Wrap shapes, which are drawn in `currentColor`, as the mark of one run."""
        said = self.names[at] + f" ({self.flags[at]})" * bool(self.flags[at])
        own = self.colours[at]
        ways = f' data-colours="{" ".join(own)}"' * (len(own) > 1)
        title = escaped(f"{said}: {value}" if value else said)
        return f'<g class="mark" color="{own[0]}"{ways}><title>{title}</title>{shapes}</g>'

    def _dot(self, at: int, x: float, y: float, radius: float, value: str) -> str:
        """QCs are hollow, and flagged runs are ringed."""
        if np.isnan(x + y):
            return ""
        centre, inside = f'cx="{x:.1f}" cy="{y:.1f}"', "#fff" if self.is_qc[at] else "currentColor"
        shapes = f'<circle {centre} r="{radius:g}" fill="{inside}" stroke="currentColor"/>'
        if self.flags[at]:
            shapes += f'<circle {centre} r="{radius + 3:g}" fill="none" stroke="{ALARM}"/>'
        return self.mark(at, shapes, value)

    def room_below(self) -> float:
        return 22 + 1.08 * width_of(self.labels)

    def label_below(self, panel: Panel) -> None:
        """Name as many runs as fit under a panel that has them side by side, flagged ones first."""
        room, places = int(panel.width / LINE_HEIGHT), panel.x(np.arange(len(self)))
        shown = np.arange(len(self))
        if len(self) > room:
            flagged = self.flagged[: min(_MOST_LABELLED, room // 2)]
            shown = np.union1d(flagged, spread_out(len(self), min(room // 3, 12)))
        apart = kept_apart(places[shown], panel.left, panel.right)
        for at, x in zip(shown.tolist(), apart, strict=True):
            panel.add(line(places[at], panel.bottom, x, panel.bottom + 9))
            panel.add(self.named(at, x, panel.bottom + 12, "end", is_upright=True))

    def room_beside(self) -> float:
        labelled = [self.labels[at] for at in self.flagged[:_MOST_LABELLED]]
        return 14 + bool(labelled) * (12 + 1.08 * width_of(labelled))

    def label_beside(self, panel: Panel, x: Floats, y: Floats) -> None:
        """Name the flagged runs in the margin, each with a line to its place on the page."""
        shown = self.flagged[: min(_MOST_LABELLED, int(panel.height / LINE_HEIGHT))]
        shown = shown[~np.isnan(x + y)[shown]]
        for at, height in zip(shown, kept_apart(y[shown], panel.top, panel.bottom), strict=True):
            panel.add(line(x[at], y[at], panel.right + 9, height, "#e9a3a5"))
            panel.add(self.named(at, panel.right + 12, height, "start"))

    def named(self, at: int, x: float, y: float, anchor: str, *, is_upright: bool = False) -> str:
        text = self.labels[at]
        if self.flags[at]:
            return label(x, y, text, anchor, colour=ALARM, is_bold=True, is_upright=is_upright)
        return label(x, y, text, anchor, is_upright=is_upright)
