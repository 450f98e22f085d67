"""Pre-processing: logarithms, missing values, and removing spectra.

A plex is the vendor's "MS sample": one labelled mixture, or one label-free run.
"""

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from normcore import Block, Experiment, Floats, InputError, Integers, Mask
from normcore_scaffold.options import USUAL_DYNAMIC_RANGE, Options

NO_DATA, SHARED, NOT_CHOSEN, NO_REFERENCE = 1, 2, 3, 4
REASONS = (
    "",
    "no quantitative data",
    "non-exclusive: assigned to several proteins",
    "another spectrum represents its precursor",
    "reference value required",
)
FLOOR_Z = -4


@attrs.frozen(eq=False)
class Spectra:
    """What is known of every spectrum, as codes."""

    protein: Integers
    """Rows of `proteins`. A spectrum with no protein has a number of its own, beyond them."""
    proteins: pd.DataFrame
    """`protein`, and whichever other columns tell proteins of one name apart."""
    peptide: Integers
    precursor: Integers
    is_shared: Mask
    is_fitted: Mask
    base_peak: Floats
    dynamic_range: float
    smallest_uncorrected: Floats | None


@attrs.define(eq=False)
class Plex:
    runs: tuple[str, ...]
    rows: Integers
    """The features that are quantified; every array below has one row for each."""
    logs: Floats
    """log2 values, NaN where missing. Those cells stand at `floor` and are never shifted."""
    floor: float
    protein: Integers
    is_fitted: Mask
    intensity: Floats
    """log2 of each spectrum's sum before normalization."""
    weights: Floats
    inter_sample: float
    intra_sample: Floats
    removed_rows: Integers
    removed_why: Integers

    def at_floor(self) -> Floats:
        """Give a copy of the values with the missing ones at the floor."""
        return np.where(np.isnan(self.logs), self.floor, self.logs)


def is_label_free(plexes: Sequence[Plex]) -> bool:
    return all(len(plex.runs) == 1 for plex in plexes)


def plex_columns(experiment: Experiment) -> list[str]:
    runs = experiment.runs
    return ["run"] if "channel" not in runs else ["plex"] if "plex" in runs else []


def _dynamic_range(experiment: Experiment, options: Options) -> float:
    if options.minimum_dynamic_range is not None:
        return options.minimum_dynamic_range
    stated = experiment.source.settings.get("Minimum Value", str(USUAL_DYNAMIC_RANGE))
    try:
        return float(stated.replace(",", "."))
    except ValueError:
        raise InputError(
            f"The report's 'Minimum Value' is {stated!r}. Set minimum_dynamic_range."
        ) from None


def _numbered_proteins(features: pd.DataFrame, format_name: str) -> tuple[Integers, pd.DataFrame]:
    """Give each spectrum's protein (-1 for none), and the proteins.

    Scaffold's "protein" is a description, which a decoy and isoforms share. The accession decides.
    """
    names = features.reindex(columns=["protein"]).astype(object).fillna("").astype(str)
    key = names["protein"]
    if "accessions" in features and format_name.startswith(("scaffold", "plain")):
        names["accessions"] = features["accessions"].fillna("").astype(str)
        if format_name.startswith("scaffold") or names["accessions"].str.startswith("[").all():
            key = names["accessions"].where(names["accessions"] != "", key)
        else:
            del names["accessions"]
    if "decoy" in features and features["decoy"].any():
        names["decoy"] = features["decoy"]
        key = key.where(~names["decoy"] | (key == ""), key + "\tdecoy")
    numbers = pd.factorize(key.where(key != ""))[0]
    is_first = (numbers >= 0) & ~key.duplicated().to_numpy()
    return numbers, names[is_first].reset_index(drop=True)


