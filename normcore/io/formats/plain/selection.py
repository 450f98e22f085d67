"""Deciding which numeric columns of a wide table are runs, and saying what was set aside."""

from collections.abc import Collection, Iterable, Sequence
from itertools import islice

import attrs
import numpy as np

from normcore import stats
from normcore.errors import InputError, counted, listing
from normcore.io.formats.plain.blocks import find_blocks
from normcore.io.formats.plain.groups import CORRELATED, Group, groups
from normcore.io.formats.plain.headings import (
    Pattern,
    hints_at_description,
    is_description,
    runs_flag,
)
from normcore.io.formats.plain.resemblance import Resemblance, Verdict
from normcore.io.formats.plain.summaries import find_summaries, is_copy
from normcore.io.formats.plain.traits import FEWEST_VALUES, Traits, anchors
from normcore.model.arrays import Integers
from normcore.model.messages import Messages

_MOST_NAMED = 60
_MOST_RIVALS = 4
# Another group whose score is within this of the best might as well be the runs.
_CLOSE_SCORE = 1.0
_LOOKS_LIKE_INTENSITIES = 3.0


@attrs.define(eq=False)
class Selection:
    """The runs among a table's numeric columns. All numbers are positions in `traits`."""

    traits: Traits
    runs: list[int]
    doubtful: list[int] = attrs.Factory(list)
    """Runs or not, these could be either."""
    summaries: list[int] = attrs.Factory(list)
    other_quantities: list[int] = attrs.Factory(list)
    rivals: list[Sequence[int]] = attrs.Factory(list)
    """Groups of columns of which only the user can say which are the runs."""
    maybe_blocks: Sequence[Sequence[int]] = ()

    def set_aside(self, columns: Collection[int]) -> None:
        self.runs = [at for at in self.runs if at not in columns]
        self.doubtful = [at for at in self.doubtful if at not in columns]

    def names(self, columns: Iterable[int]) -> list[str]:
        return [self.traits.names[at] for at in columns]


def select_runs(traits: Traits, blank: Collection[int], *, is_log_scale: bool) -> Selection:
    """`blank` are the table's columns in which nothing is written."""
    every = np.arange(len(traits))
    is_named = np.array([not is_description(name) for name in traits.names])
    varies = (traits.count > 0) & ((traits.spread > 0) | (len(traits.values) < FEWEST_VALUES))
    if not (is_named & varies & ~traits.is_counter).any():
        return Selection(traits, every[is_named].tolist())  # The data have nothing to say.
    best = next(groups(traits, every[varies], is_log_scale=is_log_scale))
    core = best.members[is_named[best.members]]
    if not len(core):
        rest = next(groups(traits, every[varies & is_named], is_log_scale=is_log_scale))
        if len(traits.values) >= FEWEST_VALUES:
            return Selection(traits, [], rivals=[best.members.tolist(), rest.members.tolist()])
        core = rest.members
    selection = _grown(traits, core, blank, ())
    considered = [at for at in sorted({*selection.runs, *selection.doubtful}) if traits.count[at]]
    if summaries := find_summaries(traits, np.array(considered)):
        # They have blurred what the runs' names and values have in common, so judge again.
        core = np.setdiff1d(core if set(core) - set(summaries) else considered, summaries)
        selection = _grown(traits, core, blank, summaries)
    _set_summaries_aside(selection, summaries)
    rivals = _rivals(selection, best, every[varies & is_named], is_log_scale=is_log_scale)
    _settle_blocks(selection, rivals)
    return selection


def _grown(
    traits: Traits, core: Integers, blank: Collection[int], summaries: Collection[int]
) -> Selection:
    """Judge every column against the core, and again against the runs that this gives."""
    is_named = [not is_description(name) for name in traits.names]
    for _ in range(2):
        resemblance = Resemblance(traits, core)
        verdicts = [
            Verdict.DESCRIPTION if at in summaries else resemblance.verdict(at)
            for at in range(len(traits))
        ]
        sure = np.flatnonzero([verdict is Verdict.RUN for verdict in verdicts] & (traits.count > 0))
        if not len(sure) or np.array_equal(sure, core):
            break
        core = sure[resemblance.points[sure] > 0] if (resemblance.points[sure] > 0).any() else sure
    for at in np.flatnonzero(traits.count == 0).tolist():
        # Zeros throughout may be a failed run under any name; the methods then refuse it by name.
        name, pattern = traits.names[at], resemblance.pattern
        is_beside_runs = core.min() - 1 <= at <= core.max() + 1
        is_in_line = is_beside_runs and (not pattern.exists or pattern.is_similar(name))
        may_have_failed = traits.columns[at] not in blank and (
            is_in_line or resemblance.has_few_rows
        )
        is_run = resemblance.is_named_as_a_run(at) or may_have_failed
        verdicts[at] = Verdict.RUN if is_run and is_named[at] else Verdict.DESCRIPTION
    doubts = (Verdict.DOUBTFUL_RUN, Verdict.DOUBTFUL_DESCRIPTION)
    return Selection(
        traits,
        runs=[at for at, verdict in enumerate(verdicts) if verdict.is_run] or core.tolist(),
        doubtful=[at for at, verdict in enumerate(verdicts) if verdict in doubts],
    )


def _set_summaries_aside(selection: Selection, summaries: Sequence[int]) -> None:
    traits = selection.traits
    # Of a run and its exact copy, only the names can say which is which.
    pattern = Pattern(selection.names(selection.runs))
    unnamed = [at for at in selection.runs if not pattern.fits(traits.names[at])]
    copies = [at for at in summaries if is_copy(traits, at, unnamed)]
    selection.summaries = [at for at in summaries if at not in copies]
    selection.doubtful += copies
    general = [at for at in selection.runs if pattern.names_a_quantity(traits.names[at])]
    if general and len(selection.runs) - len(general) > max(len(general), 1):
        selection.set_aside(general)
        selection.doubtful += general


