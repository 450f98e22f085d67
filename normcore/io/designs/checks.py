"""Signs that a design does not say what its author meant."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from normcore.io.cells.keys import key
from normcore.io.designs.columns import DESIGN_ALIASES
from normcore.model.design import varies
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages

_SHORTEST_NAME = 4
_GROUP_NAMES = ("group", "groups", "treatment", "samplegroup")
_PAIRS_CHECKED = 12
_FEWEST_SHARED = 20
# Neighbouring fractions share features too, but in amounts that hardly correlate.
_SAME_FEATURES, _SAME_AMOUNTS = 0.7, 0.9


def check_column_names(columns: Sequence[str], design: str, messages: Messages) -> None:
    for column in (name for name in columns if name not in ("run", "role", *DESIGN_ALIASES)):
        for known, spellings in DESIGN_ALIASES.items():
            is_near = any(_is_a_slip(key(column), key(one)) for one in spellings.split("|"))
            is_group = known == "condition" and key(column) in _GROUP_NAMES
            if known not in columns and (is_near or is_group):
                messages.warn(
                    f"{design} has a column {column!r} and no {known!r}. It is only kept for "
                    f"'within'; if it means {known!r}, rename it."
                )


def _is_a_slip(name: str, known: str) -> bool:
    """Tell whether one letter is missing, extra or wrong, or two are swapped."""
    if len(known) < _SHORTEST_NAME:
        return name == known + "s"
    same = next((at for at, (a, b) in enumerate(zip(name, known, strict=False)) if a != b), None)
    start = min(len(name), len(known)) if same is None else same
    mine, theirs = name[start:], known[start:]
    is_swap = mine[:2] == theirs[:2][::-1] and mine[2:] == theirs[2:]
    return mine[1:] in (theirs, theirs[1:]) or mine == theirs[1:] or is_swap


def check_fractions(experiment: Experiment, messages: Messages) -> None:
    """Replicates that are called fractions would be added up."""
    if not varies(experiment.runs, "fraction"):
        return
    pairs = list(islice(_neighbouring_fractions(experiment), _PAIRS_CHECKED))
    alike = [pair for pair in pairs if _hold_the_same(experiment, *pair)]
    if 2 * len(alike) > len(pairs):
        messages.warn(
            f"{alike[0][0]!r} and {alike[0][1]!r} are called fractions of one sample, but hold the "
            "same features in the same proportions. Fractions are added up; if these are "
            "replicates, rename the design's 'fraction' column to 'techrep' or 'biorep'."
        )


def _neighbouring_fractions(experiment: Experiment) -> Iterator[tuple[str, str]]:
    runs = experiment.runs
    fraction = dict(zip(runs["run"], runs["fraction"], strict=True))
    samples = list(experiment.samples().values())
    for names in samples if len(samples) < len(runs) else [list(fraction)]:
        yield from pairwise({fraction[name]: name for name in names}.values())


def _hold_the_same(experiment: Experiment, one: str, other: str) -> bool:
    first, second = np.log2(experiment.vector(one)), np.log2(experiment.vector(other))
    in_both, in_either = ~np.isnan(first + second), ~np.isnan(np.fmax(first, second))
    if in_both.sum() < max(_SAME_FEATURES * in_either.sum(), _FEWEST_SHARED):
        return False
    first, second = first[in_both], second[in_both]
    return bool(np.var(first - second) < (1 - _SAME_AMOUNTS) * (first.var() + second.var()))
