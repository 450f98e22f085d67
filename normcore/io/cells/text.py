"""A text file as pieces of UTF-8 with LF line ends, however it was compressed or encoded."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

import attrs

from normcore.errors import InputError
from normcore.model.messages import Messages

PIECE_BYTES = 8 * 2**20
_BYTES_THAT_TELL = 2**20
MOST_LINE_BYTES = 64 * 2**20
MOST_COMPRESSION = 200
COMPRESSION_CHECKED_FROM = 128 * 2**20

_UNPACKERS: dict[bytes, Callable[[BinaryIO], object]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    """Refuse a compressed file that expands beyond any real table."""
    if unpacked > max(COMPRESSION_CHECKED_FROM, MOST_COMPRESSION * packed):
        raise InputError(
            f"{name}: It expands more than {MOST_COMPRESSION}-fold, which passes the limit for a "
            "compressed file. If it really is a table, decompress it first."
        )


@attrs.define
class Text:
    name: str
    content: Path | bytes
    messages: Messages
    encoding: str | None = None
    """The code page for bytes that are not UTF-8. Reading fills in what it finds."""
    keep: Callable[[int, bytes], bool] | None = None
    """Given a line's number and content, whether it belongs to the table; others read as blank."""
    mark: bytes = b""
    line_end: str = "\n"
    is_cut: bool = False
    """Whether the last line lacks its line end."""

    @property
    def size(self) -> int:
        """The bytes as stored."""
        return len(self.content) if isinstance(self.content, bytes) else self.content.stat().st_size

    def expected_lines(self) -> int:
        """Estimate from the file's start."""
        with self._open() as (file, raw, packed):
            start = file.read(_BYTES_THAT_TELL * (4 if packed else 1))
            lines = max(start.count(b"\n"), start.count(b"\r")) + 1
            return int(lines * self.size / max(raw.tell(), 1))

    def unfiltered(self) -> "Text":
        return attrs.evolve(self, keep=None)

    def pieces(self, size: int = _BYTES_THAT_TELL) -> Iterator[bytes]:
        """Yield whole lines, about `size` bytes at a time."""
        line = 1
        for piece in self._whole_lines(size):
            if b"\r" in piece:
                self.line_end = "\r\n" if b"\r\n" in piece else "\r"
                piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if b"\0" in piece:
                raise InputError(
                    f"{self.name}: It holds binary data, so it is damaged or not a table. "
                    "Export it again as text, Parquet or .xlsx."
                )
            if not piece.isascii():
                piece = self._as_utf8(piece)
            if self.keep:
                lines = piece.split(b"\n")[:-1]
                kept = (text if self.keep(at, text) else b"" for at, text in enumerate(lines, line))
                piece = b"\n".join(kept) + b"\n"
                line += len(lines)
            yield piece

    def _whole_lines(self, size: int) -> Iterator[bytes]:
        with self._open() as (file, _, packed):
            total = 0
            for piece in _cut_at_lines(file, size):
                total += len(piece)
                if packed:
                    check_expansion(self.name, packed, total)
                if not piece.endswith((b"\n", b"\r")):
                    if len(piece) > MOST_LINE_BYTES:
                        raise InputError(
                            f"{self.name}: A line passes the limit of {MOST_LINE_BYTES >> 20} MB, "
                            "so this is not a table. Export it again."
                        )
                    piece = piece.rstrip(b"\x1a")
                    self.is_cut = not piece.endswith((b"\n", b"\r"))
                    piece += b"\n"
                yield piece

    @contextmanager
    def _open(self) -> Iterator[tuple[BinaryIO, BinaryIO, int]]:
        """Give the content without its byte-order mark, the stored file, and its size if packed."""
        content = self.content
        try:
            with io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as raw:
                file, packed, start = cast(BinaryIO, raw), 0, raw.read(8)
                for magic, unpack in _UNPACKERS.items():
                    if start.startswith(magic):
                        packed = raw.seek(0, io.SEEK_END)
                        raw.seek(0)
                        file = cast(BinaryIO, unpack(file))
                file.seek(0)
                self._detect_encoding(file.read(512))
                file.seek(len(self.mark))
                if self.encoding and codecs.lookup(self.encoding).name[:6] in ("utf-16", "utf-32"):
                    file = cast(BinaryIO, io.BufferedReader(_Recoded(file, self.encoding)))
                yield file, raw, packed
        except (EOFError, zlib.error, lzma.LZMAError, UnicodeError, OSError) as error:
            raise InputError(
                f"{self.name}: It cannot be read to its end ({error}), so it is truncated or "
                "damaged. Copy or export it again."
            ) from None
        except LookupError:
            raise InputError(f"{self.encoding!r} is no encoding. Name one like cp1252.") from None

    def _detect_encoding(self, start: bytes) -> None:
        for mark, encoding in _MARKS.items():
            if start.startswith(mark):
                self.mark, self.encoding = mark, encoding
                return
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) // 4 and min(even, odd) <= len(start) // 64:
            self.encoding = "utf-16-le" if odd > even else "utf-16-be"

    def _as_utf8(self, piece: bytes) -> bytes:
        try:
            piece.decode()
        except UnicodeDecodeError:
            pass
        else:
            return piece.replace(codecs.BOM_UTF8, b"")
        if self.encoding is None:
            self.encoding = "cp1252"
            self.messages.warn(
                f"{self.name} is not Unicode and was read as Western European (cp1252). Numbers "
                "are not affected; if names look wrong, give its code page with --encoding."
            )
        try:
            return piece.decode(self.encoding).encode()
        except (UnicodeError, LookupError) as error:
            raise InputError(
                f"{self.name}: It is not valid {self.encoding} text ({error}). "
                "Give its code page with --encoding, or save it as UTF-8."
            ) from None


def _cut_at_lines(file: BinaryIO, size: int) -> Iterator[bytes]:
    rest = b""
    while block := file.read(size):
        piece = b"".join((rest, block, file.readline(2**16)))
        # A final CR may be half of a CRLF, so it waits for the next block.
        end = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
        if not end and len(piece) > MOST_LINE_BYTES:
            end = len(piece)
        rest = piece[end:]
        if end:
            yield piece[:end]
    if rest:
        yield rest


class _Recoded(io.RawIOBase):
    """A stream in UTF-16 or UTF-32, read as UTF-8."""

    def __init__(self, file: BinaryIO, encoding: str) -> None:
        self.pieces = codecs.iterdecode(iter(lambda: file.read(2**20), b""), encoding)
        self.waiting = b""

    def readable(self) -> bool:
        return True

    def readinto(self, target: "bytearray | memoryview") -> int:  # type: ignore[override]
        self.waiting = self.waiting or next(self.pieces, "").encode()
        count = min(len(target), len(self.waiting))
        target[:count], self.waiting = self.waiting[:count], self.waiting[count:]
        return count
