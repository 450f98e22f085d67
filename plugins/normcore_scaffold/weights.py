"""Intensity weighting, and the standard deviation by intensity.

The vendor names the ingredients but gives no formulas, so these are our own.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from normcore import Floats, Mask, stats
from normcore_scaffold import averages
from normcore_scaffold.options import Options
from normcore_scaffold.plexes import Plex

FEWEST_INFORMATIVE = 10
SPECTRA_PER_BIN, MOST_BINS = 50, 20
SMALLEST_DEVIATION = 0.001
_ROUNDING = 1e-12


def residuals(plex: Plex, options: Options) -> tuple[Floats, Mask]:
    """Give each cell less its protein's channel average, and which spectra that says much about."""
    proteins, names = pd.factorize(plex.protein)
    average = averages.group_medians if options.average == "median" else averages.group_means
    centres = [
        average(channel, plex.weights, proteins, len(names))[proteins] for channel in plex.logs.T
    ]
    cells = np.count_nonzero(~np.isnan(plex.logs), axis=1)
    return plex.logs - np.transpose(centres), (cells >= 2) & (np.bincount(proteins)[proteins] >= 3)


def by_intensity(intensity: Floats, deviation: Floats, informative: Mask) -> Floats:
    """Give each spectrum the smoothed median deviation of the informative ones of its intensity."""
    order = np.flatnonzero(informative)
    order = order[np.lexsort((deviation[order], intensity[order]))]
    bins = np.array_split(order, int(np.clip(len(order) // SPECTRA_PER_BIN, 1, MOST_BINS)))
    centres, levels = (
        np.array([np.median(values[rows]) for rows in bins]) for values in (intensity, deviation)
    )
    if len(bins) >= 3:
        levels = np.convolve(np.pad(levels, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    return np.asarray(np.maximum(np.interp(intensity, centres, levels), SMALLEST_DEVIATION))


def spectrum_weights(intensity: Floats, deviation: Floats, informative: Mask) -> Floats:
    """Weight by Student's density with one degree of freedom, at a t made of two deviations.

    A spectrum's own deviation alone would give all the weight to its protein's median spectrum.
    """
    if (
        informative.sum() < FEWEST_INFORMATIVE
        or (typical := np.median(deviation[informative])) < _ROUNDING
    ):
        return np.ones(len(intensity))
    expected = by_intensity(intensity, deviation, informative)
    t = np.where(informative, (deviation + expected) / 2, expected) / typical
    weights: Floats = 1 / (1 + t**2)
    return weights / float(weights.max())


def weigh(plexes: Sequence[Plex], options: Options) -> None:
    """Step 4. Each plex has its own curve, since intensities do not compare between plexes."""
    for plex in plexes:
        if len(plex.runs) > 1:
            distances, informative = residuals(plex, options)
            deviation = stats.row_means(np.abs(np.exp2(distances) - 1))
            plex.weights = spectrum_weights(plex.intensity, deviation, informative)


def standard_deviations(plex: Plex, options: Options) -> Floats | None:
    if not options.deviations or len(plex.runs) == 1:
        return None
    distances, informative = residuals(plex, options)
    if informative.sum() < FEWEST_INFORMATIVE:
        return None
    return by_intensity(plex.intensity, np.sqrt(stats.row_means(distances**2)), informative)
