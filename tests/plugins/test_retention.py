import attrs
import numpy as np
import pandas as pd
import pytest

import normcore
from normcore.model.experiment import columns_of
from normcore.model.storage import Scratch
from tests.benchmarks import cohorts
from tests.helpers import design, said

RUNS = [*"abcdef"]
CONDITIONS = design(RUNS, condition=[*"xxxyyy"])


def gradient(features=4000, runs=6, seed=0):
    random = np.random.default_rng(seed)
    logs = random.normal(20, 2, (features, 1)) + random.normal(0, 0.15, (features, runs))
    return np.where(random.random(logs.shape) < 0.1, np.nan, logs), random.uniform(1, 100, features)


def corrected(logs, times, runs=RUNS, **annotations):
    features = pd.DataFrame({"feature": map(str, range(len(logs))), "rt": times, **annotations})
    experiment = normcore.Experiment.from_matrix(2**logs, runs=runs, features=features)
    result = normcore.normalize(experiment, "retention-time")
    return np.log2(result.experiment.matrix()), result


def left(after, truth):
    """Give the error of each value, beside its feature's and the overall level."""
    return after - truth - normcore.stats.row_means(after - truth)[:, None]


def test_loadings_a_slope_and_a_dip_are_removed_and_drawn():
    truth, times = gradient()
    bias = np.tile([0, 1, -1, 0.5, 0, 0.0], (len(times), 1))
    bias[:, 0] -= 1.5 * (np.abs(times - 50) < 5)
    bias[:, 1] += times / 100
    after, result = corrected(truth + bias, times)
    assert np.nanmedian(np.abs(left(after, truth))) < 0.025
    assert (np.isnan(after) == np.isnan(truth)).all()
    assert not result.warnings
    dip = result.tables["retention_curves"].query("run == 'a'").set_index("rt")["bias_log2"]
    assert dip.loc[47:53].mean() - dip.loc[10:40].mean() == pytest.approx(-1.5, abs=0.1)


def test_without_a_bias_it_is_consensus():
    truth, times = gradient()
    after, result = corrected(truth + np.arange(6) / 3, times)
    levelled = cohorts.normalized(truth + np.arange(6) / 3, "consensus")
    np.testing.assert_allclose(after, levelled, atol=1e-12)
    assert not result.record["not_one_factor_per_run"]


@pytest.mark.parametrize("runs", [RUNS, CONDITIONS], ids=["no design", "conditions"])
@pytest.mark.parametrize("share", [1, 0.7, 0.3])
def test_a_real_change_that_clusters_in_time_is_kept_or_warned_of(runs, share):
    truth, times = gradient()
    is_changed = (np.abs(times - 80) < 4) & (np.arange(len(times)) % 10 < 10 * share)
    truth[is_changed, 3:] += 1
    after, result = corrected(truth, times, runs)
    kept = np.nanmean(after[is_changed, 3:]) - np.nanmean(after[is_changed, :3])
    assert kept > 0.85 or said(result.warnings, "Between 7", "flattened")


def test_a_peptides_fragments_do_not_correct_each_other():
    truth, times = gradient(6000)
    peptides = np.arange(6000) // 10
    truth += np.random.default_rng(1).normal(0, 0.5, (600, 6))[peptides]
    bias = np.outer(times[peptides] / 100, np.arange(6) == 0)
    after, _ = corrected(truth + bias, times[peptides], peptide=peptides.astype(str))
    assert np.nanstd(left(after, truth)) < 0.12


def test_features_without_a_time_get_their_runs_factor():
    truth, times = gradient()
    raw = truth + np.outer(times / 100, np.arange(6) == 0)
    times[:100], times[100:200] = np.nan, 0
    after, result = corrected(raw, times)
    np.testing.assert_allclose(
        after[:200], raw[:200] + np.log2(result.factors["factor"].to_numpy())
    )
    assert said(result.notes, "200 of 4,000")


def test_each_fraction_has_its_own_curves():
    truth, times = gradient(runs=8)
    truth[:2000, ::2] = truth[2500:, 1::2] = np.nan
    runs = design("abcdefgh", condition="x", biorep=np.arange(8) // 2, fraction=[1, 2] * 4)
    bias = np.outer(np.sin(times / 15), [0.5, -0.5, 0, 0, 0, 0, 0, 0])
    after, result = corrected(truth + bias, times, runs)
    for fraction in (slice(0, None, 2), slice(1, None, 2)):
        assert np.nanstd(left(after[:, fraction], truth[:, fraction])) < 0.04
    assert not result.warnings


def test_it_streams():
    truth, times = gradient()
    after, result = corrected(truth + np.outer(times / 100, np.arange(6) == 0), times)
    raw, scratch = result._execution.outcome.raw, Scratch()
    on_disk = attrs.evolve(raw, columns=tuple(one.kept_in(scratch) for one in columns_of(raw)))
    streamed = normcore.normalize(on_disk, "retention-time").experiment
    assert all(column.scratch for column in columns_of(streamed))
    np.testing.assert_array_equal(np.log2(streamed.matrix()), after)


def test_missing_times_are_an_error_that_says_what_to_add():
    with pytest.raises(normcore.InputError, match="'rt' column in minutes"):
        normcore.normalize(normcore.Experiment.from_matrix(2 ** gradient()[0]), "retention-time")
    with pytest.raises(normcore.InputError, match="no retention times"):
        corrected(gradient()[0], np.nan)


@pytest.mark.parametrize(("name", "best"), cohorts.BEST_ALONG_TIME.items())
def test_public_tables(data, name, best):
    ours, plain = (cohorts.along_time(data, name, one) for one in ("retention-time", "consensus"))
    assert ours["score"] <= best
    assert ours["kept"] >= 0.99
    assert not ours["ratio error"] > plain["ratio error"]
    assert ours["dip left"] <= 0.15 or name == "rt_diann19"  # That one has 1,117 features.
    assert ours["shuffled"] == pytest.approx(plain["shuffled"], rel=0.01)
