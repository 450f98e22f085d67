import base64
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

import normcore
from normcore.report import figures
from tests.helpers import EXAMPLES, design, fractionated, simulated, table

HOSTILE = ["<script>alert(1)</script>", '"><img src=x>', "$\\frac{$ 試料"]
SECTIONS = [
    "Findings",
    "Factors by run",
    "Distributions",
    "Relative log expression",
    "Ratio against intensity",
    "Variation between replicates",
    "Principal components",
    "Methods paragraph",
]


def page(result, folder):
    normcore.write(result, folder)
    return (folder / "report.html").read_text(encoding="utf-8")


def hostile_result():
    return normcore.normalize(
        simulated([1, 2, 30], noise=0.1, names=HOSTILE),
        "flashlfq",
        design=design(HOSTILE, condition=HOSTILE[:1] * 2 + HOSTILE[1:2]),
    )


def cohort():
    names = [f"sample_{number}" for number in range(600)]
    raw = simulated(np.linspace(0.5, 2, 600), features=1200, noise=0.3, names=names)
    return normcore.normalize(raw, "median", design=design(names, condition=np.arange(600) % 30))


RESULTS = {
    "isobaric": lambda: normcore.normalize(None, EXAMPLES / "tmt.yaml"),
    "dige": lambda: normcore.normalize(None, EXAMPLES / "dige.yaml"),
    "fractionated": lambda: normcore.normalize(
        fractionated(3, 3, 300)[0], "flashlfq", design=fractionated(3, 3, 300)[1]
    ),
    "600 runs": cohort,
    "comparison": lambda: normcore.compare(
        EXAMPLES / "peptides.tsv", ["median", "loess", "irs"], design=EXAMPLES / "design.tsv"
    ),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_report_is_whole_small_and_self_contained(kind, tmp_path):
    text = page(RESULTS[kind](), tmp_path)
    assert [title for title in re.findall("<h2>(.*?)</h2>", text) if title in SECTIONS] == SECTIONS
    assert all(source.startswith("data:") for source in re.findall('(?:src|href)="(.{5})', text))
    assert len(text) < 10e6


@pytest.mark.parametrize(
    "raw",
    [
        table(a=[100]),
        table(a=[100, 0], b=[0, 200], c=[0, 0]),
        table(a=[100] * 3, b=[100] * 3, c=[100] * 3),
    ],
)
def test_degenerate_data_still_get_a_report(raw, tmp_path):
    text = page(
        normcore.normalize(raw, "none", design=design(raw.columns[1:], condition="x")), tmp_path
    )
    assert "Every run has the factor 1" in text
    assert not re.search(r"\bnan\b", re.sub('src=".*?"', "", text))


def test_the_after_plots_show_the_normalized_values(tmp_path, monkeypatch):
    drawn, boxes = [], figures._boxes
    monkeypatch.setattr(
        figures,
        "_boxes",
        lambda views, values, *more: drawn.append(values) or boxes(views, values, *more),
    )
    page(normcore.normalize(simulated([1, 4]), "flashlfq"), tmp_path)
    assert len(drawn) == 2
    for before, after in drawn:
        np.testing.assert_allclose(before[:, 1] - before[:, 0], 2)
        np.testing.assert_allclose(after[:, 1] - after[:, 0], 0, atol=1e-9)


def test_names_stay_text_in_the_page_and_its_pictures(tmp_path):
    text = page(hostile_result(), tmp_path)
    assert "<script" not in text
    assert "<img src=x" not in text
    picture = ElementTree.fromstring(base64.b64decode(re.search('base64,(.*?)"', text)[1]))
    assert set(HOSTILE[1:]) < {node.text for node in picture.iter()}


def test_the_report_opens_in_chromium(tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    page(hostile_result(), tmp_path)
    probe = tmp_path / "probe.html"
    probe.write_text(
        '<iframe src="report.html" width="1000" onload="const page = this.contentDocument;'
        "document.title = [[...page.images].filter(one => one.naturalWidth > 500).length,"
        "page.images.length, page.scripts.length, page.querySelector('h2').innerText]\"></iframe>"
    )
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", probe.as_uri()], capture_output=True, text=True, timeout=120
    )
    assert "<title>6,6,0,Findings</title>" in shown.stdout
