"""The little of a result that its pictures need."""

from collections.abc import Callable, Mapping

import attrs
import numpy as np

from normcore import stats
from normcore.evaluation.profile import Profile
from normcore.model.arrays import Floats, Mask, spread_out
from normcore.model.design import varies
from normcore.model.experiment import Experiment

PICTURE_CELLS = 600_000
_MOST_POINTS = 3000
_MOST_PEERS = 12


@attrs.frozen(eq=False)
class Ratios:
    """One run against its peers, feature by feature, in log2."""

    run: str
    intensity: Floats
    ratio: Floats
    used: Mask | None


@attrs.frozen(eq=False)
class PlotData:
    title: str
    logs: Floats
    ratios: list[Ratios]


def extreme_runs(raw: Experiment, most: int = 3) -> dict[str, list[str]]:
    """Choose runs to plot (the lowest, the highest, a middle one), each with its peers."""
    design = raw.runs
    by = [name for name in ("plex", "fraction") if varies(design, name)]
    groups = [runs for runs in raw.groups(*by).values() if len(runs) > 1] or [list(raw.run_names)]
    peers = {
        run: [runs[at] for at in spread_out(len(runs), _MOST_PEERS)]
        for runs in groups
        for run in runs
    }
    names = np.array(list(peers))[spread_out(len(peers), 60)].tolist()
    levels = {run: stats.median(raw.vector(run)) for run in names}
    ranked = sorted((run for run in names if levels[run] > 0), key=levels.__getitem__)
    chosen = [ranked[at] for at in (0, -1, len(ranked) // 2)][:most] if ranked else []
    return {run: [peer for peer in peers[run] if peer != run] or [run] for run in chosen}


def plot_data(
    title: str,
    experiment: Experiment,
    profile: Profile,
    shown: Mapping[str, list[str]],
    used: Callable[[str], Mask] | None,
) -> PlotData:
    ratios = []
    for run, peers in shown.items():
        own = experiment.vector(run)
        rows = np.flatnonzero(own > 0)
        rows = rows[spread_out(len(rows), _MOST_POINTS)]
        others = stats.row_means(np.log2([experiment.vector(peer)[rows] for peer in peers]).T)
        logs = np.log2(own[rows])
        mask = np.asarray(used(run))[rows] if used else None
        ratios.append(Ratios(run, (logs + others) / 2, logs - others, mask))
    return PlotData(title, profile.log2(experiment), ratios)
