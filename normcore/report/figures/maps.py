"""Square maps: the correlation of runs, and the distance between methods."""

import base64
import struct
import zlib

import numpy as np
import pandas as pd

from normcore import stats
from normcore.evaluation.measures import correlations
from normcore.model.arrays import Floats, Integers
from normcore.report.drawing.figure import Figure
from normcore.report.drawing.marks import Marks
from normcore.report.drawing.panels import WIDTH, Panel, Sheet
from normcore.report.drawing.text import LINE_HEIGHT, QUIET, escaped, label, short_names, width_of

_SHADES = np.array([(247, 251, 255), (158, 202, 225), (49, 130, 189), (8, 48, 107)])
_UNKNOWN = (225, 215, 200)
_SIDE, _LARGEST_CELL, _STRIP = 520, 44, 10


def _colours(values: Floats, low: float, high: float) -> Integers:
    shares, stops = np.nan_to_num((values - low) / max(high - low, 1e-9)), np.linspace(0, 1, 4)
    shades = np.stack([np.interp(shares, stops, channel) for channel in _SHADES.T], axis=-1)
    return np.where(np.isnan(values)[..., None], _UNKNOWN, shades).astype(np.uint8)


def _image(pixels: Integers, x: float, y: float, width: float, height: float) -> str:
    """Give rows of RGB pixels as a PNG inside the drawing."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBBBBB", pixels.shape[1], pixels.shape[0], 8, 2, 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels))
    png = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")
    return (
        f'<image x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" '
        'preserveAspectRatio="none" style="image-rendering:pixelated" '
        f'href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
    )


def _map(
    values: Floats, limits: tuple[float, float], left: float, right: float, below: float
) -> Sheet:
    """Draw the cells, and a key to their shades on the left."""
    side, left = min(_SIDE, _LARGEST_CELL * len(values)), left + 130
    sheet = Sheet.grid([""], 1, side, left=left, right=max(WIDTH - left - side, right), below=below)
    [panel] = sheet.panels
    panel.x_range, panel.y_range = (-0.5, len(values) - 0.5), (len(values) - 0.5, -0.5)
    panel.add(_image(_colours(values, *limits), panel.left, panel.top, panel.width, side))
    height = min(side, 120)
    panel.add(
        _image(_colours(np.linspace(*limits, 64)[::-1, None], *limits), 68, panel.top, 14, height)
    )
    for value, y in zip(limits, (panel.top + height - 5, panel.top + 5), strict=True):
        panel.add(label(62, y, f"{value:.3f}", "end", colour=QUIET))
    return sheet


def _name_cells(panel: Panel, names: list[str], values: Floats) -> None:
    """Make each cell say what it is when pointed at."""
    width, height = panel.width / len(names), panel.height / len(names)
    for (row, column), value in np.ndenumerate(values):
        if row != column and not np.isnan(value):
            panel.add(
                f'<rect class="cell" x="{panel.left + column * width:.1f}" '
                f'y="{panel.top + row * height:.1f}" width="{width:.1f}" height="{height:.1f}" '
                f'fill-opacity="0"><title>{escaped(names[row])} and {escaped(names[column])}: '
                f"{value:.3f}</title></rect>"
            )


def clustered(similarity: Floats) -> Integers:
    """Give an order in which similar runs stand together, by average linkage.

    SciPy has this, but importing it takes as long as all the rest of an everyday report.
    """
    alike = np.nan_to_num(similarity, nan=-1).astype(np.float32)
    np.fill_diagonal(alike, -np.inf)
    members = [[run] for run in range(len(alike))]
    for _ in range(len(alike) - 1):
        first, second = sorted(divmod(int(alike.argmax()), len(alike)))
        sizes = len(members[first]), len(members[second])
        alike[first] = alike[:, first] = np.average(alike[[first, second]], axis=0, weights=sizes)
        alike[second] = alike[:, second] = -np.inf
        members[first] += members[second]
    return np.array(members[0])


def correlation_map(logs: Floats, marks: Marks) -> Figure | None:
    r = correlations(logs)
    known = stats.measured(r[np.triu_indices(len(r), 1)])
    if len(marks) < 3 or not len(known):
        return None
    order = clustered(r)
    r, marks = r[np.ix_(order, order)], marks.only(order)
    is_named = len(marks) * LINE_HEIGHT <= _SIDE
    limits = float(np.quantile(known, 0.02)), float(known.max())
    room = marks.room_below()
    sheet = _map(r, limits, room if is_named else 20, marks.room_beside(), room if is_named else 10)
    [panel] = sheet.panels
    heights, pitch = panel.y(np.arange(len(marks))), panel.height / len(marks)
    for at, y in enumerate(heights):
        place = f'x="{panel.left - _STRIP - 2:.1f}" y="{y - pitch / 2:.2f}" height="{pitch:.2f}"'
        strip = f'<rect {place} width="{_STRIP}" fill="currentColor"/>'
        row = f'<rect {place} width="{panel.width + _STRIP + 2:.1f}" fill-opacity="0"/>'
        panel.add(marks.mark(at, strip + row * (not is_named)))
        if is_named:
            panel.add(marks.named(at, panel.left - _STRIP - 7, y, "end"))
    if is_named:
        marks.label_below(panel)
        _name_cells(panel, marks.names, r)
    else:
        marks.label_beside(panel, np.full(len(marks), panel.right), heights)
    caption = (
        "Pearson's r of the normalized log2 values, darker for higher, with similar runs placed "
        "together. A pale stripe is a run unlike all others."
    )
    return Figure("Correlation between runs", caption, sheet)


def factor_distances(distances: pd.DataFrame) -> Figure:
    names, values = list(map(str, distances.index)), distances.to_numpy()
    labels = short_names(names, 40)
    room = width_of(labels) + 14
    sheet = _map(values, (0, max(values.max(), 0.05)), room, 14, room)
    [panel] = sheet.panels
    for at, text in enumerate(labels):
        panel.add(label(panel.left - 6, float(panel.y(at)), text, "end"))
        panel.add(label(float(panel.x(at)), panel.bottom + 6, text, "end", is_upright=True))
    _name_cells(panel, names, values)
    caption = (
        "RMS log2 between two methods' run factors, once the arbitrary overall scale is taken out. "
        "Darker is farther apart."
    )
    return Figure("How far the methods are apart", caption, sheet)
