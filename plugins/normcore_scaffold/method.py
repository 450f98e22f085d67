"""The `scaffold` method: pre-processing, the median polish and post-processing, wired together."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

import normcore
from normcore import Block, Experiment, Factors, InputError, Mask
from normcore_scaffold.options import Options
from normcore_scaffold.plexes import (
    NO_DATA,
    REASONS,
    Plex,
    Spectra,
    describe_spectra,
    plex_columns,
    prepare,
    remove_unreferenced,
)
from normcore_scaffold.polish import polish
from normcore_scaffold.tables import isobaric_tables, label_free_tables
from normcore_scaffold.weights import standard_deviations


class Scaffold(normcore.Method):
    api_version = 1
    summary = (
        "Levels plexes, channels and spectra by a weighted median polish, as Scaffold Q+ does."
    )
    source = "Proteome Software, 'Normalization in Scaffold Q+'"
    options = Options
    traits = ("order_independent", "recovers_loadings", "changes_gaps")

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment, options: Options) -> Factors:
        spectra, notes = describe_spectra(experiment, options), []
        experiment.require_memory(bytes_per_value=48)
        blocks = experiment.unmasked().blocks(*plex_columns(experiment))
        plexes = [prepare(block, spectra, options) for block in blocks]
        is_label_free = all(len(plex.runs) == 1 for plex in plexes)
        if is_label_free:
            options = attrs.evolve(options, spectrum_normalization=False, intra_sample=False)
            notes.append(
                "The data are label-free, so the spectrum step is left out: with one value per "
                "spectrum it would flatten every protein. All weights are 1."
            )
        elif options.spectrum_normalization and not spectra.protein_names:
            raise InputError(
                "The spectrum step needs a 'protein' column. Add it, or set "
                "spectrum_normalization=false."
            )
        elif np.isnan(spectra.base_peak).all() and spectra.dynamic_range:
            notes.append(
                "The table has no base peak, so the dynamic range is taken from the tallest "
                "reporter."
            )

        polish(plexes, spectra, options)
        missing = np.concatenate([np.isnan(plex.logs).mean(axis=0) for plex in plexes])
        deviations = [standard_deviations(plex, options) for plex in plexes]
        for at, plex in enumerate(plexes if options.reference_required else ()):
            kept = remove_unreferenced(plex, _reference_channels(experiment, plex, options))
            deviations[at] = None if (deviation := deviations[at]) is None else deviation[kept]

        runs = [run for plex in plexes for run in plex.runs]
        order = np.argsort([experiment.run_names.index(run) for run in runs])
        sizes = [len(plex.runs) for plex in plexes]
        inter = np.repeat([plex.inter_sample for plex in plexes], sizes)[order]
        intra = np.concatenate([plex.intra_sample for plex in plexes])[order]
        plex_of = {run: plex for plex in plexes for run in plex.runs}
        return Factors(
            np.exp2(inter + intra),
            features_used=np.repeat([plex.is_fitted.sum() for plex in plexes], sizes)[order],
            used=lambda run: (
                np.isin(np.arange(len(spectra.protein)), plex_of[run].rows) & spectra.is_fitted
            ),
            state=plexes,
            diagnostics={
                "inter_sample_log2": inter,
                "intra_sample_log2": intra,
                "floor": np.exp2(np.repeat([plex.floor for plex in plexes], sizes))[order],
                "share_imputed": missing[order],
            },
            tables=(
                label_free_tables(plexes, spectra, options)
                if is_label_free
                else isobaric_tables(experiment, plexes, deviations, spectra, options)
            ),
            warnings=[
                f"The channel {run!r} is mostly empty ({share:.0%} missing), so its factor cannot "
                f"be trusted. If it was not used, exclude it with --drop-run {run}."
                for run, share in zip(runs, missing, strict=True)
                if share > 0.5
            ],
            notes=[*notes, *_removal_notes(plexes, spectra, is_label_free=is_label_free)],
        )

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors) -> Experiment:
        blocks = (Block(plex.runs, plex.rows, np.exp2(plex.at_floor())) for plex in factors.state)
        reasons = np.array(REASONS, dtype=object)[_reasons(factors.state, experiment.shape[0])]
        return experiment.with_blocks(blocks).annotated(removed=reasons)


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


def _removal_notes(
    plexes: Sequence[Plex], spectra: Spectra, *, is_label_free: bool
) -> Iterator[str]:
    counts = np.bincount(_reasons(plexes, len(spectra.protein)), minlength=len(REASONS))
    if removed := [
        f"{count:,} ({reason})"
        for reason, count in zip(REASONS, counts, strict=True)
        if reason and count
    ]:
        where = " in at least one run" if is_label_free else ""
        yield f"Spectra removed{where}, their rows kept: {', '.join(removed)}."
