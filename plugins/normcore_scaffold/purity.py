"""The `purity-correction` method: undoing the reagents' isotopic impurities."""

from pathlib import Path
from types import MappingProxyType

import attrs
import numpy as np

import normcore
from normcore import Block, Experiment, Factors, Floats, InputError
from normcore_scaffold.impurities import from_report, read_impurities
from normcore_scaffold.plexes import plex_columns

# Real lots are below 2. Beyond this, noise in the reporters is multiplied past any use.
WORST_CONDITION = 50
_LOOKS_LIKE_FRACTIONS = 0.003


@attrs.frozen
class Options:
    table: Path | None = normcore.option(
        None, "The lot's impurity table, in percent. Only a Scaffold report brings its own."
    )
    variant: normcore.Variant = normcore.option(
        "documented", "Solve the physical system, or its transpose as Scaffold 4.2.1 did."
    )


def correct(observed: Floats, fractions: Floats) -> Floats:
    """Solve `observed = true @ fractions`. A cell that was absent or ends <= 0 is missing."""
    true = np.linalg.solve(fractions.T, np.nan_to_num(observed).T).T
    return np.where((observed > 0) & (true > 0), true, np.nan)


class PurityCorrection(normcore.Method):
    api_version = 1
    summary = "Corrects iTRAQ and TMT reporter intensities for the reagents' isotopic impurities."
    source = "Proteome Software, 'Normalization in Scaffold Q+', and the reagent lot's certificate"
    options = Options
    example_options = MappingProxyType(
        {"table": Path(__file__).with_name("example_impurities.tsv")}
    )
    needs = ("channels",)
    traits = (
        "order_independent",
        "changes_gaps",
        "fits_on_flagged",
        "needs_empty_channels",
        "applies_own_fit",
        "handles_fractions",
    )
    checked_against = normcore.CheckedAgainst(
        "an excerpt of one TMT 6 report of Scaffold Q+ 4.2.1",
        "two of its three proteins within 0.0012 log2, and the third 0.74 away",
        variant="shipped",
    )

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment, options: Options) -> Factors:
        source = experiment.source
        if "corrected" in source.quantity or source.quantity == "Normalized":
            raise InputError(
                f"{source.quantity!r} is purity-corrected already. Take the raw quantity."
            )
        if options.table is not None:
            impurities = read_impurities(options.table)
        elif stated := source.settings.get("Purity Correction Values"):
            impurities = from_report(stated)
        else:
            raise InputError(
                "The option 'table' is required: the impurity table of the reagent lot."
            )
        channel = dict(zip(experiment.run_names, map(str, experiment.runs["channel"]), strict=True))
        matrices = {}
        for runs in experiment.groups(*plex_columns(experiment)).values():
            channels = [channel[run] for run in runs]
            if len(set(channels)) < len(channels):
                raise InputError(
                    "A channel occurs twice in one plex. Give the design a 'plex' column."
                )
            matrix = impurities.matrix(channels)
            if np.diag(matrix).min() <= 0 or np.linalg.cond(matrix) > WORST_CONDITION:
                raise InputError(
                    f"{impurities.name} is singular, or nearly: its channels cannot be told apart. "
                    "Check it against the certificate; it holds each reagent's impurities in "
                    "percent."
                )
            matrices[tuple(runs)] = matrix.T if options.variant == "shipped" else matrix
        warnings = []
        if 0 < (largest := 1 - np.diag(impurities.fractions).min()) < _LOOKS_LIKE_FRACTIONS:
            warnings.append(
                f"No reagent in {impurities.name} is over {largest:.2%} impure. Is it in percent?"
            )
        ones = np.ones(experiment.shape[1])
        return Factors(
            ones, features_used=np.zeros(len(ones), int), state=matrices, warnings=warnings
        )

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors, options: Options) -> Experiment:
        smallest = np.full(experiment.shape[0], np.nan)
        corrected = []
        for block in experiment.blocks(*plex_columns(experiment)):
            smallest[block.rows] = np.fmin(
                smallest[block.rows], np.fmin.reduce(block.values, axis=1)
            )
            corrected.append(
                Block(block.runs, block.rows, correct(block.values, factors.state[block.runs]))
            )
        result = experiment.with_blocks(corrected)
        # The program takes its floor for missing values from before the correction.
        return (
            result.annotated(smallest_uncorrected=smallest)
            if options.variant == "shipped"
            else result
        )
