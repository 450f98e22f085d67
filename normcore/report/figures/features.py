"""Figures of many features at once: ratios, variation, and a method's own curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from normcore.evaluation.measures import replicate_cvs
from normcore.evaluation.plot_data import PlotData
from normcore.model.arrays import Floats, Integers, spread_out
from normcore.model.factors import LinePlot
from normcore.report.drawing.figure import Figure
from normcore.report.drawing.marks import COLOURS, Marks
from normcore.report.drawing.panels import GREY, Panel, Sheet, line, span
from normcore.report.drawing.text import INK, escaped, label, short_names, width_of
from normcore.report.figures.by_run import box_values

_ROW_HEIGHT = 20
_CURVE_POINTS = 60_000


def _cloud(panel: Panel, x: Floats, y: Floats, colour: str, size: float) -> str:
    x, y = panel.x(x), panel.y(y)
    is_inside = (y >= panel.top) & (y <= panel.bottom)
    dots = "".join(map("M{:.1f} {:.1f}h0".format, x[is_inside].tolist(), y[is_inside].tolist()))
    return (
        f'<path d="{dots}" stroke="{colour}" stroke-width="{size}" stroke-linecap="round" '
        'opacity=".75"/>'
    )


def ratio_against_intensity(plotted: Sequence[PlotData]) -> Figure | None:
    shown = [(data.title, ratios) for data in plotted for ratios in data.ratios]
    if not shown:
        return None
    runs = [ratios.run for ratios in plotted[0].ratios]
    is_one_run, short = len(plotted) > 2, dict(zip(runs, short_names(runs), strict=True))
    titles = [title if is_one_run else f"{title}: {short[ratios.run]}" for title, ratios in shown]
    columns = 4 if is_one_run else len(runs)
    sheet = Sheet.grid(titles, columns, 110 if is_one_run else 160)
    ends = [1.8 * box_values(ratios.ratio[:, None])[[0, 4]] for _, ratios in shown]
    for at, (panel, (_, ratios)) in enumerate(zip(sheet.panels, shown, strict=True)):
        panel.y_axis(span(*ends, [-0.5, 0.5]), "" if at % columns else "log2 ratio")
        panel.x_axis(span(ratios.intensity), "mean log2 intensity")
        used = np.zeros(len(ratios.ratio), bool) if ratios.used is None else ratios.used
        size = 2.2 if len(used) > 500 else 4
        clouds = (
            _cloud(panel, ratios.intensity[chosen], ratios.ratio[chosen], colour, size)
            for chosen, colour in ((~used, GREY), (used, COLOURS[0]))
        )
        panel.add(f'<g class="cloud"><title>{escaped(ratios.run)}</title>{"".join(clouds)}</g>')
        panel.add(line(panel.left, float(panel.y(0)), panel.right, float(panel.y(0)), INK))
    which = (
        f"The run {runs[0]}"
        if is_one_run
        else "The weakest run, the strongest and a middle one, each"
    )
    caption = (
        f"{which} against the mean of other runs. Each dot is a feature; the cloud should lie flat "
        "on zero. Extreme ratios are off the scale."
    )
    legend = {"used for the factor": COLOURS[0], "not used, or raw": GREY}
    return Figure("Ratio against intensity", caption, sheet, legend)


def rows_sheet(names: Sequence[str], values: Sequence[str]) -> tuple[Sheet, Floats]:
    """Make a panel with a row for each name, its value in the margin. Give the rows' heights."""
    names = short_names(names, 44)
    sheet = Sheet.grid(
        [""],
        1,
        _ROW_HEIGHT * len(names),
        left=max(width_of(names) + 14, 68),
        right=width_of(values) + 30,
    )
    [panel] = sheet.panels
    heights = panel.top + _ROW_HEIGHT * (np.arange(len(names)) + 0.5)
    for name, value, y in zip(names, values, heights, strict=True):
        panel.add(label(panel.left - 8, y, name, "end"), label(panel.right + 12, y, value))
    return sheet, heights


def replicate_variation(plotted: Sequence[PlotData], groups: Sequence[Integers]) -> Figure | None:
    cvs = [replicate_cvs(data.logs, groups) for data in plotted]
    if not all(map(len, cvs)):
        return None
    boxes = np.hstack([box_values(values[:, None]) for values in cvs]).T
    said = [f"median {box[2]:.1%}" for box in boxes]
    sheet, heights = rows_sheet([data.title for data in plotted], said)
    [panel] = sheet.panels
    panel.x_axis((0, max(103 * boxes.max(), 1)), "CV (%)")
    for at, (y, box) in enumerate(zip(heights, boxes, strict=True)):
        (lowest, low, middle, high, highest), colour = (
            panel.x(100 * box),
            COLOURS[0] if at else GREY,
        )
        panel.add(
            f'<g class="bar"><title>{escaped(plotted[at].title)}: {said[at]}</title>',
            line(lowest, y, highest, y, colour),
            f'<rect x="{low:.1f}" y="{y - 6:.1f}" width="{high - low:.1f}" height="12" '
            f'fill="{colour}"/>',
            line(middle, y - 7, middle, y + 7, INK),
            "</g>",
        )
    caption = (
        "Each feature's coefficient of variation within each replicate group. Lower is not always "
        "better: flattening real differences lowers it too."
    )
    return Figure("Variation between replicates", caption, sheet)


def curves(plot: LinePlot, table: pd.DataFrame, marks: Marks) -> Figure | None:
    table = table[table["run"].isin(marks.names)].dropna(subset=[plot.x, plot.y])
    if table.empty:
        return None
    sheet = Sheet.grid([""], 1, 240, right=marks.room_beside())
    [panel] = sheet.panels
    panel.y_axis(span(table[plot.y], 0), plot.y.replace("_", " "))
    panel.x_axis(span(table[plot.x]), plot.x.replace("_", " "))
    xs, ys, rows = panel.x(table[plot.x]), panel.y(table[plot.y]), table.groupby("run").indices
    ends = np.full((2, len(marks)), np.nan)
    for at, run in enumerate(marks.names):
        if run not in rows:
            continue
        own = np.asarray(rows[run])[np.argsort(xs[rows[run]])]
        own = own[spread_out(len(own), _CURVE_POINTS // len(rows))]
        ends[:, at] = xs[own[-1]], ys[own[-1]]
        points = " ".join(map("{:.1f},{:.1f}".format, xs[own].tolist(), ys[own].tolist()))
        width = 1.5 if len(rows) <= 60 else 0.6
        pen = f'fill="none" stroke="currentColor" stroke-width="{width}"'
        panel.add(marks.mark(at, f'<polyline points="{points}" {pen}/>'))
    marks.label_beside(panel, *ends)
    return Figure(plot.title, plot.caption, sheet)
