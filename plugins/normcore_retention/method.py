"""The `retention-time` method."""

import numpy as np
import pandas as pd

import normcore
from normcore import Experiment, Factors, InputError, LinePlot
from normcore_retention.biology import doubt
from normcore_retention.fitting import Straightened, straighten, stretch_means
from normcore_retention.gradient import retention_times

_FEWEST_FEATURES = 100
_POINTS_PER_CURVE = 200
_PLOT = LinePlot(
    "retention_curves",
    x="rt",
    y="bias_log2",
    title="Bias along the gradient",
    caption="What was taken off each run, in log2, by retention time in minutes. A dip is a "
    "stretch in which the run lost signal.",
)


def _curve_table(fit: Straightened) -> pd.DataFrame:
    step, runs = max(-(-len(fit.times) // _POINTS_PER_CURVE), 1), fit.experiment.run_names
    times = stretch_means(fit.times, step)
    return pd.DataFrame(
        {
            "run": np.repeat(runs, len(times)),
            "rt": np.tile(times, len(runs)),
            "bias_log2": np.concatenate([stretch_means(curve, step) for curve in fit.curves]),
        }
    ).dropna()


def _doubts(fit: Straightened) -> list[str]:
    if fit.informing < _FEWEST_FEATURES:
        return [
            f"Only {fit.informing} features have a retention time and a value in two runs, too "
            "few to follow a curve. The result is little more than that of 'consensus'."
        ]
    return list(filter(None, [doubt(fit.times, fit.curves, fit.experiment.runs.get("condition"))]))


class RetentionTime(normcore.Method):
    api_version = 1
    summary = "Levels the runs, then removes each run's smooth bias along the gradient."
    source = "normcore's own; see the manual's page on retention-time"
    needs = ("retention_times",)
    traits = (
        "order_independent",
        "recovers_loadings",
        "handles_fractions",
        "applies_own_fit",
        "slow",
    )

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment) -> Factors:
        is_timeless = np.isnan(retention_times(experiment.features))
        if is_timeless.all():
            raise InputError("The 'rt' column holds no retention times. Give minutes, as numbers.")
        levelling = normcore.fit_factors(experiment, "consensus")
        values = np.asarray(levelling.values)
        corrected, tables, warnings = experiment.scaled(values), [], []
        largest: dict[str, float] = {}
        for label, runs in experiment.comparable_groups().items():
            fit = straighten(corrected.select(runs))
            corrected = corrected.with_runs(fit.experiment)
            tables.append(_curve_table(fit))
            warnings += [f"In {label}: {text}" if label else text for text in _doubts(fit)]
            sizes = np.fmax.reduce(np.abs(fit.curves), axis=1, initial=0)
            largest |= dict(zip(runs, sizes, strict=True))
        notes = []
        if any(largest.values()):  # A step along the gradient may have misled the first levelling.
            levelling = normcore.fit_factors(corrected, "consensus")
            corrected = corrected.scaled(np.asarray(levelling.values))
        else:
            notes.append("No run has a bias along the gradient, so each got one factor.")
            values = np.ones(len(values))
        if count := int(is_timeless.sum()):
            (warnings if is_timeless.mean() > 0.5 else notes).append(
                f"{count:,} of {len(is_timeless):,} features have no retention time, and got only "
                "their run's factor."
            )
        return Factors(
            values * np.asarray(levelling.values),
            features_used=levelling.features_used,
            used=levelling.used,
            state=corrected,
            diagnostics={"largest_bias_log2": [largest[run] for run in experiment.run_names]},
            tables={_PLOT.table: pd.concat(tables, ignore_index=True)},
            plots=[_PLOT],
            warnings=[*levelling.warnings, *warnings],
            notes=[*levelling.notes, *notes],
        )

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors) -> Experiment:
        return experiment.with_runs(factors.state)
