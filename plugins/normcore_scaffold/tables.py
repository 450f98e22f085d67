"""The tables that `scaffold` writes beside the normalized spectra."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from normcore import Experiment, Floats
from normcore_scaffold.options import Options
from normcore_scaffold.plexes import Plex, Spectra
from normcore_scaffold.proteins import peptide_weights, protein_values


def label_free_tables(
    plexes: Sequence[Plex], spectra: Spectra, options: Options
) -> dict[str, pd.DataFrame]:
    if not spectra.protein_names:
        return {}
    columns = {}
    for plex in plexes:
        proteins, values, _ = protein_values(
            plex, peptide_weights(plex, spectra), None, spectra, options
        )
        columns[plex.runs[0]] = pd.Series(values[:, 0], index=proteins["protein"])
    return {"proteins": pd.DataFrame(columns).rename_axis("protein").reset_index()}


def isobaric_tables(
    experiment: Experiment,
    plexes: Sequence[Plex],
    deviations: Sequence[Floats | None],
    spectra: Spectra,
    options: Options,
) -> dict[str, pd.DataFrame]:
    """Give `spectra` (weights and deviations), `imputed` (the mask) and `proteins`."""
    design, ids = experiment.runs.set_index("run"), experiment.features["feature"].to_numpy()
    parts: dict[str, list[pd.DataFrame]] = {"spectra": [], "imputed": [], "proteins": []}
    for plex, deviation in zip(plexes, deviations, strict=True):
        channels = list(design.loc[list(plex.runs), "channel"])
        label = str(design.at[plex.runs[0], "plex"]) if "plex" in design else "1"
        named = pd.DataFrame({"row": plex.rows + 1, "feature": ids[plex.rows], "plex": label})
        weights = peptide_weights(plex, spectra)
        sd = np.nan if deviation is None else deviation
        parts["spectra"].append(
            named.assign(weight=plex.weights, peptide_weight=weights, sd_log2=sd)
        )
        parts["imputed"].append(named.join(pd.DataFrame(np.isnan(plex.logs), columns=channels)))
        proteins, values, imputed = protein_values(plex, weights, deviation, spectra, options)
        flags = np.where(imputed > 0.5, [f"{name};" for name in channels], "").astype(object)
        proteins.insert(1, "plex", label)
        proteins["mostly_imputed"] = pd.Series(flags.sum(axis=1), dtype=object).str.rstrip(";")
        parts["proteins"].append(proteins.join(pd.DataFrame(values, columns=channels)))
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    return {name: table for name, table in tables.items() if len(table)}
