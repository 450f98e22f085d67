"""Putting the steps of `batch` together. Arrays are runs by features, in log2."""

from collections.abc import Iterator

import attrs
import numpy as np

from normcore import Floats, Mask, stats
from normcore_batches import drift
from normcore_batches.offsets import Offsets, Study, batch_offsets, means, role_variances, scatter
from normcore_batches.patterns import Patterns, find_patterns
from normcore_batches.spreads import Spreads, find_spreads

_SAMPLED_FEATURES = 3000
_ORDINARY_NOISE = 3  # As a variance, over that of the median run of its role.
_CELLS_AT_ONCE, _FEWEST_AT_ONCE = 400_000, 500
# In a small batch, a mean that includes the run takes away part of the run's own biology. What is
# beyond the first share is given back, up to the second.
_OWN_SHARE = (0.01, 0.1)


@attrs.frozen(eq=False)
class Shared:
    """What the features have in common, learnt from a sample of them."""

    spread: float
    drift_prior: Floats | None = None
    patterns: Patterns | None = None
    spreads: Spreads | None = None


def correct(logs: Floats, study: Study, may_inform: Mask, *, evens_spreads: bool) -> Shared:
    """Correct the values in place."""
    levels = np.concatenate([stats.row_means(logs[:, part].T) for part in _parts(logs)])
    scatters = np.concatenate([scatter(logs[:, part], study) for part in _parts(logs)], axis=-1)
    variances = role_variances(scatters, levels)
    candidates = np.flatnonzero(may_inform & ~np.isnan(levels))
    candidates = candidates[levels[candidates].argsort()]
    sample = candidates[:: max(-(-len(candidates) // _SAMPLED_FEATURES), 1)]
    study = _wary_of_noisy_runs(logs[:, sample], variances[:, sample], study)
    shared = _learn(logs[:, sample], variances[:, sample], study, evens_spreads=evens_spreads)
    for part in _parts(logs):
        logs[:, part] -= _effects(logs[:, part], variances[:, part], study, shared)
    return shared


def _parts(logs: Floats) -> Iterator[slice]:
    step = max(_CELLS_AT_ONCE // len(logs), _FEWEST_AT_ONCE)
    return (slice(start, start + step) for start in range(0, logs.shape[1], step))


def _wary_of_noisy_runs(logs: Floats, variances: Floats, study: Study) -> Study:
    """A failed injection, above all a failed QC, must not pass its errors on to its batch."""
    residuals = batch_offsets(logs, variances, study, None).residuals
    sizes = np.where(np.isnan(logs), np.nan, residuals**2 / variances[study.roles])
    noise = stats.row_medians(sizes)
    typical = np.array([stats.median(noise[study.roles == role]) for role in (0, 1)])[study.roles]
    excess = np.nan_to_num(noise / np.maximum(_ORDINARY_NOISE * typical, 1e-6))
    return attrs.evolve(study, says=study.says / np.maximum(excess, 1) ** 2)


def _learn(logs: Floats, variances: Floats, study: Study, *, evens_spreads: bool) -> Shared:
    spread = stats.median(batch_offsets(logs, variances, study, None).spreads)
    offsets, prior = batch_offsets(logs, variances, study, spread), None
    residuals, present = offsets.residuals, ~np.isnan(logs)
    if study.order is not None:
        models = drift.predictions(residuals, offsets.weights, study)
        prior = drift.learn_prior(drift.likelihoods(models, residuals, offsets.weights))
        residuals = (residuals - _drift(offsets, study, prior)) * present
    patterns = find_patterns(residuals, present, variances[1], study.is_qc)
    if not evens_spreads:
        return Shared(spread, prior, patterns)
    unexplained = _within_conditions(residuals, present, study)
    return Shared(
        spread,
        prior,
        patterns,
        find_spreads(unexplained, present & ~study.is_qc[:, None], study.batch),
    )


def _drift(offsets: Offsets, study: Study, prior: Floats) -> Floats:
    models = drift.predictions(offsets.residuals, offsets.weights, study)
    fits = drift.likelihoods(models, offsets.residuals, offsets.weights)
    return np.asarray(np.einsum("rmf,mf->rf", models, drift.model_shares(fits, prior)))


def _within_conditions(residuals: Floats, present: Mask, study: Study) -> Floats:
    return residuals - means(residuals, present.astype(np.float32), study.condition)


def _effects(logs: Floats, variances: Floats, study: Study, shared: Shared) -> Floats:
    offsets, present = batch_offsets(logs, variances, study, shared.spread), ~np.isnan(logs)
    left = offsets.residuals.copy()
    if shared.drift_prior is not None:
        left -= _drift(offsets, study, shared.drift_prior)
    if shared.patterns:
        left -= shared.patterns.effects(left, offsets.weights, variances[1])
    # Known conditions are spared the giving back, which would inflate them in a balanced design.
    unexplained = _within_conditions(left, present, study)
    given_back = (offsets.own_shares - _OWN_SHARE[0]).clip(0, _OWN_SHARE[1])
    in_study = present & ~study.is_qc[:, None]
    scalings: Floats | float = 1
    if shared.spreads:
        scalings, own_shares = shared.spreads.scalings(unexplained, in_study, study.batch)
        given_back += own_shares
    left = (left + given_back * unexplained * in_study) * scalings
    return np.asarray(offsets.effects + offsets.residuals - left)
