import numpy as np
import pandas as pd
import pytest

import normcore
from tests.benchmarks import cohorts
from tests.helpers import FIXTURES, design, said, tsv

ALL = {"method": "batch", "options": {"use": "all"}}


def study(conditions="mixed", drift=0.5, features=400):
    """Give true log2 values, what three batches add to them, and a design with every sixth a QC."""
    random, order = np.random.default_rng(0), np.arange(93)
    batch, place = order // 31, order % 31
    is_qc = place % 6 == 0
    treated = {"mixed": order % 2, "confounded": batch == 1, "blocks": place > 15}[conditions] > 0
    truth = random.normal(20, 2, (features, 1)) + random.normal(0, 0.1, (features, 93))
    truth += random.normal(0, 0.2, truth.shape) * ~is_qc
    truth[:20] += treated & ~is_qc
    offsets, slopes = random.normal(0, [[[0.5]], [[drift]]], (2, features, 3))
    runs = design(
        map(str, order),
        condition=np.select([is_qc, treated], ["pool", "treated"], "control"),
        batch=batch,
        order=order,
        role=np.where(is_qc, "QC", "sample"),
    )
    return truth, offsets[:, batch] + slopes[:, batch] * (place / 15 - 1), runs


def corrected(logs, runs, recipe="batch", **arguments):
    experiment = normcore.Experiment.from_matrix(2**logs, runs=runs)
    result = normcore.normalize(experiment, recipe, **arguments)
    return np.log2(result.experiment.matrix()), result


def error(after, truth, runs):
    return np.sqrt(np.nanvar((after - truth)[:, runs["role"] == "sample"], axis=1).mean())


def change(after, runs):
    means = pd.DataFrame(after[:20].T).groupby(runs["condition"]).mean().mean(axis=1)
    return means["treated"] - means["control"]


@pytest.mark.parametrize("recipe", ["batch", ALL, "median+batch"], ids=str)
def test_batches_drift_and_loadings_are_removed(recipe):
    truth, effects, runs = study()
    after, result = corrected(truth + effects + np.sin(runs["order"].to_numpy()), runs, recipe)
    assert error(truth + effects, truth, runs) > 0.45
    assert error(after, truth, runs) < 0.11
    assert change(after, runs) == pytest.approx(1, abs=0.2 if recipe == ALL else 0.05)
    assert not result.warnings
    assert said(result.notes, "first levelled") == (recipe != "median+batch")


def test_a_balanced_change_is_neither_shrunken_nor_inflated():
    truth, effects, runs = study(drift=0)
    after, _ = corrected(
        truth + effects, runs, ALL, options={"drift": "never", "level_runs": "never"}
    )
    assert change(after, runs) == pytest.approx(change(truth, runs), abs=0.01)


@pytest.mark.parametrize(
    ("conditions", "phrase"), [("confounded", "associated"), ("blocks", "in blocks")]
)
def test_qcs_keep_confounded_biology_and_all_runs_warn(conditions, phrase):
    truth, effects, runs = study(conditions)
    after, result = corrected(truth + effects, runs)
    assert change(after, runs) == pytest.approx(1, abs=0.05)
    assert not result.warnings
    assert said(corrected(truth + effects, runs, ALL)[1].warnings, phrase)


def test_scatter_is_evened_out_only_where_it_differs_between_batches():
    truth, effects, runs = study(drift=0)
    assert not said(corrected(truth + effects, runs, ALL)[1].notes, "evened out")
    is_badly_measured = np.arange(400)[:, None] % 3 == runs["batch"].to_numpy()
    effects += is_badly_measured * np.random.default_rng(1).normal(0, 0.8, effects.shape)
    after, result = corrected(truth + effects, runs, ALL)
    plain, _ = corrected(truth + effects, runs, ALL, options={"spreads": "never"})
    assert said(result.notes, "evened out")
    assert error(after[20:], truth[20:], runs) < 0.7 * error(plain[20:], truth[20:], runs)
    assert change(after, runs) == pytest.approx(change(plain, runs), abs=0.05)


def test_a_failed_qc_does_not_spoil_its_batch():
    truth, effects, runs = study()
    effects[:, 12] += np.random.default_rng(1).normal(0, 1.5, len(truth))
    assert error(corrected(truth + effects, runs)[0], truth, runs) < 0.11


def test_too_few_qcs_are_counted_and_no_value_is_lost():
    truth, effects, runs = study()
    raw, is_qc = truth + effects, (runs["role"] == "QC").to_numpy()
    raw[30:33, is_qc & (runs["batch"] == 0)] = raw[40, is_qc] = raw[50] = np.nan
    after, result = corrected(raw, runs)
    assert (np.isnan(after) == np.isnan(raw)).all()
    assert said(result.notes, f"{3 * 25 + 75} of")
    assert result.stages["values_without_qc"].iloc[1] == 4
    runs.loc[runs["batch"] == 2, "role"] = "sample"
    assert said(corrected(raw, runs)[1].warnings, "'2' have no QC")


