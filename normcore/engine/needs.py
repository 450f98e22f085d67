"""What a method can ask of an experiment, and how a user supplies it."""

from collections.abc import Callable, Iterable

from normcore.errors import InputError
from normcore.model.design import has_standards, varies
from normcore.model.experiment import Experiment

NEEDS: dict[str, tuple[Callable[[Experiment], bool], str]] = {
    "fractions": (
        lambda experiment: "fraction" in experiment.runs,
        "fractions. Give a design with a 'fraction' column",
    ),
    "channels": (
        lambda experiment: "channel" in experiment.runs,
        "reporter channels. Name the columns like 126 or 127N, or give a design with 'channel'",
    ),
    "plexes": (
        lambda experiment: varies(experiment.runs, "plex"),
        "at least two plexes. Give the table or the design a 'plex' column",
    ),
    "standards": (
        lambda experiment: has_standards(experiment.runs),
        "standards or bridge channels. Mark them true in the design's 'standard' column",
    ),
    "batches": (
        lambda experiment: "batch" in experiment.runs,
        "batches. Give a design with a 'batch' column, even if all runs are in one",
    ),
    "retention_times": (
        lambda experiment: "rt" in experiment.features,
        "retention times. Give the table an 'rt' column in minutes, or use an export that has "
        "them, such as a report of precursors or ions",
    ),
    "proteins": (
        lambda experiment: "protein" in experiment.features,
        "each feature's protein. Give the table a 'protein' column",
    ),
}


def check_needs(needs: Iterable[str], experiment: Experiment) -> None:
    for need in needs:
        is_met, remedy = NEEDS[need]
        if not is_met(experiment):
            raise InputError(f"This method needs {remedy}.")
