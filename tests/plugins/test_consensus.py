import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import normcore
from normcore import Experiment
from normcore_consensus import fitting, levelling, patterns
from tests.benchmarks.truth import (
    BEST_PEER,
    TABLES,
    against_truth,
    background_error,
    simulate,
    spike_in,
)
from tests.helpers import (
    EXAMPLES,
    fraction_cases_error,
    fractionated,
    loading_errors,
    normalize,
    rms,
    said,
    simulated,
)


def consensus(values):
    return normcore.normalize(Experiment.from_matrix(values), "consensus")


def test_two_fifths_of_the_best_peers_error_on_the_spike_ins(data):
    errors = []
    for name in TABLES:
        values, background = spike_in(data, name)
        errors.append(
            background_error(values, background, consensus(values).factors["factor"].to_numpy())
        )
    ratios = np.array(errors) / list(BEST_PEER.values())
    assert np.exp(np.log(ratios).mean()) <= 0.4
    assert ratios.max() <= 1.25


@pytest.mark.parametrize(
    "settings", [{"missing": 0}, {}, {"runs": 2}, {"features": 40, "missing": 0.1}], ids=str
)
def test_where_nothing_changes_it_is_efficient_and_its_intervals_cover(settings):
    ours, median_ratio, coverage = against_truth(
        300 if "runs" in settings else 30, **{"features": 600, **settings}
    )
    assert ours <= 1.25 * median_ratio
    assert 0.90 <= coverage <= 0.98


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"runs": 2},
        {"change": (0.5, 0.5)},
        {"batch": 0.7, "runs": 12},
        {"changed": 0.6, "change": (0.7, 4)},
    ],
    ids=str,
)
def test_it_stays_right_when_much_changes_one_way(settings):
    ours, median_ratio, _ = against_truth(3, **{"changed": 0.4, **settings})
    assert ours < min(0.05, median_ratio / 4)


def test_it_says_which_features_it_took_as_unchanged():
    result = consensus(simulate(0, changed=0.3, missing=0)[0])
    unchanged = result.tables["unchanged"]["unchanged"]
    assert unchanged[:600].mean() < 0.05
    assert unchanged[600:].mean() > 0.95
    assert not result.warnings


def test_exact_data_with_a_changed_minority_are_levelled_exactly():
    raw = simulated([1, 2, 4, 8])
    raw.loc[:69, ["c", "d"]] *= 3
    assert list(normalize(raw, "consensus") * [1, 2, 4, 8]) == pytest.approx([8**0.5] * 4, rel=1e-6)


def test_it_warns_when_two_groups_of_similar_size_disagree():
    assert said(consensus(simulate(0, changed=0.5, change=(1.5, 1.5))[0]).warnings, "cannot tell")


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_order_and_scale_do_not_matter_and_the_level_is_kept(seed):
    values, _ = simulate(seed, features=400, changed=0.3, batch=0.3)
    random = np.random.default_rng(seed)
    rows, columns, scales = (
        random.permutation(400),
        random.permutation(8),
        np.exp(random.normal(0, 3, 8)),
    )
    before, after = (
        consensus(one).factors["factor"].to_numpy()
        for one in (values, values[rows][:, columns] * scales)
    )
    assert np.log(after).mean() == pytest.approx(0, abs=1e-9)
    assert np.std(np.log2(after * scales / before[columns])) < 1e-6


def test_the_shortcuts_for_many_runs_agree_with_the_exact_way(monkeypatch):
    values, _ = simulate(1, runs=60, changed=0.3)
    exact = consensus(values).stages
    monkeypatch.setattr(patterns, "_EXACT_UP_TO_RUNS", 0)
    monkeypatch.setattr(levelling, "_FULL_COVARIANCE_UP_TO_RUNS", 0)
    quick = consensus(values).stages
    np.testing.assert_allclose(
        quick[["factor", "factor_high"]], exact[["factor", "factor_high"]], rtol=1e-3
    )
    monkeypatch.setattr(fitting, "MOST_CELLS", 0)
    monkeypatch.setattr(fitting, "FEWEST_SAMPLED", 1000)
    sampled = consensus(values)
    assert rms(np.log2(sampled.stages["factor"] / exact["factor"])) < 0.02
    assert said(sampled.notes, "sample of the features")


def test_the_fraction_cases(data):
    assert fraction_cases_error(data, "consensus") <= 0.05


def test_fractions_have_no_bounds_and_one_may_be_missing():
    raw, runs, loadings = fractionated(4, 5, 1500, run_sd=1.5)
    result = normcore.normalize(raw, "consensus", design=runs, drop_runs="s3f2")
    assert rms(loading_errors(result, loadings)) < 0.03


def test_samples_whose_fractions_are_numbered_apart_are_levelled_on_their_sums():
    raw, runs, loadings = fractionated(2, 2, 500, run_sd=0)
    result = normcore.normalize(raw, "consensus", design=runs.assign(fraction=[1, 2, 11, 12]))
    assert np.std(np.log2(result.factors["factor"] * loadings.to_numpy())) < 0.03
    assert said(result.warnings, "no fraction number in common")


def test_plexes_are_levelled_each_on_its_own():
    np.testing.assert_allclose(
        normalize(EXAMPLES / "spectra.tsv", "consensus"),
        normalize(EXAMPLES / "spectra.tsv", "consensus", within="plex"),
    )


def test_a_faulty_run_that_splits_the_features_is_not_taken_for_regulation(data):
    values, background = spike_in(data, "CPTAC 6")
    values = values[:, [3, 4, 5, 21, 22, 23]]
    median_ratio = background_error(
        values, background, np.nanmedian(values[:, :1] / values, axis=0)
    )
    assert (
        background_error(values, background, consensus(values).factors["factor"].to_numpy())
        < median_ratio
    )
