"""Finding the method, variant and reference that reproduce a table's applied factors."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import attrs
import numpy as np
import pandas as pd

from normcore import stats
from normcore.engine.recipe import Recipe, Stage
from normcore.engine.stages import Outcome, run_recipe
from normcore.errors import InputError, NormcoreError
from normcore.evaluation.candidates import every_method
from normcore.evaluation.recovered_factors import RecoveredFactors, paired_rows, recover_factors
from normcore.model.arrays import Floats
from normcore.model.design import varies
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages
from normcore.options import plain

EXACT = 1e-6
REBUILT = 0.01
CLOSE = 0.01
NEAR = 0.10
_TIMES_BETTER = 20
_EVERY_REFERENCE_UP_TO_CELLS = 50_000_000
_COLUMNS = ["method", "options", "reference", "max_relative_error"]


@attrs.frozen(eq=False)
class Identification:
    """Which methods reproduce the factors between a raw and a normalized table.

    Attributes:
        matches: `method`, `options`, `reference` and `max_relative_error`, best first; empty if
            none.
        near_misses: The same for methods that come within a tenth but do not match.
        factors: Each `run` and the `factor` that was applied to it.
        one_factor_per_run: Whether that is all that was done to the table.
        tolerance: The relative error up to which a method matches.
        findings: What was found, in plain sentences.
        warnings: Why that may be wrong.
    """

    matches: pd.DataFrame
    near_misses: pd.DataFrame
    factors: pd.DataFrame
    one_factor_per_run: bool
    tolerance: float
    findings: list[str]
    warnings: list[str]


def identify_method(
    raw: Experiment, normalized: Experiment, pairs: Mapping[str, str], messages: Messages
) -> Identification:
    recovered = recover_factors(raw, normalized, pairs)
    if np.isnan(recovered.factors).all():
        raise InputError("No value is measured in both tables. Give tables of the same data.")
    findings = list(messages.notes)
    if recovered.is_per_run:
        tolerance = max(EXACT, 2 * float(np.nanmax(recovered.scatter)))
        rows = list(_run_factor_trials(raw, recovered, tolerance))
    else:
        tolerance, scatter = EXACT, float(np.nanmax(recovered.scatter))
        findings.append(
            "The change was not one factor per run: within a run, normalized / raw varies by up to "
            f"{scatter:.2g} of its value (median). Only methods that "
            "reproduce every value can match."
        )
        rows = list(_value_trials(raw, normalized, pairs))
        best = min((row["max_relative_error"] for row in rows), default=1)
        if EXACT < best < min(CLOSE, scatter / _TIMES_BETTER):
            tolerance = best * (1 + EXACT)
            findings.append(
                f"No method is exact, but the closest is within {best:.2%} in every cell, far "
                "less than that variation, and counts as a match."
            )
    rows.sort(key=lambda row: row["max_relative_error"])
    if (
        rows
        and recovered.is_per_run
        and _is_rebuilt(recovered)
        and tolerance < rows[0]["max_relative_error"] < REBUILT
    ):
        tolerance = rows[0]["max_relative_error"] * (1 + EXACT)
        findings.append(
            f"{recovered.gained} cells are measured only in the normalized table and "
            f"{recovered.lost} only in the raw one, so the program rebuilt its table as it went "
            f"and no method can be exact. The closest within {REBUILT:.0%} counts as a match."
        )
    matches = [row for row in rows if row["max_relative_error"] <= tolerance]
    near = [row for row in rows if tolerance < row["max_relative_error"] <= NEAR]
    findings += _verdict(raw, recovered, matches)
    return Identification(
        pd.DataFrame(matches, columns=_COLUMNS),
        pd.DataFrame(near, columns=_COLUMNS),
        pd.DataFrame({"run": raw.run_names, "factor": recovered.factors}),
        recovered.is_per_run,
        tolerance,
        findings,
        messages.warnings,
    )


def _is_rebuilt(recovered: RecoveredFactors) -> bool:
    """Filtering only loses cells and imputing only gains them; a few of each is neither."""
    return (
        min(recovered.gained, recovered.lost) > 0
        and recovered.gained + recovered.lost < recovered.cells / 10
    )


def _attempt(stage: Stage, raw: Experiment) -> Outcome | None:
    with suppress(NormcoreError, MemoryError):
        return run_recipe(Recipe((stage,)), raw, Messages())
    return None


def _largest_error(ratios: Floats) -> float:
    """Give the largest relative error left by the best overall constant."""
    kept = stats.measured(ratios)
    return float(np.sqrt(kept.max() / kept.min()) - 1) if len(kept) else np.inf


def _row(stage: Stage, outcome: Outcome, error: float) -> dict[str, Any]:
    references = dict.fromkeys(outcome.stages["reference"])
    row = (
        stage.method.plugin.name,
        plain(stage.method.options),
        ";".join(references) or None,
        error,
    )
    more = {"exclude": list(stage.exclude)} if stage.exclude is not None else {}
    return dict(zip(_COLUMNS, row, strict=True)) | more


def _stages(raw: Experiment) -> Iterator[list[Stage]]:
    """Yield each method's stage; with flagged features, also one that fits on them as others do."""
    has_flags = not {"decoy", "contaminant"}.isdisjoint(raw.features.columns)
    for recipe in every_method()[0].values():
        [stage] = recipe.stages
        yield [stage, attrs.evolve(stage, exclude=())] if has_flags else [stage]


