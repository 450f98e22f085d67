"""Working folders that a later run can tell from those of a run that was killed.

The owner holds a lock on a file inside, which the system lets go when the owner ends in any way.
"""

import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_LOCK = "in-use"


class WorkFolder:
    def __init__(self, parent: Path, prefix: str, mode: int = 0o777) -> None:
        # Not mkdtemp: on Windows its owner-only permissions would follow the files out of it.
        self.path = parent / f"{prefix}{secrets.token_hex(6)}"
        self.path.mkdir(mode)
        self._lock = (self.path / _LOCK).open("wb")
        _take(self._lock)

    def remove(self) -> None:
        self._lock.close()
        shutil.rmtree(self.path, ignore_errors=True)


def abandoned(parent: Path, prefix: str, *, if_unmarked: bool) -> Iterator[Path]:
    """Yield the folders whose owner has ended. Those of version 0.1.0 have no lock to tell by."""
    for folder in parent.glob(f"{prefix}*"):
        is_free = False
        with suppress(OSError):
            if folder.is_symlink() or not folder.is_dir():
                continue
            is_free = if_unmarked and not (folder / _LOCK).exists()
            with (folder / _LOCK).open("r+b") as lock:
                is_free = _take(lock)
        if is_free:
            yield folder


def _take(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:  # Held by its owner, or the file system has no locks.
        return False
    return True
