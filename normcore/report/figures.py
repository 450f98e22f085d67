"""The report's figures. Each draws one panel per result: before and after, or method by method."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from normcore import stats
from normcore.evaluation.measures import replicate_cvs
from normcore.evaluation.plot_data import PlotData
from normcore.evaluation.profile import Profile
from normcore.model.arrays import Floats
from normcore.report.canvas import (
    COLOURS,
    GREY,
    MOST_VECTOR_MARKS,
    Palette,
    Picture,
    as_image,
    label_room,
    label_runs,
    panels,
    shortened,
)

_BOX = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_BOX_CAPTION = (
    "Each bar is a run: the middle half of its values, with a line from 5% to 95% and a mark at the"
    " median."
)


def _grid(titles: Sequence[str], names: Sequence[str]) -> tuple[Figure, list[Axes]]:
    """Make panels with runs along the bottom, named below the last row."""
    columns = min(len(titles), 1 if len(names) > 40 else 2) if len(titles) <= 2 else 4
    figure, axes = panels(titles, columns, 1.9 if columns < 4 else 1.2, below=label_room(names))
    for at, one in enumerate(axes):
        is_last_row = at // columns == (len(axes) - 1) // columns
        label_runs(one, names, 48 // columns if is_last_row else 0)
    return figure, axes


def _same_range(axes: Sequence[Axes], values: Sequence[Floats], label: str) -> None:
    known = stats.measured(np.concatenate([np.ravel(one) for one in values]))
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    margin = max(0.06 * (high - low), 0.05)
    for one in axes:
        one.set_ylim(low - margin, high + margin)
    axes[0].set_ylabel(label)


def _quantiles(values: Floats) -> Floats:
    """Give each column's five box values, NaN for an empty one."""
    ordered, counts = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    rows = np.round(_BOX[:, None] * np.maximum(counts - 1, 0)).astype(int)
    return np.take_along_axis(ordered, rows, axis=0)


def factors_by_run(
    factors: Mapping[str, Floats], names: Sequence[str], conditions: Sequence[str]
) -> Picture:
    palette, logs = Palette.of(conditions), [np.log2(values) for values in factors.values()]
    figure, axes = _grid(list(factors), names)
    size = (6 if len(names) <= 60 else 3) * (1 if len(axes) <= 2 else 0.6)
    for one, values in zip(axes, logs, strict=True):
        one.axhline(0, color=GREY, linewidth=0.8)
        for at, colour, shape in palette.groups(conditions):
            one.plot(
                at,
                values[at],
                shape,
                color=colour,
                markersize=size,
                markeredgewidth=0,
                rasterized=len(names) > 1000,
            )
    _same_range(axes, [*logs, np.zeros(1)], "log2 factor")
    caption = "Normalized = raw \N{MULTIPLICATION SIGN} factor. Runs are in the table's order."
    return Picture("Factors by run", caption, as_image(figure), palette.legend())


def _boxes(
    plotted: Sequence[PlotData], boxes: Sequence[Floats], profile: Profile, label: str
) -> tuple[Figure, list[Axes]]:
    names, colours = (
        profile.names,
        Palette.of(profile.conditions).colours(profile.conditions),
    )
    figure, axes = _grid([data.title for data in plotted], names)
    at, is_dense = np.arange(len(names)), len(names) * len(plotted) > 2 * MOST_VECTOR_MARKS
    for one, box in zip(axes, boxes, strict=True):
        pitch = one.get_position().width * figure.get_figwidth() * 72 / len(names)
        width = min(pitch * (0.7 if pitch > 3 else 1.05), 22)
        one.vlines(
            at,
            box[0],
            box[4],
            colours,
            linewidth=min(width, 1),
            alpha=1 if pitch > 3 else 0.3,
            rasterized=is_dense,
        )
        one.vlines(at, box[1], box[3], colours, linewidth=width, alpha=0.75, rasterized=is_dense)
        one.plot(
            at,
            box[2],
            "_",
            color="black",
            markersize=max(width, 1.5),
            markeredgewidth=1.2,
            rasterized=is_dense,
        )
    _same_range(axes, boxes, label)
    return figure, axes


def distributions(plotted: Sequence[PlotData], profile: Profile) -> Picture:
    figure, _ = _boxes(
        plotted, [_quantiles(data.logs) for data in plotted], profile, "log2 intensity"
    )
    return Picture(
        "Distributions", _BOX_CAPTION, as_image(figure), Palette.of(profile.conditions).legend()
    )


def relative_log_expression(plotted: Sequence[PlotData], profile: Profile) -> Picture:
    boxes = []
    for data in plotted:
        is_shared = np.count_nonzero(~np.isnan(data.logs), axis=1) >= min(2, data.logs.shape[1])
        boxes.append(
            _quantiles(
                data.logs - np.where(is_shared, stats.row_medians(data.logs), np.nan)[:, None]
            )
        )
    figure, axes = _boxes(plotted, boxes, profile, "log2 ratio to the median")
    for one in axes:
        one.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    caption = (
        "Each value less its feature's median over the runs. Level runs have their medians at zero."
    )
    return Picture(
        "Relative log expression",
        caption,
        as_image(figure),
        Palette.of(profile.conditions).legend(),
    )