def describe_spectra(experiment: Experiment, options: Options) -> Spectra:
    features, source = experiment.features, experiment.source
    count = len(features)

    def codes(*names: str) -> Integers:
        """Number the distinct values of these columns; a row whose first is blank stands alone."""
        if names[0] not in features:
            return np.arange(count)
        present = [name for name in names if name in features]
        numbers = features.groupby(present, sort=False, dropna=False).ngroup().to_numpy()
        return np.where(features[names[0]].fillna("") == "", count + np.arange(count), numbers)

    numbers, proteins = _numbered_proteins(features, source.format)
    is_plain = source.format.startswith("plain")
    is_listed = features.get("protein", pd.Series("", features.index)).astype(str).str.contains(";")
    shared = features.get("shared", is_listed.fillna(False) & is_plain)
    details = [
        name for name in features if name == "charge" or str(name).casefold().startswith("modif")
    ]
    is_psms = "peptide" in features and (is_plain or source.level == "spectrum")
    return Spectra(
        np.where(numbers < 0, len(proteins) + np.cumsum(numbers < 0) - 1, numbers),
        proteins,
        codes("peptide"),
        codes("peptide", *map(str, details)) if is_psms else codes("feature"),
        shared.to_numpy(bool),
        experiment.fit_mask,
        (
            features["base_peak"].to_numpy(float)
            if "base_peak" in features
            else np.full(count, np.nan)
        ),
        _dynamic_range(experiment, options),
        (
            features["smallest_uncorrected"].to_numpy(float)
            if "smallest_uncorrected" in features
            else None
        ),
    )


def below_dynamic_range(values: Floats, base_peak: Floats, share: float) -> Mask:
    """Without a base peak the tallest reporter stands in for it, which can only censor less."""
    tallest = np.where(base_peak > 0, base_peak, np.fmax.reduce(values, axis=1))
    return values < share * tallest[:, None]


def missing_value(logs: Floats, smallest: float) -> float:
    """Give the larger of the smallest log value and the value whose z-score is -4."""
    measured = logs[~np.isnan(logs)]
    spread = measured.std(ddof=1) if len(measured) > 1 else 0
    return max(smallest, float(measured.mean() + FLOOR_Z * spread))


def lesser_spectra(values: Floats, precursor: Integers) -> Mask:
    """Mark all but the most intense spectrum of each precursor."""
    order = np.argsort(-values, kind="stable")
    lesser = np.zeros(len(values), bool)
    lesser[order] = pd.Series(precursor[order]).duplicated()
    return lesser


def prepare(block: Block, spectra: Spectra, options: Options) -> Plex:
    values, rows = block.values, block.rows
    smallest = np.fmin.reduce(values, axis=1)
    if options.variant == "shipped":
        smallest = (
            smallest if spectra.smallest_uncorrected is None else spectra.smallest_uncorrected[rows]
        ) / 2
    values[below_dynamic_range(values, spectra.base_peak[rows], spectra.dynamic_range)] = np.nan

    why = np.where(np.isnan(values).all(axis=1), NO_DATA, 0).astype(np.int8)
    why[spectra.is_shared[rows] & (not options.keep_shared)] = SHARED
    if len(block.runs) == 1:
        left = np.flatnonzero(why == 0)
        why[left[lesser_spectra(values[left, 0], spectra.precursor[rows[left]])]] = NOT_CHOSEN
    kept = why == 0
    if not spectra.is_fitted[rows[kept]].any():
        raise InputError(
            f"No spectrum of {', '.join(block.runs)} is left to fit on. Leave it out with "
            "--drop-run or, if its proteins are groups, set keep_shared."
        )
    values = np.asfortranarray(values[kept])
    intensity = np.log2(np.nansum(values, axis=1))
    logs = np.log2(values, out=values)
    floor = float(np.log2(np.nanmin(smallest[why != SHARED])))
    return Plex(
        runs=block.runs,
        rows=rows[kept],
        logs=logs,
        floor=floor if options.variant == "shipped" else missing_value(logs, floor),
        protein=spectra.protein[rows[kept]],
        is_fitted=spectra.is_fitted[rows[kept]],
        intensity=intensity,
        weights=np.ones(len(logs)),
        inter_sample=0.0,
        intra_sample=np.zeros(len(block.runs)),
        removed_rows=rows[~kept].astype(np.int32),
        removed_why=why[~kept],
    )


def remove_unreferenced(plex: Plex, reference: Mask) -> Mask:
    """Remove the spectra whose reference channels are all missing, and mark the rest."""
    kept: Mask = np.count_nonzero(~np.isnan(plex.logs[:, reference]), axis=1) > 0
    plex.removed_rows = np.concatenate([plex.removed_rows, plex.rows[~kept]])
    plex.removed_why = np.concatenate(
        [plex.removed_why, np.full(np.count_nonzero(~kept), NO_REFERENCE)]
    )
    for name in ("rows", "logs", "protein", "is_fitted", "intensity", "weights"):
        setattr(plex, name, getattr(plex, name)[kept])
    return kept
