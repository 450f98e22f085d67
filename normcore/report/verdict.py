"""What the reader of a report should do, and the figures behind that."""

import attrs
import numpy as np
import pandas as pd

from normcore import stats
from normcore.engine.stages import Outcome
from normcore.errors import counted, listing
from normcore.evaluation.measures import replicate_cvs
from normcore.report.figures.by_run import relative_logs
from normcore.report.gallery import Gallery

_WORSE = 1.1
_FEWEST_TO_JUDGE = 3


@attrs.frozen
class Verdict:
    headline: str
    is_clear: bool
    findings: list[str]


def run_verdict(
    outcome: Outcome, quality: pd.DataFrame, warnings: list[str], gallery: Gallery
) -> Verdict:
    flagged = quality.loc[quality["flags"] != "", "run"]
    before, after = (
        stats.median(replicate_cvs(data.logs, gallery.profile.replicates))
        for data in gallery.plotted
    )
    is_worse = after > _WORSE * before + 0.001
    findings = [_factors(outcome, set(flagged)), *_offsets(gallery, set(flagged))]
    if np.isnan(before + after):
        findings.append(
            "The design gives no replicates, so their variation is not measured, and a swapped "
            "sample would go unseen."
        )
    else:
        findings.append(f"The median CV of replicates went from {before:.1%} to {after:.1%}.")
    headline = _headline(quality, list(flagged), warnings, is_worse=is_worse)
    return Verdict(headline, not (warnings or len(flagged) or is_worse), findings)


def _headline(
    quality: pd.DataFrame, flagged: list[str], warnings: list[str], *, is_worse: bool
) -> str:
    if flagged:
        return (
            f"Check {counted(len(flagged), 'run')} before you use this result: "
            f"{listing(flagged, 6)}. Normalization does not repair a bad run."
        )
    if warnings:
        return f"Read {counted(len(warnings), 'warning')} before you use this result."
    if is_worse:
        return "Replicates agree less than before. Check the design, and compare other methods."
    if quality["noise"].count() < _FEWEST_TO_JUDGE:
        return "There is no warning, but too few runs or values to tell if a run is bad."
    return "No run stands out, and there is no warning. You can go on to the analysis."


def _factors(outcome: Outcome, flagged: set[str]) -> str:
    factors = outcome.factors().set_index("run")["factor"]
    if factors.max() == factors.min():
        return f"Every run has the factor {factors.max():.3g}."
    low, high = (
        f"{factors[run]:.3g} ({run}{', flagged' * (run in flagged)})"
        for run in (str(factors.idxmin()), str(factors.idxmax()))
    )
    return f"The factors run from {low} to {high}."


def _offsets(gallery: Gallery, flagged: set[str]) -> list[str]:
    """Flagged runs are left out: scaling up a failed one is no success."""
    is_sound = [flagged.isdisjoint(one.runs) for one in gallery.profile.plan.samples.values()]
    medians = [stats.row_medians(relative_logs(data.logs).T)[is_sound] for data in gallery.plotted]
    if min(len(stats.measured(own)) for own in medians) < 2:
        return []
    before, after = (np.nanmax(np.abs(own)) for own in medians)
    return [
        f"The median offset of the {'sound ' * bool(flagged)}run farthest from the others went "
        f"from {before:.2f} to {after:.2f} log2."
    ]
