"""`irs`: internal reference scaling, which equalizes each protein's bridge across plexes."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Literal

import attrs
import numpy as np
import pandas as pd

import normcore
from normcore import Block, Experiment, Factors, Floats, InputError, Integers, Mask, stats
from normcore_standard.matching import match_keys, matched_on


@attrs.frozen
class Options:
    by: Literal["auto", "feature", "peptide", "protein"] = normcore.option(
        "auto",
        "What is matched across plexes. auto: the feature if an id means the same in every plex, "
        "else the protein.",
    )


def bridge_levels(bridges: Floats, keys: Integers, count: int) -> Floats:
    """Give each key's sum, over its rows, of the mean of the measured bridge channels."""
    sums = np.bincount(keys, np.nan_to_num(stats.row_means(bridges)), count)
    return np.where(sums > 0, sums, np.nan)


def _count_features(is_marked: Mask, rows: Sequence[Integers], keys: Integers) -> int:
    """Count the features whose key is marked in a plex that measures them."""
    marked = [own[marks[keys[own]]] for marks, own in zip(is_marked, rows, strict=True)]
    return len(np.unique(np.concatenate(marked)))


class Irs(normcore.Method):
    api_version = 1
    summary = "Scales each protein in each plex so that its bridge channels agree across plexes."
    source = "Plubell et al., 2017, Molecular & Cellular Proteomics 16, 873"
    options = Options
    needs = ("plexes", "standards")
    traits = ("order_independent", "fits_on_flagged", "applies_own_fit")
    corrections = MappingProxyType({"0.2.0": "does not bridge unrelated spectra whose ids recur."})

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment, options: Options) -> Factors:
        runs, by = experiment.runs, matched_on(experiment, options.by)
        keys, numbers = pd.factorize(match_keys(experiment.features, by))
        bridges, plexes = set(runs.loc[runs["standard"], "run"]), experiment.groups("plex")
        levels, rows = [], []
        for label, block in zip(plexes, experiment.blocks("plex"), strict=True):
            if not any(own := [run in bridges for run in block.runs]):
                raise InputError(
                    f"The plex {label!r} has no bridge channel. Mark one as 'standard'."
                )
            levels.append(bridge_levels(block.values[:, own], keys[block.rows], len(numbers)))
            rows.append(block.rows[(block.values > 0).any(axis=1)])
        logs = np.where(numbers < 0, np.nan, np.log(levels))
        counts = np.count_nonzero(~np.isnan(logs), axis=0)
        shifts = np.nansum(logs, axis=0) / np.where(counts > 1, counts, np.nan) - logs
        typical = np.array([stats.median(row) for row in shifts])
        if np.isnan(typical).any():
            raise InputError(
                f"The bridge of the plex {list(plexes)[int(np.argmax(np.isnan(typical)))]!r} shares"
                f" no {by} with another plex's. Leave the plex out (--drop-run), or set 'by'."
            )
        notes = [f"Plexes are matched by {by}."]
        if alone := _count_features(~np.isnan(logs) & (counts == 1), rows, keys):
            notes.append(
                f"{alone:,} of {len(keys):,} features have no bridge to another plex, since their "
                f"{by} has a bridge value in only one. They got that plex's median factor."
            )
        warnings = []
        if unbridged := _count_features(np.isnan(logs), rows, keys):
            warnings.append(
                f"{unbridged:,} of {len(keys):,} features have no bridge in a plex, since their "
                f"{by} has no bridge value there. They got that plex's median factor, and do not "
                "compare with the other plexes."
            )
        own_plex = pd.factorize(runs["plex"])[0]
        return Factors(
            np.exp(typical)[own_plex],
            features_used=np.count_nonzero(~np.isnan(shifts), axis=1)[own_plex],
            state=(keys, np.exp(np.where(np.isnan(shifts), typical[:, None], shifts))),
            warnings=warnings,
            notes=notes,
        )

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors) -> Experiment:
        keys, scales = factors.state
        return experiment.with_blocks(
            Block(block.runs, block.rows, block.values * scale[keys[block.rows], None])
            for block, scale in zip(experiment.blocks("plex"), scales, strict=True)
        )
