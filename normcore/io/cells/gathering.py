"""Gathering a text table's numbers, which come a block of rows at a time, into columns."""

from collections.abc import Sequence
from typing import Any, overload

import attrs
import numpy as np

from normcore.model.arrays import Floats
from normcore.model.storage import DiskArray, Scratch

_SPARE_ROOM = 1.15


class InMemory:
    """One array for as many rows as are expected, so that nothing is held twice."""

    def __init__(self, columns: int, expected_rows: int) -> None:
        self.whole, self.filled = np.empty((columns, int(_SPARE_ROOM * expected_rows))), 0
        self.overflow: list[Floats] = []

    def room_for(self, rows: int) -> Floats:
        """Give the next block, columns by rows, to fill."""
        if not self.overflow and self.filled + rows <= self.whole.shape[1]:
            self.filled += rows
            return self.whole[:, self.filled - rows : self.filled]
        self.overflow.append(np.empty((len(self.whole), rows)))
        return self.overflow[-1]

    def keep(self, block: Floats) -> None:
        """It is in its place already."""

    def columns(self) -> Sequence[Floats]:
        first = self.whole[:, : self.filled]
        return list(np.hstack([first, *self.overflow]) if self.overflow else first)


@attrs.define
class OnDisk(Sequence[Floats]):
    """Blocks in a scratch file. A column is put together each time that it is asked for."""

    width: int
    chosen: Sequence[int]
    scratch: Scratch = attrs.Factory(Scratch)
    blocks: list[DiskArray] = attrs.Factory(list)

    def room_for(self, rows: int) -> Floats:
        return np.empty((self.width, rows))

    def keep(self, block: Floats) -> None:
        self.blocks.append(self.scratch.put(block.ravel()))

    def columns(self) -> Sequence[Floats]:
        return self

    def __len__(self) -> int:
        return len(self.chosen)

    @overload
    def __getitem__(self, at: int) -> Floats: ...

    @overload
    def __getitem__(self, at: slice) -> "OnDisk": ...

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return attrs.evolve(self, chosen=self.chosen[at])
        column, rows = self.chosen[at], [len(block) // self.width for block in self.blocks]
        parts = zip(self.blocks, rows, strict=True)
        return np.concatenate([block[column * own : (column + 1) * own] for block, own in parts])


def picked(columns: Sequence[Floats], places: Sequence[int]) -> Sequence[Floats]:
    """Give some of the columns, without loading those that are on disk."""
    if isinstance(columns, OnDisk):
        return attrs.evolve(columns, chosen=[columns.chosen[at] for at in places])
    return [columns[at] for at in places]
