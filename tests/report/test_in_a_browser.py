import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.report.pages import HOSTILE, RESULTS, page

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# For each figure: the texts that lie on a mark or on another text, or that leave the picture.
MISPLACED = """() => [...document.querySelectorAll("svg")].flatMap((svg) => {
  const boxes = (what) => [...svg.querySelectorAll(what)]
    .map((one) => [one, one.getBoundingClientRect()]);
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  const all = boxes("text, .mark, .bar, .cloud, image"), edge = svg.getBoundingClientRect();
  const leaves = (box) => box.left < edge.left - 1 || box.right > edge.right + 1
    || box.top < edge.top - 1 || box.bottom > edge.bottom + 1;
  return boxes("text")
    .filter(([text, box]) => leaves(box)
      || all.some(([one, other]) => one !== text && meet(box, other)))
    .map(([text]) => `${svg.ariaLabel}: ${text.textContent}`);
})"""


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def opened(browser, tmp_path):
    """Open a kind of report, and fail if it logs an error, shows a dialog or asks for a file."""
    tab, events = browser.new_page(), []
    for event in ("console", "pageerror", "dialog", "request"):
        tab.on(event, lambda what: events.append(what))

    def open_report(kind):
        page(RESULTS[kind](), tmp_path)
        tab.goto((tmp_path / "report.html").as_uri())
        return tab

    yield open_report
    assert [one.url for one in events] == [tab.url]
    tab.close()


def figure(tab, title):
    return tab.locator(f'svg[aria-label="{title}"]')


@pytest.mark.parametrize("kind", RESULTS)
def test_no_text_lies_on_a_mark_or_on_other_text(kind, opened):
    tab = opened(kind)
    if tab.locator("#panels").count():
        assert figure(tab, "Distributions").is_hidden()
        tab.locator("#panels > summary").click()
    assert figure(tab, "Distributions").is_visible()
    assert tab.evaluate(MISPLACED) == []


def test_pointing_names_the_run_and_colour_can_be_switched(opened):
    tab = opened("cohort")
    bars = figure(tab, "Values measured per run").locator(".mark")
    bars.nth(17).hover()
    assert tab.locator("#tip").inner_text() == "b2_s18 (failed): 265 values"
    figure(tab, "Factors by run").locator(".mark").nth(1).hover()
    assert tab.locator("#tip").inner_text().startswith("b1_s02: factor")
    tab.locator("h1").hover()
    assert tab.locator("#tip").is_hidden()

    def fills():
        return bars.locator("rect").evaluate_all(
            "all => all.map(one => getComputedStyle(one).fill)"
        )

    assert len(set(fills())) == 3
    tab.get_by_label("Colour by").select_option("batch")
    assert len(set(fills()[:12])) == len(set(fills()[12:])) == 1 < len(set(fills()))
    assert tab.locator(".legend:visible").inner_text().split() == ["1", "2"]


def test_flagged_runs_are_labelled_among_600(opened):
    tab = opened("600 runs")
    for title in ("Values measured per run", "Principal components", "Correlation between runs"):
        assert {"…S7…", "…S8…", "…S300…"} <= set(
            figure(tab, title).locator("text").all_text_contents()
        )


def test_names_stay_text(opened):
    tab = opened("hostile")
    assert (tab.locator("script").count(), tab.locator("img").count()) == (1, 0)
    assert tab.locator("#runs td:first-child").all_inner_texts() == HOSTILE
    figure(tab, "Values measured per run").locator(".mark").first.hover()
    assert tab.locator("#tip").inner_text() == f"{HOSTILE[0]}: 200 values"
