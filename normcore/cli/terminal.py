"""Talking to the user: tables, warnings, progress, and errors without a traceback."""

import json
import os
import re
import shutil
import sys
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, TextIO

from normcore.errors import InputError, NormcoreError, NormcoreWarning

if TYPE_CHECKING:
    import pandas as pd

_PROGRESS_AFTER_SECONDS = 0.5
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str = "", *, file: TextIO | None = None) -> None:
    """Print text, wrapped on a terminal. Control characters are shown, not obeyed."""
    file = file or sys.stdout
    text = _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
    if file.isatty() and "\n" not in text:
        width = shutil.get_terminal_size().columns
        text = textwrap.fill(
            text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    encoding = file.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=file)


def say_all(texts: Iterable[str], prefix: str = "") -> None:
    for text in texts:
        say(prefix + text)


def say_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def records(table: "pd.DataFrame") -> list[dict[Any, Any]]:
    """Give a table's rows for JSON, which has null for NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def say_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], most: int | None = None
) -> None:
    """Print aligned columns, never cut or wrapped, so that names can be copied."""
    cells = [[_cell(value) for value in row] for row in rows]
    shown = [list(header), *cells[:most]]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in shown)
    more = [f"... and {len(cells) - most:,} more"] if most and len(cells) > most else []
    say("\n".join(["", *lines, *more, ""]))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:#.4g}"
    return "" if value is None else str(value).replace("\n", " ")


@contextmanager
def working(*, is_quiet: bool = False) -> Iterator[list[str]]:
    """Show progress during the block, and its warnings after it. The list then holds our own."""
    ours: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NormcoreWarning)
        try:
            with nullcontext() if is_quiet else _progress():
                yield ours
        finally:
            for text, kind in {str(one.message): one.category for one in caught}.items():
                say(f"Warning: {text}", file=sys.stderr)
                ours += [text] * issubclass(kind, NormcoreWarning)


def exit_code(warned: Sequence[str], *, is_strict: bool) -> int:
    return 3 if is_strict and warned else 0


def guarded(command: Callable[[], int | None]) -> int:
    """Run a command, turning the errors that users can act on into a message and an exit code."""
    try:
        return command() or 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Nobody is reading.
        return 1
    except (NormcoreError, OSError, MemoryError, KeyboardInterrupt) as error:
        if os.environ.get("NORMCORE_DEBUG"):
            raise
        say(f"Error: {_explained(error)}", file=sys.stderr)
        if isinstance(error, KeyboardInterrupt):
            return 130
        return 2 if isinstance(error, InputError) else 1


def _explained(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, NormcoreError):
        return f"{error}\nNORMCORE_DEBUG=1 shows the traceback."
    if isinstance(error, MemoryError):
        return "Memory ran out. Set NORMCORE_MEMORY lower, and use a method that streams."
    if isinstance(error, PermissionError):
        return (
            f"{error}. Close the file if a program such as Excel has it open, or check its rights."
        )
    if isinstance(error, OSError):
        return f"{error}. Earlier results are untouched; check the disk's space and permissions."
    return "Interrupted. Earlier results are untouched."


@contextmanager
def _progress() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    from normcore.model import parallel

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    bar = Progress(
        *columns,
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("Working")

    def report(activity: str, done: int, total: int) -> None:
        # Never quite complete, which would stop the clock.
        bar.update(task, description=activity, completed=done, total=total + 0.01)

    timer = threading.Timer(_PROGRESS_AFTER_SECONDS, bar.start)  # Quick work shows no bar.
    timer.start()
    try:
        with parallel.setting(parallel.progress, report):
            yield
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
