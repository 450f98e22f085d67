"""The `frozen` method."""

from collections.abc import Iterator
from pathlib import Path
from types import MappingProxyType

import attrs
import numpy as np
import pandas as pd

import normcore
from normcore import Experiment, Factors, Floats, FrozenProfile, InputError, listing
from normcore_frozen.placing import Placement, place

_Z_95 = 1.96
_FEW_SHARED, _SMALL_SHARE = 50, 0.1
_FEW_AGREE, _MANY_ONE_WAY = 1 / 3, 0.35


@attrs.frozen
class Options:
    profile: Path = normcore.option(
        normcore.REQUIRED, "The file that 'normcore freeze' made from the training runs."
    )


def _runs_by_group(experiment: Experiment, profile: FrozenProfile) -> dict[str, list[str]]:
    """Match each run with the profile's features of its own fraction."""
    stored, runs = list(profile.features["group"].unique()), experiment.runs
    if stored == [""]:
        if "fraction" in runs and runs["fraction"].nunique() > 1:
            raise InputError(
                "These runs are fractions, but the profile has none. Freeze training runs with a "
                "design that has a 'fraction' column."
            )
        return {"": list(experiment.run_names)}
    if "fraction" not in runs:
        raise InputError("The profile is of fractions. Give a design with a 'fraction' column.")
    groups = {f"fraction {label}": own for label, own in experiment.groups("fraction").items()}
    for label in (label for label in groups if label not in stored):
        raise InputError(
            f"The profile has no {label} for {listing(groups[label])}. Number the fractions as in "
            "the training runs."
        )
    return groups


def _placements(new: Experiment, stored: pd.DataFrame, disagreement: float) -> list[Placement]:
    ids = new.features["feature"].drop_duplicates()
    places = pd.Index(ids).get_indexer(pd.Index(stored["feature"]))
    rows = ids.index.to_numpy()[places[places >= 0]]
    means, *others = (
        stored[name].to_numpy(float)[places >= 0]
        for name in ("mean", "variance", "probability", "count")
    )

    def placement(run: Floats) -> Placement:
        variances, probabilities, counts = others
        return place(np.log2(run[rows]) - means, variances, probabilities, counts, disagreement)

    return new.map_runs(placement)


def _doubts(found: pd.DataFrame, is_on_standards: bool) -> Iterator[str]:
    is_sparse = (found["shared"] < _FEW_SHARED) | (found["shared"] < _SMALL_SHARE * found["stored"])
    if is_sparse.any() and not is_on_standards:
        yield (
            f"{listing(found.index[is_sparse])} share few features with the profile (as few "
            f"as {found['shared'].min():,} of {found['stored'].max():,}), so their factors are "
            "uncertain. Check that they are sound runs, with features named as in training."
        )
    is_unlike = (found["agreeing"] < _FEW_AGREE) | (found["one_way"] > _MANY_ONE_WAY)
    if is_unlike.any():
        yield (
            f"In {listing(found.index[is_unlike])}, few features agree with the profile, or "
            "a large group agrees on another factor. They may be another kind of sample, or from "
            "another instrument. If you know unchanged features, name them with 'fit_on'."
        )


def _other_quantity(experiment: Experiment, profile: FrozenProfile) -> list[str]:
    then, now = profile.origin.get("read_as", {}), experiment.source
    if then.get("format") != now.format or then.get("quantity", now.quantity) == now.quantity:
        return []
    return [
        f"The profile was made from {then['quantity']!r}, and these runs give {now.quantity!r}. "
        "Choose the same with --quantity."
    ]


class Frozen(normcore.Method):
    api_version = 1
    summary = "Levels each new run by itself onto a stored profile, so earlier results never move."
    source = "normcore's own; see the manual's page on frozen"
    options = Options
    traits = ("order_independent", "handles_fractions")
    # `normcore.freeze` of the conformance kit's simulated table.
    example_options = MappingProxyType({"profile": Path(__file__).with_name("example.parquet")})

    @normcore.hookimpl
    def compute_factors(self, experiment: Experiment, options: Options) -> Factors:
        profile, rows = normcore.read_profile(options.profile), {}
        for label, runs in _runs_by_group(experiment, profile).items():
            stored = profile.features[profile.features["group"] == label]
            placements = _placements(experiment.select(runs), stored, profile.disagreement)
            for run, placement in zip(runs, placements, strict=True):
                rows[run] = attrs.asdict(placement) | {"stored": len(stored)}
        found = pd.DataFrame(list(rows.values()), list(rows)).loc[list(experiment.run_names)]
        ids = experiment.features["feature"]
        if (is_apart := found["shared"] == 0).any():
            raise InputError(
                f"{listing(found.index[is_apart])} share no feature with the profile. Its ids "
                f"are like {profile.features['feature'].iloc[-1]!r}, and the table's like "
                f"{ids.iloc[0]!r}. Give the same kind of export, or leave the run out (--drop-run)."
            )
        shifts, errors = found["shift"].to_numpy(), found["error"].to_numpy()
        is_stored = ids.isin(profile.features["feature"]).to_numpy()
        is_on_standards = experiment.fit_mask.mean() < 0.5
        return Factors(
            np.exp2(-shifts),
            features_used=found["shared"].to_numpy(),
            used=lambda run: is_stored & (experiment.vector(run) > 0),
            diagnostics={
                "shared_features": found["shared"].to_numpy(),
                "share_agreeing": found["agreeing"].to_numpy(),
                "factor_low": np.exp2(-shifts - _Z_95 * errors),
                "factor_high": np.exp2(-shifts + _Z_95 * errors),
            },
            warnings=[*_other_quantity(experiment, profile), *_doubts(found, is_on_standards)],
        )
