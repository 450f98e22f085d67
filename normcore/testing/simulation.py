"""Small simulated experiments, shaped to what a method needs."""

from collections.abc import Collection

import attrs
import numpy as np
import pandas as pd

from normcore.model.arrays import Floats, Integers
from normcore.model.experiment import Experiment
from normcore.model.source import Source

FEATURES, RUNS = 600, 8
DESIGNS = {"plain": None, "fractionated": "fraction", "isobaric": "plex", "DIGE": "gel"}
"""Each kind of design, with the column that is its own."""


@attrs.frozen(eq=False)
class Simulation:
    values: Floats
    loadings: Floats
    runs: pd.DataFrame
    features: pd.DataFrame
    source: Source = Source()

    def experiment(self) -> Experiment:
        plain = Experiment.from_matrix(self.values, runs=self.runs, features=self.features)
        return attrs.evolve(plain, source=self.source)

    def replaced_by(self, brought: Experiment) -> "Simulation":
        """Take a plugin's example. Its loadings are unknown (NaN) unless it is built on ours."""
        values = brought.matrix()
        is_ours = brought.run_names == tuple(self.runs["run"]) and values.shape == self.values.shape
        loadings = self.loadings if is_ours else np.full(brought.shape[1], np.nan)
        return Simulation(values, loadings, brought.runs, brought.features, brought.source)

    def part(self, rows: Integers | slice, columns: Integers | slice) -> "Simulation":
        values, runs = self.values[rows][:, columns], self.runs.iloc[columns]
        return Simulation(
            values, self.loadings[columns], runs, self.features.iloc[rows], self.source
        )


def simulate(needs: Collection[str]) -> Simulation:
    """Give features f1 to f600 in runs run1 to run8, with known loadings and a few gaps."""
    random = np.random.default_rng(20)
    loadings = 2 ** random.permutation(np.linspace(-1.2, 1.2, RUNS))
    values = _intensities(random, RUNS) * loadings
    number = np.arange(RUNS)
    design = {
        "run": [f"run{at + 1}" for at in number],
        "condition": np.repeat(["A", "B"], 4),
        "biorep": number % 4 + 1,
        "batch": np.tile(["B1", "B1", "B2", "B2"], 2),
    }
    if "fractions" in needs:
        design |= {"biorep": number // 2 % 2 + 1, "fraction": number % 2 + 1}
    if "channels" in needs or "plexes" in needs:
        design |= {"plex": np.repeat(["P1", "P2"], 4), "channel": (114 + number % 4).astype(str)}
    if "standards" in needs:
        design |= {"standard": number % 4 == 0} | (
            {} if "plex" in design else {"gel": design["condition"]}
        )
    return Simulation(values, loadings, pd.DataFrame(design), _features(random))


def simulate_design(kind: str, seed: int) -> Simulation:
    """Give 12 runs of one of the `DESIGNS`. All fractions of a sample have its loading."""
    random, number = np.random.default_rng(seed), np.arange(12)
    sample = number // 3 if kind == "fractionated" else number
    loadings = (2 ** random.permutation(np.linspace(-1, 1, sample.max() + 1)))[sample]
    values = _intensities(random, len(number)) * loadings
    design = {
        "run": [f"run{at + 1}" for at in number],
        "condition": np.array(["A", "B"])[sample % 2],
        "biorep": sample // 2 + 1,
        "batch": np.repeat(["B1", "B2"], 6),
    }
    if kind == "fractionated":
        design["fraction"] = number % 3 + 1
        shares = random.dirichlet([2, 2, 2], FEATURES) * [1, 0.8, 0.6]
        values *= shares[:, number % 3]
    elif kind == "isobaric":
        plexes, channels = np.repeat(["P1", "P2", "P3"], 4), (114 + number % 4).astype(str)
        design |= {"plex": plexes, "channel": channels, "standard": number % 4 == 0}
    elif kind == "DIGE":
        design |= {"gel": np.repeat(["G1", "G2", "G3", "G4"], 3), "standard": number % 3 == 0}
    return Simulation(values, loadings, pd.DataFrame(design), _features(random))


def _intensities(random: np.random.Generator, runs: int) -> Floats:
    logs = random.normal(20, 1.5, (FEATURES, 1)) + random.normal(0, 0.08, (FEATURES, runs))
    return np.where(random.random(logs.shape) < 0.02, np.nan, 2**logs)


def _features(random: np.random.Generator) -> pd.DataFrame:
    rows = range(FEATURES)
    return pd.DataFrame(
        {
            "feature": [f"f{row + 1}" for row in rows],
            "protein": [f"P{row // 5 + 1}" for row in rows],
            "peptide": [f"PEPTIDE{row + 1}" for row in rows],
            "rt": random.uniform(5, 120, FEATURES),
            "q_value": random.uniform(0, 0.01, FEATURES),
        }
    )
