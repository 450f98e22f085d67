"""`irs`: internal reference scaling, which equalizes each protein's bridge across plexes."""

from typing import Literal

import attrs
import numpy as np
import pandas as pd

import normcore
from normcore import Block, Experiment, Factors, Floats, InputError, Integers, stats


@attrs.frozen
class Options:
    by: Literal["auto", "feature", "peptide", "protein"] = normcore.option(
        "auto",
        "What is matched across plexes. auto: the feature if plexes share ids, else the protein.",
    )


def matched_on(features: pd.DataFrame, by: str) -> str:
    if by == "auto":
        is_matched = "plex" not in features or (
            not features["feature"].is_unique and not features.duplicated(["plex", "feature"]).any()
        )
        by = "feature" if is_matched or "protein" not in features else "protein"
    if by not in features:
        raise InputError(f"The table has no {by!r} column to match plexes by. Add it, or set 'by'.")
    return by


def bridge_levels(bridges: Floats, keys: Integers, count: int) -> Floats:
    """Give each key's sum, over its rows, of the mean of the measured bridge channels."""
    sums = np.bincount(keys, np.nan_to_num(stats.row_means(bridges)), count)
    return np.where(sums > 0, sums, np.nan)


class Irs(normcore.Method):
    api_version = 1
    summary = "Scales each protein in each plex so that its bridge channels agree across plexes."
    source = "Plubell et al., 2017, Molecular & Cellular Proteomics 16, 873"
    options = Options
    needs = ("plexes", "standards")
    traits = ("order_independent", "fits_on_flagged")

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment, options: Options) -> Factors:
        features, runs = experiment.features, experiment.runs
        by = matched_on(features, options.by)
        keys, names = pd.factorize(features[by].where(features[by] != ""), use_na_sentinel=False)
        bridges, plexes = set(runs.loc[runs["standard"], "run"]), experiment.groups("plex")
        levels, is_present = [], []
        for label, block in zip(plexes, experiment.blocks("plex"), strict=True):
            if not any(own := [run in bridges for run in block.runs]):
                raise InputError(
                    f"The plex {label!r} has no bridge channel. Mark one as 'standard'."
                )
            levels.append(np.log(bridge_levels(block.values[:, own], keys[block.rows], len(names))))
            is_present.append(
                np.bincount(keys[block.rows], (block.values > 0).any(axis=1), len(names)) > 0
            )
        logs = np.where(pd.isna(names), np.nan, levels)
        counts = np.count_nonzero(~np.isnan(logs), axis=0)
        shifts = np.nansum(logs, axis=0) / np.where(counts > 1, counts, np.nan) - logs
        typical = np.array([stats.median(row) for row in shifts])
        if np.isnan(typical).any():
            raise InputError(
                f"The bridge of the plex {list(plexes)[int(np.argmax(np.isnan(typical)))]!r} shares"
                f" no {by} with another plex's. Leave the plex out (--drop-run), or set 'by'."
            )
        warnings = []
        if unbridged := np.count_nonzero(np.isnan(logs) & np.array(is_present)):
            warnings.append(
                f"In {unbridged:,} cases a {by} has no bridge value in a plex. It got that plex's "
                "median factor, and does not compare with the other plexes."
            )
        own_plex = pd.factorize(runs["plex"])[0]
        return Factors(
            np.exp(typical)[own_plex],
            features_used=np.count_nonzero(~np.isnan(shifts), axis=1)[own_plex],
            state=(keys, np.exp(np.where(np.isnan(shifts), typical[:, None], shifts))),
            warnings=warnings,
            notes=[f"Plexes are matched by {by}."],
        )

    @normcore.hookimpl
    def apply(self, experiment: Experiment, factors: Factors) -> Experiment:
        keys, scales = factors.state
        return experiment.with_blocks(
            Block(block.runs, block.rows, block.values * scale[keys[block.rows], None])
            for block, scale in zip(experiment.blocks("plex"), scales, strict=True)
        )
