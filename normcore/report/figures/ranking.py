"""The methods of a comparison, sorted by the measure that decides it."""

from collections.abc import Mapping

import pandas as pd

from normcore.evaluation.findings import deciding_measure
from normcore.report.drawing.figure import Figure
from normcore.report.drawing.marks import COLOURS
from normcore.report.drawing.panels import GREY
from normcore.report.drawing.text import escaped
from normcore.report.figures.features import rows_sheet

_RAW = "the raw data"
# Title, axis, the format of a value, its unit on the axis, and caption.
_MEASURES = {
    "background_error": (
        "Error on the unchanged features",
        "background error (log2)",
        ".3f",
        1,
        "How far from level each method leaves the features that are known not to change. Shorter "
        "is better.",
    ),
    "pooled_cv": (
        "Variation of replicates, by method",
        "pooled CV (%)",
        ".1%",
        100,
        "Shorter is more precise, but not always more accurate: a method that flattens real "
        "differences does well here too.",
    ),
    "factor_distance": (
        "Distance from the other methods",
        "RMS log2 from the median of all methods' factors",
        ".2f",
        1,
        "With no replicates and no features known to be unchanged, only agreement can be measured.",
    ),
}


def ranking(table: pd.DataFrame, raw: Mapping[str, float]) -> Figure:
    measure = deciding_measure(table)
    title, axis, spec, unit, caption = _MEASURES[measure]
    values = table.set_index("method")[measure]
    if measure in raw:
        values[_RAW] = raw[measure]
    values = values.dropna().sort_values(kind="stable")
    said = [format(value, spec) for value in values]
    sheet, heights = rows_sheet(list(values.index), said)
    [panel] = sheet.panels
    panel.x_axis((0, unit * max(1.02 * values.max(), 0.01)), axis)
    for (name, value), text, y in zip(values.items(), said, heights, strict=True):
        panel.add(
            f'<rect class="bar" x="{panel.left:.1f}" y="{y - 7:.1f}" height="14" '
            f'width="{max(float(panel.x(unit * value)) - panel.left, 1):.1f}" '
            f'fill="{GREY if name == _RAW else COLOURS[0]}">'
            f"<title>{escaped(str(name))}: {text}</title></rect>"
        )
    return Figure(title, caption, sheet)
