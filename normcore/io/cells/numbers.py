"""Numbers as people and spreadsheets spell them."""

import re
from collections.abc import Callable

import attrs
import numpy as np
import polars as pl

from normcore.errors import InputError
from normcore.model.arrays import Floats, Integers

MISSING = frozenset(
    {
        "", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "-nan", "null", "none", "nil",
        "\\n", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", ".", "?", "nd", "n.d.", "n/d",
        "n. def.", "not detected", "not available", "missing", "missing value", "value missing",
        "no values", "filtered",
    }
)  # fmt: skip

_SPACES = (
    "[ \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}]"
)
_SPACED = rf"^[+-]?\d{{1,3}}({_SPACES}\d{{3}})+([.,]\d+)?$"
_GROUPED = r"^[+-]?[1-9]\d{{0,2}}([{0}]\d{{3}})+([{1}]\d*)?$"
_AMBIGUOUS = r"^[+-]?[1-9]\d{{0,2}}[{0}]\d{{3}}$"
_DECIMAL = r"^[+-]?\d*[{0}]\d+([eE][+-]?\d+)?$"
_ANY_NUMBER = re.compile(
    rf"[+\N{{MINUS SIGN}}-]?(\d+(([.,]|{_SPACES})\d{{3}})*([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?"
    r"|[+-]?inf(inity)?",
    re.I,
)
_NAMES = {",": "comma", ".": "point"}


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def is_number(cell: str) -> bool:
    return bool(_ANY_NUMBER.fullmatch(cell.strip()))


def parse_plain(cells: pl.Series, missing: frozenset[str]) -> tuple[Floats, Integers]:
    """Give the numbers written with a decimal point, and where a cell is something else."""
    numbers = cells.cast(pl.Float64, strict=False)
    values = numbers.to_numpy(writable=True)
    unread = (numbers.is_null() & cells.is_not_null()).arg_true()
    rest = cells.gather(unread).str.strip_chars()
    again = rest.cast(pl.Float64, strict=False)
    values[unread.to_numpy()] = again.to_numpy()
    stray = again.is_null() & ~rest.str.to_lowercase().is_in(list(missing))
    return values, unread.filter(stray).to_numpy()


@attrs.define
class Spelling:
    """Reads decimal commas and thousands marks, settling `1,234` by the rest of the table."""

    declared: str | None
    """"point" or "comma", if the user said which."""
    has_semicolons: bool = False
    missing: frozenset[str] = MISSING
    decimal: set[str] = attrs.Factory(set)
    grouping: set[str] = attrs.Factory(set)
    doubts: dict[str, list[tuple[Floats, Integers, str]]] = attrs.Factory(dict)

    def parse(
        self, cells: pl.Series, place: Callable[[int], str], kept_in: Floats | None = None
    ) -> tuple[Floats, Integers]:
        """Like `parse_plain`. The values, or their copy `kept_in`, are final after `settle`."""
        written = cells.str.strip_chars().str.replace("\N{MINUS SIGN}", "-").fill_null("")
        if (spaced := written.str.contains(_SPACED)).any():
            written = written.str.replace_all(_SPACES, "").zip_with(spaced, written)
        clean, doubtful = written, {}
        for mark, other in (",.", ".,"):
            ambiguous = written.str.contains(_AMBIGUOUS.format(mark))
            grouped = written.str.contains(_GROUPED.format(mark, other)) & ~ambiguous
            decimal = written.str.contains(_DECIMAL.format(mark))
            if grouped.any():
                self.grouping.add(mark)
                bare = written.str.replace_all(mark, "", literal=True).str.replace(",", ".")
                clean = bare.zip_with(grouped, clean)
            if (decimal & ~ambiguous).any():
                self.decimal.add(mark)
            if mark == "," and decimal.any():
                clean = written.str.replace(",", ".").zip_with(decimal, clean)
            doubtful[mark] = ambiguous.arg_true().to_numpy()
        values, stray = parse_plain(clean, self.missing)
        for mark, at in doubtful.items():
            if len(at):
                example = f"{place(int(at[0]))}: {written[int(at[0])]!r}"
                self.doubts.setdefault(mark, []).append(
                    (values if kept_in is None else kept_in, at, example)
                )
        return values, stray

    def settle(self) -> None:
        for mark in sorted(self.doubts):  # The comma first: what it is tells what the point is.
            if self._is_decimal(mark):
                self.decimal.add(mark)
                continue
            for values, at, _ in self.doubts[mark]:
                values.flat[at] = np.round(values.flat[at] * 1000)

    def let_go(self) -> None:
        """Forget the values in doubt, but not that there were some."""
        for mark, [(_, _, example), *_] in self.doubts.items():
            self.doubts[mark] = [(np.empty(0), np.empty(0, int), example)]

    @property
    def groups_by_points(self) -> bool:
        return "." in self.doubts and not self._is_decimal(".")

    @property
    def mark(self) -> str:
        """The table's decimal mark."""
        return "," if self.decimal == {","} or self.declared == "comma" else "."

    def _is_decimal(self, mark: str) -> bool:
        other = "." if mark == "," else ","
        if self.declared:
            return self.declared == _NAMES[mark]
        if (is_decimal := mark in self.decimal or other in self.grouping) != (
            mark in self.grouping
        ):
            return is_decimal
        is_usual = (mark == ",") == self.has_semicolons
        if is_usual and not is_decimal and other not in self.decimal:
            return True
        raise InputError(
            f"{self.doubts[mark][0][2]} is ambiguous: the {_NAMES[mark]} may mark decimals or "
            "thousands. Name the decimal mark with --decimal point or --decimal comma."
        )


def parse_leniently(cells: pl.Series | list[str]) -> Floats:
    """Read what can be read, with NaN for the rest; a lone comma or point marks decimals."""
    text = pl.Series(cells, dtype=pl.String)
    values, stray = parse_plain(text, MISSING)
    if len(stray):
        values[stray] = Spelling(None).parse(text.gather(stray), str)[0]
    return values
