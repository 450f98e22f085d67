"""Write the simulated example tables in this folder: python simulate.py"""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent


def save(table: pd.DataFrame, name: str) -> None:
    table.to_csv(HERE / name, sep="\t", index=False, float_format="%.6g", lineterminator="\n")


def intensities(seed: int, level: float, changes: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Give features by runs; `changes` are in log2, and weak features are the noisier."""
    random = np.random.default_rng(seed)
    abundance = random.normal(0, 1.8, (len(changes), 1))
    noise = random.normal(0, 0.15, changes.shape) * np.exp(-0.15 * abundance)
    return 2 ** (level + abundance + changes + noise) * loadings


def label_free() -> None:
    """Three controls and three treated samples, in which a quarter of the proteins change."""
    runs = [f"{condition}_{number}" for condition in ("control", "treated") for number in (1, 2, 3)]
    protein = np.arange(800) // 4
    changed = protein % 4 == 0
    changes = np.outer(changed * np.where(protein % 20 < 12, 1.5, -1.5), [0, 0, 0, 1, 1, 1])
    values = intensities(1, 21, changes, np.array([1, 1.4, 0.7, 1.2, 0.6, 1.7]))
    values[values < 2**18] = np.nan
    labels = {
        "feature": [f"peptide_{row + 1}" for row in range(800)],
        "protein": [f"P{number + 1:03}" for number in protein],
        "truth": np.where(changed, "changed", "unchanged"),
    }
    save(pd.DataFrame(labels).join(pd.DataFrame(values, columns=runs)), "peptides.tsv")
    save(
        pd.DataFrame(
            {"run": runs, "condition": [run[:-2] for run in runs], "biorep": [1, 2, 3] * 2}
        ),
        "design.tsv",
    )


def maxquant(seed: int = 6) -> None:
    """Four against four, laid out as MaxQuant's peptides.txt. One injection has failed."""
    runs = [
        f"{condition}_{number}" for condition in ("control", "treated") for number in range(1, 5)
    ]
    protein = np.arange(1200) // 4
    effects = np.select([protein % 20 == 0, protein % 20 == 1], [1.5, -1.5])
    loadings = np.array([1, 1.4, 0.7, 0.9, 1.2, 0.1, 1.7, 0.8])
    values = intensities(seed, 22, np.outer(effects, np.arange(8) > 3), loadings)
    values[values < 2**19.5] = 0
    letters = np.random.default_rng(7).choice(list("ADEFGHILNPQSTVY"), (1200, 9))
    labels = {
        "Sequence": ["".join(row) + "K" for row in letters],
        "Leading razor protein": [f"P{number + 1:03}" for number in protein],
        "Reverse": "",
        "Potential contaminant": "",
    }
    columns = [f"Intensity {run}" for run in runs]
    save(pd.DataFrame(labels).join(pd.DataFrame(values.round(), columns=columns)), "peptides.txt")
    design = {"run": runs, "condition": [run[:-2] for run in runs], "biorep": [1, 2, 3, 4] * 2}
    save(pd.DataFrame(design), "samples_design.tsv")


def fractionated_tmt() -> None:
    """Two TMT6 plexes of three fractions each, laid out as Proteome Discoverer's PSMs."""
    channels, protein = [str(mass) for mass in range(126, 132)], np.arange(300) // 3
    conditions = ["pool", "control", "control", "treated", "treated", "treated"]
    changes, spectra, design = np.outer(protein % 20 == 0, [0.5, 0, 0, 1, 1, 1]), [], []
    for seed, plex in enumerate("AB"):
        files = [f"{plex}_F{row % 3 + 1}.raw" for row in range(300)]
        labels = {
            "Annotated Sequence": [f"PEPTIDE{row}K" for row in range(300)],
            "Master Protein Accessions": [f"P{number + 1:03}" for number in protein],
            "Spectrum File": files,
            "First Scan": 1000 + np.arange(300) // 3,
        }
        loadings = 2 ** np.random.default_rng(seed).normal(seed, 0.3, 6)
        values = intensities(8 + seed, 12, changes, loadings)
        names = [f"Abundance: {channel}" for channel in channels]
        spectra.append(pd.DataFrame(labels).join(pd.DataFrame(values, columns=names)))
        for file in files[:3]:
            design += [(file, plex, *own) for own in zip(channels, conditions, strict=True)]
    save(pd.concat(spectra), "psms.txt")
    listed = pd.DataFrame(design, columns=["file", "plex", "channel", "condition"])
    save(listed.assign(standard=listed["condition"] == "pool"), "psms_design.tsv")


def tmt() -> None:
    """Two TMT6 plexes with a bridge in 126, mixed by the reagents' impurities."""
    channels, protein = [str(mass) for mass in range(126, 132)], np.arange(300) // 6
    impurities = pd.DataFrame(
        {
            "channel": channels,
            "-2": 0.0,
            "-1": [0, 0.6, 1.2, 1.6, 2.2, 3],
            "+1": [8, 7.5, 6.5, 5.5, 4.5, 3.5],
            "+2": 0.0,
        }
    )
    below, above = impurities["-1"].to_numpy() / 100, impurities["+1"].to_numpy() / 100
    mixing = np.diag(1 - below - above) + np.diag(below[1:], -1) + np.diag(above[:-1], 1)
    changes = np.outer(protein % 10 == 0, [0.5, 0, 0, 1, 1, 1])
    plexes = []
    for plex, loadings in (
        ("A", [1, 1.3, 0.8, 1.1, 0.7, 1.2]),
        ("B", [1.8, 1.5, 2.3, 1.6, 2, 2.6]),
    ):
        labels = {
            "spectrum": [f"{plex}.{row + 1}" for row in range(300)],
            "protein": [f"P{number + 1:03}" for number in protein],
            "peptide": [f"peptide_{row // 2 + 1}" for row in range(300)],
            "plex": plex,
        }
        values = intensities(ord(plex), 15, changes, np.array(loadings)) @ mixing
        plexes.append(pd.DataFrame(labels).join(pd.DataFrame(values, columns=channels)))
    conditions = ["pool", "control", "control", "treated", "treated", "treated"]
    save(pd.concat(plexes), "spectra.tsv")
    save(impurities, "impurities.tsv")
    save(
        pd.DataFrame(
            {"channel": channels, "condition": conditions, "standard": [True] + [False] * 5}
        ),
        "tmt_design.tsv",
    )


def dige() -> None:
    """Three gels, each with a pooled standard in Cy2."""
    dyes = {"Cy2": "pool", "Cy3": "control", "Cy5": "treated"}
    design = pd.DataFrame(
        [
            (f"gel{gel}_{dye}", condition, f"gel{gel}", dye == "Cy2")
            for gel in (1, 2, 3)
            for dye, condition in dyes.items()
        ],
        columns=["run", "condition", "gel", "standard"],
    )
    changes = np.outer(np.arange(400) % 10 == 0, [0.6, 0, 1] * 3)
    changes = changes + np.random.default_rng(2).normal(0, 0.3, (400, 3)).repeat(3, axis=1)
    values = intensities(3, 18, changes, np.array([1, 1.2, 0.8, 1.6, 2.1, 1.4, 0.7, 0.6, 0.9]))
    save(
        pd.DataFrame({"spot": range(1, 401)}).join(pd.DataFrame(values, columns=design["run"])),
        "spots.tsv",
    )
    save(design, "dige_design.tsv")


def cohort() -> None:
    """Two batches of twelve injections with four QCs each, drift, a spray dip and a failed run."""
    random, order = np.random.default_rng(4), np.arange(24)
    batch, place = order // 12 + 1, order % 12
    is_qc = np.isin(place, [0, 4, 7, 11])
    is_treated = ~is_qc & (np.cumsum(~is_qc) % 2 == 0)
    design = pd.DataFrame(
        {
            "run": [f"b{batch[at]}_{'qc' if is_qc[at] else 's'}{at + 1:02}" for at in order],
            "condition": np.select([is_qc, is_treated], ["pool", "treated"], "control"),
            "batch": batch,
            "order": order + 1,
            "role": np.where(is_qc, "qc", "sample"),
        }
    )
    protein, times = np.arange(900) // 3, random.uniform(5, 90, 900).round(2)
    changes = np.outer(np.select([protein % 12 == 0, protein % 12 == 1], [1, -1]), is_treated)
    offsets, slopes = random.normal(0, [[[0.35]], [[0.03]]], (2, 900, 2))[:, :, batch - 1]
    changes = changes + offsets + slopes * (place - 5.5)
    changes[np.abs(times - 40) < 4, 5] -= 1.2
    values = intensities(5, 20, changes, 2 ** random.normal(0, 0.3, 24))
    values[values < 2**16.5] = np.nan
    values[values[:, 17] < np.nanquantile(values[:, 17], 0.7), 17] = np.nan
    labels = {
        "feature": [f"ion_{row + 1}" for row in range(900)],
        "protein": [f"P{number + 1:03}" for number in protein],
        "rt": times,
    }
    save(
        pd.DataFrame(labels).join(pd.DataFrame(values.round(), columns=design["run"])), "cohort.tsv"
    )
    save(design, "cohort_design.tsv")


if __name__ == "__main__":
    label_free()
    maxquant()
    fractionated_tmt()
    tmt()
    dige()
    cohort()
