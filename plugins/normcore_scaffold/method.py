"""The `scaffold` method: pre-processing, the median polish and post-processing, wired together."""

from collections.abc import Iterator, Sequence
from types import MappingProxyType

import attrs
import numpy as np
from numpy.typing import ArrayLike

import normcore
from normcore import Block, Experiment, Factors, Floats, InputError, Mask
from normcore_scaffold.options import Options
from normcore_scaffold.plexes import (
    NO_DATA,
    REASONS,
    Plex,
    Spectra,
    describe_spectra,
    is_label_free,
    plex_columns,
    prepare,
    remove_unreferenced,
)
from normcore_scaffold.polish import polish
from normcore_scaffold.tables import Tables
from normcore_scaffold.weights import standard_deviations


class Scaffold(normcore.Method):
    api_version = 1
    summary = (
        "Levels plexes, channels and spectra by a weighted median polish, as Scaffold Q+ does."
    )
    source = "Proteome Software, 'Normalization in Scaffold Q+'"
    options = Options
    traits = ("order_independent", "recovers_loadings", "changes_gaps", "applies_own_fit", "slow")
    checked_against = normcore.CheckedAgainst(
        "a complete TMT 10 report of Scaffold Q+ 4.3.2, in median mode",
        "every spectrum's values within 0.0061 log2; weights, protein values and several plexes "
        "were not compared",
        variant="shipped",
    )
    corrections = MappingProxyType(
        {
            "0.2.0": "tells proteins apart by accession; 'shipped' also uses no weights in its "
            "medians, and half the smallest value as its floor."
        }
    )

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment, options: Options) -> Factors:
        experiment.require_memory(bytes_per_value=48)
        spectra = describe_spectra(experiment, options)
        blocks = experiment.unmasked().blocks(*plex_columns(experiment))
        plexes = [prepare(block, spectra, options) for block in blocks]
        options, notes = _suited_to_the_data(options, plexes, spectra)

        polish(plexes, spectra, options)
        imputed = _by_run(experiment, plexes, [np.isnan(plex.logs).mean(axis=0) for plex in plexes])
        deviations = [standard_deviations(plex, options) for plex in plexes]
        if options.reference_required:
            deviations = _require_reference(experiment, plexes, deviations, options)

        return attrs.evolve(
            _run_factors(experiment, plexes, spectra, imputed),
            result_tables=Tables(plexes, deviations, spectra, options),
            warnings=list(_empty_channel_warnings(experiment, imputed)),
            notes=[*notes, *_removal_notes(plexes, spectra)],
        )

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors) -> Experiment:
        blocks = (Block(plex.runs, plex.rows, np.exp2(plex.at_floor())) for plex in factors.state)
        reasons = np.array(REASONS, dtype=object)[_reasons(factors.state, experiment.shape[0])]
        return experiment.with_blocks(blocks).annotated(removed=reasons)


def _suited_to_the_data(
    options: Options, plexes: Sequence[Plex], spectra: Spectra
) -> tuple[Options, list[str]]:
    """Give the options that these data allow, and notes on what had to give way."""
    if is_label_free(plexes):
        note = (
            "The data are label-free, so the spectrum step is left out: with one value per "
            "spectrum it would flatten every protein. All weights are 1."
        )
        return attrs.evolve(options, spectrum_normalization=False, intra_sample=False), [note]
    if options.spectrum_normalization and spectra.proteins.empty:
        raise InputError(
            "The spectrum step needs a 'protein' column. Add it, or set "
            "spectrum_normalization=false."
        )
    if np.isnan(spectra.base_peak).all() and spectra.dynamic_range:
        note = (
            "The table has no base peak, so the dynamic range is taken from the tallest reporter."
        )
        return options, [note]
    return options, []


def _require_reference(
    experiment: Experiment,
    plexes: Sequence[Plex],
    deviations: Sequence[Floats | None],
    options: Options,
) -> list[Floats | None]:
    """Remove the spectra with no reference value, and give the deviations of the others."""
    remaining = []
    for plex, deviation in zip(plexes, deviations, strict=True):
        kept = remove_unreferenced(plex, _reference_channels(experiment, plex, options))
        remaining.append(None if deviation is None else deviation[kept])
    return remaining


def _by_run(experiment: Experiment, plexes: Sequence[Plex], values: Sequence[ArrayLike]) -> Floats:
    """Put values in the experiment's order of runs. A plex has one, or one for each channel."""
    by_name: dict[str, float] = {}
    for plex, own in zip(plexes, values, strict=True):
        by_name.update(zip(plex.runs, np.broadcast_to(own, len(plex.runs)), strict=True))
    return np.array([by_name[run] for run in experiment.run_names])


def _run_factors(
    experiment: Experiment, plexes: Sequence[Plex], spectra: Spectra, imputed: Floats
) -> Factors:
    inter = _by_run(experiment, plexes, [plex.inter_sample for plex in plexes])
    intra = _by_run(experiment, plexes, [plex.intra_sample for plex in plexes])
    floors = _by_run(experiment, plexes, [plex.floor for plex in plexes])
    rows_of = {run: plex.rows for plex in plexes for run in plex.runs}
    every_row = np.arange(len(spectra.protein))
    return Factors(
        np.exp2(inter + intra),
        features_used=_by_run(experiment, plexes, [plex.is_fitted.sum() for plex in plexes]),
        used=lambda run: np.isin(every_row, rows_of[run]) & spectra.is_fitted,
        state=plexes,
        diagnostics={
            "inter_sample_log2": inter,
            "intra_sample_log2": intra,
            "floor": np.exp2(floors),
            "share_imputed": imputed,
        },
    )


def _empty_channel_warnings(experiment: Experiment, imputed: Floats) -> Iterator[str]:
    for run, share in zip(experiment.run_names, imputed, strict=True):
        if share > 0.5:
            yield (
                f"The channel {run!r} is mostly empty ({share:.0%} missing), so its factor cannot "
                f"be trusted. If it was not used, exclude it with --drop-run {run!r}."
            )


def _reference_channels(experiment: Experiment, plex: Plex, options: Options) -> Mask:
    design = experiment.runs.set_index("run").loc[list(plex.runs)]
    chosen = np.zeros(len(design), bool)
    if options.reference_channels and "channel" in design:
        chosen = design["channel"].isin(options.reference_channels).to_numpy()
    elif "standard" in design:
        chosen = design["standard"].to_numpy(bool)
    if not chosen.any():
        raise InputError(
            f"reference_required is set, but none of {', '.join(plex.runs)} is a reference channel."
            " Name one in reference_channels, or mark it as 'standard' in the design."
        )
    return chosen


def _reasons(plexes: Sequence[Plex], count: int) -> normcore.Integers:
    """Give each row's reason. One that is merely absent from some plexes is not removed."""
    why = np.zeros(count, np.int8)
    for plex in plexes:
        why[plex.removed_rows] = np.maximum(why[plex.removed_rows], plex.removed_why)
    for plex in plexes:
        why[plex.rows[why[plex.rows] == NO_DATA]] = 0
    return why


def _removal_notes(plexes: Sequence[Plex], spectra: Spectra) -> Iterator[str]:
    counts = np.bincount(_reasons(plexes, len(spectra.protein)), minlength=len(REASONS))
    if removed := [
        f"{count:,} ({reason})"
        for reason, count in zip(REASONS, counts, strict=True)
        if reason and count
    ]:
        where = " in at least one run" if is_label_free(plexes) else ""
        yield f"Spectra removed{where}, their rows kept: {', '.join(removed)}."
