"""One coefficient per fraction, so that a sample's summed intensities match the reference's.

The error is the sum of absolute log ratios about their median. Scaling all coefficients alike does
not change it, so the bounds limit only how far one sample's fractions are from each other.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from normcore import Floats, Mask

_FIRST_STEP = 0.01
_TOLERANCE = 0.002
_EVALUATIONS_PER_FRACTION = 400
_START_ROUNDS = 60
_OVERSTEP = 1.8
_SMOOTHING = 1e-3
_ON_BOUND = 1e-3
_INSIDE = 1e-9


@attrs.frozen(eq=False)
class FractionFit:
    coefficients: Floats
    on_bound: Mask
    is_unseen: Mask
    """The fractions with no peptide that the reference has too. They keep the coefficient 1."""
    converged: bool


class _Ratios:
    """Each shared peptide's intensity in each fraction, over its total in the reference."""

    def __init__(self, fractions: Sequence[Floats], reference: Floats) -> None:
        from scipy import sparse

        in_reference = reference > 0
        found = [np.flatnonzero((run > 0) & in_reference) for run in fractions]
        self.is_unseen = np.array([not len(rows) for rows in found])
        is_shared = np.zeros(len(reference), bool)
        for rows in found:
            is_shared[rows] = True
        ratios = np.concatenate(
            [run[rows] / reference[rows] for run, rows in zip(fractions, found, strict=True)]
        )
        starts = np.cumsum([0, *(len(rows) for rows in found if len(rows))])
        places = (np.cumsum(is_shared) - 1)[np.concatenate(found)]
        # Single precision is three times as fast, and far finer than the fit's tolerance.
        ratios = np.clip(ratios, 1e-30, 1e30).astype(np.float32)
        self.matrix = sparse.csc_array(
            (ratios, places.astype(np.int32), starts.astype(np.int32)),
            shape=(is_shared.sum(), len(starts) - 1),
        )

    def logs(self, log_coefficients: Floats) -> Floats:
        totals: Floats = self.matrix @ np.exp(log_coefficients, dtype=np.float32)
        return np.log(totals, out=totals)

    def centred_l1(self, log_coefficients: Floats) -> float:
        """The mean distance from the median: the upper half's sum less the lower half's."""
        logs = self.logs(log_coefficients)
        half = len(logs) // 2
        logs.partition(half)
        return float((logs[len(logs) - half :] - logs[:half]).sum(dtype=float)) / len(logs)


def _reweighted(ratios: _Ratios, low: float, high: float) -> Floats:
    """Get near the minimum by reweighted least squares, which Nelder-Mead is slow to do."""
    matrix = ratios.matrix
    position = np.full(matrix.shape[1], (low + high) / 2)
    for _ in range(_START_ROUNDS):
        coefficients = np.exp(position, dtype=np.float32)
        totals = matrix @ coefficients
        residuals = np.log(totals)
        residuals -= np.partition(residuals, len(residuals) // 2)[len(residuals) // 2]
        weights = 1 / np.maximum(np.abs(residuals), _SMOOTHING)
        # A peptide's shares of its total are the slopes of its log ratio. They add up to 1, so a
        # step that treats each fraction on its own falls short, and may be nearly doubled.
        pulls = weights / totals
        step = (matrix.T @ (pulls * residuals)) / (matrix.T @ pulls)
        moved = position - _OVERSTEP * step
        moved = np.clip(moved + (low + high - moved.max() - moved.min()) / 2, low, high)
        position, change = moved, np.ptp(moved - position)
        if change < _TOLERANCE / 10:
            break
    return position


def fit_fractions(
    fractions: Sequence[Floats], reference: Floats, lower: float, upper: float
) -> FractionFit:
    from scipy.optimize import minimize

    ratios = _Ratios(fractions, reference)
    coefficients, on_bound = np.ones(len(fractions)), np.zeros(len(fractions), bool)
    if (count := ratios.matrix.shape[1]) < 2:
        return FractionFit(coefficients, on_bound, ratios.is_unseen, converged=True)
    low, high = np.log(lower) + _INSIDE, np.log(upper) - _INSIDE
    start = _reweighted(ratios, low, high)
    inwards = np.where(start > (low + high) / 2, -1, 1) * min(_FIRST_STEP, (high - low) / 2)
    result = minimize(
        ratios.centred_l1,
        start,
        method="Nelder-Mead",
        bounds=[(low, high)] * count,
        options={
            "initial_simplex": np.vstack([start, start + np.diag(inwards)]),
            "xatol": _TOLERANCE,
            "fatol": _TOLERANCE / 100,
            "maxfev": _EVALUATIONS_PER_FRACTION * count,
        },
    )
    # Of the equally good scalings, report the one whose typical coefficient is nearest 1.
    shift = np.clip(-np.median(result.x), low - result.x.min(), high - result.x.max())
    coefficients[~ratios.is_unseen] = np.exp(result.x + shift)
    if np.ptp(result.x) > high - low - _ON_BOUND:
        on_bound[~ratios.is_unseen] = np.minimum(result.x - low, high - result.x) < _ON_BOUND
    return FractionFit(coefficients, on_bound, ratios.is_unseen, bool(result.success))
