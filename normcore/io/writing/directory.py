"""Filling an output folder all at once, so that a failure leaves what was there."""

import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from normcore.errors import InputError


@contextmanager
def transaction(
    folder: Path, inputs: Collection[Path], stale: Collection[str] = ()
) -> Iterator[Path]:
    """Yield a folder to write into. On success its files move into `folder` and `stale` ones go."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            work = Path(tempfile.mkdtemp(prefix=".normcore-", dir=folder))
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(
                f"{folder} cannot be the output folder ({error.strerror}). Choose another with -o."
            ) from None
        try:
            (work / "new").mkdir()
            (work / "old").mkdir()
            yield work / "new"
            _swap(folder, work, inputs, stale)
        finally:
            shutil.rmtree(work, ignore_errors=True)
    except BaseException:
        for path in created:
            with suppress(OSError):
                path.rmdir()
        raise


def _swap(folder: Path, work: Path, inputs: Collection[Path], stale: Collection[str]) -> None:
    def is_input(path: Path) -> bool:
        return path.exists() and any(one.exists() and path.samefile(one) for one in inputs)

    names = sorted(path.name for path in (work / "new").iterdir())
    for name in names:
        if is_input(folder / name) or (folder / name).is_dir():
            what = "a folder" if (folder / name).is_dir() else "an input of this run"
            raise InputError(
                f"{folder / name} is {what} and would be overwritten. Choose another -o."
            )
    present = {path.name for path in folder.iterdir() if not path.is_dir() and not is_input(path)}
    moves = [(folder / name, work / "old" / name) for name in sorted(present & {*names, *stale})]
    moves += [(work / "new" / name, folder / name) for name in names]
    started = 0
    try:
        for source, target in moves:
            started += 1
            source.replace(target)
    except BaseException:
        for source, target in reversed(moves[:started]):
            if not source.exists():
                target.replace(source)
        raise
