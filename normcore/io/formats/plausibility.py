"""Signs, in what was read, that a table does not mean what it was taken to."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl

from normcore.errors import counted, listing
from normcore.io.cells.arrow_columns import to_arrow
from normcore.io.formats.intensities import BASES
from normcore.io.formats.plain.traits import LOOKS_LOGGED_BELOW
from normcore.model.design import is_empty
from normcore.model.experiment import Experiment, columns_of
from normcore.model.messages import Messages

_RUNS_LOOKED_AT = 24
_FEWEST_FILLED, _SHARE_FILLED = 5, 0.01
# In counts, each value is at most a few times as common as the next.
_TIMES_AS_COMMON = 5
_LOOKS_EMPTY_BELOW = 0.03
_MONTH = r"(?:Feb|Mar|Apr|Sept?|Oct|Nov|Dec|Mrz|Okt|Dez)"
_DATE = rf"(?i)^(?:\d\d?[-. ]+{_MONTH}|{_MONTH}[- ]\d\d|\d{{4}}-\d\d-\d\d(?:[ T]00:00:00)?)$"


def check_scale(experiment: Experiment, messages: Messages) -> None:
    largest = 0.0
    for column in columns_of(experiment):
        largest = max(largest, np.fmax.reduce(column.values[:], initial=0))
        if largest >= LOOKS_LOGGED_BELOW:
            return
    if largest:
        messages.warn(
            f"No value is above {largest:.3g}, so they may be on a log scale, but they were taken "
            "as linear. Declare the scale: --input-scale log2, log10, ln or linear."
        )


def check_fillers(experiment: Experiment, scale: str, messages: Messages) -> None:
    """Look for a smallest value that stands in far more cells than any measurement could."""
    columns = columns_of(experiment)
    fillers: Counter[float] = Counter()
    measured = 0
    for column in columns[:: -(-len(columns) // _RUNS_LOOKED_AT)]:
        values = column.values[:]
        smallest = np.fmin.reduce(values, initial=np.inf)
        count, filled = np.count_nonzero(values > 0), np.count_nonzero(values == smallest)
        measured += int(count)
        if 1 < filled < count:
            above = values[values > smallest]
            if filled > _TIMES_AS_COMMON * np.count_nonzero(above == above.min()):
                fillers[float(smallest)] += int(filled)
    if fillers.total() < max(_FEWEST_FILLED, _SHARE_FILLED * measured):
        return
    written = [x if scale == "linear" else np.log(x) / np.log(BASES[scale]) for x in fillers]
    share = f"{fillers.total() / measured:.0%} of the cells"
    if len(written) == 1:
        what, flags = f"The smallest value, {written[0]:.10g}, fills {share}", written
    else:
        what, flags = f"Each run's smallest value recurs, in {share}", written[:3]
    remedy = " ".join(f"--missing {value:.10g}" for value in flags)
    messages.warn(
        f"{what}. If that stands for not measured, it distorts the factors: give {remedy}"
        f"{' and so on' if len(written) > len(flags) else ''}."
    )


def check_dates(features: pd.DataFrame, messages: Messages) -> None:
    """A spreadsheet turns the genes SEPT2 and MARCH1 into dates."""
    for name in features.columns:
        if name in ("feature", "protein") or re.search(r"(?i)gene|symbol", name):
            cells = pl.Series(to_arrow(features[name])).cast(pl.String)
            dates = cells.filter(cells.str.contains(_DATE))
            if 0 < len(dates) < len(cells):
                messages.warn(
                    f"The column {name!r} has {counted(len(dates), 'name')} that a spreadsheet "
                    f"seems to have turned into dates: {listing(dict.fromkeys(dates), most=4)}. "
                    "The values are not affected; to get the names back, export the table again."
                )


def check_channels(experiment: Experiment, messages: Messages) -> None:
    """An unused channel holds only noise and its neighbours' impurities."""
    runs = experiment.runs
    if "channel" not in runs:
        return
    runs["total"] = [np.nansum(column.values[:]) for column in columns_of(experiment)]
    runs = runs[~is_empty(runs)]
    plexes = runs.groupby(runs.get("plex", pd.Series("", index=runs.index)))["total"]
    usual = plexes.transform(lambda totals: np.sort(totals)[len(totals) // 2])
    if len(faint := runs.loc[runs["total"] < _LOOKS_EMPTY_BELOW * usual, "run"]):
        messages.warn(
            f"The channels {listing(faint)} look empty: each has under {_LOOKS_EMPTY_BELOW:.0%} of "
            "the signal of its plex's middle channel. If they were not used, give them the role "
            "'empty' in a design, or leave them out with --drop-run."
        )
