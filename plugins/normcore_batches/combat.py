"""`combat`: empirical Bayes correction of each batch's mean and variance.

It gives the result of sva's `ComBat` with parametric priors. Where that stops on gaps, each feature
is fitted on the batches that it has. Arrays are runs by features, in log2.
"""

from types import MappingProxyType

import attrs
import numpy as np
import pandas as pd

import normcore
from normcore import Block, Experiment, Factors, Floats, InputError, Integers, Mask, listing, stats
from normcore_batches import design
from normcore_batches.offsets import means

_SETTLED, _MOST_ROUNDS = 1e-4, 1000
_NO_VARIANCE = 1e-20


@attrs.frozen
class Options:
    protect: tuple[str, ...] = normcore.option(
        (), "Design columns, such as condition, whose differences are kept: sva's `mod`."
    )


def covariates(runs: pd.DataFrame, columns: tuple[str, ...]) -> Floats:
    """Give an indicator for each value of these columns but the first."""
    if unknown := [name for name in columns if name not in runs]:
        raise InputError(f"The design has no column {listing(unknown)} to protect. Add it.")
    if not columns:
        return np.zeros((len(runs), 0))
    indicators = pd.get_dummies(runs[list(columns)].astype(str), drop_first=True).to_numpy(float)
    whole = np.hstack([pd.get_dummies(runs["batch"]).to_numpy(float), indicators])
    if np.linalg.matrix_rank(whole) < whole.shape[1]:
        raise InputError(
            f"{listing(columns)} cannot be told apart from the batch, so no correction "
            "can keep it. With QC runs, use the method 'batch'."
        )
    return indicators


def protected_part(values: Floats, present: Floats, batch: Integers, columns: Floats) -> Floats:
    """Give what least squares puts down to the covariates, beside an effect for each batch."""
    count = columns.shape[1]
    products = (columns[:, :, None] * columns[:, None]).reshape(len(columns), -1)
    system = (present.T @ products).reshape(-1, count, count)
    for runs in (batch == one for one in range(batch.max() + 1)):
        sums, counts = present[runs].T @ columns[runs], np.maximum(present[runs].sum(axis=0), 1)
        system -= sums[:, :, None] * sums[:, None] / counts[:, None, None]
    pulls = ((values - means(values, present, batch)) * present).T @ columns
    slopes = np.linalg.pinv(system, 1e-10, hermitian=True) @ pulls[..., None]
    return np.asarray(columns @ slopes[..., 0].T)


def shrunken(
    counts: Floats, offsets: Floats, variances: Floats, informs: Mask, *, scales: bool
) -> tuple[Floats, Floats]:
    """Draw one batch's standardized means and variances towards those of its other features."""
    has_mean, has_variance = informs & (counts > 0), informs & (counts > 1)
    if has_mean.sum() < 2:
        return offsets, np.ones(len(offsets))
    centre, width = offsets[has_mean].mean(), offsets[has_mean].var(ddof=1)
    if not scales or has_variance.sum() < 2 or not np.ptp(variances[has_variance]):
        return (width * offsets + centre) / (width + 1), np.ones(len(offsets))
    typical, spread = variances[has_variance].mean(), variances[has_variance].var(ddof=1)
    shape, scale = 2 + typical**2 / spread, typical + typical**3 / spread
    squares = np.nan_to_num(variances) * np.maximum(counts - 1, 0)
    means_now, variances_now = offsets, np.where(variances > 0, variances, typical)
    for _ in range(_MOST_ROUNDS):
        before = means_now, variances_now
        means_now = (width * counts * offsets + before[1] * centre) / (width * counts + before[1])
        about_mean = squares + counts * (offsets - means_now) ** 2
        variances_now = (scale + about_mean / 2) / (counts / 2 + shape - 1)
        # sva divides by the signed value, and where it stops shows in the fifth digit.
        with np.errstate(divide="ignore", invalid="ignore"):
            changes = np.abs(np.subtract((means_now, variances_now), before)) / before
        if not (changes[:, has_variance] > _SETTLED).any():
            break
    return means_now, variances_now


