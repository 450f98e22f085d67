"""In a known format: making sure that every run is taken, and that nothing else is."""

import re
from collections.abc import Collection, Sequence

import attrs
import numpy as np
import polars as pl

from normcore import stats
from normcore.errors import InputError, listing
from normcore.io.cells.numbers import parse_leniently
from normcore.io.cells.table import Table
from normcore.io.formats.declaration import header_pattern
from normcore.io.formats.plain.groups import groups
from normcore.io.formats.plain.headings import (
    DERIVED_WORD,
    STATISTIC_WORD,
    has_word,
    hints_at_description,
    names_no_sample,
    runs_flag,
    words,
)
from normcore.io.formats.plain.resemblance import Resemblance
from normcore.io.formats.plain.traits import FEWEST_VALUES, Traits
from normcore.io.formats.plan import Plan
from normcore.io.settings import InputSettings
from normcore.model.arrays import Floats
from normcore.model.messages import Messages
from normcore.wording import quoted

# In log2: how far a column's median may lie from the runs', and still be one of them.
_ALIKE = 7
_MOST_NEW_DESCRIPTIONS = 30
_NAMES_THINGS = re.compile(r"(gene|protein|name|description)s?")


def with_named_runs(offered: Sequence[Plan], plan: Plan, settings: InputSettings) -> Plan:
    """Take the columns that `--runs` matches, under the names that the format gives them."""
    table = plan.table
    if plan.is_long:
        raise InputError(
            f"{table.name} is a {plan.format.title}, with a row for each value, so --runs has no "
            "columns to choose. Use --drop-run, or --quantity."
        )
    matching = settings.columns_named_as_runs(table.header, table.name)
    totals = {at for one in offered for at in one.totals}
    columns = [at for at in matching if at not in plan.described and table.has_numbers(at)]
    columns = [at for at in columns if at not in totals and not _is_bare(table, at)] or columns
    if not columns:
        raise InputError(
            f"{table.name}: --runs {quoted(str(settings.runs))} matches no column of numbers."
        )
    for one in [plan] if settings.quantity else offered:
        if one.table is table and set(columns) <= one.values.keys():
            return attrs.evolve(one, values={at: one.values[at] for at in columns})
    part = "channel" if any("channel" in labels for labels in plan.values.values()) else "run"
    values = {at: plan.values.get(at) or {part: table.header[at]} for at in columns}
    return attrs.evolve(plan, values=values)


def _is_bare(table: Table, column: int) -> bool:
    """Tell a total such as `Intensity___1` by its name, which says nothing of a run."""
    return names_no_sample(re.sub(r"_{2,}\d$", "", table.header[column]))


def account_for_columns(offered: Sequence[Plan], plan: Plan, messages: Messages) -> Plan:
    if plan.is_long or plan.is_plain:
        return plan
    if _takes_any_name(plan) and plan.format.described_by:
        plan = _without_descriptions(plan, messages)
    if missed := _look_alikes(offered, plan):
        names = [plan.table.header[at] for at in missed]
        every = [plan.table.header[at] for at in sorted({*plan.values, *missed})]
        messages.warn(
            f"The columns {listing(names, most=40)} look like {plan.quantity.name!r}, but are not "
            f"named as a {plan.format.title} names its runs, and are not normalized. If they are "
            f"runs, give {runs_flag(every, plan.table.header)}."
        )
    return plan


def _takes_any_name(plan: Plan) -> bool:
    return bool(header_pattern(plan.quantity).fullmatch("any name"))


def _sample(table: Table, column: int) -> Floats:
    return parse_leniently(pl.Series(table.sample(column), dtype=pl.String))


def _without_descriptions(plan: Plan, messages: Messages) -> Plan:
    """Where runs are known only by their place, a newer version may have put more beside them."""
    table = plan.table
    columns = list(plan.values)
    at_the_ends = sorted({*columns[:_MOST_NEW_DESCRIPTIONS], *columns[-_MOST_NEW_DESCRIPTIONS:]})
    described = [
        at for at in at_the_ends if not table.has_numbers(at) or _is_blank_description(table, at)
    ]
    described += _of_another_kind(table, [at for at in at_the_ends if at not in described])
    if not described or len(set(described)) == len(plan.values):
        return plan
    names = [table.header[at] for at in sorted(set(described))]
    messages.note(f"Taken as descriptions, not as runs: {listing(names, most=40)}.")
    values = {at: labels for at, labels in plan.values.items() if at not in described}
    return attrs.evolve(plan, values=values)


