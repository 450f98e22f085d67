"""From a column of numbers to intensities: linear, positive, and NaN where not measured."""

import attrs
import numpy as np

from normcore.errors import InputError
from normcore.io.cells.table import Table
from normcore.model.arrays import Floats
from normcore.model.messages import Messages

BASES = {"log2": 2.0, "log10": 10.0, "ln": np.e}
# Ratios and products of two intensities must still be finite.
_SMALLEST, _LARGEST = 1e-150, 1e150
# On a log scale, a zero this far below every other value can only mean "not measured".
_ZERO_GAP = 16.0


@attrs.frozen
class Intensities:
    table: Table
    scale: str
    messages: Messages

    def convert(self, values: Floats, column: int, start: int = 0) -> Floats:
        """Check a column's numbers, and convert them in place."""
        written = values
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
            raise InputError(f"{self.table.place(start + row, column)}: {written[row]:g} {fault}.")
        return values

    def _from_log(self, values: Floats) -> None:
        zeros = values == 0
        values[values == -np.inf] = np.nan  # R's logarithm of a zero.
        with np.errstate(over="ignore"):
            np.power(BASES[self.scale], values, out=values)
        if zeros.any():
            if np.fmin.reduce(values[~zeros], initial=np.inf) > _ZERO_GAP:
                values[zeros] = np.nan
                self.messages.warn(
                    "Zeros far below all other log values were read as not measured."
                )
            else:
                self.messages.warn(
                    "Zeros among other log values near zero were read as intensity 1."
                )