def combat(logs: Floats, batch: Integers, columns: Floats, may_inform: Mask) -> Mask:
    """Correct the values in place, and mark the features that were."""
    present, sizes = ~np.isnan(logs), np.bincount(batch)
    kept: Floats = np.zeros((len(logs), 1))
    if columns.size:
        kept = protected_part(np.nan_to_num(logs), present.astype(float), batch, columns)
    members = [np.flatnonzero(batch == one) for one in range(len(sizes))]
    counts, levels, variances = np.transpose(
        [stats.row_moments((logs[runs] - kept[runs]).T) for runs in members], (1, 0, 2)
    )
    is_constant = [(np.ptp(logs[runs], axis=0) == 0) & (len(runs) > 1) for runs in members]
    squares = np.nansum(variances * (counts - 1), axis=0)
    is_fitted = ((counts > 0).sum(axis=0) > 1) & (squares > _NO_VARIANCE) & ~np.any(is_constant, 0)
    # sva divides by n for a complete table, and by n - 1 once it has a gap anywhere.
    freedom = counts.sum(axis=0) - (not present[:, is_fitted].all())
    deviations = np.sqrt(np.where(is_fitted, squares / np.maximum(freedom, 1), 1))
    overall = np.nan_to_num(levels).T @ sizes / np.maximum((counts > 0).T @ sizes, 1)
    for runs, count, level, variance in zip(members, counts, levels, variances, strict=True):
        offsets, scalings = shrunken(
            count,
            np.nan_to_num(level - overall) / deviations,
            variance / deviations**2,
            is_fitted & may_inform,
            scales=sizes.min() > 1,
        )
        expected = overall + kept[runs]
        corrected = (logs[runs] - expected - offsets * deviations) / np.sqrt(scalings) + expected
        logs[runs] = np.where(is_fitted, corrected, logs[runs])
    return np.asarray(is_fitted | ~present.any(axis=0))


def _doubts(experiment: Experiment, options: Options) -> list[str]:
    if not (share := design.share_explained_by_batch(experiment)):
        return []
    if "condition" not in options.protect:
        remedy = "With QCs, the method 'batch' keeps it. Otherwise put the batch in your model."
        return [design.association_warning(share, remedy)]
    return [
        "Condition and batch are associated, so protecting the condition makes later tests far "
        "too confident. Put the batch in your statistical model instead."
    ]


class Combat(normcore.Method):
    api_version = 1
    summary = "Equalizes each feature's mean and variance across batches, by empirical Bayes."
    source = "Johnson, Li and Rabinovic, 2007, as the R package sva has it"
    options = Options
    needs = ("batches",)
    traits = (
        "order_independent",
        "fits_on_flagged",
        "handles_fractions",
        "applies_own_fit",
        "slow",
    )
    checked_against = normcore.CheckedAgainst(
        "sva 3.46's ComBat, on simulated tables", "within 1e-6 log2"
    )
    compared_as = MappingProxyType({"combat": "consensus+combat"})

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment, options: Options) -> Factors:
        design.check_batches(experiment)
        corrected, warnings, notes, untouched = experiment, [], [], 0
        for runs in experiment.comparable_groups().values():
            group = experiment.select(runs)
            batch = pd.factorize(group.runs["batch"], sort=True)[0]
            if not 0 < batch.max() < len(batch) - 1:
                raise InputError(
                    "ComBat needs two batches, and two runs in one of them. Check the design's "
                    "'batch' column."
                )
            if np.bincount(batch).min() == 1:
                notes.append("A batch has only one run, so no variances are scaled.")
            [block] = group.unmasked().blocks()
            logs = np.log2(block.values, out=block.values).T
            columns = covariates(group.runs, options.protect)
            untouched += int(np.sum(~combat(logs, batch, columns, group.fit_mask[block.rows])))
            corrected = corrected.with_blocks([Block(block.runs, block.rows, np.exp2(logs).T)])
            warnings += _doubts(group, options)
        if untouched:
            (warnings if untouched > experiment.shape[0] / 2 else notes).append(
                f"{untouched:,} of {experiment.shape[0]:,} features are unchanged, since they are "
                "in only one batch, twice in none, or constant in one."
            )
        if not experiment.levelled_by:
            notes.append("This does not level the runs. For raw values, use consensus+combat.")
        return Factors(
            np.ones(experiment.shape[1]), state=corrected, warnings=warnings, notes=notes
        )

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors) -> Experiment:
        return experiment.with_runs(factors.state)
