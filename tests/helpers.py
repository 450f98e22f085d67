from pathlib import Path

import numpy as np
import pandas as pd

import normcore

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared" / "data"
FIXTURES = ROOT / "tests" / "fixtures"
EXAMPLES = ROOT / "docs" / "examples"

PLUGIN = """
import numpy as np, normcore
class Plugin(normcore.Method):
    api_version = 1
    @normcore.hookimpl
    def compute_factors(self, experiment):
        return normcore.Factors(100 / np.array(experiment.map_runs(np.nanmax)))
"""


def table(**columns):
    """Make a plain table whose features are f1, f2 and so on."""
    count = len(next(iter(columns.values())))
    return pd.DataFrame({"feature": [f"f{row + 1}" for row in range(count)], **columns})


def simulated(loadings, features=200, noise=0.0, seed=0, names=None):
    random = np.random.default_rng(seed)
    logs = random.normal(20, 2, (features, 1)) + random.normal(0, noise, (features, len(loadings)))
    names = names or [chr(ord("a") + at) for at in range(len(loadings))]
    return table(**dict(zip(names, (2**logs * loadings).T, strict=True)))


def design(runs, **columns):
    return pd.DataFrame({"run": list(runs), **columns})


def factors(result):
    return dict(zip(result.factors["run"], result.factors["factor"], strict=True))


def normalize(source, recipe, **arguments):
    """Give just the factors, as an array."""
    return normcore.normalize(source, recipe, **arguments).factors["factor"].to_numpy()


def said(texts, *phrases):
    return any(all(phrase in text for phrase in phrases) for text in texts)


def of_stages(result):
    """Give the methods' own warnings, without those about the runs' quality."""
    return [text for text in result.warnings if text.startswith("Stage ")]


def tsv(path, **arguments):
    return pd.read_csv(path, sep="\t", float_precision="round_trip", **arguments)


def flashlfq_case(folder):
    """Give a case's raw table, its design, and its known factors and loadings by run."""
    known = tsv(folder / "factors.tsv", index_col="run")
    return folder / "raw" / "QuantifiedPeptides.tsv", folder / "ExperimentalDesign.tsv", known


def loading_errors(result, loadings):
    """Give log2(factor / ideal) outside the first sample; the ideal matches its fraction."""
    rows = result.factors.set_index("run")
    left = np.log2(rows["factor"] * loadings[rows.index])
    is_first = (rows["condition"] == rows["condition"].iloc[0]) & (
        rows["biorep"] == rows["biorep"].iloc[0]
    )
    return (left - left.groupby(rows["fraction"]).transform("first"))[~is_first].to_numpy()


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def fraction_cases_error(data, method):
    errors = []
    for folder in sorted((data / "flashlfq").glob("fractions_*")):
        raw, listed, known = flashlfq_case(folder)
        errors.extend(
            loading_errors(normcore.normalize(raw, method, design=listed), known["true_loading"])
        )
    assert len(errors) == 60
    return rms(errors)


def fractionated(samples, fractions, features, seed=0, run_sd=0.25):
    """Give a simulated table whose peptides spill over fractions, its design and loadings."""
    random = np.random.default_rng(seed)
    centre = random.uniform(0.5, fractions + 0.5, (features, 1))
    shares = np.exp(-0.5 * ((np.arange(1, fractions + 1) - centre) / 0.45) ** 2)
    shares = np.where(shares > 0.03, shares, np.nan) * np.exp(random.normal(15, 1.3, (features, 1)))
    rows = [
        (f"s{s}f{f}", "A", s, f) for s in range(1, samples + 1) for f in range(1, fractions + 1)
    ]
    runs = pd.DataFrame(rows, columns=["run", "condition", "biorep", "fraction"])
    loadings = np.exp(
        random.normal(0, run_sd, len(runs)) + random.normal(0, 0.5, samples).repeat(fractions)
    )
    values = (
        np.tile(shares, samples) * loadings * np.exp(random.normal(0, 0.1, (features, len(runs))))
    )
    values[random.random(values.shape) < 0.05] = np.nan
    return (
        table(**dict(zip(runs["run"], values.T, strict=True))),
        runs,
        pd.Series(loadings, runs["run"]),
    )


def case(path):
    """Give one of the small simulated inputs in fixtures/cases."""
    return FIXTURES / "cases" / path


def given_back(result, folder):
    """Write a result in its input's layout, and give the table's path."""
    return normcore.write(result, folder / "out", layout="input", report=False)[0]
