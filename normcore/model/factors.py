"""What `compute_factors` returns."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from normcore.errors import InputError, listing
from normcore.model.arrays import Floats, Integers, Mask
from normcore.model.experiment import Experiment
from normcore.model.reference import Reference, reference_path

Estimate = Callable[[Floats, Floats], float | tuple[float, Integers | Mask]]


@attrs.frozen
class LinePlot:
    """A figure for the report, with one line per run.

    Attributes:
        table: The name of one of the method's `tables`, which has a `run` column.
        x: Its column for the horizontal axis.
        y: Its column for the vertical axis.
        title: The figure's heading.
        caption: What it shows, in a sentence or two.
    """

    table: str
    x: str = attrs.field(kw_only=True)
    y: str = attrs.field(kw_only=True)
    title: str = attrs.field(kw_only=True)
    caption: str = attrs.field(default="", kw_only=True)


@attrs.frozen(eq=False, kw_only=True)
class Factors:
    """One positive multiplier per run (normalized = raw x factor), and whatever else was learnt.

    Attributes:
        values: In the experiment's run order, or by run name. A non-linear method gives its typical
            one.
        features_used: Per run, how many features the factor rests on. Default: all that are
            measured.
        used: Gives the mask of those features for a run name. Only called for the report's plots.
        per_feature: One more multiplier per feature, for the default `apply`.
        state: Whatever the method's own `apply` needs, such as fitted curves.
        reference: The reference really used, if the method adapted the one that it was given.
        diagnostics: More columns for stages.tsv, one value per run.
        tables: More tables to write, by a name made of letters, digits, `_` and `-`.
        result_tables: Gives more tables from this group's final intensities, so that later stages
            show in them.
        plots: Figures of `tables` for the report.
        warnings: Why the result may be wrong: each names a cause and a remedy.
        notes: What was done, where the user could not tell.
    """

    values: ArrayLike | Mapping[str, float] = attrs.field(kw_only=False)

    features_used: ArrayLike | None = None
    used: Callable[[str], Mask] | None = None
    per_feature: Floats | None = None
    state: Any = None
    reference: Reference | None = None
    diagnostics: Mapping[str, ArrayLike] = attrs.Factory(dict)
    tables: Mapping[str, pd.DataFrame] = attrs.Factory(dict)
    result_tables: Callable[[Experiment], Mapping[str, pd.DataFrame]] | None = None
    plots: Sequence[LinePlot] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()

    @classmethod
    def against(cls, experiment: Experiment, reference: Reference, estimate: Estimate) -> Self:
        """Make factors by comparing each run with its reference.

        Args:
            experiment: As the hook was given it.
            reference: What each run is compared with. Several runs are summed. Where a reference
                has one of its own, as in DIGE, the factors are multiplied along the chain.
            estimate: Called with the vectors of a run and its reference. It returns the factor that
                brings the run there, and may add the mask or row numbers of the features used. NaN
                means no overlap, and becomes an InputError that names the run.
        """
        names = experiment.run_names
        if not all(map(reference.of, names)):
            raise InputError(
                "This method needs a reference. Name a run or a method as 'reference'."
            )

        def compare(vectors: Sequence[Floats]) -> tuple[float, Mask]:
            run, other, *more = vectors
            if more:
                other = np.nansum([other, *more], axis=0)
                other[other == 0] = np.nan
            found = estimate(run, other)
            if not isinstance(found, tuple):
                return found, (run > 0) & (other > 0)
            if found[1].dtype == bool:
                return found[0], np.asarray(found[1], bool)
            mask = np.zeros(len(run), bool)
            mask[found[1]] = True
            return found[0], mask

        def counted(vectors: Sequence[Floats]) -> tuple[float, int]:
            factor, mask = compare(vectors)
            return factor, int(np.count_nonzero(mask))

        groups = {run: (run, *reference.of(run)) for run in names}
        own = dict(zip(names, experiment.map_groups(counted, groups.values()), strict=True))
        if failed := [run for run, (factor, _) in own.items() if np.isnan(factor)]:
            raise InputError(
                f"No usable feature is measured both in {listing(failed)} and in the reference "
                f"{listing(reference.of(failed[0]))}. Leave the run out (--drop-run), choose "
                "another reference, or fit separate groups of runs with 'within'."
            )
        return cls(
            np.array(
                [
                    np.prod([own[step][0] for step in reference_path(reference, run)])
                    for run in names
                ]
            ),
            features_used=[count for _, count in own.values()],
            used=lambda run: compare([experiment.vector(name) for name in groups[run]])[1],
            reference=reference,
        )
