"""FlashLFQ's view of a design: samples in alphabetical order, with a lead run per fraction."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import attrs

from normcore import Experiment, InputError

# .NET's order for text outside its ordinal mode, as measured: these marks, digits, letters.
_MARKS = " _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"


@attrs.frozen
class Sample:
    label: str
    condition: str
    fractions: list[list[str]]
    """The runs of each fraction, in ascending order of both fraction and techrep."""
    names: list[object]
    """What the design calls each of those fractions."""

    @property
    def lead_runs(self) -> list[str]:
        return [runs[0] for runs in self.fractions]

    @property
    def runs(self) -> list[str]:
        return [run for runs in self.fractions for run in runs]


def linguistic(text: str) -> tuple[list[tuple[int, int]], str, str]:
    """Sort key: by letter, ignoring accents and case at first; lower case wins a tie."""
    decomposed = unicodedata.normalize("NFD", text)
    letters = [char for char in decomposed.casefold() if not unicodedata.combining(char)]
    ranks = [(0, _MARKS.index(char)) if char in _MARKS else (1, ord(char)) for char in letters]
    return ranks, decomposed.casefold(), decomposed.swapcase()


def _numbered(value: object) -> list[tuple[int, Any]]:
    """Sort key for replicates and fractions, which other programs may call "F2" and "F10"."""
    digits = "".join(filter(str.isdecimal, str(value)))
    return [(0, str(value).rstrip("0123456789").casefold()), (1, int(digits or 0)), (2, str(value))]


def sorted_samples(
    experiment: Experiment, alphabet: Callable[[str], Any] = linguistic
) -> list[Sample]:
    """Give the samples by condition, then by biorep; without those, in the table's order."""
    design = {row["run"]: row for row in experiment.runs.to_dict("records")}
    samples = []
    for label, runs in experiment.samples().items():
        fractions: dict[object, list[str]] = {}
        for run in sorted(runs, key=lambda run: _numbered(design[run].get("techrep", 1))):
            fractions.setdefault(design[run].get("fraction", 1), []).append(run)
        for fraction, repeats in fractions.items():
            _check_distinct([design[run] for run in repeats], fraction)
        names, condition = sorted(fractions, key=_numbered), design[runs[0]].get("condition", "")
        samples.append(Sample(label, str(condition), [fractions[name] for name in names], names))
    return sorted(
        samples,
        key=lambda one: (alphabet(one.condition), _numbered(design[one.runs[0]].get("biorep", 1))),
    )


def _check_distinct(rows: Sequence[dict[Any, Any]], fraction: object) -> None:
    """Runs of one sample and fraction are technical replicates, if the design can mean that."""
    first: dict[object, str] = {}
    for row in rows:
        if "techrep" not in row and ("biorep" in row or "sample" in row):
            return
        place = (row.get("techrep"), row.get("plex"), row.get("channel"))
        if first.setdefault(place, row["run"]) != row["run"]:
            raise InputError(
                f"{first[place]!r} and {row['run']!r} have the same condition, biorep, "
                f"fraction ({fraction}) and techrep. Number them apart in the design."
            )