def test_one_qc_per_batch_is_enough():
    truth, effects, runs = study(drift=0)
    kept = ((runs["role"] == "sample") | (runs["order"] % 31 == 0)).to_numpy()
    after, _ = corrected((truth + effects)[:, kept], runs[kept])
    assert error(after, truth[:, kept], runs[kept]) < 0.11


@pytest.mark.parametrize(
    ("edit", "options", "phrase"),
    [
        (lambda runs: runs.drop(columns="batch"), {}, "'batch' column"),
        (lambda runs: runs.drop(columns="role"), {}, "'use': 'all'"),
        (lambda runs: runs.drop(columns="order"), {"drift": "always"}, "'order' column"),
        (lambda runs: runs.drop(columns="order").assign(batch=1), {}, "'order' column"),
        (lambda runs: runs.assign(order="Rodentia"), {}, "drift=never"),
        (lambda runs: runs.assign(batch=["", *runs["batch"][1:]]), {}, "no batch for '0'"),
    ],
)
def test_what_is_missing_is_named(edit, options, phrase):
    truth, _, runs = study(features=50)
    with pytest.raises(normcore.InputError, match=phrase):
        corrected(truth, edit(runs), options=options)


def test_compare_includes_them_and_does_not_judge_on_the_qcs():
    truth, effects, runs = study(features=150)
    experiment = normcore.Experiment.from_matrix(2 ** (truth + effects), runs=runs)
    table = normcore.compare(experiment).table.set_index("method")
    assert {"batch", "batch (use: all)", "combat"} <= set(table.index)
    by_condition = pd.DataFrame(truth + effects).T[runs["role"] != "QC"].groupby(runs["condition"])
    pooled = np.average(by_condition.var().mean(axis=1), weights=by_condition.size() - 1)
    assert table.at["none", "pooled_variance"] == pytest.approx(pooled)


@pytest.mark.parametrize("use", ["all", "qc"])
def test_public_tables(data, use):
    ratios = []
    for name in cohorts.BEST_FOR_BATCHES[use]:
        ours, alone = (
            pd.DataFrame(
                cohorts.across_batches(data, name, cohorts.by_method(stage), seed)
                for seed in (0, 1)
            ).mean()
            for stage in ({"method": "batch", "options": {"use": use}}, "none")
        )
        assert ours["score"] < alone["score"]
        assert ours["kept"] >= 0.95
        assert ours["confounded"] >= 0.95 or use == "all"
        ratios.append(ours["score"] / cohorts.BEST_FOR_BATCHES[use][name])
    assert np.prod(ratios) <= 1


SVA = tsv(FIXTURES / "peers" / "combat_log2.tsv", index_col=["table", "feature"])
BATCHES = tsv(FIXTURES / "peers" / "combat_design.tsv")


@pytest.mark.parametrize("name", ["plain", "gaps", "protected", "protected_gaps", "lone_run"])
def test_combat_equals_sva(name):
    kept = slice(10 if name == "lone_run" else None)
    raw = SVA.loc["raw_gaps" if "gaps" in name else "raw"].to_numpy()[:, kept]
    options = {"protect": ["condition"] * ("protected" in name)}
    after, _ = corrected(raw, BATCHES[kept], "combat", options=options)
    np.testing.assert_allclose(after, SVA.loc[name].to_numpy()[:, kept], atol=1e-6, rtol=0)


@pytest.mark.parametrize("protect", [[], ["condition"]])
def test_combat_returns_every_value_where_sva_stops(protect):
    raw = SVA.loc["raw"].to_numpy(copy=True)
    raw[1, :5] = raw[2, 1:5] = raw[3, 5:] = raw[4] = raw[5, 1:] = np.nan
    after, result = corrected(raw, BATCHES, "combat", options={"protect": protect})
    assert (np.isnan(after) == np.isnan(raw)).all()
    np.testing.assert_allclose(after[[3, 5]], raw[[3, 5]])
    expected = SVA.loc["protected" if protect else "plain"].to_numpy()
    assert np.std((after - expected)[6:]) < np.std((raw - expected)[6:]) / 10
    assert np.nanstd((after - expected)[1]) < np.nanstd((raw - expected)[1]) / 2
    assert said(result.notes, "3 of 60 features are unchanged")


def test_combat_says_when_condition_and_batch_go_together():
    truth, effects, runs = study("confounded", features=50)
    assert said(corrected(truth + effects, runs, "combat")[1].warnings, "associated")
    with pytest.raises(normcore.InputError, match="cannot be told apart"):
        corrected(truth, runs.assign(sex=runs["batch"]), "combat", options={"protect": "sex"})
