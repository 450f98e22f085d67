"""`normcore run` and `normcore apply`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import normcore
from normcore.cli.flags import (
    Assignments,
    Design,
    Output,
    Report,
    parse_assignments,
    with_reading,
    with_writing,
)
from normcore.cli.terminal import say, say_all, say_table, session
from normcore.errors import counted, listing

_DEFAULT_FOLDER = Path("normcore-results")
_MOST_ROWS = 24


@with_writing
@with_reading
def run(
    recipe: Annotated[
        str, typer.Argument(help="A method's name, a YAML recipe, or a record.json to repeat.")
    ],
    table: Annotated[Path | None, typer.Argument(metavar="[INPUT]", help="The table.")] = None,
    *,
    design: Design = None,
    reference: Annotated[
        str | None, typer.Option(metavar="RUN", help="The last stage's reference run.")
    ] = None,
    within: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Fit the last stage per group. Repeatable."),
    ] = None,
    assignments: Assignments = None,
    output: Output = _DEFAULT_FOLDER,
    report: Report = True,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to work on.")
    ] = None,
    scratch: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where large tables are kept meanwhile.")
    ] = None,
    reading: dict[str, Any],
    writing: dict[str, Any],
) -> None:
    """Normalize a table with a method or a recipe."""
    with session():
        from normcore.api.recipes import check_output

        check_output(writing)
        result = normcore.normalize(
            table,
            recipe,
            design=design,
            options=parse_assignments(assignments),
            reference=reference,
            within=within or (),
            scheduler=scheduler,
            scratch=scratch,
            **reading,
        )
        paths = normcore.write(result, output, report=report, **writing)
    _summarize(result, paths)


@with_writing
@with_reading
def apply(
    record: Annotated[Path, typer.Argument(help="The record.json of an earlier run.")],
    table: Annotated[Path, typer.Argument(metavar="INPUT", help="Another table of the same runs.")],
    *,
    design: Design = None,
    output: Output = Path("normcore-applied"),
    report: Report = True,
    reading: dict[str, Any],
    writing: dict[str, Any],
) -> None:
    """Apply an earlier run's factors to another table."""
    with session():
        result = normcore.apply(record, table, design=design, **reading)
        paths = normcore.write(result, output, report=report, **writing)
    _summarize(result, paths)


def _summarize(result: "normcore.Result", paths: list[Path]) -> None:
    from normcore.api.result import run_of

    done, factors = run_of(result), result.factors
    features, runs = result.experiment.shape
    plan = done.input.reading.plan if done.input.reading else None
    kind = f" ({plan.format.title}, {plan.quantity.name})" if plan else ""
    say(f"Read {done.input.name}{kind}: {counted(features, 'feature')}, {counted(runs, 'run')}.")
    if runs > _MOST_ROWS:
        say(
            f"Runs: {listing(factors['run'][:2])} to {factors['run'].iloc[-1]!r}; factors.tsv lists all."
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
    say_all(result.notes, "Note: ")
    say(f"Results are in {paths[0].parent}: {', '.join(path.name for path in paths)}")
