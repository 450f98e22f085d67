"""What changes in the user's own table: the quantity's values, and what is dropped."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from normcore.errors import listing
from normcore.io.cells.numbers import is_number, parse_leniently
from normcore.io.formats.draft import Origin
from normcore.io.formats.intensities import BASES, Intensities
from normcore.io.formats.long_rows import LongRows
from normcore.io.reading import Reading
from normcore.model.arrays import Floats, Integers, Mask
from normcore.model.experiment import Experiment, columns_of
from normcore.model.messages import Messages

_MOST_NAMED = 8


class Replacement:
    """The new values of the quantity's columns, for any range of the input's rows."""

    def __init__(
        self, reading: Reading, normalized: Experiment, scale: str, messages: Messages
    ) -> None:
        self.plan, self.scale, self.normalized = reading.plan, scale, normalized
        kept = {run: at for at, run in enumerate(normalized.run_names)}
        self.origins = {origin: kept[run] for origin, run in reading.origins.items() if run in kept}
        replaced = {origin.column for origin in self.origins}
        self._raw, self._parts = reading.experiment, self._read_parts(reading)
        replaced |= self._parts.keys()
        gone = self._columns_of_dropped_runs(reading, replaced)
        # A header of several rows counts or titles its columns, so there they are only emptied.
        self.removed_columns = gone if self.plan.format.headers is None else set()
        self.columns = sorted(replaced | (gone - self.removed_columns))
        self._long: Floats | None = None
        self._is_removed: Mask | None = None
        if self.plan.is_long:
            self._share_out(reading)
        self._report(reading, replaced, gone, messages)

    def _read_parts(self, reading: Reading) -> dict[int, tuple[int, Floats]]:
        """Give each column that is a part of one of the quantity's: that column, and its values."""
        plan, wholes = self.plan, {}
        for other in reading.offered:
            for at, said in (
                other.values.items() if other.quantity.part_of == plan.quantity.name else ()
            ):
                own = [
                    origin.column
                    for origin in self.origins
                    if plan.values[origin.column] == _whole(said)
                ]
                if own:
                    wholes[at] = own[0]
        numbers = plan.table.read((), list(wholes)).numbers if wholes else []
        intensities = Intensities(plan, reading.scale, Messages())
        read = zip(wholes.items(), numbers, strict=True)
        return {at: (whole, intensities.convert(values, at)) for (at, whole), values in read}

    def _columns_of_dropped_runs(self, reading: Reading, replaced: set[int]) -> set[int]:
        """Give the columns that hold nothing but dropped runs, in any of the table's quantities."""
        dropped = [_whole(self.plan.values[at]) for at in self.plan.values if at not in replaced]
        return {
            at
            for plan in (self.plan, *reading.offered)
            for at, labels in plan.values.items()
            if labels
            and _whole(labels) in dropped
            and at not in replaced
            and plan.table is self.plan.table
        }

    def _share_out(self, reading: Reading) -> None:
        """Scale each row as its cell was scaled, since a cell may be the sum of several rows."""
        rows = LongRows(self.plan, Intensities(self.plan, reading.scale, Messages()))
        pieces: dict[int, list[Floats]] = {}
        is_dropped: dict[int, list[Mask]] = {}
        for column, features, runs, values in rows:
            pieces.setdefault(column, []).append(values)
            is_dropped.setdefault(column, []).append(np.zeros(len(values), bool))
            for number, own in pd.Series(runs).groupby(runs).indices.items():
                if (at := self.origins.get(Origin(column, number))) is None:  # type: ignore[arg-type]
                    is_dropped[column][-1][own], values[own] = True, np.nan
                    continue
                run, wanted = self.normalized.run_names[at], features[own]
                was, now = (
                    one.vector(run)[wanted] for one in (reading.experiment, self.normalized)
                )
                is_whole = np.isnan(was) | (values[own] == was)
                values[own] = np.where(is_whole, now, values[own] * now / was)
        self._long = np.column_stack([np.concatenate(pieces[at]) for at in self.columns])
        self._is_removed = np.all([np.concatenate(own) for own in is_dropped.values()], axis=0)

    def _report(
        self, reading: Reading, replaced: set[int], gone: set[int], messages: Messages
    ) -> None:
        header, quantity = self.plan.table.header, self.plan.quantity
        names = listing((header[at] for at in sorted(replaced)), _MOST_NAMED)
        left = (one for one in reading.offered if not replaced & one.values.keys())
        others = {one.quantity.name: one.quantity for one in left}
        others.pop(quantity.name, None)
        rest = f", {listing(others)} among them" if others else ""
        messages.note(f"In the input's layout, replaced: {names}. All else is as it was{rest}.")
        for other in others.values():
            if other.read_by and not quantity.read_by:
                messages.warn(
                    f"{other.read_by} reads {other.name!r}, which is not normalized here: only "
                    f"{quantity.name!r} was replaced. For that, give --quantity {other.name!r}."
                )
        dropped = sorted(set(reading.origins.values()) - set(self.normalized.run_names))
        if dropped:
            is_removed = self.plan.is_long or self.removed_columns
            messages.note(
                f"The dropped runs {listing(dropped)} are {'gone' if is_removed else 'emptied'}."
            )

    def rows(self, start: int, count: int) -> Floats:
        """Give a row per input row and a column per entry of `columns`; NaN is not measured."""
        if self._long is not None:
            values = self._long[start : start + count]
        else:
            values = self._of_a_wide_table(self.normalized, start, count)
            if self._parts:
                factors = values / self._of_a_wide_table(self._raw, start, count)
                for at, (whole, part) in self._parts.items():
                    scaled = part[start : start + count] * factors[:, self.columns.index(whole)]
                    values[:, self.columns.index(at)] = scaled
        return values if self.scale == "linear" else np.log(values) / np.log(BASES[self.scale])

    def _of_a_wide_table(self, experiment: Experiment, start: int, count: int) -> Floats:
        values = np.full((count, len(self.columns)), np.nan, order="F")
        targets = dict(zip(self.columns, values.T, strict=True))
        for origin, at in self.origins.items():
            column = columns_of(experiment)[at]
            column.copy_into(targets[origin.column], origin.first_feature + start)
        return values

    def removed_rows(self, start: int, count: int) -> Mask:
        """Mark the rows of a long table that belong to dropped runs."""
        if self._is_removed is None:
            return np.zeros(count, bool)
        return self._is_removed[start : start + count]

    def cells(self, lines: Integers, start: int) -> Iterator[tuple[int, list[float] | None]]:
        """Yield each line's number and its new values, or None if it goes."""
        values, is_removed = self.rows(start, len(lines)), self.removed_rows(start, len(lines))
        for at, line in enumerate(lines.tolist()):
            yield line, None if is_removed[at] else values[at].tolist()

    def keeps(self, old: str) -> bool:
        """Tell whether a cell's own way of saying "not measured" can stay."""
        table = self.plan.table
        if old.strip().casefold() in table.missing_words:
            return True
        if not is_number(old):
            return False
        is_zero = not re.search("[1-9]", old.casefold().partition("e")[0])
        return (is_zero and self.scale == "linear") or (
            bool(table.fillers) and bool(table.is_filler(parse_leniently([old])).all())
        )

    def merged(self, old: Floats, new: Floats) -> Floats:
        """Like `keeps`, for a column that is stored as numbers."""
        says_missing = ((old == 0) & (self.scale == "linear")) | self.plan.table.is_filler(old)
        return np.where(np.isnan(new) & says_missing, old, new)


def _whole(said: Mapping[str, str]) -> dict[str, str]:
    return {part: text for part, text in said.items() if part != "multiplicity"}
