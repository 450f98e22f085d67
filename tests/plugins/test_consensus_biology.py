"""`consensus` where the unchanged features scatter by biology, and on large tables."""

import numpy as np
import pandas as pd
import pytest

from normcore_consensus import fitting
from tests.benchmarks import biology
from tests.benchmarks.truth import background_error, simulate

TIGHT, SCATTERED, OWN_CHANGE, MAJORITY, PEPTIDES = biology.SIMULATIONS


def summary(scores):
    error, baseline, coverage, warned = np.array(scores, float).T
    return np.sqrt(np.mean(error**2) / np.mean(baseline**2)), coverage.mean(), warned.mean()


def test_added_change_moves_it_at_most_half_as_far_as_a_median_ratio(data):
    scores = [
        biology.added_change_score(data, name, addition)
        for name in biology.CONTRASTS
        for addition in biology.ADDITIONS
    ]
    assert np.exp(np.mean([np.log(one.error / one.baseline) for one in scores])) <= 0.5
    assert np.mean([one.coverage for one in scores]) >= 0.8
    assert not any(one.is_silently_worse for one in scores)


@pytest.mark.parametrize("name", [*biology.CONTRASTS, *biology.WITH_TRUTH])
def test_an_unaltered_table_gets_no_warning_and_its_halves_agree(data, name):
    values = biology.read_table(data, name)[0].to_numpy()
    whole, baseline = biology.consensus(values), biology.median_ratio(values)
    halves = [values[half] for half in np.random.default_rng(0).random((6, len(values))) < 0.5]
    ours = max(np.std(biology.consensus(half).logs - whole.logs) for half in halves)
    assert not whole.is_warned
    assert ours < 2 * max(np.std(biology.median_ratio(half) - baseline) for half in halves)


def test_a_dilution_series_is_levelled_nearly_as_by_a_median_ratio(data):
    table, truth = biology.read_table(data, "brain_dilution_tmt")
    values = table.to_numpy()
    ours, theirs = (
        background_error(values, truth == "unchanged", 2**logs)
        for logs in (biology.consensus(values).logs, biology.median_ratio(values))
    )
    assert ours <= 1.5 * theirs


@pytest.mark.parametrize("name", [TIGHT, SCATTERED, OWN_CHANGE])
def test_the_largest_group_wins_however_it_scatters(name):
    over_baseline, coverage, _ = summary([biology.simulation_score(name, s) for s in range(10)])
    assert over_baseline < 1 / 3
    assert coverage >= 0.85


def test_a_changed_majority_is_warned_of():
    assert all(biology.simulation_score(MAJORITY, seed).is_warned for seed in range(10))


def test_two_equal_groups_give_the_safe_answer():
    values, loadings = simulate(0, changed=0.5, change=(1, 1), missing=0)
    found = biology.consensus(values)
    assert found.is_warned
    assert np.std(found.logs - biology.median_ratio(values)) < 0.03
    assert (np.abs(found.logs + np.log2(loadings) - np.log2(loadings).mean()) < found.margins).all()


def test_intervals_allow_for_peptides_that_share_a_protein():
    _, coverage, _ = summary([biology.simulation_score(PEPTIDES, seed) for seed in range(25)])
    assert 0.90 <= coverage <= 0.98


@pytest.mark.parametrize("changed", [0, 0.3])
def test_a_large_table_is_levelled_on_all_its_features(monkeypatch, changed):
    values, loadings = simulate(0, features=20_000, runs=40, changed=changed, missing=0)
    wanted = np.log2(loadings).mean() - np.log2(loadings)
    on_all = np.std(biology.consensus(values).logs - wanted)
    monkeypatch.setattr(fitting, "MOST_CELLS", 0)  # The sample is then a tenth of the features.
    found = biology.score(biology.consensus(values), wanted, on_all)
    assert found.error < 1.5 * on_all
    assert found.coverage >= 0.85


def test_peptides_of_a_large_table_do_not_count_as_independent(monkeypatch):
    random = np.random.default_rng(0)
    shared = random.normal(0, 0.3, (1000, 60)).repeat(20, axis=0)
    values = 2 ** (random.normal(22, 2, (20_000, 1)) + shared + random.normal(0, 0.1, shared.shape))
    features = pd.DataFrame({"feature": np.arange(20_000).astype(str)})
    features["protein"] = (np.arange(20_000) // 20).astype(str)
    monkeypatch.setattr(fitting, "MOST_CELLS", 0)
    assert biology.score(biology.consensus(values, features), 0, np.nan).coverage >= 0.85
