"""Each feature's drift within a batch. Arrays are runs by features, in log2.

Drift is a random walk along the injections. Each run's is predicted from the runs before and after
it, never from itself. Several speeds are tried, and count by how well they predict.
"""

import numpy as np

from normcore import Floats, Integers
from normcore_batches.offsets import Study

# The variance of one injection's step, over that of the noise. No drift at all comes first.
_SPEEDS = np.array([0.002, 0.015, 0.1, 1], np.float32)
MODELS = 1 + len(_SPEEDS)
# Without neighbours the drift is 0, give or take as far as it walks in so many injections.
_WANDERS_FOR = 30
# Neighbours' errors are not independent, so the likelihood overstates the evidence.
_TEMPERING = 0.5
_LEAST_PRIOR = 0.2


def predictions(residuals: Floats, weights: Floats, study: Study) -> Floats:
    """Give each model's drift, as runs by models by features."""
    assert study.order is not None
    relative = weights / np.maximum(weights.max(axis=0), np.float32(1e-30))
    evidence = np.stack([relative, relative * residuals], axis=1)[:, :, None]
    drift = np.zeros((len(residuals), MODELS, residuals.shape[1]), np.float32)
    for batch in range(study.batch.max() + 1):
        runs = np.flatnonzero(study.batch == batch)
        runs = runs[study.order[runs].argsort(kind="stable")]
        known = _carried(evidence, runs, study.order)
        known += _carried(evidence, runs[::-1], study.order)[::-1]
        drift[runs, 1:] = known[:, 1] / (known[:, 0] + 1 / (_WANDERS_FOR * _SPEEDS[:, None]))
    return drift


def _carried(evidence: Floats, runs: Integers, order: Floats) -> Floats:
    """Give the weight and weighted sum that reach each run from earlier ones: a Kalman filter."""
    carried = np.zeros((len(runs), 2, len(_SPEEDS), evidence.shape[-1]), np.float32)
    steps = np.abs(np.diff(order[runs])).astype(np.float32)[:, None, None] * _SPEEDS[:, None]
    for at, step in enumerate(steps):
        known = np.add(carried[at], evidence[runs[at]], out=carried[at + 1])
        known /= 1 + step * known[0]
    return carried


def likelihoods(drift: Floats, residuals: Floats, weights: Floats) -> Floats:
    """Give how well each model predicts each feature, relative to the best."""
    errors = drift - residuals[:, None]
    squares = np.einsum("rmf,rmf,rf->mf", errors, errors, weights) + 1e-12
    logs = -_TEMPERING / 2 * np.count_nonzero(weights, axis=0) * np.log(squares)
    return np.asarray(np.exp(logs - logs.max(axis=0)))


def model_shares(fits: Floats, prior: Floats) -> Floats:
    shares = fits * prior[:, None]
    return np.asarray(shares / shares.sum(axis=0), np.float32)


def learn_prior(fits: Floats) -> Floats:
    """Give how common each model is among the features, since one feature's QCs say little."""
    prior: Floats = np.full(MODELS, 1 / MODELS)
    for _ in range(20):
        prior = (1 - _LEAST_PRIOR) * model_shares(fits, prior).mean(axis=1) + _LEAST_PRIOR / MODELS
    return prior
