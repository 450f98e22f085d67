"""`normcore run`, `apply` and `freeze`."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import normcore
from normcore.cli import arguments
from normcore.cli.terminal import exit_code, records, say, say_all, say_json, say_table, working
from normcore.errors import counted, listing

if TYPE_CHECKING:
    from normcore.api.execution import Execution
    from normcore.api.recipes import Request

_MOST_ROWS = 24


def run(given: Namespace) -> int:
    """Normalize a table with a method or a recipe."""
    arguments.check_recipe(given)

    def executed() -> "Execution":
        from normcore.api.normalizing import execute
        from normcore.engine.overrides import Overrides

        fit_on = arguments.features(given.fit_on, "--fit-on")
        overrides = Overrides(arguments.options(given), given.reference, given.within, fit_on)
        return execute(given.recipe, overrides, _request(given), given.scheduler, given.scratch)

    return _carry_out(executed, given)


def apply(given: Namespace) -> int:
    """Apply an earlier run's factors to another table."""

    def executed() -> "Execution":
        from normcore.api.applying import apply_stored

        return apply_stored(given.record, _request(given))

    return _carry_out(executed, given)


def freeze(given: Namespace) -> None:
    """Store a profile of training runs, for the method frozen."""
    with working():
        fit_on = arguments.features(given.fit_on, "--fit-on")
        profile = normcore.freeze(given.table, fit_on=fit_on, **arguments.reading(given))
        normcore.write(profile, given.output)
    features, runs = len(profile.features), len(profile.origin["runs"])
    say(f"Stored {counted(features, 'feature')} of {counted(runs, 'run')} in {given.output}.")
    say(f"Level new runs with: normcore run frozen TABLE --set profile={given.output}")


def _request(given: Namespace) -> "Request":
    from normcore.api.recipes import Request

    sections = (arguments.settings(given, name) for name in ("input", "output"))
    return Request(given.table, given.design, *sections)


def _carry_out(executed: Callable[[], "Execution"], given: Namespace) -> int:
    from normcore.api.starting import head_start

    folder = arguments.output_folder(given)
    with working(is_quiet=given.quiet) as warned:
        with head_start(given.table):
            done = executed()
        paths = _save(done, folder, report=not given.no_report)
    if given.json:
        say_json(_as_json(done, paths))
    elif not given.quiet:
        _summarize(done, paths)
    return exit_code(warned, is_strict=given.strict)


def _save(done: "Execution", folder: Path, *, report: bool) -> list[Path]:
    from normcore.api.inputs import announce
    from normcore.api.saving import save_execution

    try:
        return save_execution(done, folder, report=report)
    finally:
        announce(done.messages.warnings)


def _as_json(done: "Execution", paths: list[Path]) -> dict[str, object]:
    raw = done.outcome.raw
    return {
        "method": done.job.recipe.title,
        "format": raw.source.format,
        "quantity": raw.source.quantity,
        "n_features": raw.shape[0],
        "n_runs": raw.shape[1],
        "factors": records(done.outcome.factors()),
        "quality": records(done.quality),
        "warnings": done.messages.warnings,
        "notes": done.messages.notes,
        "outputs": list(map(str, paths)),
    }


def _summarize(done: "Execution", paths: list[Path]) -> None:
    factors, (features, runs) = done.outcome.factors(), done.outcome.normalized.shape
    plan = done.input.reading.plan if done.input.reading else None
    kind = f" ({plan.format.title}, {plan.quantity.name})" if plan else ""
    say(f"Read {done.input.name}{kind}: {counted(features, 'feature')}, {counted(runs, 'run')}.")
    if runs > _MOST_ROWS:
        say(
            f"Runs: {listing(factors['run'][:2])} to {factors['run'].iloc[-1]!r}; factors.tsv lists"
            " all."
        )
    say(f"Method: {done.job.recipe.title}")
    shown = factors[
        [name for name in ("run", "factor", "reference", "condition") if name in factors]
    ].copy()
    shown["reference"] = [
        f"{text.split(';')[0]} and {text.count(';')} more" if ";" in text else text
        for text in shown["reference"]
    ]
    shown = shown if shown["reference"].ne("").any() else shown.drop(columns="reference")
    if done.quality["flags"].ne("").any():
        shown["flags"] = done.quality["flags"]
    say_table(list(shown.columns), shown.to_numpy().tolist(), _MOST_ROWS)
    if done.matrix:
        rows, samples = done.matrix.values.shape
        say(f"Matrix: {counted(rows, done.matrix.level)}, {counted(samples, 'sample')}.")
    say_all(done.messages.notes, "Note: ")
    say(f"Results are in {paths[0].parent}: {', '.join(path.name for path in paths)}")