def _of_another_kind(table: Table, columns: Sequence[int]) -> list[int]:
    """Give the counts, probabilities and the like that stand among intensities."""
    if len(columns) < 2:
        return []
    traits = Traits({at: _sample(table, at) for at in columns}, table.header)
    if not len(measured := np.flatnonzero(traits.count)):
        return []
    resemblance = Resemblance(traits, next(groups(traits, measured, is_log_scale=False)).members)
    has_rows_enough = len(traits.values) >= FEWEST_VALUES
    return [
        traits.columns[at]
        for at in np.flatnonzero(resemblance.is_other_kind).tolist()
        if hints_at_description(traits.names[at])
        or (
            has_rows_enough and not (resemblance.is_named_as_a_run(at) or resemblance.is_sparse[at])
        )
    ]


def _is_blank_description(table: Table, column: int) -> bool:
    name = table.header[column]
    is_described = hints_at_description(name) or has_word(name, _NAMES_THINGS)
    return is_described and not any(table.sample(column))


def _look_alikes(offered: Sequence[Plan], plan: Plan) -> list[int]:
    table = plan.table
    taken = [frozenset(words(table.header[at])) for at in plan.values]
    own_words = _words_of_the_quantity(plan)
    runs = list(plan.values.values())
    accounted = {*plan.values, *plan.totals, *plan.described}
    for other in (one for one in offered if one.table is table):
        # Another quantity's columns, unless they are of samples that would otherwise vanish.
        is_stray = own_words and own_words <= _words_of_the_quantity(other)
        is_other_kind = other.has_labels != plan.has_labels or bool(other.quantity.part_of)
        is_of_our_runs = any(labels in runs for labels in other.values.values())
        if not is_stray or is_other_kind or is_of_our_runs:
            accounted.update(other.values)
    candidates = [
        at
        for at, name in enumerate(table.header)
        if at not in accounted and name and _is_named_alike(name, own_words, taken)
    ]
    if not candidates:
        return []
    typical = _level(np.concatenate([_sample(table, at) for at in list(plan.values)[:50]]))
    return [
        at
        for at in candidates
        if table.has_numbers(at) and abs(_level(_sample(table, at)) - typical) <= _ALIKE
    ]


def _words_of_the_quantity(plan: Plan) -> frozenset[str]:
    """Give the words that the headers have besides what they say of their runs."""
    column, labels = next(iter(plan.values.items()))
    said = {word for text in labels.values() for word in words(text)}
    in_all = frozenset.intersection(
        *(frozenset(words(plan.table.header[at])) for at in plan.values)
    )
    in_name = frozenset(words(plan.quantity.name))
    return frozenset(words(plan.table.header[column])) & in_all & in_name - said


def _is_named_alike(name: str, own_words: Collection[str], taken: Sequence[frozenset[str]]) -> bool:
    own = frozenset(words(name))
    if not own.issuperset(own_words) or any(own <= other for other in taken):  # Those are totals.
        return False
    extra = " ".join(own.difference(*taken))
    is_other_measure = hints_at_description(extra) or has_word(extra, DERIVED_WORD)
    if not own_words:  # Any name will do, so only one that is built like a run's counts.
        return not is_other_measure and not has_word(name, STATISTIC_WORD) and _is_like(own, taken)
    return not is_other_measure and not any(other < own for other in taken)


def _is_like(own: frozenset[str], taken: Sequence[frozenset[str]]) -> bool:
    letters = {word for word in own if not word.isdecimal()}
    return any(letters == {word for word in other if not word.isdecimal()} for other in taken)


def _level(values: Floats) -> float:
    return stats.median(np.log2(values[values > 0]))
