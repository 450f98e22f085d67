import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import normcore
from normcore_standard import loess
from tests.helpers import (
    FIXTURES,
    design,
    fractionated,
    loading_errors,
    normalize,
    rms,
    said,
    simulated,
    table,
    tsv,
)

PEERS = FIXTURES / "peers"


def distance_from_peer(method, raw="raw"):
    ours = normcore.normalize(PEERS / f"{raw}.tsv", method).experiment.matrix()
    theirs = tsv(PEERS / f"{method}.tsv", index_col=0).to_numpy()
    assert np.array_equal(np.isnan(ours), np.isnan(theirs))
    differences = np.log2(ours / theirs)
    return np.nanmax(np.abs(differences - np.nanmedian(differences)))


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("median", 1e-6), ("quantile", 1e-6), ("tmm", 1e-6), ("loess", 1e-6), ("rlr", 1e-4)],
)
def test_the_same_values_as_in_r(method, tolerance):
    assert distance_from_peer(method) < tolerance


def test_binned_loess_stays_close_to_r(monkeypatch):
    monkeypatch.setattr(loess, "_MOST_BINS", 100)
    assert 0 < distance_from_peer("loess") < 0.02


def test_vsn_gives_the_same_values_as_pronoms():
    assert distance_from_peer("vsn", "vsn_raw") < 0.002


def test_vsn_evens_out_additive_and_multiplicative_noise():
    random, gains = np.random.default_rng(1), np.array([1, 2, 0.5, 1.5, 0.8, 1])
    truth = np.sort(np.exp(random.normal(7, 2, 2000)))[:, None]
    raw = (
        truth * np.exp(random.normal(0, 0.1, (2000, 6))) + random.normal(500, 80, (2000, 6))
    ) * gains
    raw[random.random(raw.shape) < 0.05] = np.nan
    result = normcore.normalize(normcore.Experiment.from_matrix(raw), "vsn")
    assert np.std(np.log2(result.factors["factor"] * gains)) < 0.02
    by_fifth = np.median(
        np.nanstd(np.log(result.experiment.matrix()), axis=1, ddof=1).reshape(5, -1), axis=1
    )
    assert by_fifth.max() / by_fifth.min() < 1.25


def test_total():
    assert list(normalize(table(a=[100, 0], b=[150, 250]), "total")) == pytest.approx([2, 0.5])


@pytest.mark.parametrize("method", ["quantile", "loess", "rlr", "vsn"])
def test_features_left_out_of_a_non_linear_fit_are_normalized_too(method):
    raw = simulated([1, 4]).assign(group=["in", "out"] * 100)
    raw.loc[1::2, "b"] *= 3
    values = normcore.normalize(
        raw, {"method": method, "fit_on": {"group": "in"}}
    ).experiment.matrix()
    np.testing.assert_allclose(values[:, 1] / values[:, 0], [1, 3] * 100, rtol=0.01)


def test_irs_by_hand():
    rows = [
        ("P", "A", 60, 10),
        ("P", "A", 40, 30),
        ("P", "B", 400, 800),
        ("Q", "A", 900, 90),
        ("Q", "B", 100, 50),
        ("R", "B", 0, 70),
    ]
    raw = pd.DataFrame(rows, columns=["protein", "plex", "126", "127"]).rename_axis("spectrum")
    result = normcore.normalize(
        raw, "irs", design=pd.DataFrame({"channel": [126, 127], "standard": [True, False]})
    )
    assert list(result.normalized["127"]) == pytest.approx(
        [20, 60, 400, 30, 150, 70 * np.sqrt(0.5 * 3)]
    )
    assert said(result.warnings, "no bridge value")


def test_irs_with_plexes_side_by_side_and_without_a_bridge():
    raw, runs = (
        table(a=[100, 900], b=[10, 10], c=[400, 100], d=[10, 10]),
        design("abcd", plex=list("AABB")),
    )
    result = normcore.normalize(raw, "irs", design=runs.assign(standard=[1, 0, 1, 0]))
    np.testing.assert_allclose(
        result.experiment.matrix(), [[200, 20, 200, 5], [300, 10 / 3, 300, 30]]
    )
    with pytest.raises(normcore.InputError, match="'B' has no bridge"):
        normcore.normalize(raw, "irs", design=runs.assign(standard=[1, 0, 0, 0]))


def test_delayed_normalization_minimizes_the_pairwise_log_ratios():
    raw, runs, loadings = fractionated(3, 4, 1500)
    values = raw.iloc[:, 1:].fillna(0).to_numpy()

    def pairs(logs):
        totals = (values * np.exp(logs)).reshape(-1, 3, 4).sum(axis=2)
        totals = np.log(np.where(totals > 0, totals, np.nan))
        return np.nan_to_num(totals - np.roll(totals, 1, axis=1)).ravel()

    result = normcore.normalize(raw, "maxlfq-delayed", design=runs)
    ours = np.sum(pairs(np.log(result.factors["factor"].to_numpy())) ** 2) / 2
    assert ours <= least_squares(pairs, np.zeros(12)).cost * 1.001
    assert rms(loading_errors(result, loadings)) < 0.1
