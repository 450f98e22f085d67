"""Each feature's offset in each batch. Arrays are runs by features, in log2."""

import attrs
import numpy as np

from normcore import Floats, Integers, Mask, stats

_ROUNDS, _SHRINKAGE_ROUNDS = 2, 6
_DEGREES = 20
_PRIOR_BATCHES = 2
# With one QC per batch, its variance is taken to be this share of the study runs'.
_QC_OVER_STUDY = 0.25


@attrs.frozen(eq=False, slots=False)
class Study:
    batch: Integers
    """Per run, numbered from 0."""
    is_qc: Mask
    says: Floats
    """How much each run informs the fit, from 0 to 1."""
    order: Floats | None
    condition: Integers

    @property
    def roles(self) -> Integers:
        return self.is_qc.astype(int)


def totals(values: Floats, groups: Integers) -> Floats:
    """Add up the runs of each group."""
    return np.array([values[groups == one].sum(axis=0) for one in range(groups.max() + 1)])


def means(values: Floats, weights: Floats, groups: Integers) -> Floats:
    """Give each run its group's weighted mean, or 0 where the group has no weight."""
    sums = totals(weights, groups)
    return np.asarray(totals(weights * values, groups) / np.where(sums > 0, sums, 1))[groups]


def scatter(logs: Floats, study: Study) -> Floats:
    """Give the sum of squares within batches and its freedom, for study runs and for QCs."""
    found = np.zeros((2, 2, logs.shape[1]))
    for role, batch in set(zip(study.roles, study.batch, strict=True)):
        own = logs[(study.roles == role) & (study.batch == batch)]
        counts, _, variances = stats.row_moments(own.T)
        found[role] += np.nan_to_num(variances) * (counts - 1), np.maximum(counts - 1, 0)
    return found


def role_variances(scatters: Floats, levels: Floats) -> Floats:
    """Give each feature's variance within a batch, for study runs and for QCs."""
    study, qcs = (
        stats.moderated_variances(freedom + 1, levels, squares / np.where(freedom, freedom, np.nan))
        for squares, freedom in scatters
    )
    return np.array([study, qcs if scatters[1, 1].any() else _QC_OVER_STUDY * study])


@attrs.frozen(eq=False)
class Offsets:
    effects: Floats
    residuals: Floats
    """What is left of each value, its role's mean aside; 0 in gaps."""
    weights: Floats
    own_shares: Floats
    """How much of each value's correction comes from that value itself."""
    spreads: Floats
    """Per feature, the variance of the batches' offsets."""


def batch_offsets(logs: Floats, variances: Floats, study: Study, typical: float | None) -> Offsets:
    """Take weighted means, shrunken as far as the batches agree within their errors.

    `typical` is the usual variance of offsets, towards which each feature's is drawn.
    """
    present = (~np.isnan(logs)).astype(np.float32)
    values = np.nan_to_num(logs - stats.row_means(logs.T)).astype(np.float32)
    precisions = (1 / variances).astype(np.float32)[study.roles] * present
    weights = prior = precisions * study.says[:, None].astype(np.float32)
    effects: Floats = np.zeros_like(values)
    for _ in range(_ROUNDS):
        centred = values - means(values - effects, precisions, study.roles)
        certainty = totals(weights, study.batch)
        found = totals(weights * centred, study.batch) / np.where(certainty > 0, certainty, 1)
        spreads = _spreads(found, certainty, typical)
        gains = spreads / (spreads * certainty + 1)
        effects = (gains * certainty * found)[study.batch]
        residuals = centred - effects
        residuals -= means(residuals, precisions, study.roles)
        residuals *= present
        weights = prior * (_DEGREES + 1) / (_DEGREES + precisions * residuals**2)
    return Offsets(effects, residuals, weights, gains[study.batch] * weights, spreads)


def _spreads(found: Floats, certainty: Floats, typical: float | None) -> Floats:
    """Estimate the offsets' variance by expectation and maximization."""
    is_seen = certainty > 0
    prior = 0 if typical is None else _PRIOR_BATCHES
    freedom = np.maximum(is_seen.sum(axis=0, dtype=np.float32) - 1, 1) + prior
    spreads: Floats = (found**2).sum(axis=0) / freedom + 0.01
    for _ in range(_SHRINKAGE_ROUNDS):
        kept = spreads * certainty / (spreads * certainty + 1)
        squares = ((kept * found) ** 2 + spreads * (1 - kept)) * is_seen
        spreads = (squares.sum(axis=0) + prior * (typical or 0)) / freedom
    return spreads
