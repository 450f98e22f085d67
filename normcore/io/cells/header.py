"""Finding a text table's separator and header row."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import attrs

from normcore.errors import InputError
from normcore.io.cells.numbers import is_missing, is_number
from normcore.io.cells.text import MOST_LINE_BYTES, Text

HeaderTest = Callable[[Sequence[str]], bool]
"""Tells whether a row is the header that is sought."""

_HEAD_LINES = 200
_MOST_BLANK_LINES = 2_000_000
_HEAD_BYTES = 2**18
_SEPARATORS = "\t;,|"


@attrs.frozen
class Head:
    """The start of a table."""

    separator: str
    above: list[list[str]]
    header: list[str]
    header_end: int
    """The number of the header's last line."""
    sample: list[list[str]]
    header_start: int
    """The number of the header's first line."""
    lacks_first_name: bool
    """Whether the file has no header cell above its first column, as R leaves it."""


@attrs.frozen
class Row:
    end: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def reach(self) -> int:
        """The number of cells, less the empty ones at the end."""
        return next((at for at in range(len(self.cells), 0, -1) if self.cells[at - 1]), 0)


class Start:
    """A text's first rows, as each possible separator would cut them."""

    def __init__(self, text: Text) -> None:
        self.text, lines = text, _first_lines(text)
        self._line_count = len(lines)
        separators = _SEPARATORS
        if lines and (stated := re.fullmatch(r'"?sep=(.)"?[\t;, ]*\n', lines[0], re.I)):
            separators, lines[0] = stated[1], "\n"
        if not any(line.strip() for line in lines):
            raise InputError(f"{text.name}: The file is empty. Export the table again.")
        present = [mark for mark in separators if any(mark in line for line in lines)]
        if not present:
            present = [" " if any('" "' in line for line in lines) else separators[0]]
        if not present[0].isascii() or present[0] == '"':
            raise InputError(
                f"{text.name}, line 1: {present[0]!r} cannot separate cells. Use tabs."
            )
        self._readings = {mark: rows for mark in present if (rows := _rows(lines, mark))}
        if not self._readings:
            raise InputError(f"{text.name}: Every cell is empty. Export the table again.")

    @property
    def separators(self) -> list[str]:
        return list(self._readings)

    def rows(self, separator: str) -> Iterator[Row]:
        """Yield every row that is not blank. The file is read again only beyond the first rows."""
        yield from self._readings[separator]
        before = 0
        for piece in self.text.pieces(_HEAD_BYTES):
            lines = [line + "\n" for line in piece.decode().split("\n")[:-1]]
            seen = min(max(self._line_count - before, 0), len(lines))
            for row in _rows(lines[seen:], separator):
                yield Row(before + seen + row.end, row.cells)
            before += len(lines)

    def find_head(self, is_header: HeaderTest) -> Head:
        """Take the first row that passes the test or, failing that, the likeliest one."""
        for mark, rows in self._readings.items():
            for at, row in enumerate(rows):
                if is_header(row.cells):
                    return _head(mark, rows[:at], row, rows[at + 1 :])
        mark = _likeliest(self._readings)
        rows = self._readings[mark]
        at = _plain_header(rows)
        return _head(mark, rows[:at], rows[at], rows[at + 1 :])

    def head_at(self, separator: str, at: int, skip: int, first_cell: str) -> Head:
        """Take row `at` as the header. The body starts `skip` rows later; see `Document`."""
        rows = list(islice(self.rows(separator), at, at + 1 + skip + _HEAD_LINES))
        header, *skipped = rows[: 1 + skip]
        body = [
            row for row in rows[1 + skip :] if re.fullmatch(first_cell or "(?s).*", row.cells[0])
        ]
        head = _head(separator, self._readings[separator][:at], header, body)
        return attrs.evolve(head, header_end=[header, *skipped][-1].end)


def all_rows(content: str, separator: str) -> list[list[str]]:
    """Give the cells of every row of a small file that is not blank."""
    return [row.cells[: row.reach] for row in _rows(content.splitlines(keepends=True), separator)]


def _first_lines(text: Text) -> list[str]:
    lines: list[str] = []
    filled = size = 0
    for piece in text.pieces(_HEAD_BYTES):
        size += len(piece.strip())
        if len(lines) > _MOST_BLANK_LINES:
            break
        for line in piece.decode().split("\n")[:-1]:
            lines.append(line + "\n")
            filled += bool(line)
            if filled == _HEAD_LINES:
                return lines
        if size > 16 * _HEAD_BYTES and filled > 10:
            break
    return lines


def _rows(lines: Sequence[str], separator: str) -> list[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), MOST_LINE_BYTES))
    reader = csv.reader(lines, delimiter=separator, strict=True)
    try:
        rows = [(reader.line_num, cells) for cells in reader if cells]
    except csv.Error:  # A stray quote must not swallow the lines after it.
        numbered = ((at, line[:-1]) for at, line in enumerate(lines, start=1) if line != "\n")
        rows = [(at, next(csv.reader([line], delimiter=separator))) for at, line in numbered]
    stripped = (Row(end, [cell.strip() for cell in cells]) for end, cells in rows)
    return [row for row in stripped if any(row.cells)]


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (width > 1, widths[width], width))


def _likeliest(readings: dict[str, list[Row]]) -> str:
    tabbed = readings.get("\t", [])
    if len(readings) == 1 or 2 * sum(len(row.cells) > 1 for row in tabbed) > len(tabbed):
        return next(iter(readings))

    def evidence(mark: str) -> tuple[bool, int, int]:
        rows = readings[mark]
        width = _usual_width(rows)
        even = [row for row in rows if len(row.cells) == width > 1]
        numbers = sum(is_number(cell) for row in even[-20:] for cell in row.cells[:200])
        return 2 * len(even) > len(rows), numbers * len(even) // len(rows), len(even)

    return max(readings, key=evidence)


def _plain_header(rows: Sequence[Row]) -> int:
    """Skip titles: rows of one cell, rows too short, and sparse rows above fuller words."""
    reach = max(row.reach for row in rows if len(row.cells) == _usual_width(rows[-50:]))
    for at, row in enumerate(rows[:-1]):
        following = rows[at + 1]
        is_words = not any(is_number(cell) or is_missing(cell) for cell in following.cells[1:reach])
        is_unnamed_id = row.filled == 1 and reach == 2 and not row.cells[0]
        if (row.filled < 2 and not is_unnamed_id) or (is_words and following.filled > row.filled):
            continue
        if len(row.cells) >= reach - 1 or any(map(is_number, following.cells)):
            return at
    return 0 if len(rows) < 3 or reach < 2 else len(rows) - 1


def _head(separator: str, above: Sequence[Row], names: Row, body: Sequence[Row]) -> Head:
    header = names.cells
    # R's write.table leaves out the header cell above the row names.
    is_short = bool(body) and all(len(row.cells) == len(header) + 1 for row in body)
    lacks_first_name = is_short and bool(header[-1]) and any(row.cells[-1] for row in body)
    if lacks_first_name:
        header = ["", *header]
    width = max(Row(0, header).reach, min(max((row.reach for row in body), default=0), len(header)))
    sample = [row.cells + [""] * (width - len(row.cells)) for row in body]
    start = names.end - sum(cell.count("\n") for cell in names.cells)
    titles = [row.cells for row in above]
    return Head(separator, titles, header[:width], names.end, sample, start, lacks_first_name)
