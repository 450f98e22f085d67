"""The rows of a text table, checked so that each has exactly the header's cells.

A parser that pads short rows or lets a stray quote swallow lines loses data silently. So each
piece of the file is either shown to be regular, or rewritten row by row into a regular form.
"""

import csv
import io
from collections.abc import Iterator

import attrs
import numpy as np

from normcore.errors import InputError
from normcore.io.cells.header import Head
from normcore.io.cells.short_rows import ShortRows
from normcore.io.cells.text import MOST_LINE_BYTES, PIECE_BYTES, Text
from normcore.model.arrays import Integers, Mask
from normcore.model.memory import within_memory

_NEWLINE, _QUOTE = ord("\n"), ord('"')
# Parsing a piece has a fixed cost for each column, so very wide tables take larger pieces.
_BYTES_PER_COLUMN = 4096
_COPIES_OF_A_PIECE = 24


@attrs.frozen(eq=False)
class Rows:
    content: bytes
    width: int
    lines: Integers
    """The number of each row's first line in the file."""
    is_quoted: bool
    """Whether quotes in the file enclose cells; otherwise they are ordinary characters."""


class _OpenQuoteError(InputError):
    """A quoted cell is still open at the end of a piece."""


def checked_rows(text: Text, head: Head) -> Iterator[Rows]:
    line, waiting, fault = 1, b"", None
    short = ShortRows(text, head)
    size = max(PIECE_BYTES, _BYTES_PER_COLUMN * len(head.header))
    for piece in text.pieces(within_memory(size, _COPIES_OF_A_PIECE)):
        start = 0
        while line <= head.header_end and start < len(piece):
            start, line = piece.index(b"\n", start) + 1, line + 1
        piece = waiting + piece[start:] if waiting or start else piece
        ends = _line_ends(piece)
        if len(ends) < len(piece):
            try:
                found = _regular(piece, ends, head, line) or _rewritten(piece, head, line, short)
            except _OpenQuoteError as error:
                if len(piece) > MOST_LINE_BYTES:
                    raise
                waiting, fault = piece, error
                continue
            if len(found.lines):
                short.last_line = int(found.lines[-1])
                short.has_untrimmed_rows |= bool(_ends_in_a_separator(piece, ends, head).any())
                yield found
        line, waiting, fault = line + len(ends), b"", None
    if fault:
        raise fault
    short.finish()


def _ends_in_a_separator(piece: bytes, ends: Integers, head: Head) -> Mask:
    last = np.frombuffer(piece, np.uint8)[ends - 1]
    return np.asarray(last == ord(head.separator))


def _line_ends(piece: bytes) -> Integers:
    if piece.count(b"\n", 0, 2**16) > 2**7:
        return np.flatnonzero(np.frombuffer(piece, np.uint8) == _NEWLINE)
    ends, end = [], -1  # Long lines are quicker to skip than to compare byte by byte.
    while (end := piece.find(b"\n", end + 1)) >= 0:
        ends.append(end)
    return np.array(ends, dtype=int)


def _count_before(marks: Mask, positions: Integers) -> Integers:
    """Count the marks before each position, 64 at a time."""
    bits = np.packbits(marks, bitorder="little")
    words = np.pad(bits, (0, -len(bits) % 8)).view("<u8")
    word, bit = np.divmod(positions, 64)
    from_there = np.bitwise_count(words[word] >> bit.astype(np.uint64))
    return np.asarray(np.bitwise_count(words).cumsum(dtype=np.int64)[word] - from_there)


def _regular(piece: bytes, ends: Integers, head: Head, line: int) -> Rows | None:
    content = np.frombuffer(piece, np.uint8)
    while len(ends) > 1 and ends[-1] == ends[-2] + 1:
        ends = ends[:-1]
    separator = ord(head.separator)
    is_cut = content == separator
    if b'"' in piece:
        quotes = np.flatnonzero(content == _QUOTE)
        beside = np.concatenate([content[quotes[0::2] - 1], content[quotes[1::2] + 1]])
        is_orderly = np.isin(beside, (separator, _NEWLINE, _QUOTE)).all()
        if not is_orderly or (quotes.searchsorted(ends) % 2).any():
            return None
        cuts = np.flatnonzero(is_cut)
        is_cut[cuts[quotes.searchsorted(cuts) % 2 == 1]] = False
    widths = np.diff(_count_before(is_cut, ends), prepend=0) + 1
    width = int(widths[0])
    if width < len(head.header) or (widths != width).any():
        return None
    if any(
        (content[ends - back - 1] != separator).any() for back in range(width - len(head.header))
    ):
        return None
    starts = np.concatenate([[0], ends[:-1] + 1])
    filler = bytes([separator]) + b'" \t\n'
    maybe_blank = np.isin(content[starts], list(filler)) & (ends - starts < 4 * width)
    spans = zip(starts[maybe_blank], ends[maybe_blank], strict=True)
    if any(not piece[start:end].strip(filler) for start, end in spans):
        return None
    return Rows(piece[: ends[-1] + 1], width, line + np.arange(len(ends)), is_quoted=True)


def _rewritten(piece: bytes, head: Head, line: int, short: ShortRows) -> Rows:
    text, name = short.text, short.text.name
    width, lines = len(head.header), piece.decode().split("\n")[:-1]
    literal = [(line + at, row.split(head.separator)) for at, row in enumerate(lines) if row]
    fits_literally = all(_fits(cells, width) for _, cells in literal)
    reader = csv.reader((row + "\n" for row in lines), delimiter=head.separator, strict=True)
    rows, start, is_quoted = [], line, True
    try:
        for cells in reader:
            if fits_literally and line + reader.line_num > start + 1:
                raise csv.Error("every line is a whole row, so this quote is a stray one")
            if cells:
                rows.append((start, cells))
            start = line + reader.line_num
    except csv.Error as error:
        is_cut_in_quotes = text.is_cut and start == line + len(lines) - 1 and "end of" in str(error)
        is_trimmed = all(_fits(cells, width) or _is_trimmed(cells, width) for _, cells in literal)
        if not (fits_literally or (is_trimmed and "end of" not in str(error))) or is_cut_in_quotes:
            kind = _OpenQuoteError if "end of data" in str(error) else InputError
            raise kind(
                f"{name}, line {start}: A quotation mark is not closed where its cell ends. "
                "Correct the cell or, if the file is truncated, export it again."
            ) from None
        rows = [(at, _unquoted(cells)) for at, cells in literal]
        is_quoted = False

    kept = [(at, cells) for at, cells in rows if any(map(str.strip, cells))]
    for at, cells in kept:
        if len(cells) > width and not _fits(cells, width):
            raise InputError(
                f"{name}, line {at}: This row has {len(cells)} cells and the header has {width}. "
                f"Quote any cell that holds a {head.separator!r}, or name the extra column."
            )
    kept = [(at, short.completed(at, cells) if len(cells) < width else cells) for at, cells in kept]
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=head.separator, lineterminator="\n")
    writer.writerows(cells[:width] for _, cells in kept)
    numbers = np.array([at for at, _ in kept], dtype=int)
    return Rows(buffer.getvalue().encode(), width, numbers, is_quoted)


def _unquoted(cells: list[str]) -> list[str]:
    return [
        cell[1:-1] if cell.count('"') == 2 and cell[0] == cell[-1] == '"' else cell
        for cell in cells
    ]


def _fits(cells: list[str], width: int) -> bool:
    return not any(map(str.strip, cells[width:] if len(cells) >= width else cells))


def _is_trimmed(cells: list[str], width: int) -> bool:
    return len(cells) < width and bool(cells[-1])
