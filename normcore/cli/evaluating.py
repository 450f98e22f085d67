"""`normcore compare` and `normcore identify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import normcore
from normcore.cli.flags import Design, Json, Output, Report, with_reading
from normcore.cli.terminal import say, say_all, say_json, say_table, session
from normcore.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@with_reading
def compare(
    table: Annotated[Path, typer.Argument(metavar="INPUT", help="The table.")],
    *,
    design: Design = None,
    recipes: Annotated[
        list[str] | None,
        typer.Option(
            "-m", "--method", metavar="RECIPE", help="A method or recipe. Repeatable. Default: all."
        ),
    ] = None,
    unchanged: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=VALUES",
            help="Features known not to change: species=human, protein=P1,P2 or feature=@ids.txt.",
        ),
    ] = None,
    output: Output = Path("normcore-comparison"),
    report: Report = True,
    reading: dict[str, Any],
) -> None:
    """Run several methods on one table and measure the results."""
    with session():
        from normcore.evaluation.measures import FORMULAS

        named = _unchanged(unchanged or [])
        comparison = normcore.compare(
            table, recipes or None, design=design, unchanged=named, **reading
        )
        paths = normcore.write(comparison, output, report=report)
    results = comparison.table.dropna(axis="columns", how="all")
    measures = [name for name in FORMULAS if name in results]
    rows = [
        [row["method"], *(f"{row[name]:.4f}" for name in measures)] for _, row in results.iterrows()
    ]
    say_table(["method", *measures], rows)
    say_all(f"{name}: {FORMULAS[name]}" for name in measures)
    say()
    say_all((f"{method}: {why}" for method, why in comparison.left_out.to_numpy()), "Left out ")
    if warned := list(results.loc[results["warnings"] != "", "method"]):
        say(f"Note: comparison.tsv has warnings from {', '.join(warned)}.")
    say_all(comparison.notes, "Note: ")
    say()
    say_all(comparison.findings)
    say(f"Results are in {output}: {', '.join(path.name for path in paths)}")


def _unchanged(arguments: list[str]) -> dict[str, list[str]]:
    named: dict[str, list[str]] = {}
    for argument in arguments:
        column, equals, values = argument.partition("=")
        if not equals or not values:
            raise InputError(
                f"--unchanged {argument} names no column. Write it like species=human."
            )
        listed = (
            [row[0] for row in normcore.read_rows(values[1:])]
            if values[0] == "@"
            else values.split(",")
        )
        named.setdefault(column, []).extend(map(str.strip, listed))
    return named


@with_reading
def identify(
    raw: Annotated[Path, typer.Argument(help="The raw table, or an export that holds both.")],
    normalized: Annotated[Path | None, typer.Argument(help="The normalized table.")] = None,
    *,
    design: Design = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Name the method that was used on a table."""
    with session():
        import attrs

        found = normcore.identify(raw, normalized, design=design, **reading)
    if as_json:
        fields = attrs.asdict(found, recurse=False)
        say_json(
            fields
            | {name: _records(fields[name]) for name in ("matches", "near_misses", "factors")}
        )
        return
    say("Applied factors:" if found.one_factor_per_run else "Median of normalized / raw:")
    say_table(("run", "factor"), found.factors.to_numpy().tolist(), most=24)
    for title, table in (("Matches", found.matches), ("Near misses", found.near_misses)):
        if len(table):
            say(f"{title}:")
            rows = [
                (
                    row["method"],
                    row["options"].get("variant"),
                    row["reference"],
                    f"{row['max_relative_error']:.1e}",
                )
                for row in _records(table)
            ]
            say_table(("method", "variant", "reference", "largest error"), rows)
    say_all(found.findings)


def _records(table: "pd.DataFrame") -> list[dict[Any, Any]]:
    return [
        {name: None if value != value else value for name, value in row.items()}
        for row in table.to_dict("records")
    ]
