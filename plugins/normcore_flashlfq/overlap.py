"""Which fractions a sample and the reference have in common.

A peptide's sum over three fractions is no match for its sum over two of them.
"""

from collections.abc import Collection, Iterator, Sequence

import attrs
import numpy as np

from normcore import Experiment, Mask
from normcore_flashlfq.samples import Sample


@attrs.frozen(eq=False)
class Overlap:
    """The lead runs, of a sample and of the reference, that are compared with each other."""

    own: Mask
    of_reference: Mask
    lacking: Sequence[object] = ()
    """The fractions that only one of the two has."""
    is_disjoint: bool = False

    @classmethod
    def whole(cls, sample: Sample, reference: Sample) -> "Overlap":
        return cls(np.ones(len(sample.names), bool), np.ones(len(reference.names), bool))


def find_overlaps(
    experiment: Experiment, samples: Sequence[Sample], reference: Sample
) -> list[Overlap]:
    if "fraction" not in experiment.runs or experiment.runs["fraction"].nunique() < 2:
        return [Overlap.whole(sample, reference) for sample in samples]
    has_values = experiment.unmasked().map_runs(lambda run: bool((run > 0).any()))
    measured = {run for run, has in zip(experiment.run_names, has_values, strict=True) if has}
    return [_overlap(sample, reference, measured) for sample in samples]


def _overlap(sample: Sample, reference: Sample, measured: Collection[str]) -> Overlap:
    own, theirs = (
        [name for name, run in zip(one.names, one.lead_runs, strict=True) if run in measured]
        for one in (sample, reference)
    )
    shared = [name for name in own if name in theirs]
    lacking = [name for name in (*theirs, *own) if name not in shared]
    if not lacking or not own:
        return Overlap.whole(sample, reference)
    if not shared:
        return attrs.evolve(Overlap.whole(sample, reference), lacking=lacking, is_disjoint=True)
    marks = (np.array([name in shared for name in one.names]) for one in (sample, reference))
    return Overlap(next(marks), next(marks), lacking)


def overlap_warnings(
    samples: Sequence[Sample], overlaps: Sequence[Overlap], *, is_shipped: bool
) -> Iterator[str]:
    for sample, overlap in zip(samples, overlaps, strict=True):
        if overlap.is_disjoint:
            yield (
                f"The sample {sample.label!r} has no fraction in common with the reference, so "
                "their whole sums were compared. Number each sample's fractions alike."
            )
        elif overlap.lacking and is_shipped:
            yield (
                f"{_difference(sample, overlap)} FlashLFQ compares their sums all the same, which "
                "biases the factor; 'variant: documented' compares the fractions that both have."
            )


def overlap_notes(samples: Sequence[Sample], overlaps: Sequence[Overlap]) -> Iterator[str]:
    for sample, overlap in zip(samples, overlaps, strict=True):
        if overlap.lacking and not overlap.is_disjoint:
            yield f"{_difference(sample, overlap)} Only the fractions that both have were compared."


def _difference(sample: Sample, overlap: Overlap) -> str:
    lacking = ", ".join(map(str, overlap.lacking))
    return f"Of the sample {sample.label!r} and the reference, only one has the fraction {lacking}."