def _run_factor_trials(
    raw: Experiment, recovered: RecoveredFactors, tolerance: float
) -> Iterator[dict[str, Any]]:
    # Most programs leave their reference at factor 1, so those runs are tried first.
    likeliest = [
        raw.run_names[at] for at in np.argsort(np.abs(np.log(recovered.factors)), kind="stable")
    ]
    is_unscaled = np.abs(recovered.factors - 1) <= tolerance
    if (
        varies(raw.runs, "fraction")
        or raw.shape[0] * raw.shape[1] ** 2 > _EVERY_REFERENCE_UP_TO_CELLS
    ):
        likeliest = likeliest[: max(min(int(is_unscaled.sum()), 8), 3)]
    for stages in _stages(raw):
        plugin = stages[0].method.plugin
        if "apply" in plugin.hooks:
            continue
        references = [(), *((run,) for run in likeliest if "select_reference" in plugin.hooks)]
        trials: list[tuple[float, bool, int, dict[str, Any]]] = []
        for stage in (attrs.evolve(one, reference=run) for run in references for one in stages):
            if (outcome := _attempt(stage, raw)) is None:
                continue
            ratios = outcome.stages["factor"].to_numpy() / recovered.factors
            error = _largest_error(ratios)
            is_on_scale = abs(stats.median(ratios) - 1) <= max(error, tolerance)
            # Where any reference fits up to a constant, the one that also fits the scale is it.
            trials.append(
                (max(error, tolerance), not is_on_scale, len(trials), _row(stage, outcome, error))
            )
            if error <= tolerance and (is_on_scale or not is_unscaled.any()):
                break
        if trials:
            yield min(trials)[-1]


def _value_trials(
    raw: Experiment, normalized: Experiment, pairs: Mapping[str, str]
) -> Iterator[dict[str, Any]]:
    mine, theirs = paired_rows(raw, normalized)
    for stages in _stages(raw):
        rows = []
        for stage in stages:
            if "apply" in stage.method.plugin.hooks and (outcome := _attempt(stage, raw)):
                ratios = (
                    outcome.normalized.vector(a)[mine] / normalized.vector(b)[theirs]
                    for a, b in pairs.items()
                )
                ends = np.array([[np.fmin.reduce(one), np.fmax.reduce(one)] for one in ratios])
                rows.append(_row(stage, outcome, _largest_error(ends.ravel())))
        if rows:
            yield min(rows, key=lambda row: row["max_relative_error"])


def _verdict(
    raw: Experiment, recovered: RecoveredFactors, matches: list[dict[str, Any]]
) -> list[str]:
    if matches:
        said = []
        if "exclude" in matches[0]:
            said.append(
                "The best match also fits on decoys and contaminants ('exclude: []' in a recipe)."
            )
        if recovered.is_per_run and _largest_error(recovered.factors) <= EXACT:
            said.append("Every run has the same factor, so nothing was normalized.")
        elif len(matches) > 1:
            said.append(
                "Several methods give these factors on this table, so it cannot tell them apart."
            )
        return said
    said = ["No method reproduces the normalized values."]
    is_cut = raw.source.level in ("protein", "peptide") or raw.source.format.startswith(
        ("progenesis", "pd-", "samespots", "scaffold")
    )
    if recovered.is_per_run and is_cut:
        said.append(
            "The export may be too filtered to tell: programs fit on every detected ion, and a "
            "protein, peptide or shortened export lacks most of those rows."
        )
    unscaled = [
        run for run, x in zip(raw.run_names, recovered.factors, strict=True) if abs(x - 1) <= EXACT
    ]
    if recovered.is_per_run and len(unscaled) == 1:
        said.append(f"{unscaled[0]!r} has factor 1, so it was probably the reference.")
    return said