def ratio_against_intensity(plotted: Sequence[PlotData]) -> Picture | None:
    shown = [(data, ratios) for data in plotted for ratios in data.ratios]
    if not shown:
        return None
    is_one_run = len(plotted) > 2
    titles = [
        data.title if is_one_run else f"{data.title}: {shortened(ratios.run)}"
        for data, ratios in shown
    ]
    figure, axes = panels(
        titles, 4 if is_one_run else len(plotted[0].ratios), 1.3 if is_one_run else 1.8
    )
    for one, (_, ratios) in zip(axes, shown, strict=True):
        used = np.zeros(len(ratios.ratio), bool) if ratios.used is None else ratios.used
        size = 2.2 if len(used) > 500 else 4
        for chosen, colour in ((~used, GREY), (used, COLOURS[0])):
            one.plot(
                ratios.intensity[chosen],
                ratios.ratio[chosen],
                "o",
                color=colour,
                markersize=size,
                markeredgewidth=0,
                alpha=0.7,
                rasterized=True,
            )
        one.axhline(0, color="black", linewidth=0.8)
    ends = [_quantiles(ratios.ratio[:, None])[[0, 4]] for _, ratios in shown]
    _same_range(axes, [*(1.8 * end for end in ends), np.array([-0.5, 0.5])], "log2 ratio")
    axes[-1].set_xlabel("mean log2 intensity")
    which = (
        f"The run {shown[0][1].run}"
        if is_one_run
        else "The weakest run, the strongest and a middle one, each"
    )
    caption = f"{which} against the mean of other runs. Extreme ratios are off the scale."
    legend = [
        (COLOURS[0], "\N{BLACK CIRCLE}", "used for the factor"),
        (GREY, "\N{BLACK CIRCLE}", "not used, or raw"),
    ]
    return Picture("Ratio against intensity", caption, as_image(figure), legend)


def replicate_variation(plotted: Sequence[PlotData], profile: Profile) -> Picture | None:
    cvs = [100 * replicate_cvs(data.logs, profile.replicates) for data in plotted]
    if not all(map(len, cvs)):
        return None
    box, at = np.hstack([_quantiles(values[:, None]) for values in cvs]), np.arange(len(plotted))
    figure, [axes] = panels(
        [""], 1, 0.3 + 0.22 * len(plotted), left=2.6 if len(plotted) > 2 else 0.75
    )
    colours = [GREY] + [COLOURS[0]] * (len(plotted) - 1)
    axes.hlines(at, box[0], box[4], colours, linewidth=1)
    axes.hlines(at, box[1], box[3], colours, linewidth=10)
    axes.plot(box[2], at, "|", color="black", markersize=10)
    axes.set_yticks(at, [shortened(data.title, 36) for data in plotted])
    axes.set(ylim=(len(plotted) - 0.4, -0.6), xlim=(0, None), xlabel="CV (%)")
    caption = (
        "Each feature's coefficient of variation within each replicate group. Lower is not always "
        "better: flattening real differences lowers it too."
    )
    return Picture("Variation between replicates", caption, as_image(figure))


def principal_components(logs: Floats) -> tuple[Floats, Floats]:
    """Give the columns' first two scores and their variance; a gap counts as its row's mean."""
    counts, means, _ = stats.row_moments(logs)
    centred = np.nan_to_num(logs - means[:, None])[counts >= np.median(counts)]
    variances, axes = np.linalg.eigh(centred.T @ centred)
    top = np.maximum(variances[:-3:-1], 0)
    scores = axes[:, :-3:-1] * np.sqrt(top)
    return scores * np.where(scores[0] > 0, -1, 1), top / max(variances.sum(), 1e-12)


def pca(plotted: Sequence[PlotData], profile: Profile) -> Picture | None:
    if len(profile.names) < 3:
        return None
    palette, is_pair = Palette.of(profile.conditions), len(plotted) <= 2
    found = [principal_components(data.logs) for data in plotted]
    figure, axes = panels(
        [data.title for data in plotted], 2 if is_pair else 4, 2.8 if is_pair else 1.5
    )
    size = 7 if is_pair and len(profile.names) <= 60 else 4
    for one, (scores, shares) in zip(axes, found, strict=True):
        explained = f"({shares[0]:.0%}, {shares[1]:.0%})"
        one.text(0.5, 0.93, explained, transform=one.transAxes, ha="center", color="#555555")
        for at, colour, shape in palette.groups(profile.conditions):
            one.plot(
                *scores[at].T,
                shape,
                color=colour,
                markersize=size,
                markeredgewidth=0,
                alpha=0.85,
                rasterized=not is_pair and len(scores) > MOST_VECTOR_MARKS,
            )
    axes[0].set_ylabel("second component")
    axes[-1].set_xlabel("first component")
    caption = (
        "From the log2 values of the better-measured half of the features. In brackets: the "
        "variance that the two components explain."
    )
    return Picture("Principal components", caption, as_image(figure), palette.legend())


def factor_distances(distances: pd.DataFrame) -> Picture:
    names = [shortened(str(name), 36) for name in distances.index]
    figure, [axes] = panels([""], 1, 0.3 + 0.24 * len(names), left=2.6, below=2.4)
    values = distances.to_numpy()
    axes.pcolormesh(values, cmap="Blues", vmin=0, vmax=1.6 * max(values.max(), 0.05))
    for (row, column), value in np.ndenumerate(values):
        if row != column:
            axes.text(column + 0.5, row + 0.5, f"{value:.2f}", ha="center", va="center", fontsize=7)
    axes.set_xticks(np.arange(len(names)) + 0.5, names, rotation=90, fontsize=8)
    axes.set_yticks(np.arange(len(names)) + 0.5, names, fontsize=8)
    axes.invert_yaxis()
    caption = (
        "RMS log2 between two methods' run factors, once the arbitrary overall scale is taken out."
    )
    return Picture("How far the methods are apart", caption, as_image(figure))
