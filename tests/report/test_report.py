import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage, to_tree

import normcore
from normcore.report.drawing.text import LINE_HEIGHT, kept_apart, short_names
from normcore.report.figures.maps import clustered
from tests.helpers import design, simulated, table
from tests.report.pages import RESULTS, page

SVG = "{http://www.w3.org/2000/svg}"
SECTIONS = [
    "Verdict",
    "Factors by run",
    "Distributions",
    "Relative log expression",
    "Ratio against intensity",
    "Variation between replicates",
    "Principal components",
    "Methods paragraph",
]


def headings(text):
    return re.findall("<h2>(.*?)</h2>", text)


def said_by_marks(figure):
    return [node.text for node in ElementTree.fromstring(figure.svg).iter(f"{SVG}title")]


@pytest.mark.parametrize("kind", RESULTS)
def test_a_report_is_whole_small_and_self_contained(kind, tmp_path):
    text = page(RESULTS[kind](), tmp_path)
    assert [title for title in headings(text) if title in SECTIONS] == SECTIONS
    assert all(source == "data:" for source in re.findall(' (?:src|href)="(.{5})', text))
    assert len(text.encode()) < 10e6


def test_the_verdict_names_the_failed_run_and_a_long_study_gets_its_figures(tmp_path):
    text = page(RESULTS["cohort"](), tmp_path)
    assert headings(text)[:3] == ["Verdict", "Runs", "Values measured per run"]
    assert "Check 1 run before you use this result: &#39;b2_s18&#39;" in text
    assert re.search("<tbody>\n<tr class=.flagged.><td>b2_s18</td><td>failed", text)
    figures = {"Bias along the gradient", "Components by batch", "Drift by injection order"}
    assert figures < set(headings(text))
    assert "judge by the other runs" in text


def test_a_sound_result_is_called_so(tmp_path):
    assert "No run stands out" in page(RESULTS["label-free"](), tmp_path)


@pytest.mark.parametrize(
    "raw",
    [
        table(a=[100]),
        table(a=[100, 0], b=[0, 200], c=[0, 0]),
        table(a=[100] * 3, b=[100] * 3, c=[100] * 3),
    ],
)
def test_degenerate_data_still_get_a_report(raw, tmp_path):
    listed = design(raw.columns[1:], condition="x")
    text = page(normcore.normalize(raw, "none", design=listed), tmp_path)
    assert "Every run has the factor 1" in text
    assert "No run stands out" not in text
    assert not re.search(r"\bnan\b", re.sub('href=".*?"', "", text))


def test_the_after_plots_show_the_normalized_values():
    figures = normcore.normalize(table(a=[2, 4, 8], b=[8, 16, 32]), "flashlfq").figures
    assert said_by_marks(figures["Distributions"]) == [
        f"{run}: median {value}.00" for run, value in zip("abab", "2422", strict=True)
    ]
    assert said_by_marks(figures["Factors by run"]) == ["a: factor 1", "b: factor 0.25"]


def test_the_cv_in_the_text_is_the_one_marked_in_the_plot(tmp_path):
    result = RESULTS["isobaric"]()
    stated = re.search("median CV of replicates went from (.*?)% to (.*?)%", page(result, tmp_path))
    drawing = ElementTree.fromstring(result.figures["Variation between replicates"].svg)
    ticks = {
        float(node.text): float(re.search(r"[\d.]+", node.get("transform"))[0])
        for node in drawing.iter(f"{SVG}text")
        if node.text.isdecimal()
    }
    medians = [
        float(bar[-1].get("d")[1:].split()[0]) for bar in drawing.findall(".//*[@class='bar']")
    ]
    marked = np.polyval(np.polyfit(list(ticks.values()), list(ticks), 1), medians)
    assert marked == pytest.approx(list(map(float, stated.groups())), abs=0.06)


def test_the_correlation_map_puts_like_runs_together_and_gives_their_r():
    raw = simulated([1] * 6, noise=0.1)
    raw.loc[:40, ["a", "c", "e"]] *= 8
    said = said_by_marks(normcore.normalize(raw, "none").figures["Correlation between runs"])
    assert set(said[:3]) in (set("ace"), set("bdf"))
    assert f"a and b: {np.corrcoef(np.log2(raw['a']), np.log2(raw['b']))[0, 1]:.3f}" in said


def test_a_comparison_leads_with_the_methods_sorted_by_their_error(tmp_path):
    comparison = RESULTS["comparison"]()
    title, figure = next(iter(comparison.figures.items()))
    assert headings(page(comparison, tmp_path))[:3] == ["Verdict", title, "Measures"]
    rows = comparison.table.sort_values("background_error", kind="stable")
    bars = [text for text in said_by_marks(figure) if "raw data" not in text]
    assert bars == [f"{row.method}: {row.background_error:.3f}" for row in rows.itertuples()]


def test_a_figure_is_saved_as_svg(tmp_path):
    figure = RESULTS["label-free"]().figures["Principal components"]
    figure.save(tmp_path / "pca.svg")
    assert "treated" in {node.text for node in ElementTree.parse(tmp_path / "pca.svg").iter()}
    with pytest.raises(normcore.InputError, match=r"End the name with \.svg"):
        figure.save(tmp_path / "pca.png")


def test_names_lose_the_start_and_end_that_they_share():
    names = [f"20260301_QE2_{part}_DIA.raw" for part in ("WT_1", "WT_10", "KO_1")]
    assert short_names(names) == ["…WT_1…", "…WT_10…", "…KO_1…"]
    assert short_names(["run_1", "run_2"]) == ["run_1", "run_2"]


@given(
    st.lists(
        st.lists(st.sampled_from(["a" * 20, "b", "_", "1", "\n", "?"]), min_size=1).map("".join),
        min_size=1,
        unique=True,
    )
)
def test_two_runs_never_get_one_label(names):
    labels = short_names(names)
    assert len(set(labels)) == len(names)
    assert all(0 < len(label) <= 26 for label in labels)


@given(st.lists(st.floats(0, 200), max_size=15))
def test_labels_keep_their_distance_and_stay_in_range(wanted):
    places = np.sort(kept_apart(np.array(wanted), 0, 200))
    assert (np.diff(places) > LINE_HEIGHT - 1e-9).all()
    assert ((places > -1e-9) & (places < 200 + 1e-9)).all()


@given(st.integers(0, 1000), st.integers(3, 30))
def test_every_cluster_of_scipys_average_linkage_stands_together(seed, runs):
    r = np.corrcoef(np.random.default_rng(seed).normal(size=(runs, 8)))
    places = np.argsort(clustered(r))
    for node in to_tree(linkage(1 - r[np.triu_indices(runs, 1)], "average"), rd=True)[1]:
        assert np.ptp(places[node.pre_order()]) == node.count - 1
