import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import normcore
from normcore.io.cells import typed_table
from tests.benchmarks import faults
from tests.benchmarks.truth import simulate
from tests.helpers import design, fractionated, said, simulated, table, tsv

RUNS = [f"{condition}_{number}" for condition in "ab" for number in range(1, 7)]
DESIGN = design(RUNS, condition=[run[0] for run in RUNS])


def study(seed=0, **settings):
    values, _ = simulate(seed, **{"runs": 12, "changed": 0.05} | settings)
    return table(**dict(zip(RUNS, values.T, strict=True)))


def spoilt():
    raw = study().rename(columns={"a_3": "b_3", "b_3": "a_3"})
    raw["a_1"] = raw["a_1"].where(raw["a_1"].rank(pct=True) > 0.7)
    raw["b_6"] *= 2 ** np.random.default_rng(1).normal(0, 0.9, len(raw))
    return raw


def flags(result):
    flagged = result.quality.query("flags != ''")
    return dict(zip(flagged["run"], flagged["flags"], strict=True))


def test_each_fault_is_named_in_the_table_the_terminal_the_record_and_the_report(cli, tmp_path):
    spoilt().to_csv("raw.tsv", sep="\t", index=False)
    DESIGN.to_csv("design.tsv", sep="\t", index=False)
    ran = cli("run", "median", "raw.tsv", "--design", "design.tsv", "-o", "out")
    quality = tsv("out/quality.tsv", index_col="run")
    assert quality["flags"].dropna().to_dict() == {
        "a_1": "failed",
        "a_3": "swapped",
        "b_3": "swapped",
        "b_6": "noisy",
    }
    assert list(quality.loc[["a_2", "a_3", "b_3"], "nearest_group"]) == ["a", "b", "a"]
    warnings = json.loads((tmp_path / "out/record.json").read_text())["warnings"]
    page = (tmp_path / "out/report.html").read_text().replace("&#39;", "'")
    for start in ("'a_1' may be a failed", "'a_3' may be swapped", "'b_6' is noisy"):
        assert said(warnings, start, "--drop-run")
        assert start in ran.err
        assert start in page


def test_without_a_design_failed_and_noisy_runs_are_still_found():
    assert flags(normcore.normalize(spoilt(), "consensus")) == {"a_1": "failed", "b_6": "noisy"}


def test_a_streamed_table_is_judged_the_same(tmp_path, monkeypatch):
    spoilt().to_parquet(tmp_path / "raw.parquet")
    held = normcore.normalize(spoilt(), "median", design=DESIGN).quality
    monkeypatch.setattr(typed_table, "STREAM_FROM_BYTES", 0)
    streamed = normcore.normalize(tmp_path / "raw.parquet", "median", design=DESIGN).quality
    pd.testing.assert_frame_equal(streamed, held)


def test_the_measures_are_what_they_say():
    raw = simulated([1, 2, 3, 4, 5, 6], features=4000, noise=0.2)
    raw.loc[:999, "a"] = np.nan
    raw["protein"] = np.where(raw.index >= 3990, "CON__P02769", "P1")
    quality = normcore.normalize(raw, "median").quality.set_index("run")
    assert list(quality["values"]) == [3000, *[4000] * 5]
    assert quality.loc["a", "values_ratio"] == 0.75
    assert quality.loc["b", "contaminant_share"] == pytest.approx(
        raw["b"][3990:].sum() / raw["b"].sum()
    )
    assert list(quality["noise"]) == pytest.approx([0.2] * 6, rel=0.1)
    # Features have a variance of 4; the run adds 0.04, and the mean of five others 0.008.
    assert quality.loc["b", "correlation"] == pytest.approx(4 / np.sqrt(4.04 * 4.008), abs=0.001)


def test_a_contaminated_run_is_flagged():
    raw = study().assign(protein=["CON__P04264"] * 20 + ["P1"] * 1980)
    raw.loc[:19, "a_2"] = raw["a_2"].sum() / 40
    assert flags(normcore.normalize(raw, "median")) == {"a_2": "contaminated"}


def test_fractions_are_judged_against_their_like():
    raw, listed, _ = fractionated(6, 4, 3000)
    poor = [run for run in listed["run"] if run.endswith("f4")]
    raw.loc[raw.index % 5 > 0, poor] = np.nan
    assert not flags(normcore.normalize(raw, "consensus", design=listed))
    raw.loc[raw.index % 4 > 0, "s2f1"] = np.nan
    assert flags(normcore.normalize(raw, "consensus", design=listed)) == {"s2f1": "failed"}


def test_channels_are_judged_within_their_plex_and_empty_ones_not_at_all():
    channels = list(map(str, range(126, 132)))
    plexes = [
        simulated([1] * 6, features, noise, seed, channels).assign(plex=plex)
        for seed, (plex, features, noise) in enumerate([("A", 3000, 0.1), ("B", 600, 0.4)])
    ]
    plexes[0]["128"] *= 2 ** np.random.default_rng(5).normal(0, 0.4, 3000)
    raw = pd.concat(plexes, ignore_index=True)
    raw.loc[raw.index % 10 > 0, "131"] = np.nan
    listed = pd.DataFrame({"channel": channels, "role": ["sample"] * 5 + ["empty"]})
    result = normcore.normalize(raw, "median", design=listed, within="plex")
    assert list(flags(result).items()) == [(result.factors["run"][2], "noisy")]


def test_several_failed_runs_do_not_excuse_each_other():
    raw = study()
    for run in RUNS[::3]:
        raw[run] = raw[run].where(raw[run].rank(pct=True) > 0.7)
    assert flags(normcore.normalize(raw, "median")) == dict.fromkeys(RUNS[::3], "failed")


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.sampled_from([0, 0.1, 0.4]), st.sampled_from([0, 0.5]))
def test_sound_runs_are_not_flagged(seed, changed, missing):
    raw = study(seed, changed=changed, missing=missing, loading=0.3)
    assert not flags(normcore.normalize(raw, "median", design=DESIGN))


def check_rates(tables, draws):
    counts = sum((faults.tally(*one, draws) for one in tables), Counter())
    assert all(counts[f"found {one}"] >= 0.95 * counts[one] > 0 for one in faults.FAULTS), counts
    assert counts["flagged"] < 0.01 * counts["sound"]


def test_faults_planted_in_simulations_are_found():
    check_rates(faults.simulated_tables(), 5)


def test_faults_planted_in_public_tables_are_found(data):
    check_rates(faults.public_tables(data), 10)


@pytest.mark.parametrize(
    ("changed", "loadings", "start"),
    [(0.3, 1, "Many features change in one direction"), (0, 3, "The factors follow the")],
)
def test_signs_of_removed_biology_are_warnings_everywhere(changed, loadings, start, tmp_path):
    raw = study(changed=changed, loading=0.1)
    raw[RUNS[6:]] *= loadings
    with pytest.warns(normcore.NormcoreWarning, match=start):
        result = normcore.normalize(raw, "median", design=DESIGN)
    normcore.write(result, tmp_path)
    assert said(result.warnings, start)
    assert start in (tmp_path / "record.json").read_text()
    assert start in (tmp_path / "report.html").read_text()
