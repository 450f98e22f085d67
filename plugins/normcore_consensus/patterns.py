"""The patterns across runs along which groups of features change together.

Regulation, like a batch effect, moves many features in the same runs, so it shows in the leading
principal components. What biases a normalization is change in one direction, so within those
components the directions of greatest skew are sought.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from normcore import Floats, stats
from normcore_consensus.levelling import Logs, intensity_bins

_MOST_COMPONENTS = 8
_ABOVE_NOISE = 1.3
_EXACT_UP_TO_RUNS = 500
_PRIOR_DEGREES = 4
_SKEW_IN_ERRORS, _LEAST_SKEW = 4, 0.1


@attrs.frozen(eq=False)
class Scores:
    """How far each feature goes along one pattern, and the error of that from its own noise."""

    values: Floats
    errors: Floats
    trust: Floats
    """From 1 down: how well the runs that a feature is measured in show the pattern."""
    typicality: Floats
    """Below 1 for a feature that is quieter than most, apart from the patterns."""
    pattern: Floats
    """One value per run."""


def most_patterns(runs: int) -> int:
    return int(np.clip((runs - 1) // 2, 1, _MOST_COMPONENTS))


def principal_patterns(residuals: Floats, counts: Floats) -> Floats:
    """Give the components (runs by patterns) that stand out from noise; at least one."""
    features, runs = residuals.shape
    sizes = np.sqrt(np.einsum("ij,ij->i", residuals, residuals) / (counts - 1))
    scaled = (
        residuals / np.maximum(sizes, 1.5 * np.median(sizes) + 1e-12)[:, None]
    )  # No one feature leads.
    scaled -= scaled.mean(axis=0)
    most = most_patterns(runs)
    if runs <= _EXACT_UP_TO_RUNS:
        variances, patterns = np.linalg.eigh(scaled.T @ scaled)
    else:  # Subspace iteration takes time in proportion to the runs.
        basis = np.array([rows.sum(axis=0) for rows in np.array_split(scaled, 3 * most)]).T
        for _ in range(6):
            basis = np.linalg.qr(((scaled @ basis).T @ scaled).T)[0]
        projected = scaled @ basis
        variances, rotation = np.linalg.eigh(projected.T @ projected)
        patterns = basis @ rotation
    leading = variances[::-1][:most]
    noise = (np.einsum("ij,ij", scaled, scaled) - leading.sum()) / max(runs - 1 - most, 1)
    edge = _ABOVE_NOISE * (1 + np.sqrt(runs / features)) ** 2 * noise + 1e-12 * leading[0]
    return patterns[:, ::-1][:, : max(np.count_nonzero(leading > edge), 1)]


def noise_variances(squares: Floats, degrees: Floats, levels: Floats) -> Floats:
    """Give each feature's variance, drawn towards that of features of its intensity."""
    if not len(known := np.flatnonzero(degrees)):
        return np.zeros(len(squares))
    freedom = np.maximum(degrees, 1)
    own = squares / freedom / (1 - 2 / (9 * freedom)) ** 3  # So that its median is the variance.
    bins = intensity_bins(levels, known, 10)
    centres, typical = ([np.median(values[rows]) for rows in bins] for values in (levels, own))
    usual = np.interp(levels, centres, typical)
    return np.asarray(
        (squares * (degrees > 0) + _PRIOR_DEGREES * usual) / (degrees + _PRIOR_DEGREES)
    )


def _typicality(squares: Floats, degrees: Floats) -> Floats:
    """Quiet features make sharp peaks, which a minority of them must not turn to its advantage."""
    own = squares / np.maximum(degrees, 1)
    usual = stats.median(own[degrees > 0])
    if not usual > 1e-12:
        return np.ones(len(own))
    return np.where(degrees > 0, np.clip(own / usual, 0.01, 1), 1)


def skewed_directions(scores: Floats, trust: Floats) -> Iterator[Floats]:
    """Yield combinations of the components in which the scores are lopsided, the most so first."""
    trust, count = trust / trust.sum(), scores.shape[1]

    def whitening(centred: Floats) -> Floats:
        variances, axes = np.linalg.eigh((centred * trust[:, None]).T @ centred)
        return np.asarray(axes / np.sqrt(np.maximum(variances, 1e-12 * variances[-1] + 1e-24)))

    tamed = scores - trust @ scores
    for _ in range(3):  # Third moments would otherwise belong to a few wild features.
        distances = np.linalg.norm(tamed @ whitening(tamed), axis=1)
        tamed = tamed / np.maximum(distances / (np.sqrt(count) + 1.5), 1)[:, None]
        tamed -= trust @ tamed
    whiten = whitening(tamed)
    white = tamed @ whiten
    moments = np.array([(white * (trust * column)[:, None]).T @ white for column in white.T])
    least = max(_SKEW_IN_ERRORS * np.sqrt(6 * trust @ trust), _LEAST_SKEW)
    for _ in range(count):
        flat = moments.reshape(count, -1)
        direction = np.linalg.eigh(flat @ flat.T)[1][:, -1]
        for _ in range(30):
            direction = moments @ direction @ direction
            direction /= np.linalg.norm(direction) + 1e-300
        if moments @ direction @ direction @ direction < least:
            return
        yield whiten @ direction
        rest = np.eye(count) - np.outer(direction, direction)
        moments = np.einsum("abc,ad,be,cf->def", moments, rest, rest, rest, optimize=True)


def pattern_scores(logs: Logs, shifts: Floats) -> Iterator[Scores]:
    """Yield the scores along the first component, then along each skewed direction."""
    residuals = logs.residuals(shifts)
    patterns = principal_patterns(residuals, logs.counts)
    runs, count = patterns.shape
    # Each feature is regressed on the patterns over the runs that it is measured in.
    sums, products = logs.present @ patterns, patterns[:, :, None] * patterns[:, None, :]
    gram = (logs.present @ products.reshape(runs, -1)).reshape(-1, count, count)
    gram -= sums[:, :, None] * sums[:, None, :] / logs.counts[:, None, None]
    inverse = np.linalg.inv(gram + 1e-6 * np.eye(count))
    moments = residuals @ patterns
    scores = np.einsum("iab,ib->ia", inverse, moments)
    squares = np.maximum(
        np.einsum("ij,ij->i", residuals, residuals) - (scores * moments).sum(axis=1), 0
    )
    degrees = np.maximum(logs.counts - 1 - count, 0)
    variances = noise_variances(squares, degrees, logs.levels(shifts))
    typicality = _typicality(squares, degrees)
    trust = np.maximum(np.einsum("iaa->i", inverse) / count, 1) ** -2.0
    for direction in [np.eye(count)[0], *(skewed_directions(scores, trust) if count > 1 else ())]:
        blur = inverse @ direction @ direction
        own_trust = np.sqrt(np.minimum(direction @ direction / blur, 1))
        yield Scores(
            scores @ direction,
            np.sqrt(variances * blur),
            own_trust,
            typicality,
            patterns @ direction,
        )
