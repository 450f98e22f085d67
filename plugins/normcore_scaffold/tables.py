"""The tables that `scaffold` writes beside the normalized spectra."""

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from normcore import Experiment, Floats
from normcore_scaffold.options import Options
from normcore_scaffold.plexes import Plex, Spectra, is_label_free
from normcore_scaffold.proteins import peptide_weights, protein_values


@attrs.frozen(eq=False)
class Tables:
    plexes: Sequence[Plex]
    deviations: Sequence[Floats | None]
    spectra: Spectra
    options: Options

    def __call__(self, result: Experiment) -> dict[str, pd.DataFrame]:
        """Give `proteins` from these intensities; for plexes, also `spectra` and `imputed`."""
        return self._label_free(result) if is_label_free(self.plexes) else self._isobaric(result)

    def _label_free(self, result: Experiment) -> dict[str, pd.DataFrame]:
        if self.spectra.proteins.empty:
            return {}
        names, columns = list(self.spectra.proteins), {}
        for plex in self.plexes:
            logs = _logs(result, plex)
            proteins, values, _ = protein_values(plex, logs, None, self.spectra, self.options)
            columns[plex.runs[0]] = pd.Series(values[:, 0], proteins.set_index(names).index)
        return {"proteins": pd.DataFrame(columns).rename_axis(names).reset_index()}

    def _isobaric(self, result: Experiment) -> dict[str, pd.DataFrame]:
        design, ids = result.runs.set_index("run"), result.features["feature"].to_numpy()
        parts: dict[str, list[pd.DataFrame]] = {"spectra": [], "imputed": [], "proteins": []}
        for plex, deviation in zip(self.plexes, self.deviations, strict=True):
            channels = list(design.loc[list(plex.runs), "channel"])
            label = str(design.at[plex.runs[0], "plex"]) if "plex" in design else "1"
            named = pd.DataFrame({"row": plex.rows + 1, "feature": ids[plex.rows], "plex": label})
            weights = peptide_weights(plex, self.spectra)
            sd = np.nan if deviation is None else deviation
            parts["spectra"].append(
                named.assign(weight=plex.weights, peptide_weight=weights, sd_log2=sd)
            )
            parts["imputed"].append(named.join(pd.DataFrame(np.isnan(plex.logs), columns=channels)))
            proteins, values, imputed = protein_values(
                plex, _logs(result, plex), deviation, self.spectra, self.options
            )
            flags = np.where(imputed > 0.5, [f"{name};" for name in channels], "").astype(object)
            proteins.insert(1, "plex", label)
            proteins["mostly_imputed"] = pd.Series(flags.sum(axis=1), dtype=object).str.rstrip(";")
            parts["proteins"].append(proteins.join(pd.DataFrame(values, columns=channels)))
        tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
        return {name: table for name, table in tables.items() if len(table)}


def _logs(result: Experiment, plex: Plex) -> Floats:
    [block] = result.select(plex.runs).blocks()
    logs = np.full(plex.logs.shape, np.nan, order="F")
    _, wanted, held = np.intersect1d(plex.rows, block.rows, assume_unique=True, return_indices=True)
    logs[wanted] = np.log2(block.values[held])
    return logs