def _rivals(
    selection: Selection, best: Group, among: Integers, *, is_log_scale: bool
) -> list[Group]:
    """Give the other groups that could be the runs, or could be the same samples again."""
    traits, runs = selection.traits, np.array(selection.runs)
    left = np.setdiff1d(among, [*selection.runs, *selection.summaries])
    if len(traits.values) < FEWEST_VALUES:
        return []
    rivals = []
    for group in islice(groups(traits, left, is_log_scale=is_log_scale), _MOST_RIVALS):
        names = selection.names(group.members)
        if len(names) < min(len(runs), 2) or all(map(hints_at_description, names)):
            continue
        closest = np.fmax.reduce(traits.correlations(group.members, anchors(runs)), axis=1)
        follows = stats.median(closest) >= CORRELATED and 2 * len(names) >= len(runs) > 1
        is_intensity = group.likeness >= _LOOKS_LIKE_INTENSITIES
        # Counts are no rival to intensities, but they are to a lone column of lengths.
        may_be_runs = group.likeness > -2 or len(runs) == 1
        is_series = Pattern(names).exists and len(names) > 2 * len(runs) and may_be_runs
        if group.score >= best.score - _CLOSE_SCORE or (follows and is_intensity) or is_series:
            rivals.append(group)
    return rivals


def _settle_blocks(selection: Selection, rivals: Sequence[Group]) -> None:
    traits = selection.traits
    contenders = sorted({*selection.runs, *(at for one in rivals for at in one.members.tolist())})
    found = find_blocks(traits, np.array(contenders))
    if found and found.raw is not None:
        raw = list(found.blocks[found.raw])
        in_blocks = {at for block in found.blocks for at in block}
        unpaired = [at for at in selection.runs if at not in in_blocks]
        selection.doubtful = [at for at in selection.doubtful if at not in in_blocks] + unpaired
        selection.runs, selection.other_quantities = raw, sorted(in_blocks - set(raw))
    elif found and found.is_certain:
        selection.rivals = list(found.blocks)
    elif rivals:
        selection.rivals = [selection.runs, *(group.members.tolist() for group in rivals)]
    elif found:
        selection.maybe_blocks = found.blocks


def refusal(selection: Selection, table: str, header: Sequence[str]) -> InputError:
    lines = [f"{table}: It is not clear which columns are the runs. Choose one of these groups."]
    lines += [f"  {_offer(selection, group, header)}" for group in selection.rivals]
    return InputError("\n".join(lines))


def _offer(selection: Selection, group: Sequence[int], header: Sequence[str]) -> str:
    names = selection.names(group)
    typical = stats.median(selection.traits.values[:, group].ravel())
    values = f"{counted(len(names), 'column')} with values around {typical:.3g}"
    return f"{listing(names, most=4)} ({values}): {runs_flag(names, header)}"


def report(
    selection: Selection, header: Sequence[str], ids: Collection[int], messages: Messages
) -> None:
    """Account for every doubt, and every numeric column but the runs and the `ids`."""

    def named(columns: Iterable[int]) -> str:
        return listing(selection.names(sorted(set(columns))), _MOST_NAMED)

    runs, doubtful = set(selection.runs), set(selection.doubtful)
    explained = runs | doubtful | {*ids, *selection.summaries, *selection.other_quantities}
    note_annotations(selection.traits, set(range(len(selection.traits))) - explained, messages)
    if selection.summaries:
        messages.note(
            f"Computed from the runs, and so not normalized: {named(selection.summaries)}."
        )
    if selection.other_quantities:
        messages.note(
            f"The same samples in another quantity, and not normalized: "
            f"{named(selection.other_quantities)}. --runs chooses otherwise."
        )
    if taken := doubtful & runs:
        others = runs_flag(selection.names(sorted(runs - taken) or sorted(runs)), header)
        messages.warn(
            f"Taken as runs, though unlike the others: {named(taken)}. If they are not, name the "
            f"columns that are, as in {others}."
        )
    if left := doubtful - runs:
        both = runs_flag(selection.names(sorted(runs | left)), header)
        messages.warn(
            f"The numeric columns {named(left)} are not normalized, though they may be runs. If "
            f"they are, give {both}."
        )
    if selection.maybe_blocks:
        offers = "; or ".join(_offer(selection, block, header) for block in selection.maybe_blocks)
        messages.warn(
            "All were taken as runs, but these columns may be the same samples twice. If so, "
            f"choose {offers}."
        )


def note_annotations(traits: Traits, columns: Iterable[int], messages: Messages) -> None:
    if names := [traits.names[at] for at in sorted(columns) if _is_worth_naming(traits, at)]:
        messages.note(f"Taken as annotations, not as runs: {listing(names, _MOST_NAMED)}.")


def _is_worth_naming(traits: Traits, at: int) -> bool:
    name = traits.names[at]
    return bool(name) and (bool(traits.count[at]) or not is_description(name))


def like_the_runs(traits: Traits, runs: Sequence[int]) -> list[int]:
    """Where the user has named the runs: give the other columns that could pass for some."""
    measured = np.array([at for at in runs if traits.count[at]], dtype=int)
    if not len(measured):
        return []
    resemblance = Resemblance(traits, measured)
    return [
        at
        for at in sorted(set(range(len(traits))) - set(runs))
        if traits.count[at] and resemblance.verdict(at) is not Verdict.DESCRIPTION
    ]
