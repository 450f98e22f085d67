"""The `consensus` method."""

from types import MappingProxyType

import numpy as np
import pandas as pd

import normcore
from normcore import Experiment, Factors, Mask
from normcore_consensus.fitting import Fit, fit_runs
from normcore_consensus.fractions import join_fractions

_Z_95 = 1.96


def _unchanged_table(experiment: Experiment, fits: dict[str, Fit], by: list[str]) -> pd.DataFrame:
    ids, parts = experiment.features["feature"].to_numpy(), []
    for label, fit in fits.items():
        order = fit.rows.argsort()
        probability = fit.unchanged[order]
        group = {"/".join(by): label} if by else {}
        columns = {
            "feature": ids[fit.rows[order]],
            **group,
            "unchanged": probability > 0.5,
            "probability": probability,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


class Consensus(normcore.Method):
    api_version = 1
    summary = (
        "Finds the features that do not change and levels the runs on those. The default choice."
    )
    source = "normcore's own; see the manual's page on consensus"
    traits = ("order_independent", "recovers_loadings", "handles_fractions")
    corrections = MappingProxyType(
        {
            "0.2.0": "takes the largest group of features as unchanged, where it took the "
            "tightest, and levels large tables on all their features."
        }
    )

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment) -> Factors:
        by = experiment.comparable_by()
        groups = experiment.groups(*by)
        fits = {label: fit_runs(experiment.select(runs)) for label, runs in groups.items()}
        fit_of = {run: fits[label] for label, runs in groups.items() for run in runs}
        order = pd.Index(list(fit_of)).get_indexer(pd.Index(experiment.run_names))
        shifts, errors, counts = (
            np.concatenate([getattr(fit, name) for fit in fits.values()])[order]
            for name in ("shifts", "errors", "used")
        )
        warnings = [
            f"In {'/'.join(by)} {label}: {doubt}" if by else doubt
            for label, fit in fits.items()
            for doubt in fit.doubts
        ]
        notes = []
        if by == ["fraction"]:
            shifts, more = join_fractions(experiment, shifts)
            warnings += more
        elif by:
            notes.append(
                "Each plex is levelled on its own. To compare plexes, follow this with 'irs'."
            )
        if any(fit.is_sampled for fit in fits.values()):
            notes.append(
                "The groups were found on a sample of the features, spread evenly over intensity. "
                "The final levelling used all of them."
            )

        def used(run: str) -> Mask:
            mask = np.zeros(experiment.shape[0], bool)
            mask[fit_of[run].rows] = fit_of[run].unchanged > 0.5
            return mask & (experiment.vector(run) > 0)

        return Factors(
            np.exp2(-shifts),
            features_used=counts,
            used=used,
            diagnostics={
                "factor_low": np.exp2(-shifts - _Z_95 * errors),
                "factor_high": np.exp2(-shifts + _Z_95 * errors),
            },
            tables={"unchanged": _unchanged_table(experiment, fits, by)},
            warnings=warnings,
            notes=notes,
        )
