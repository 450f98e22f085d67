"""Reading a matrix of numbers while pandas is still being imported, which keeps one core busy.

This is a guess at what recognition will ask for, and changes no result: if the request differs, or
reading has anything to say, the table is read in the usual way. Nothing here may import pandas.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from pathlib import Path

from normcore.errors import InputError
from normcore.io.cells.checksums import checksum

FROM_BYTES = 8 * 2**20
_SHARE_OF_NUMBERS, _FEWEST_NUMBERS = 0.5, 6
# The importing thread holds the GIL this long at a time; by default, 25 times as long.
_SWITCH_SECONDS = 0.0002

early_checksum: ContextVar[tuple[Path, Future[str]] | None] = ContextVar("checksum", default=None)


@contextmanager
def head_start(path: Path | None) -> Iterator[None]:
    """Start on a large file at once, for a reading of it that follows inside the block."""
    with ExitStack() as stack:
        with suppress(OSError, InputError):
            if path and (path := path.expanduser()).stat().st_size >= FROM_BYTES:
                _begin(path, stack)
        yield


def _begin(path: Path, stack: ExitStack) -> None:
    pool = ThreadPoolExecutor(2)
    stack.callback(pool.shutdown, wait=False)
    stack.callback(early_checksum.reset, early_checksum.set((path, pool.submit(checksum, path))))

    from normcore.io.cells.header import Start
    from normcore.io.cells.text import Text
    from normcore.io.cells.text_table import Guess, TextTable, guess
    from normcore.io.formats.plain.excerpt import likely_runs
    from normcore.model.messages import Messages
    from normcore.model.parallel import activity, setting

    text = Text(path.name, path, Messages())
    table = TextTable(text, Start(text).find_head(lambda row: False))
    columns = range(len(table.header))
    numbers = likely_runs(table, columns)
    is_matrix = len(numbers) >= max(_SHARE_OF_NUMBERS * len(columns), _FEWEST_NUMBERS)
    if not is_matrix or table.is_large(len(numbers)):
        return
    stack.callback(sys.setswitchinterval, sys.getswitchinterval())
    sys.setswitchinterval(_SWITCH_SECONDS)
    with setting(activity, f"Reading {path.name}"):
        words = sorted(set(columns) - set(numbers))
        cells = pool.submit(copy_context().run, table.read, words, numbers)
    made = Guess(table, numbers, cells)
    stack.enter_context(setting(guess, [made]))
    stack.callback(made.table.stop)
