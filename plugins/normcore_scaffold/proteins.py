"""Protein values from weighted spectra."""

import numpy as np
import pandas as pd

from normcore import Floats, Integers
from normcore_scaffold import averages
from normcore_scaffold.options import Options
from normcore_scaffold.plexes import Plex, Spectra

_PRECISION_LOG2 = 1e-6
_ROUNDING = 1e-12


def peptide_weights(plex: Plex, spectra: Spectra) -> Floats:
    """Divide each weight by the number of spectra of its peptide, within its protein and plex."""
    peptides, _ = pd.factorize(
        plex.protein * (spectra.peptide.max() + 1) + spectra.peptide[plex.rows]
    )
    weights: Floats = plex.weights / np.bincount(peptides)[peptides]
    return weights


def mixture_medians(
    values: Floats, weights: Floats, deviations: Floats, groups: Integers, count: int
) -> Floats:
    """Give each group's median of a sum of Gaussians, one per value with its weight as area."""
    from scipy.special import ndtr

    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    shares = weights / np.bincount(groups, weights, count)[groups]
    while np.max(high - low) > _PRECISION_LOG2:
        middle = (low + high) / 2
        z = (middle[groups] - values) / deviations
        # Whole shares and tails apart: between distant values the tails decide, and are tiny.
        signed = np.sign(z) * shares
        whole = np.bincount(groups, signed, count) / 2
        excess = np.where(np.abs(whole) > _ROUNDING, whole, 0) - np.bincount(
            groups, signed * ndtr(-np.abs(z)), count
        )
        low, high = np.where(excess <= 0, middle, low), np.where(excess >= 0, middle, high)
    return np.asarray((low + high) / 2)


def protein_values(
    plex: Plex, logs: Floats, deviations: Floats | None, spectra: Spectra, options: Options
) -> tuple[pd.DataFrame, Floats, Floats]:
    """Give the proteins, their linear values by channel, and the imputed share of the weight.

    `logs` has the shape of the plex's own, with a gap only where a later stage removed a value.
    """
    named = plex.protein < len(spectra.proteins)
    groups, numbers = pd.factorize(plex.protein[named])
    weights, count = peptide_weights(plex, spectra)[named], len(numbers)

    def summarize(channel: Floats) -> Floats:
        if options.average == "mean":
            return averages.group_means(channel, weights, groups, count)
        if deviations is None or not (kept := ~np.isnan(channel)).any():
            return averages.group_medians(channel, weights, groups, count)
        own, present = pd.factorize(groups[kept])
        medians = np.full(count, np.nan)
        medians[present] = mixture_medians(
            channel[kept], weights[kept], deviations[named][kept], own, len(present)
        )
        return medians

    values = np.transpose([summarize(channel[named]) for channel in logs.T])
    imputed = [
        averages.group_means(np.isnan(channel[named]) * 1.0, weights, groups, count)
        for channel in plex.logs.T
    ]
    proteins = spectra.proteins.take(numbers).reset_index(drop=True)
    proteins["spectra"] = np.bincount(groups, minlength=count)
    return proteins, np.exp2(values), np.transpose(imputed)
