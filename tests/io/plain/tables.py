"""Simulated matrices, and descriptive columns to mix into them."""

import string
import warnings

import numpy as np
import pandas as pd

import normcore

WORDS = [
    "liver", "heart", "kidney", "lung", "brain", "spleen", "colon", "skin", "muscle", "testis",
    "ovary", "thymus", "plasma", "retina", "cortex", "tonsil", "bone", "aorta", "pancreas", "gut",
    "nerve", "fat", "tongue", "bladder",
]  # fmt: skip


def nonsense(random):
    letters = random.choice(list(string.ascii_lowercase), random.integers(3, 9))
    word = "".join(letters)
    return str(random.choice([word, word.title(), f"{word}_{random.integers(9)}", f"{word} x"]))


def run_names(random, count):
    styles = [
        [f"S{at + 1}" for at in range(count)],
        [f"{('ctrl', 'drug', 'KO')[at * 3 // count]}_{at + 1}" for at in range(count)],
        [f"2024_HeLa_{at:02}.raw" for at in range(count)],
        [str(word) for word in random.permutation(WORDS)[:count]],
        list(string.ascii_uppercase[:count]),
    ]
    return styles[random.integers(len(styles))]


def matrix(random):
    """Give runs in log2, with loadings, two conditions and gaps, and the features' levels."""
    rows, count = int(random.choice([30, 100, 400, 1500])), int(random.choice([2, 3, 4, 6, 10, 24]))
    levels = random.normal(random.uniform(13, 26), random.uniform(1.3, 3), rows)
    change = random.normal(0, random.choice([0, 0.3, 0.8]), (rows, 1)) * (np.arange(count) % 2)
    noise = random.normal(0, random.choice([0.1, 0.25, 0.6]), (rows, count))
    logs = levels[:, None] + change + noise + random.normal(0, 0.6, count)
    gaps = random.choice([0, 0.05, 0.3])
    faintness = logs + random.normal(0, 1.5, logs.shape)
    logs[faintness < np.quantile(faintness, gaps)] = np.nan
    return pd.DataFrame(logs, columns=run_names(random, count)), levels


def spoil_a_run(random, logs):
    """Make one run a blank, a failed injection or a 100-fold dilution."""
    name, kind = logs.columns[random.integers(logs.shape[1])], random.integers(3)
    values = logs[name].to_numpy()
    if kind == 0:
        floor = np.nanquantile(values, 0.02) - random.uniform(0, 4)
        is_seen = random.random(len(values)) < random.choice([0.1, 0.3, 1])
        logs[name] = np.where(is_seen, random.normal(floor, 0.8, len(values)), np.nan)
        return logs.rename(columns={name: "blank"}) if name in WORDS else logs
    if kind == 1:
        faint = values - 3 + random.normal(0, 0.7, len(values))
        logs[name] = np.where(faint > np.nanquantile(faint, 0.7), faint, np.nan)
    else:
        logs[name] = values - np.log2(100)
    return logs


def description(random, runs, levels):
    """Give one column that describes the features, or summarizes the runs."""
    rows, abundance = len(runs), (levels - levels.mean()) / levels.std()

    def tied_to_abundance(centre, slope, scatter):
        return np.exp(centre + slope * abundance + random.normal(0, scatter, rows))

    kinds = {
        "score": lambda: tied_to_abundance(4, 0.5, 0.5).round(2),
        "uniform score": lambda: random.uniform(10, 300, rows).round(1),
        "spectra": lambda: np.ceil(tied_to_abundance(2, 0.9, 0.5)),
        "peptides": lambda: np.ceil(tied_to_abundance(1, 0.6, 0.5)),
        "coverage": lambda: np.minimum(tied_to_abundance(2.8, 0.5, 0.5), 99).round(1),
        "probability": lambda: random.beta(8, 1, rows).round(4),
        "p value": lambda: 10 ** -random.exponential(3, rows),
        "position": lambda: np.ceil(tied_to_abundance(5.6, 0, 1)),
        "length": lambda: random.integers(7, 35, rows),
        "charge": lambda: random.integers(2, 5, rows),
        "m/z": lambda: random.uniform(380, 1400, rows).round(4),
        "mass": lambda: tied_to_abundance(10.8, 0, 0.7).round(1),
        "time": lambda: random.uniform(5, 120, rows).round(2),
        "pI": lambda: random.uniform(4, 11, rows).round(2),
        "scan": lambda: random.integers(1000, 90000, rows),
        "gene id": lambda: np.ceil(tied_to_abundance(9.8, 0, 1.6)),
        "row number": lambda: np.arange(rows) + 1,
        "flag": lambda: random.integers(0, 2, rows),
        "taxon": lambda: np.full(rows, 9606),
        "error": lambda: random.normal(0, 2, rows).round(3),
        "fold change": lambda: tied_to_abundance(0, 0, 0.5).round(3),
        "empty": lambda: np.full(rows, np.nan),
        "sparse": lambda: np.where(random.random(rows) < 0.2, 90 * random.random(rows), np.nan),
        "sum": lambda: runs.sum(axis="columns", min_count=1),
        "mean": lambda: runs.mean(axis="columns"),
        "median": lambda: runs.median(axis="columns"),
        "maximum": lambda: runs.max(axis="columns"),
        "deviation": lambda: runs.std(axis="columns"),
        "cv": lambda: 100 * runs.std(axis="columns") / runs.mean(axis="columns"),
    }  # fmt: skip
    kind = str(random.choice(list(kinds)))
    return kind, np.asarray(kinds[kind](), dtype=float)


def simulated_table(seed, *, has_descriptions):
    """Give a table, its runs, its scale, and the kind of each descriptive column."""
    random = np.random.default_rng(seed)
    logs, levels = matrix(random)
    if logs.shape[1] > 3 and random.random() < (0.2 if has_descriptions else 0.7):
        logs = spoil_a_run(random, logs)
    scale = "log2" if random.random() < 0.2 else "linear"
    runs = logs.round(4) if scale == "log2" else (2**logs).round(random.choice([0, 2]))
    frame, kinds = runs.copy(), {}
    for _ in range(random.integers(1, 6) if has_descriptions else 0):
        name = nonsense(random)
        kinds[name], values = description(random, runs, levels)
        width = frame.shape[1]
        place = random.choice([0, width, random.integers(width + 1)], p=[0.5, 0.4, 0.1])
        frame.insert(int(place), name, values)
    frame.insert(0, "protein", [f"P{row}" for row in range(len(frame))])
    return frame, list(runs), scale, kinds


def outcome(frame, runs, scale):
    """Say how a table fares: right, doubted (a warning or refusal), or misread in silence."""
    with warnings.catch_warnings(action="ignore", category=normcore.NormcoreWarning):
        try:
            found = normcore.inspect(frame, scale=scale)
        except normcore.InputError as error:
            return "refused", str(error)
    is_right = list(found.runs["run"]) == runs
    if doubts := [text for text in found.warnings if "--runs" in text]:
        return "false doubt" if is_right else "warned", doubts[0]
    return "right" if is_right else "silent misread", set(found.runs["run"]) ^ set(runs)
