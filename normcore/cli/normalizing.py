"""`normcore run` and `normcore apply`."""

from argparse import Namespace
from pathlib import Path

import normcore
from normcore.cli import arguments
from normcore.cli.terminal import say, say_all, say_table, working
from normcore.errors import counted, listing

_MOST_ROWS = 24


def run(given: Namespace) -> None:
    """Normalize a table with a method or a recipe."""
    from normcore.api.recipes import check_output

    with working():
        check_output(arguments.settings(given, "output"))
        result = normcore.normalize(
            given.table,
            given.recipe,
            options=arguments.options(given),
            reference=given.reference,
            within=given.within,
            scheduler=given.scheduler,
            scratch=given.scratch,
            **arguments.reading(given),
        )
        paths, notes = _save(result, given)
    _summarize(result, paths, notes)


def apply(given: Namespace) -> None:
    """Apply an earlier run's factors to another table."""
    with working():
        result = normcore.apply(given.record, given.table, **arguments.reading(given))
        paths, notes = _save(result, given)
    _summarize(result, paths, notes)


def _save(result: "normcore.Result", given: Namespace) -> tuple[list[Path], list[str]]:
    """Give the files written, and the notes on them."""
    from normcore.api.inputs import announce
    from normcore.api.saving import save_result

    settings = arguments.settings(given, "output")
    paths, said = save_result(
        result, given.output.expanduser(), settings, report=not given.no_report
    )
    announce(said.warnings)
    return paths, said.notes


def _summarize(result: "normcore.Result", paths: list[Path], notes: list[str]) -> None:
    from normcore.api.result import execution_of

    done, factors = execution_of(result), result.factors
    features, runs = result.experiment.shape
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
    say_table(list(shown.columns), shown.to_numpy().tolist(), _MOST_ROWS)
    say_all([*result.notes, *notes], "Note: ")
    say(f"Results are in {paths[0].parent}: {', '.join(path.name for path in paths)}")
