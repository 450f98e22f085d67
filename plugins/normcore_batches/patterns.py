"""Technical patterns: ways in which the QCs, which should be alike, vary in many features at once.

Each run is scored on them, so they mend what one feature's few QCs cannot show. Arrays are runs by
features, in log2.
"""

import attrs
import numpy as np

from normcore import Floats, Mask

_FEWEST_QCS, _QCS_PER_PATTERN, _MOST_PATTERNS = 10, 5, 8
_FEWEST_FEATURES = 100
_CLIPPED_AT = 4
# How much a study run counts, beside a QC, in how strongly a feature follows a pattern.
_STUDY_RUN = 0.25


@attrs.frozen(eq=False)
class Patterns:
    scores: Floats
    """Runs by patterns; the QCs' have a mean square of 1."""
    ridges: Floats
    is_qc: Mask

    def effects(self, residuals: Floats, weights: Floats, qc_variances: Floats) -> Floats:
        count, weights = len(self.ridges), weights * np.where(self.is_qc, 1, _STUDY_RUN)[:, None]
        products = (self.scores[:, :, None] * self.scores[:, None]).reshape(-1, count**2)
        system = (weights.T @ products).reshape(-1, count, count)
        system += np.diag(self.ridges) / qc_variances[:, None, None]
        loadings = np.linalg.solve(system, ((weights * residuals).T @ self.scores)[..., None])
        return np.asarray(self.scores @ loadings[..., 0].T)


def find_patterns(
    residuals: Floats, present: Mask, qc_variances: Floats, is_qc: Mask
) -> Patterns | None:
    qcs, features = int(is_qc.sum()), residuals.shape[1]
    if qcs < _FEWEST_QCS or features < _FEWEST_FEATURES:
        return None
    scaled = residuals / np.sqrt(qc_variances)
    _, sizes, axes = np.linalg.svd(scaled[is_qc].clip(-_CLIPPED_AT, _CLIPPED_AT), False)
    # What independent noise would give is no pattern.
    noise = np.median(sizes) * (1 + np.sqrt(qcs / features))
    count = min(qcs // _QCS_PER_PATTERN, _MOST_PATTERNS, int(np.sum(sizes > max(noise, 1e-3))))
    if not count:
        return None
    # A feature that varies more in the study than in the QCs shows biology, and says little here.
    spreads = np.sqrt(np.maximum((scaled**2).sum(axis=0) / np.maximum(present.sum(axis=0), 1), 1))
    weights, axes = present / spreads**2, axes[:count].T
    clipped = scaled.clip(-_CLIPPED_AT * spreads, _CLIPPED_AT * spreads)
    products = (axes[:, :, None] * axes[:, None]).reshape(features, -1)
    system = (weights @ products).reshape(-1, count, count) + 1e-6 * np.eye(count)
    scores = np.linalg.solve(system, ((weights * clipped) @ axes)[..., None])[..., 0]
    scores /= np.sqrt(np.mean(scores[is_qc] ** 2, axis=0))
    return Patterns(scores, features * qcs / sizes[:count] ** 2, is_qc)
