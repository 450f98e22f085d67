"""`vsn`: variance stabilization. Each run becomes arsinh(a + b x), fitted by trimmed likelihood."""

import attrs
import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, Mask, stats
from normcore_standard.checks import geometric_mean, require_shared, require_values

_TRIMMING_ROUNDS = 7
_INTENSITY_SLICES = 5
_MOST_CELLS = 600_000
_FEWEST_FEATURES = 10
# In units of the run's median intensity. Without additive noise the likelihood rises for ever
# towards the plain logarithm, which this is close enough to.
_LOG_SCALE_LIMITS = (-5.0, 16.0)


@attrs.frozen
class Options:
    kept_share: float = normcore.option(
        0.9,
        "The share of features, those that vary least, that the fit rests on.",
        at_least=0.5,
        at_most=1,
    )


def _residuals(h: Floats, present: Mask) -> tuple[Floats, Floats]:
    means = np.sum(h * present, axis=1) / present.sum(axis=1)
    return (h - means[:, None]) * present, means


def maximize_likelihood(x: Floats, start: Floats) -> tuple[Floats, bool]:
    """Fit h = arsinh(b (x + c)); the parameters are all the runs' c, then all their log b."""
    from scipy.optimize import minimize

    present, runs = ~np.isnan(x), x.shape[1]
    x, cells = np.nan_to_num(x), present.sum()
    logs, _ = _residuals(np.log(np.where(present, x, 1)), present)
    if np.ptp((logs - logs.sum(axis=0) / present.sum(axis=0))[present]) < 1e-9:
        return np.repeat(
            [0, _LOG_SCALE_LIMITS[1]], runs
        ), True  # No noise, so nothing to stabilize.
    # An offset matters at the lowest intensities, so measure it in those for even curvature.
    units = np.concatenate(
        [np.nanquantile(np.where(present, x, np.nan), 0.1, axis=0), np.ones(runs)]
    )

    def loss(scaled: Floats) -> tuple[float, Floats]:
        offsets, log_scales = np.split(scaled * units, 2)
        z = np.exp(log_scales) * (x + offsets)
        slopes = 1 / np.sqrt(1 + z * z)
        residuals, _ = _residuals(np.arcsinh(z), present)
        squares = np.sum(residuals**2) + 1e-12 * cells
        value = np.log(squares) / 2 - np.sum(present * (log_scales + np.log(slopes))) / cells
        by_z = residuals * slopes / squares + present * z * slopes**2 / cells
        gradient = [
            by_z.sum(axis=0) * np.exp(log_scales),
            (by_z * z).sum(axis=0) - present.sum(axis=0) / cells,
        ]
        return value, np.concatenate(gradient) * units

    bounds = [(None, None)] * runs + [_LOG_SCALE_LIMITS] * runs
    options = {"maxiter": 2000, "ftol": 1e-13, "gtol": 1e-8}
    result = minimize(
        loss, start / units, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )  # type: ignore[call-overload]
    return result.x * units, result.status != 1


def steadiest(x: Floats, parameters: Floats, share: float) -> Mask:
    """Keep the features that vary least in each slice of intensity, and all of the lowest slice."""
    offsets, log_scales = np.split(parameters, 2)
    present = ~np.isnan(x)
    residuals, means = _residuals(
        np.arcsinh(np.exp(log_scales) * (np.nan_to_num(x) + offsets)), present
    )
    variances = np.sum(residuals**2, axis=1) / (present.sum(axis=1) - 1)
    kept = np.ones(len(x), bool)
    for rows in np.array_split(means.argsort(), _INTENSITY_SLICES)[1:]:
        kept[rows] = variances[rows] <= np.quantile(variances[rows], share)
    return kept | (present & ~present[kept].any(axis=0)).any(axis=1)


def stabilize(run: Floats, offset: float, scale: float, level: float) -> Floats:
    """Give exp(h) on the data's own scale, so that its log2 is the generalized logarithm."""
    return np.exp(np.arcsinh(scale * (run + offset))) / level


class Vsn(normcore.Method):
    api_version = 1
    summary = "Calibrates runs and stabilizes their variance with a fitted generalized logarithm."
    source = "Huber et al., 2002, Bioinformatics 18, S96"
    options = Options
    traits = ("order_independent", "recovers_loadings", "applies_own_fit", "slow")
    checked_against = normcore.CheckedAgainst(
        "pronoms 0.4.0, on simulated tables", "within 0.001 log2"
    )

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment, options: Options) -> Factors:
        if experiment.shape[1] == 1:
            raise normcore.InputError(
                f"{experiment.run_names[0]!r} is the only run, and a variance needs two."
            )
        require_shared(experiment, _FEWEST_FEATURES)
        medians = np.array(experiment.map_runs(stats.median))
        sums, counts = experiment.sum_runs(
            lambda run: np.stack([np.nan_to_num(np.log(run)), run > 0])
        )
        rows = np.flatnonzero(counts > 1)
        rows = rows[np.argsort(sums[rows] / counts[rows])]
        rows = rows[:: -(-len(rows) // max(_MOST_CELLS // len(medians), 1000))]
        x = np.transpose(experiment.map_runs(lambda run: run[rows])) / medians
        require_values(
            experiment,
            np.count_nonzero(x > 0, axis=0),
            _FEWEST_FEATURES,
            "among those sampled for the fit",
        )

        parameters, kept = np.repeat([0.0, 2.0], len(medians)), np.ones(len(x), bool)
        for _ in range(_TRIMMING_ROUNDS):
            parameters, converged = maximize_likelihood(x[kept], parameters)
            previous, kept = kept, steadiest(x, parameters, options.kept_share)
            if (kept == previous).all():
                break
        offsets, scales = (
            parameters[: len(medians)] * medians,
            np.exp(parameters[len(medians) :]) / medians,
        )
        level = 2 * geometric_mean(scales)
        return Factors(
            2 * scales / level,
            features_used=np.count_nonzero(x[previous] > 0, axis=0),
            used=lambda _: np.isin(np.arange(len(counts)), rows[previous]),
            state=(offsets, scales, level),
            diagnostics={"a": offsets * scales, "b": scales},
            warnings=[] if converged else ["The likelihood fit has not converged."],
        )

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors) -> Experiment:
        offsets, scales, level = factors.state
        return experiment.transformed(
            lambda run, offset, scale: stabilize(run, offset, scale, level), offsets, scales
        )
