"""Reading a table with one row per value, a batch of rows at a time."""

import attrs
import numpy as np

from normcore.errors import InputError, counted, listing
from normcore.io.formats.draft import Draft, Origin
from normcore.io.formats.intensities import Intensities
from normcore.io.formats.long_rows import LongRows
from normcore.io.formats.plan import Plan
from normcore.model.arrays import Floats, Integers
from normcore.model.messages import Messages
from normcore.model.storage import Column, Scratch, Stored

# Copies of one value may differ by this much once a program has rounded them.
_SAME_VALUE = 1e-6


def read_long(
    plan: Plan, intensities: Intensities, scratch: Scratch | None, messages: Messages
) -> Draft:
    rows = LongRows(plan, intensities)
    pieces: dict[int, list[tuple[Stored, Stored, slice]]] = {}
    counts = np.zeros(0, int)
    for _, features, runs, values in rows:
        seen = np.bincount(features, minlength=len(counts))
        seen[: len(counts)] += counts
        counts, order = seen, runs.argsort(kind="stable")
        sorted_rows, sorted_values = (
            array[order] if scratch is None else scratch.put(array[order])
            for array in (features, values)
        )
        sizes = np.bincount(runs)
        for run, stop in zip(np.flatnonzero(sizes), sizes.cumsum()[sizes > 0], strict=True):
            part = slice(int(stop - sizes[run]), int(stop))
            pieces.setdefault(int(run), []).append((sorted_rows, sorted_values, part))
    varying = _check_constant(rows, messages)

    def features_of(number: int) -> Integers:
        return np.unique(np.concatenate([stored[part] for stored, _, part in pieces[number]]))

    design, numbers_of_runs = rows.run_table(features_of)
    columns, repeats = [], _Repeats(plan.quantity.is_repeated)
    for numbers in numbers_of_runs:
        members = [piece for number in numbers for piece in pieces.pop(number)]
        where = np.concatenate([stored[part] for stored, _, part in members])
        values = np.concatenate([stored[part] for _, stored, part in members])
        column = repeats.combined(where, values)
        if 2 * len(column.values) > len(counts) and not rows.is_isobaric:
            column = Column.compact(column.vector(len(counts)))
        columns.append(column.kept_in(scratch))
    repeats.report(plan, varying, messages)
    if plan.max_q_value is not None:
        messages.note(
            f"Read as not measured, for a q-value above {plan.max_q_value:g}: "
            f"{counted(rows.over_threshold, 'value')}."
        )
    origins = [
        [Origin(at, number) for at in plan.values for number in numbers]
        for numbers in numbers_of_runs
    ]
    return Draft(rows.feature_table(), design, columns, origins, counts)


@attrs.define
class _Repeats:
    """Combines the rows that one feature has in one run, and counts what it did."""

    may_be_copies: bool
    copies: int = 0
    summed: int = 0

    def combined(self, rows: Integers, values: Floats) -> Column:
        if self.may_be_copies:
            rows, values = self._without_copies(rows, values)
        order = rows.argsort(kind="stable")
        rows, values = rows[order], values[order]
        starts = np.flatnonzero(np.diff(rows, prepend=-1))
        if len(starts) == len(rows):
            return Column(values, rows)
        self.summed += len(rows) - len(starts)
        sums = np.add.reduceat(np.nan_to_num(values), starts)
        return Column(np.where(sums > 0, sums, np.nan), rows[starts])

    def _without_copies(self, rows: Integers, values: Floats) -> tuple[Integers, Floats]:
        order = np.lexsort((-values, rows))  # Each feature's largest value first, and gaps last.
        rows, values = rows[order], values[order]
        differs = values[1:] < values[:-1] * (1 - _SAME_VALUE)
        is_new = np.concatenate([[True], (rows[1:] != rows[:-1]) | differs])
        self.copies += int((~is_new).sum())
        return rows[is_new], values[is_new]

    def report(self, plan: Plan, varying: list[str], messages: Messages) -> None:
        for action, count in (("taken once", self.copies), ("summed", self.summed)):
            if count:
                messages.note(
                    f"Repeats of a feature within a run were {action}: {counted(count, 'row')}."
                )
        if self.summed and self.may_be_copies:
            key = listing(plan.table.header[at] for at in plan.feature)
            messages.warn(
                f"{plan.quantity.name!r} should be one value for each {key} in a run, but "
                f"{counted(self.summed, 'row')} differ from their like and were summed. If they "
                "are other labels, charges or forms, export the column that tells them apart."
            )
        elif self.summed and varying:
            messages.warn(
                f"Rows of one feature and run were summed, and {listing(varying)} may tell them "
                "apart. If so, make that part of the feature's id or the run's name."
            )


def _check_constant(rows: LongRows, messages: Messages) -> list[str]:
    """Refuse a run with two designs; give the columns that describe neither features nor runs."""
    for name, column in list(rows.design.items()):
        if column in rows.runs.varying:
            if name not in ("file", "fraction"):
                raise InputError(
                    f"{rows.plan.table.place(rows.runs.varying[column], column)}: An earlier row "
                    f"gives this run another {name}. Make them agree, or name the runs apart."
                )
            del rows.design[name]
    varying = rows.runs.varying.keys() & rows.features.varying.keys()
    if left := [name for name, column in rows.plan.extras.items() if column in varying]:
        messages.note(f"{listing(left)} vary from value to value; only --layout input keeps them.")
    return left
