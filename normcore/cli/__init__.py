"""The command line. Commands import what they need when they run, so that help is instant."""

import signal
import sys

import typer

from normcore.cli import authoring, evaluating, informing, normalizing

app = typer.Typer(
    help="Normalize proteomics intensities in the open.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.callback()(informing.version_flag)
for command in (
    normalizing.run,
    informing.inspect,
    informing.methods,
    evaluating.compare,
    evaluating.identify,
    normalizing.apply,
    informing.schema,
    authoring.new_plugin,
    authoring.check_plugin,
):
    app.command()(command)


def main() -> None:
    signal.signal(
        signal.SIGTERM, lambda number, _: sys.exit(128 + number)
    )  # So that clean-up runs.
    app(prog_name="normcore")
