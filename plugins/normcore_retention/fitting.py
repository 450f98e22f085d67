"""The curves of one set of runs that share a gradient."""

import attrs
import numpy as np

from normcore import Experiment, Floats, stats
from normcore_retention.gradient import Gradient, in_order
from normcore_retention.smoothing import bias

# Curves are kept as means over stretches of the gradient that hold equally many features.
_MOST_STRETCHES, _FEWEST_PER_STRETCH, _MOST_CELLS = 1000, 10, 2_000_000


@attrs.frozen(eq=False)
class Straightened:
    experiment: Experiment
    """All features, with the curves taken off."""
    times: Floats
    curves: Floats
    """What was taken off, in log2, as runs by `times`. NaN where a run has no values."""
    informing: int


def straighten(levelled: Experiment) -> Straightened:
    """Fit twice: a dip inflates its features' variances, and drags their means along."""
    whole, may_inform = levelled.unmasked(), levelled.fit_mask
    counts, means, variances = whole.log_moments()
    gradient = in_order(whole.features, means)
    if not len(gradient.rows):
        return Straightened(whole, gradient.times, np.zeros((whole.shape[1], 0)), 0)
    informs = may_inform & (counts > 1)
    alike = stats.median(stats.moderated_variances(counts, means, variances))
    first = _against(whole, gradient, means, informs / alike)
    counts, means, variances = first.experiment.log_moments()
    typical = np.nan_to_num(stats.row_medians(first.curves.T))
    # Towards the median run, so that one run's dip does not lower all the others.
    means[gradient.rows] += np.interp(gradient.by_feature(gradient.times), first.times, typical)
    del first
    return _against(
        whole, gradient, means, informs / stats.moderated_variances(counts, means, variances)
    )


def _against(
    whole: Experiment, gradient: Gradient, means: Floats, precisions: Floats
) -> Straightened:
    profile = means[gradient.rows], precisions[gradient.rows]
    corrected = whole.transformed(lambda run: _corrected(run, gradient, *profile))

    most = min(_MOST_STRETCHES, _MOST_CELLS // whole.shape[1] + 1)
    step = max(-(-len(gradient.rows) // most), _FEWEST_PER_STRETCH)

    def taken_off(before: Floats, run: str) -> Floats:
        return stretch_means(np.log2(before / corrected.vector(run))[gradient.rows], step)

    curves = whole.map_runs(taken_off, whole.run_names)
    times = stretch_means(gradient.by_feature(gradient.times), step)
    return Straightened(corrected, times, np.array(curves), int(np.count_nonzero(profile[1])))


def stretch_means(values: Floats, step: int) -> Floats:
    padded = np.append(values, np.full(-len(values) % step, np.nan))
    return stats.row_means(padded.reshape(-1, step))


def _corrected(run: Floats, gradient: Gradient, means: Floats, precisions: Floats) -> Floats:
    residuals = np.log2(run[gradient.rows]) - means
    is_gap = np.isnan(residuals)
    residuals[is_gap] = 0
    curve = bias(residuals, np.where(is_gap, 0, precisions), gradient)
    corrected = run.copy()
    corrected[gradient.rows] *= gradient.by_feature(np.exp2(-curve))
    return corrected
