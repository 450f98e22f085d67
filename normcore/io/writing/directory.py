"""Filling an output folder all at once, so that a failure leaves what was there."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from normcore.errors import InputError
from normcore.model.leftovers import WorkFolder, abandoned

_STAGING = ".normcore-"
# What Windows says of a file that another program has open: a sharing or a lock violation.
_IN_USE = (32, 33)


@contextmanager
def transaction(
    folder: Path, inputs: Collection[Path], stale: Collection[str] = ()
) -> Iterator[Path]:
    """Yield a folder to write into. On success its files move into `folder` and `stale` ones go."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _clear_abandoned(folder)
            work = WorkFolder(folder, _STAGING)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(
                f"{folder} cannot be the output folder ({error.strerror}). Choose another with -o."
            ) from None
        try:
            (work.path / "new").mkdir()
            (work.path / "old").mkdir()
            yield work.path / "new"
            _swap(folder, work.path, inputs, stale)
        finally:
            work.remove()
    except BaseException:
        for path in created:
            with suppress(OSError):
                path.rmdir()
        raise


def _clear_abandoned(folder: Path) -> None:
    """A run that was killed while it swapped files in may hold the only copy of the old ones."""
    for work in abandoned(folder, _STAGING, if_unmarked=True):
        if {path.name for path in work.iterdir() if path.is_dir()} - {"new", "old"}:
            continue  # It only has a name like ours.
        if any(work.glob("new/*")):
            for old in work.glob("old/*"):
                with suppress(OSError):
                    old.replace(folder / old.name)
        shutil.rmtree(work, ignore_errors=True)


def _swap(folder: Path, work: Path, inputs: Collection[Path], stale: Collection[str]) -> None:
    def is_input(path: Path) -> bool:
        return path.exists() and any(one.exists() and path.samefile(one) for one in inputs)

    names = sorted(path.name for path in (work / "new").iterdir())
    for name in names:
        if is_input(folder / name) or (folder / name).is_dir():
            what = "a folder" if (folder / name).is_dir() else "an input of this run"
            raise InputError(
                f"{folder / name} is {what} and would be overwritten. "
                "Choose another folder with -o."
            )
    present = {path.name for path in folder.iterdir() if not path.is_dir() and not is_input(path)}
    moves = [(folder / name, work / "old" / name) for name in sorted(present & {*names, *stale})]
    moves += [(work / "new" / name, folder / name) for name in names]
    started = 0
    try:
        for source, target in moves:
            started += 1
            _move(source, target, folder / source.name)
    except BaseException:
        for source, target in reversed(moves[:started]):
            if not source.exists():
                target.replace(source)
        raise


def _move(source: Path, target: Path, known_as: Path) -> None:
    try:
        source.replace(target)
    except PermissionError as error:
        is_sure = getattr(error, "winerror", None) in _IN_USE
        cause = "is open" if is_sure else "is protected, or open"
        raise InputError(
            f"{known_as} {cause} in another program, such as Excel, so it cannot be replaced. "
            "Earlier results are untouched. Close it and run again, or choose another folder "
            "with -o."
        ) from None
