"""From a column of numbers to intensities: linear, positive, and NaN where not measured."""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from normcore.errors import InputError, counted
from normcore.io.formats.plan import Plan
from normcore.model.arrays import Floats
from normcore.model.messages import Messages

BASES = {"log2": 2.0, "log10": 10.0, "ln": np.e}
# Ratios and products of two intensities must still be finite.
_SMALLEST, _LARGEST = 1e-150, 1e150
# With this share of its logarithms below zero, a table holds ratios, and zero is a ratio of 1.
_NEGATIVE_IN_RATIOS = 0.05
_CELLS_PER_READ = 8_000_000


@attrs.frozen(slots=False)
class Intensities:
    plan: Plan
    scale: str
    messages: Messages

    def convert(self, values: Floats, column: int, start: int = 0) -> Floats:
        """Check a column's numbers, and convert them in place."""
        table, written = self.plan.table, values
        if table.fillers:
            values[table.is_filler(values)] = np.nan
        if self.scale != "linear":
            written = values.copy()
            self._from_log(values)
        elif (zeros := values == 0).any():
            values[zeros] = np.nan
        smallest, largest = (f.reduce(values, initial=1.0) for f in (np.fmin, np.fmax))
        if smallest < _SMALLEST or largest > _LARGEST:
            row = int(np.argmax((values < _SMALLEST) | (values > _LARGEST)))
            if self.scale != "linear":
                fault = f"is not a plausible {self.scale} intensity. Check --input-scale"
            elif values[row] < 0:
                fault = "is negative. Correct it or, for logarithms, give --input-scale log2"
            else:
                fault = "is infinite or out of range. Correct it, or empty it if not measured"
            raise InputError(f"{table.place(start + row, column)}: {written[row]:g} {fault}.")
        return values

    def _from_log(self, values: Floats) -> None:
        values[values == -np.inf] = np.nan  # R's logarithm of a zero.
        if (zeros := values == 0).any() and self.zeros_are_missing:
            values[zeros] = np.nan
        with np.errstate(over="ignore"):
            np.power(BASES[self.scale], values, out=values)

    @cached_property
    def zeros_are_missing(self) -> bool:
        """Decide once for the table: are there more zeros than the values around them explain?"""
        one_doubling = 1 / np.log2(BASES[self.scale])
        zeros = near = negative = others = 0
        for values in self._all_values():
            values = values[np.isfinite(values) & ~self.plan.table.is_filler(values)]
            zeros += int(np.count_nonzero(values == 0))
            others += int(np.count_nonzero(values))
            negative += int(np.count_nonzero(values < 0))
            near += int(np.count_nonzero((values != 0) & (np.abs(values) <= 2 * one_doubling)))
        are_missing = zeros > near and negative <= _NEGATIVE_IN_RATIOS * others
        if are_missing:
            self.messages.warn(
                f"Zeros far below the other log values were read as not measured: "
                f"{counted(zeros, 'cell')}. --missing 0 confirms that."
            )
        else:
            self.messages.warn(
                f"Zeros among other log values near zero were read as intensity 1: "
                f"{counted(zeros, 'cell')}. If they mean not measured, give --missing 0."
            )
        return are_missing

    def _all_values(self) -> Iterator[Floats]:
        table, columns = self.plan.table, list(self.plan.values)
        step = max(_CELLS_PER_READ // table.rows_on_disk, 1) if table.rows_on_disk else len(columns)
        for start in range(0, len(columns), step):
            for cells in table.batches((), columns[start : start + step]):
                yield from cells.numbers
