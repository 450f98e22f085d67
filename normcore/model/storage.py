"""Where intensities are kept: one column per run, in memory or in a scratch file."""

import bisect
import shutil
import tempfile
import weakref
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from normcore.model.arrays import Floats, Integers, Mask
from normcore.model.leftovers import WorkFolder, abandoned

# A stored row number costs half as much as a value, so below this share it saves memory.
_SPARSE_BELOW = 0.6
_SCRATCH = "normcore-scratch-"

scratch_folder: ContextVar[Path | None] = ContextVar("scratch_folder", default=None)


class Scratch:
    """An append-only file of arrays, removed once no array in it is referred to."""

    def __init__(self, parent: Path | None = None) -> None:
        parent = (parent or scratch_folder.get() or Path(tempfile.gettempdir())).resolve()
        for left in abandoned(parent, _SCRATCH, if_unmarked=False):
            shutil.rmtree(left, ignore_errors=True)
        folder = WorkFolder(parent, _SCRATCH, 0o700)
        folder.path.chmod(0o750)  # Cluster workers may run as another member of the user's group.
        self.path = folder.path / "values"
        # Pickled copies on workers have no finalizer, so only the owner removes the file.
        weakref.finalize(self, folder.remove)

    def put(self, array: NDArray[Any]) -> "DiskArray":
        with self.path.open("ab") as file:
            offset = file.tell()
            file.write(np.ascontiguousarray(array).data)
        return DiskArray(self, offset, len(array), array.dtype)


@attrs.frozen(eq=False)
class DiskArray:
    """A vector in a scratch file. It is read, not mapped, so it never adds to resident memory."""

    scratch: Scratch
    offset: int
    size: int
    dtype: np.dtype[Any]

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice) -> NDArray[Any]:
        start, stop, _ = part.indices(self.size)
        array = np.empty(max(stop - start, 0), self.dtype)
        with self.scratch.path.open("rb", buffering=0) as file:
            file.seek(self.offset + start * self.dtype.itemsize)
            if file.readinto(array.data) != array.nbytes:
                raise OSError(f"the scratch file {self.scratch.path} was cut short")
        return array


Stored = NDArray[Any] | DiskArray


@attrs.frozen(eq=False)
class Column:
    """One run's intensities. Scaling is deferred, so a normalized run costs no more memory."""

    values: Stored
    rows: Stored | None = None
    """Ascending feature numbers of `values`, or None for all. Channels of a plex share them."""
    scale: float = 1.0

    @classmethod
    def compact(cls, vector: Floats) -> Self:
        """Store a full-length vector, keeping only its measured cells where that is smaller."""
        measured = vector > 0
        if np.count_nonzero(measured) >= _SPARSE_BELOW * len(vector):
            return cls(vector)
        rows = np.flatnonzero(measured)
        return cls(vector[rows], rows.astype(np.int32))

    @property
    def scratch(self) -> Scratch | None:
        return self.values.scratch if isinstance(self.values, DiskArray) else None

    def kept_in(self, scratch: Scratch | None) -> "Column":
        """Move the column to a scratch file; with None, leave it where it is."""
        if scratch is None or self.scratch is scratch:
            return self
        rows = None if self.rows is None else scratch.put(self.rows[:])
        return Column(scratch.put(self.values[:]), rows, self.scale)

    def scaled(self, factor: float) -> "Column":
        return Column(self.values, self.rows, self.scale * factor)

    def only(self, is_kept: Mask, numbers: Integers) -> "Column":
        """Give the column of some of the features, which get these new `numbers`."""
        rows, values = attrs.evolve(self, scale=1).stored()
        kept = is_kept[rows]
        new_rows = None if isinstance(rows, slice) else numbers[rows[kept]]
        return Column(values.compress(kept), new_rows, self.scale).kept_in(self.scratch)

    def stored(self) -> tuple[Integers | slice, Floats]:
        """Give an index into the features, and the values that belong there."""
        values = self.values[:]
        rows = slice(None) if self.rows is None else self.rows[:]
        return rows, values if self.scale == 1 else values * self.scale

    def vector(self, length: int) -> Floats:
        rows, values = self.stored()
        if self.rows is None:
            return values
        vector = np.full(length, np.nan)
        vector[rows] = values
        return vector

    def at(self, rows: Integers) -> Floats:
        values = self.values[:]
        if self.rows is None:
            return np.asarray(values[rows] * self.scale)
        if not len(own := self.rows[:]):
            return np.full(len(rows), np.nan)
        places = np.minimum(own.searchsorted(rows.astype(own.dtype)), len(own) - 1)
        return np.where(own[places] == rows, values[places] * self.scale, np.nan)

    def copy_into(self, target: Floats, start: int) -> None:
        """Write the features from `start` on into `target`, leaving unstored cells as they are."""
        stop = start + len(target)
        if self.rows is None:
            np.multiply(self.values[start:stop], self.scale, out=target)
        else:
            first, last = _search(self.rows, start), _search(self.rows, stop)
            target[self.rows[first:last] - start] = self.values[first:last] * self.scale


def _search(rows: Stored, row: int) -> int:
    if isinstance(rows, DiskArray):
        return bisect.bisect_left(range(len(rows)), row, key=lambda at: int(rows[at : at + 1][0]))
    return int(rows.searchsorted(rows.dtype.type(row)))
