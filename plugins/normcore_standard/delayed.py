"""`maxlfq-delayed`: one factor per run, fitted so that peptides' sums over fractions agree.

It minimizes the squared log ratios of all pairs of samples. Technical replicates count as samples.
"""

import numpy as np

import normcore
from normcore import Experiment, Factors, Floats, InputError, Integers, listing, stats
from normcore_standard.checks import require_values

# Scaling one fraction in every sample hardly changes the error. This faint pull towards each
# sample's mean log factor settles such directions, and leaves the others alone.
_PULL = 1e-3
_BYTES_PER_VALUE = 120


def _check_connected(labels: list[str], cells: Integers, features: int) -> None:
    from scipy import sparse

    sample, feature = np.divmod(cells, features)
    size = len(labels) + features
    links = sparse.coo_array(
        (np.ones(len(cells), bool), (sample, len(labels) + feature)), shape=(size, size)
    )
    islands = sparse.csgraph.connected_components(links, directed=False)[1][: len(labels)]
    if (apart := islands != np.bincount(islands).argmax()).any():
        raise InputError(
            f"{listing(np.array(labels)[apart])} share no feature with "
            f"{labels[int(np.argmin(apart))]!r}. Leave them out, or fit groups apart with 'within'."
        )


class Delayed(normcore.Method):
    api_version = 1
    summary = "Fits one factor per sample and fraction jointly, so that summed peptides vary least."
    source = "MaxLFQ's delayed normalization (Cox et al., 2014)"
    traits = ("order_independent", "recovers_loadings", "handles_fractions", "slow")

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment) -> Factors:
        from scipy import optimize, sparse

        sets, (features, runs) = experiment.fraction_sets(), experiment.shape
        set_of = {run: at for at, members in enumerate(sets.values()) for run in members}
        sample = np.array([set_of[run] for run in experiment.run_names])
        experiment.require_memory(_BYTES_PER_VALUE)
        found = [
            (block.rows[block.values[:, 0] > 0], stats.measured(block.values[:, 0]))
            for block in experiment.blocks("run")
        ]
        sizes = np.array([len(rows) for rows, _ in found])
        require_values(experiment, sizes, 1)
        cells, place = np.unique(
            np.concatenate([rows for rows, _ in found]) + features * sample.repeat(sizes),
            return_inverse=True,
        )
        _check_connected(list(sets), cells, features)
        parts = sparse.csc_array(
            (np.concatenate([values for _, values in found]), place, np.cumsum([0, *sizes]))
        )
        feature = cells % features
        samples_with = np.bincount(feature)[feature]
        units = np.sqrt(np.add.reduceat(samples_with[place], np.cumsum([0, *sizes[:-1]])))

        def error(scaled: Floats) -> tuple[float, Floats]:
            """Over pairs, sum (x - y)^2 is n times the sum of squares about the mean of the n."""
            logs = scaled / units
            totals = parts @ np.exp(logs)
            residuals = np.log(totals)
            residuals -= np.bincount(feature, residuals)[feature] / samples_with
            gradient = np.exp(logs) * (parts.T @ (samples_with * residuals / totals))
            apart = (
                logs
                - (np.bincount(sample, logs * units**2) / np.bincount(sample, units**2))[sample]
            )
            value = np.sum(samples_with * residuals**2) + _PULL * np.sum((apart * units) ** 2)
            return value / 2, gradient / units + _PULL * apart * units

        result = optimize.minimize(
            error,
            np.zeros(runs),
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(-60 * units, 60 * units),
            options={"maxiter": 2000, "ftol": 1e-14, "gtol": 1e-9},
        )
        logs = result.x / units
        return Factors(
            np.exp(logs - logs.mean()),
            warnings=["The fit has not converged."] if result.status == 1 else [],
        )
