"""Figures with the runs side by side."""

from collections.abc import Mapping, Sequence

import numpy as np

from normcore import stats
from normcore.evaluation.plot_data import PlotData
from normcore.model.arrays import Floats
from normcore.report.drawing.figure import Figure
from normcore.report.drawing.marks import Marks
from normcore.report.drawing.panels import Panel, Range, Sheet, line, span
from normcore.report.drawing.text import INK, QUIET

_BOX = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def box_values(values: Floats) -> Floats:
    """Give each column's 5%, 25%, 50%, 75% and 95% values, NaN for an empty one."""
    ordered, counts = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    rows = _BOX[:, None] * np.maximum(counts - 1, 0)
    below, above = (
        np.take_along_axis(ordered, one(rows).astype(int), axis=0) for one in (np.floor, np.ceil)
    )
    return np.asarray(below + (above - below) * (rows % 1))


def _sheet(titles: Sequence[str], marks: Marks, limits: Range, unit: str) -> Sheet:
    """Two panels have the runs' names below them. Small ones name a run when it is pointed at."""
    is_small = len(titles) > 2
    if is_small:
        sheet = Sheet.grid(titles, 4, 100, below=10)
    else:
        sheet = Sheet.grid(titles, 1 if len(marks) > 28 else 2, 170, below=marks.room_below())
    for at, panel in enumerate(sheet.panels):
        panel.x_range = (-0.6 - len(marks) / 150, len(marks) * (1 + 1 / 150) - 0.4)
        panel.y_axis(limits, unit if not is_small or at % 4 == 0 else "")
        panel.add(line(panel.left, panel.bottom, panel.right, panel.bottom, QUIET))
        if not is_small:
            marks.label_below(panel)
    return sheet


def _bar_width(panel: Panel, marks: Marks) -> float:
    pitch = panel.width / len(marks)
    return min(pitch * (0.7 if pitch > 3 else 1), 30)


def _bar(x: float, low: float, high: float, width: float) -> str:
    """Give a bar between two heights on the page; never so flat that it cannot be pointed at."""
    return (
        f'<rect x="{x - width / 2:.1f}" y="{high:.1f}" width="{width:.1f}" '
        f'height="{max(low - high, 1):.1f}" fill="currentColor"/>'
    )


def factors_by_run(factors: Mapping[str, Floats], marks: Marks) -> Figure:
    logs = [np.log2(values) for values in factors.values()]
    sheet = _sheet(list(factors), marks, span(*logs, 0), "log2 factor")
    for panel, own in zip(sheet.panels, logs, strict=True):
        radius = float(np.clip(panel.width / len(marks) / 2.5, 2, 4.5).round(1))
        said = [f"factor {factor:.3g}" for factor in 2**own]
        panel.add(*marks.dots(panel.x(np.arange(len(own))), panel.y(own), radius, said))
    caption = (
        "Normalized = raw \N{MULTIPLICATION SIGN} factor, so a weak run has a high one; 1 on this "
        "scale doubles a run. Runs are in the table's order."
    )
    return Figure("Factors by run", caption, sheet)


def counts_by_run(counts: Floats, marks: Marks) -> Figure:
    sheet = _sheet([""], marks, (0, 1.05 * max(counts.max(), 4)), "values measured")
    [panel] = sheet.panels
    for at, count in enumerate(counts):
        bar = _bar(
            float(panel.x(at)), panel.bottom, float(panel.y(count)), _bar_width(panel, marks)
        )
        panel.add(marks.mark(at, bar, f"{count:,.0f} values"))
    caption = "A run far below its like has probably failed. Normalization does not repair that."
    return Figure("Values measured per run", caption, sheet)


def _boxes(plotted: Sequence[PlotData], boxes: Sequence[Floats], marks: Marks, unit: str) -> Sheet:
    sheet = _sheet([data.title for data in plotted], marks, span(*boxes), unit)
    for panel, box in zip(sheet.panels, boxes, strict=True):
        width = _bar_width(panel, marks)
        for at in np.flatnonzero(~np.isnan(box[2])).tolist():
            x, (lowest, low, middle, high, highest) = float(panel.x(at)), panel.y(box[:, at])
            shapes = (
                f'<path d="M{x:.1f} {lowest:.1f}V{highest:.1f}" stroke="currentColor" '
                f'stroke-width="{min(width / 3, 1):.1f}"/>{_bar(x, low, high, width)}'
                + line(x - width / 2, middle, x + width / 2, middle, INK)
            )
            panel.add(marks.mark(at, shapes, f"median {box[2, at]:z.2f}"))
    return sheet


def distributions(plotted: Sequence[PlotData], marks: Marks) -> Figure:
    boxes = [box_values(data.logs) for data in plotted]
    caption = (
        "Each bar is a run: the middle half of its values, with a line from 5% to 95% and a mark at"
        " the median."
    )
    return Figure("Distributions", caption, _boxes(plotted, boxes, marks, "log2 intensity"))


def relative_logs(logs: Floats) -> Floats:
    """Give each value less its feature's median; NaN for a feature that one run alone has."""
    is_shared = np.count_nonzero(~np.isnan(logs), axis=1) >= min(2, logs.shape[1])
    return np.asarray(logs - np.where(is_shared, stats.row_medians(logs), np.nan)[:, None])


def relative_log_expression(plotted: Sequence[PlotData], marks: Marks) -> Figure:
    boxes = [box_values(relative_logs(data.logs)) for data in plotted]
    caption = (
        "Each value less its feature's median over the runs. Level runs have their medians at "
        "zero, and a noisy run has a long bar."
    )
    return Figure("Relative log expression", caption, _boxes(plotted, boxes, marks, "log2 ratio"))
