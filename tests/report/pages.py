"""Results of each kind of data, and their reports."""

import numpy as np

import normcore
from tests.helpers import EXAMPLES, design, fractionated, simulated

HOSTILE = ["<script>alert(1)</script>", '"><img src=x>', "$\\frac{$ 試料"]


def page(result, folder):
    normcore.write(result, folder)
    return (folder / "report.html").read_text(encoding="utf-8")


def hostile():
    listed = design(HOSTILE, condition=HOSTILE[:1] * 2 + HOSTILE[1:2], batch=HOSTILE)
    return normcore.normalize(
        simulated([1, 2, 30], noise=0.1, names=HOSTILE), "flashlfq", design=listed
    )


def many_runs():
    """The runs 7, 8 and 300 have failed."""
    numbers = np.arange(600)
    names = [f"20260301_Exploris480_plasma_S{number}_DIA_60SPD.raw" for number in numbers]
    raw = simulated(np.linspace(0.5, 2, 600), features=1200, noise=0.3, names=names)
    raw.loc[300:, [names[at] for at in (7, 8, 300)]] = np.nan
    return raw, design(names, condition=numbers % 30, batch=numbers // 100, order=numbers)


def on(made, function, *arguments):
    return function(made[0], *arguments, design=made[1])


RESULTS = {
    "label-free": lambda: normcore.normalize(None, EXAMPLES / "label-free.yaml"),
    "isobaric": lambda: normcore.normalize(None, EXAMPLES / "tmt.yaml"),
    "dige": lambda: normcore.normalize(None, EXAMPLES / "dige.yaml"),
    "fractionated": lambda: on(fractionated(3, 3, 300), normcore.normalize, "flashlfq"),
    "cohort": lambda: normcore.normalize(
        EXAMPLES / "cohort.tsv", "retention-time+batch", design=EXAMPLES / "cohort_design.tsv"
    ),
    "hostile": hostile,
    "600 runs": lambda: on(many_runs(), normcore.normalize, "median"),
    "comparison": lambda: normcore.compare(
        EXAMPLES / "peptides.tsv", design=EXAMPLES / "design.tsv", unchanged={"truth": "unchanged"}
    ),
    "600 runs compared": lambda: on(many_runs(), normcore.compare, ["median", "total", "none"]),
}
