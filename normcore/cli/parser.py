"""The commands and their flags. argparse, because Typer adds a sixth of a second to every run."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from normcore.cli import authoring, evaluating, inspecting, normalizing


class Parser(NamedTuple):
    main: ArgumentParser
    commands: dict[str, ArgumentParser]


def _reading(command: ArgumentParser) -> None:
    add = command.add_argument_group("reading").add_argument
    add("--design", type=Path, metavar="FILE", help="the design table")
    for flag, key, metavar, text in (
        ("--quantity", "quantity", "NAME", "which quantity to take (default: the raw one)"),
        ("--runs", "runs", "REGEX", "which columns of a wide table are runs"),
        ("--missing", "missing", "VALUE", "a number or word that means not measured; repeatable"),
        ("--labels", "labels", "HOW", "samples, or shared: SILAC-like labels share one factor"),
        ("--max-q-value", "max_q_value", "Q", "leave out what has a higher q-value"),
        ("--input-scale", "scale", "SCALE", "the input's scale: linear, log2, log10 or ln"),
        ("--input-format", "format", "NAME", "the input's format, if recognition is wrong"),
        ("--decimal", "decimal", "MARK", "point or comma, if the numbers do not show it"),
        ("--encoding", "encoding", "NAME", "the code page of a table that is not Unicode"),
        ("--sheet", "sheet", "NAME", "the worksheet to read"),
        ("--drop-run", "drop_runs", "RUN", "leave out a run, channel or plex; repeatable"),
        ("--drop-rows", "drop_rows", "KIND", "leave out decoys or contaminants; repeatable"),
    ):
        action = "append" if text.endswith("repeatable") else "store"
        add(flag, dest=f"input.{key}", action=action, metavar=metavar, help=text)


def _writing(command: ArgumentParser, folder: str, *, has_table: bool = True) -> None:
    add = command.add_argument_group("writing").add_argument
    add("-o", "--output", default=folder, metavar="DIR", help=f"default: {folder}")
    add("--no-report", action="store_true", help="do not write report.html")
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("--quiet", action="store_true", help="print only warnings and errors")
    add("--strict", action="store_true", help="exit with 3 if there was a warning")
    if not has_table:
        return
    for key, text in (
        ("format", "tsv, csv, parquet, xlsx or h5ad"),
        ("layout", "wide, long, msstats, or input: your own table with new quantities"),
        ("scale", "linear or log2"),
    ):
        add(f"--{key}", dest=f"output.{key}", metavar=key.upper(), help=text)
    add("--with-design", dest="output.with_design", action="store_true", help="for --layout long")


def _matrix(command: ArgumentParser, title: str, *, has_minimum: bool = True) -> None:
    add = command.add_argument_group(title).add_argument
    for key, metavar, text in (
        ("level", "LEVEL", "feature, peptide or protein"),
        ("rollup", "NAME", "maxlfq, median-polish, sum or top3 (default: maxlfq; spectra: sum)"),
        ("shared", "HOW", "keep or drop the peptides that several proteins share"),
        ("min_values", "N", "keep rows that are measured in N samples"),
        ("min_in_condition", "N", "keep rows that are measured in N samples of some condition"),
    ):
        if has_minimum or not key.startswith("min"):
            add(f"--{key.replace('_', '-')}", dest=f"output.{key}", metavar=metavar, help=text)
    add(
        "--average-techreps",
        dest="output.average_techreps",
        action="store_true",
        help="average each sample's technical replicates",
    )


def _options(command: ArgumentParser) -> None:
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="OPTION=VALUE",
        help="set an option; repeatable",
    )


def _fit_on(command: ArgumentParser) -> None:
    command.add_argument(
        "--fit-on",
        metavar="COLUMN=VALUES",
        action="append",
        default=[],
        help="the features to take the factors from: species=human, protein=P1,P2 or feature=@ids",
    )


def _json(command: ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print JSON")


def _run(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "recipe",
        metavar="RECIPE",
        help="a method, several as in consensus+irs, a YAML recipe, or a record.json to repeat",
    )
    add("table", metavar="INPUT", type=Path, nargs="?", help="the table (default: the recipe's)")
    add("--reference", metavar="RUN", help="the last stage's reference run")
    add(
        "--within",
        metavar="COLUMN",
        action="append",
        default=[],
        help="fit the last stage per group, or stage 1 with 1.COLUMN; repeatable",
    )
    _fit_on(command)
    _options(command)
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler to work on")
    add("--scratch", metavar="DIR", type=Path, help="where large tables are kept meanwhile")
    _reading(command)
    _matrix(command, "a table for statistics: matrix.tsv and samples.tsv")
    _writing(command, "normcore-results")


def _inspect(command: ArgumentParser) -> None:
    command.add_argument("table", metavar="INPUT", type=Path, help="the table")
    command.add_argument(
        "--design-template", metavar="FILE", type=Path, help="write a design to fill in"
    )
    _json(command)
    _reading(command)


def _methods(command: ArgumentParser) -> None:
    command.add_argument("name", metavar="NAME", nargs="?", help="the method to describe")
    _json(command)


def _compare(command: ArgumentParser) -> None:
    add = command.add_argument
    add("table", metavar="INPUT", type=Path, help="the table")
    add(
        "-m",
        "--method",
        metavar="RECIPE",
        action="append",
        help="a method or recipe; repeatable (default: all)",
    )
    add(
        "--unchanged",
        metavar="COLUMN=VALUES",
        action="append",
        default=[],
        help="features known not to change: species=human, protein=P1,P2, feature=@ids.txt, or "
        "a pattern such as _HUMAN",
    )
    _reading(command)
    _matrix(command, "the level at which to judge", has_minimum=False)
    _writing(command, "normcore-comparison", has_table=False)


def _identify(command: ArgumentParser) -> None:
    command.add_argument(
        "raw", metavar="RAW", type=Path, help="the raw table, or an export with both"
    )
    command.add_argument(
        "normalized", metavar="NORMALIZED", type=Path, nargs="?", help="the normalized table"
    )
    _json(command)
    _reading(command)


def _apply(command: ArgumentParser) -> None:
    command.add_argument("record", metavar="RECORD", type=Path, help="an earlier run's record.json")
    command.add_argument("table", metavar="INPUT", type=Path, help="another table of the same runs")
    _reading(command)
    _matrix(command, "a table for statistics: matrix.tsv and samples.tsv")
    _writing(command, "normcore-applied")


def _freeze(command: ArgumentParser) -> None:
    add = command.add_argument
    add("table", metavar="INPUT", type=Path, help="the table of the training runs")
    add("-o", "--output", metavar="FILE", type=Path, required=True, help="as in profile.parquet")
    _fit_on(command)
    _reading(command)


def _new_plugin(command: ArgumentParser) -> None:
    command.add_argument("name", metavar="NAME", help="the plugin's name, such as upper-quartile")
    command.add_argument(
        "--kind", choices=("method", "format"), default="method", help="default: method"
    )
    command.add_argument(
        "-o", "--output", metavar="DIR", type=Path, help="the package's folder (default: NAME)"
    )


def _check_plugin(command: ArgumentParser) -> None:
    command.add_argument("name", metavar="NAME", help="an installed method")
    _options(command)


_COMMANDS: dict[Callable[[Namespace], int | None], Callable[[ArgumentParser], None] | None] = {
    normalizing.run: _run,
    inspecting.inspect: _inspect,
    inspecting.methods: _methods,
    evaluating.compare: _compare,
    evaluating.identify: _identify,
    normalizing.apply: _apply,
    normalizing.freeze: _freeze,
    inspecting.schema: None,
    authoring.new_plugin: _new_plugin,
    authoring.check_plugin: _check_plugin,
}


def make_parser() -> Parser:
    # No abbreviated flags: each would be a promise that a later flag could break.
    main = ArgumentParser(
        "normcore", description="Normalize proteomics intensities in the open.", allow_abbrev=False
    )
    main.add_argument(
        "--version", action="version", version=f"normcore {version('normcore-proteomics')}"
    )
    choices, commands = main.add_subparsers(title="commands", metavar="COMMAND", required=True), {}
    for function, add_flags in _COMMANDS.items():
        name, text = function.__name__.replace("_", "-"), function.__doc__
        commands[name] = choices.add_parser(name, help=text, description=text, allow_abbrev=False)
        commands[name].set_defaults(command=function)
        if add_flags:
            add_flags(commands[name])
    return Parser(main, commands)
