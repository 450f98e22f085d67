"""Telling the unchanged features from the rest along one pattern.

The scores are a mixture: one heavy-tailed cluster of unchanged features, and changed ones anywhere
beyond a gap from it. Each feature's own noise widens all the components for that feature.
"""

import attrs
import numpy as np

from normcore import Floats
from normcore_consensus.levelling import weighted_median, weighted_quantiles
from normcore_consensus.patterns import Scores

# In widths of the unchanged cluster. Real backgrounds have lopsided shoulders, which the wide gap
# leaves in. The narrow one is used only where a large group of features sits between the two,
# and only from a cluster that noise alone explains: a faulty run splits features too, less cleanly.
_WIDE_GAP, _NARROW_GAP, _LARGE_GROUP = 4.0, 2.0, 0.2
_CLEAN = 0.6
_DEGREES = 5
_SCALE_OF_SD = np.sqrt((_DEGREES - 2) / _DEGREES)
_PLACES = 32
_ROUNDS = 30
_MOST_FEATURES = 3000
_TINY = 1e-9


def _density(distances: Floats, widths: Floats) -> Floats:
    """Student's t with five degrees of freedom, up to a constant."""
    nearness = 1 / (1 + (distances / widths) ** 2 / _DEGREES)
    return nearness * nearness * nearness / widths


@attrs.frozen(eq=False)
class Mixture:
    centre: float
    spread: float
    """The unchanged cluster's width beyond its features' own noise."""
    share: float
    places: Floats
    shares: Floats
    """Where changed features can be, and how many are."""
    noise: float
    gap: float

    @property
    def width(self) -> float:
        return float(np.hypot(self.spread, self.noise))

    def memberships(self, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Give each feature's probability of being unchanged, and of being at each place."""
        step = max(float(self.places[1] - self.places[0]), _TINY)
        allowed = np.clip(
            (np.abs(self.places - self.centre) - self.gap * self.width) / step + 0.5, 0, 1
        )
        widths = np.hypot(self.spread, errors)
        own = self.share * _density(values - self.centre, widths)
        others = _density(values[:, None] - self.places, np.hypot(widths, step / 2)[:, None]) * (
            self.shares * allowed
        )
        total = own + others.sum(axis=1)
        return own / total, others / total[:, None]

    def rival(self) -> tuple[float, float]:
        """Give the place and share of the largest tight group of changed features."""
        reach = max(1.5 * self.width, 1.01 * float(self.places[1] - self.places[0]))
        near = np.abs(self.places[:, None] - self.places) <= reach
        best = int(np.argmax(near @ self.shares + self.shares * _TINY))
        share = float(near[best] @ self.shares)
        return float((near[best] * self.shares) @ self.places / share), share


def _refined(mixture: Mixture, values: Floats, errors: Floats, weights: Floats) -> Mixture:
    """Expectation and maximization."""
    for _ in range(_ROUNDS):
        own, others = mixture.memberships(values, errors)
        own, variances = own * weights, mixture.spread**2 + errors**2
        pulls = own * (_DEGREES + 1) / (_DEGREES * variances + (values - mixture.centre) ** 2)
        centre = float(pulls @ values / pulls.sum())
        excess = np.sum(pulls / variances * (values - centre) ** 2) - np.sum(
            own * (errors / variances) ** 2
        )
        mixture = attrs.evolve(
            mixture,
            centre=centre,
            spread=max(float(np.sqrt(max(excess, 0) / np.sum(own / variances**2))), _TINY),
            share=float(own.sum()),
            shares=weights @ others + 1e-4,
        )
    return mixture


def fit_mixture(scores: Scores, weights: Floats) -> tuple[Floats, Mixture]:
    """Give each feature's probability of being unchanged, and the mixture that says so."""
    all_errors = scores.errors * _SCALE_OF_SD
    rows = slice(None, None, -(-len(weights) // _MOST_FEATURES))
    values, errors, weights = (
        scores.values[rows],
        all_errors[rows],
        weights[rows] / weights[rows].sum(),
    )
    precisions = weights / (errors**2 + np.median(errors) ** 2 + _TINY**2)
    quantiles = weighted_quantiles(values, precisions, np.linspace(0, 1, 101))
    spans = quantiles[25:] - quantiles[:-25]
    densest = int(np.argmin(spans))  # Start from the narrowest quarter.
    noise = weighted_median(errors, precisions)
    lowest, highest = weighted_quantiles(values, precisions, np.array([0.002, 0.998]))
    start = Mixture(
        centre=float(quantiles[densest + 12] + quantiles[densest + 13]) / 2,
        spread=float(np.sqrt(max((0.9 * spans[densest]) ** 2 - noise**2, _TINY**2))),
        share=0.7,
        places=np.linspace(lowest, highest, _PLACES),
        shares=np.full(_PLACES, 0.3 / _PLACES),
        noise=noise,
        gap=_WIDE_GAP,
    )

    def fitted(start: Mixture) -> Mixture:
        wide = _refined(start, values, errors, weights)
        narrow = _refined(attrs.evolve(start, gap=_NARROW_GAP), values, errors, weights)
        # Few features can be split in two by chance, so the group must stand out from that too.
        chance = 3 * np.sqrt(weights @ weights)
        is_large = wide.share - narrow.share > _LARGE_GROUP + chance
        is_clean = (
            narrow.spread < _CLEAN * noise or not noise
        )  # Two runs show no noise of their own.
        return narrow if is_large and is_clean else wide

    mixture = fitted(start)
    if (rival := mixture.rival())[1] > mixture.share:  # The densest group was not the largest.
        mixture = max(
            mixture, fitted(attrs.evolve(start, centre=rival[0])), key=lambda one: one.share
        )
    return mixture.memberships(scores.values, all_errors)[0], mixture
