"""Small simulated experiments, shaped to what a method needs."""

from collections.abc import Collection

import attrs
import numpy as np
import pandas as pd

from normcore.model.arrays import Floats, Integers
from normcore.model.experiment import Experiment

FEATURES, RUNS = 600, 8


@attrs.frozen(eq=False)
class Simulation:
    values: Floats
    loadings: Floats
    runs: pd.DataFrame
    features: pd.DataFrame

    def experiment(self) -> Experiment:
        return Experiment.from_matrix(self.values, runs=self.runs, features=self.features)

    def part(self, rows: Integers | slice, columns: Integers | slice) -> "Simulation":
        values = self.values[rows][:, columns]
        return Simulation(
            values, self.loadings[columns], self.runs.iloc[columns], self.features.iloc[rows]
        )


def simulate(needs: Collection[str]) -> Simulation:
    """Give features f1 to f600 in runs run1 to run8, with known loadings and a few gaps."""
    random = np.random.default_rng(20)
    loadings = 2 ** random.permutation(np.linspace(-1.2, 1.2, RUNS))
    logs = random.normal(20, 1.5, (FEATURES, 1)) + random.normal(0, 0.08, (FEATURES, RUNS))
    values = np.where(random.random(logs.shape) < 0.02, np.nan, 2**logs * loadings)
    number = np.arange(RUNS)
    design = {
        "run": [f"run{at + 1}" for at in number],
        "condition": np.repeat(["A", "B"], 4),
        "biorep": number % 4 + 1,
    }
    if "fractions" in needs:
        design |= {"biorep": number // 2 % 2 + 1, "fraction": number % 2 + 1}
    if "channels" in needs or "plexes" in needs:
        design |= {"plex": np.repeat(["P1", "P2"], 4), "channel": (114 + number % 4).astype(str)}
    if "standards" in needs:
        design |= {"standard": number % 4 == 0} | (
            {} if "plex" in design else {"gel": design["condition"]}
        )
    rows = range(FEATURES)
    features = {
        "feature": [f"f{row + 1}" for row in rows],
        "protein": [f"P{row // 5 + 1}" for row in rows],
        "peptide": [f"PEPTIDE{row + 1}" for row in rows],
    }
    return Simulation(values, loadings, pd.DataFrame(design), pd.DataFrame(features))
