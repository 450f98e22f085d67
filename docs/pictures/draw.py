"""Redraw the manual's pictures: python docs/pictures/draw.py. It needs Chromium on the PATH."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import normcore

HERE = Path(__file__).parent
TABLE, DESIGN = (HERE.parent / "examples" / name for name in ("peptides.txt", "samples_design.tsv"))


def screenshot(page: Path, target: Path) -> None:
    offline = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
        tab = browser.new_page(viewport={"width": 1000, "height": 1130})
        tab.goto(page.as_uri())
        tab.screenshot(path=target)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        *_, report = normcore.write(normcore.normalize(TABLE, "consensus", design=DESIGN), folder)
        screenshot(report, HERE / "report.png")
    figures = normcore.normalize(TABLE, "consensus", design=DESIGN, drop_runs="treated_2").figures
    figures["Relative log expression"].save(HERE / "levels.svg")
    figures["Principal components"].save(HERE / "components.svg")
