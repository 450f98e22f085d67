"""`normcore compare` and `normcore identify`."""

from argparse import Namespace
from pathlib import Path

import normcore
from normcore.cli import arguments
from normcore.cli.terminal import exit_code, records, say, say_all, say_json, say_table, working


def compare(given: Namespace) -> int:
    """Run several methods on one table and measure the results."""
    folder = arguments.output_folder(given)
    with working(is_quiet=given.quiet) as warned:
        unchanged = arguments.features(given.unchanged, "--unchanged", needs_column=False)
        settings = arguments.reading(given) | arguments.settings(given, "output")
        comparison = normcore.compare(given.table, given.method, unchanged=unchanged, **settings)
        paths = normcore.write(comparison, folder, report=not given.no_report)
    if given.json:
        say_json(
            {
                "methods": records(comparison.table),
                "factors": records(comparison.factors),
                "left_out": records(comparison.left_out),
                "findings": comparison.findings,
                "warnings": warned,
                "notes": comparison.notes,
                "outputs": list(map(str, paths)),
            }
        )
    elif not given.quiet:
        _summarize(comparison, paths)
    return exit_code(warned, is_strict=given.strict)


def _summarize(comparison: "normcore.Comparison", paths: list[Path]) -> None:
    from normcore.evaluation.measures import FORMULAS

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
    say(f"Results are in {paths[0].parent}: {', '.join(path.name for path in paths)}")


def identify(given: Namespace) -> None:
    """Name the method that was used on a table."""
    import attrs

    with working():
        found = normcore.identify(given.raw, given.normalized, **arguments.reading(given))
    if given.json:
        fields = attrs.asdict(found, recurse=False)
        say_json(
            fields | {name: records(fields[name]) for name in ("matches", "near_misses", "factors")}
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
                for row in records(table)
            ]
            say_table(("method", "variant", "reference", "largest error"), rows)
    say_all(found.findings)
