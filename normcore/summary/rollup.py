"""The contract between normcore and a roll-up."""

from functools import cached_property
from typing import ClassVar

import attrs
import numpy as np

from normcore.engine.claims import CheckedAgainst
from normcore.model.arrays import Floats, Integers, Mask


@attrs.frozen(eq=False, slots=False)
class Stack:
    """Proteins, or peptides, that have the same number of features.

    Attributes:
        values: Linear intensities, indexed by protein, feature and sample. NaN is not measured,
            and every feature is measured at least once.
    """

    values: Floats

    @cached_property
    def logs(self) -> Floats:
        """The values in log2."""
        return np.log2(self.values)

    @cached_property
    def present(self) -> Mask:
        """Which values are measured."""
        return np.asarray(self.values > 0)

    @cached_property
    def sets(self) -> Integers:
        """By protein and sample: the first sample that a chain of shared features leads to."""
        proteins, _, count = self.values.shape
        sets = np.tile(np.arange(count, dtype=np.int32), (proteins, 1))
        # Mostly one feature's samples overlap with those of all the others, which settles it.
        fullest = self.present[np.arange(proteins), self.present.sum(axis=2).argmax(axis=1)]
        is_whole = (self.present & fullest[:, None]).any(axis=2).all(axis=1)
        is_measured = self.present.any(axis=1)
        np.copyto(
            sets, is_measured.argmax(axis=1)[:, None], "unsafe", is_measured & is_whole[:, None]
        )
        unsettled = np.flatnonzero(~is_whole)
        while len(unsettled):
            present, before = self.present[unsettled], sets[unsettled]
            of_feature = np.where(present, before[:, None, :], count).min(axis=2, keepdims=True)
            after = np.minimum(np.where(present, of_feature, count).min(axis=1), before)
            sets[unsettled] = after
            unsettled = unsettled[(after != before).any(axis=1)]
        return sets


class Rollup:
    """Base class of a roll-up, which makes one value per sample from a protein's features.

    A package offers one through an entry point in the group `normcore.rollups`.
    """

    api_version: ClassVar[int]
    """The plugin API that it was written for."""
    summary: ClassVar[str] = ""
    """One line that says what it does."""
    source: ClassVar[str] = ""
    """Where it is described."""
    checked_against: ClassVar[CheckedAgainst | None] = None
    """The real output that it was compared with."""

    def roll_up(self, stack: Stack) -> Floats:
        """Give linear intensities by protein and sample, NaN where a sample has none.

        Args:
            stack: The features of several proteins. Calls may happen on other threads.
        """
        raise NotImplementedError

    def remark(self, samples: int) -> str:
        """Give a sentence for the notes and the record, such as that the result is approximate.

        Args:
            samples: How many samples each stack has.
        """
        return ""
