"""The iterative median polish: steps 1 to 3 of a round, on log2 values, in place."""

from collections.abc import Sequence

import numpy as np

from normcore import Floats, InputError, Integers, stats
from normcore_scaffold import averages
from normcore_scaffold.options import Options
from normcore_scaffold.plexes import NO_DATA, Plex, Spectra
from normcore_scaffold.weights import weigh


def _cells(plex: Plex, options: Options) -> averages.Cells:
    logs = plex.at_floor() if options.missing == "floor" else plex.logs
    return logs, plex.weights * plex.is_fitted


def _average(parts: Sequence[averages.Cells], options: Options) -> float:
    return (averages.weighted_median if options.average == "median" else averages.weighted_mean)(
        parts
    )


def inter_sample(plexes: Sequence[Plex], options: Options) -> None:
    """Add the global average less the plex's average to each plex."""
    parts = [_cells(plex, options) for plex in plexes]
    overall = _average(parts, options)
    for plex, shift in zip(
        plexes, [overall - _average([part], options) for part in parts], strict=True
    ):
        plex.logs += shift
        plex.inter_sample += shift


def intra_sample(plex: Plex, options: Options) -> None:
    """Add the plex's average less the channel's average to each channel."""
    logs, weights = _cells(plex, options)
    channels = np.array([_average([(channel[:, None], weights)], options) for channel in logs.T])
    if np.isnan(channels).any():
        raise InputError(
            f"{plex.runs[int(np.argmax(np.isnan(channels)))]!r} is empty. Leave it out with "
            "--drop-run."
        )
    shifts = _average([(logs, weights)], options) - channels
    plex.logs += shifts
    plex.intra_sample += shifts


def align_spectra(plexes: Sequence[Plex], spectra: Spectra, options: Options) -> Floats:
    """Bring each spectrum's average to the average of those averages over its protein.

    Give, by protein, how much lower that would be if empty spectra counted in it at the floor.
    """
    is_shipped, is_median = options.variant == "shipped", options.average == "median"
    own = stats.row_medians if is_median and not is_shipped else stats.row_means
    by_protein = averages.group_medians if is_median else averages.group_means

    def targets(parts: Sequence[tuple[Floats, Floats, Integers]]) -> Floats:
        values, weights, proteins = map(np.concatenate, zip(*parts, strict=True))
        return by_protein(values, weights, proteins, int(spectra.protein.max()) + 1)

    measured = [(own(plex.logs), plex.weights, plex.protein) for plex in plexes]
    wanted, empty = targets(measured), []
    for plex, (level, _, _) in zip(plexes, measured, strict=True):
        plex.logs += (wanted[plex.protein] - level)[:, None]
        proteins = spectra.protein[plex.removed_rows[plex.removed_why == NO_DATA]]
        empty.append((np.full(len(proteins), plex.floor), np.ones(len(proteins)), proteins))
    return wanted - targets(measured + empty) if is_shipped else np.zeros(len(wanted))


def polish(plexes: Sequence[Plex], spectra: Spectra, options: Options) -> None:
    drops = []
    for _ in range(options.rounds):
        if options.inter_sample and len(plexes) > 1:
            inter_sample(plexes, options)
        for plex in plexes if options.intra_sample else ():
            intra_sample(plex, options)
        if options.spectrum_normalization:
            drops.append(align_spectra(plexes, spectra, options))
        if options.weighting and options.variant == "documented":
            weigh(plexes, options)
    # The weights' formula is ours, so in `shipped` they serve the protein values alone.
    if options.weighting and options.variant == "shipped":
        weigh(plexes, options)
    # The program's empty spectra lower their protein's level, which the first round fixes. Taking
    # that off last keeps a table with many empty rows from disturbing the channel factors.
    for plex in plexes if drops else ():
        plex.logs -= drops[0][plex.protein, None]
