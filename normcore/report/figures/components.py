"""The strongest patterns among the runs: principal components, and their course in time."""

from collections.abc import Sequence

import numpy as np

from normcore import stats
from normcore.evaluation.plot_data import PlotData
from normcore.model.arrays import Floats, Mask
from normcore.report.drawing.figure import Figure
from normcore.report.drawing.marks import Legend, Marks
from normcore.report.drawing.panels import Panel, Sheet, span

_FEWEST_RUNS, _CANDIDATES = 3, 8
_OF_QCS = (
    " Hollow dots are QCs. A correction that is fitted on them makes them agree, so judge by the "
    "other runs."
)


def _centred(logs: Floats) -> Floats:
    """Give each value less its feature's mean; a gap counts as that mean."""
    return np.asarray(np.nan_to_num(logs - stats.row_means(logs)[:, None]))


def _levelled(logs: Floats) -> Floats:
    return np.asarray(logs - stats.row_medians((logs - stats.row_means(logs)[:, None]).T))


def _better_measured(logs: Floats) -> Mask:
    counts = np.count_nonzero(~np.isnan(logs), axis=1)
    return np.asarray(counts >= np.median(counts))


def principal_components(logs: Floats, count: int = 2) -> tuple[Floats, Floats]:
    """Give the columns' first scores, and the share of the variance that each explains."""
    centred = _centred(logs[_better_measured(logs)])
    variances, axes = np.linalg.eigh(centred.T @ centred)
    top = np.maximum(variances[::-1][:count], 0)
    scores = axes[:, ::-1][:, :count] * np.sqrt(top)
    return scores * np.where(scores[0] > 0, -1, 1), top / max(variances.sum(), 1e-12)


def _scatter(panel: Panel, marks: Marks, x: Floats, y: Floats, *, is_labelled: bool) -> None:
    x, y = panel.x(x), panel.y(y)
    if is_labelled:
        marks.label_beside(panel, x, y)
    radius = 4.5 if is_labelled and len(marks) <= 60 else 2.5
    panel.add(*marks.dots(x, y, radius))


def _components(titles: Sequence[str], logs: Sequence[Floats], marks: Marks) -> Sheet:
    is_pair = len(titles) <= 2
    if is_pair:
        sheet = Sheet.grid(titles, 2, 260, right=marks.room_beside())
    else:
        sheet = Sheet.grid(titles, 4, 130)
    for panel, own in zip(sheet.panels, logs, strict=True):
        scores, shares = principal_components(own)
        panel.y_axis(span(scores[:, 1]), f"component 2 ({shares[1]:.0%})")
        panel.x_axis(span(scores[:, 0]), f"component 1 ({shares[0]:.0%})")
        _scatter(panel, marks, *scores.T, is_labelled=is_pair)
    return sheet


def pca(plotted: Sequence[PlotData], marks: Marks) -> Figure | None:
    if len(marks) < _FEWEST_RUNS:
        return None
    caption = (
        "Similar runs lie close together. From the log2 values of the better-measured half of the "
        "features; in brackets, the variance that each component explains."
    )
    sheet = _components([one.title for one in plotted], [one.logs for one in plotted], marks)
    return Figure("Principal components", caption + _OF_QCS * bool(marks.is_qc.any()), sheet)


def components_by_batch(plotted: Sequence[PlotData], marks: Marks, legend: Legend) -> Figure | None:
    if len(marks) < _FEWEST_RUNS:
        return None
    caption = (
        "With each run's overall level taken out, so that what is left of the batches shows. "
        "Batches that lie apart still differ feature by feature."
    )
    logs = [_levelled(one.logs) for one in plotted]
    sheet = _components([one.title for one in plotted], logs, marks)
    return Figure("Components by batch", caption + _OF_QCS * bool(marks.is_qc.any()), sheet, legend)


def drift(
    plotted: Sequence[PlotData], marks: Marks, order: Floats, legend: Legend
) -> Figure | None:
    """Follow the two components of the raw data that depend most on the order, in each result."""
    if len(marks) < _FEWEST_RUNS:
        return None
    rows = _better_measured(plotted[0].logs)
    logs = [_levelled(one.logs)[rows] for one in plotted]
    candidates = principal_components(logs[0], _CANDIDATES)[0]
    in_time = candidates[np.argsort(order)]
    persistence = (in_time[1:] * in_time[:-1]).sum(axis=0)
    patterns = _centred(logs[0]) @ candidates[:, np.argsort(-persistence)[:2]]
    patterns /= np.maximum(np.linalg.norm(patterns, axis=0), 1e-12)
    scores = [_centred(own).T @ patterns for own in logs]
    titles = [one.title for one in plotted] * 2
    sheet = Sheet.grid(titles, len(plotted), 150, right=marks.room_beside())
    for at, panel in enumerate(sheet.panels):
        pattern, result = divmod(at, len(plotted))
        panel.y_axis(span(*(own[:, pattern] for own in scores)), f"pattern {pattern + 1}")
        panel.x_axis(span(order), "injection order")
        _scatter(panel, marks, order, scores[result][:, pattern], is_labelled=True)
    caption = (
        "The two patterns of the raw data that follow the injections most, run levels aside, and "
        "what is left of them. A slope is drift, and a step is a batch effect."
    )
    return Figure(
        "Drift by injection order", caption + _OF_QCS * bool(marks.is_qc.any()), sheet, legend
    )
