import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import normcore
from tests.benchmarks import cohorts
from tests.benchmarks.truth import simulate
from tests.helpers import EXAMPLES, FIXTURES, fractionated, of_stages, said, table


@pytest.fixture
def onto(tmp_path):
    """Freeze training values, and level new ones onto them."""

    def level(training, new):
        profile = normcore.freeze(normcore.Experiment.from_matrix(training))
        [path] = normcore.write(profile, tmp_path / "profile.parquet")
        experiment = normcore.Experiment.from_matrix(new)
        return normcore.normalize(experiment, "frozen", options={"profile": path})

    return level


@pytest.mark.parametrize("changed", [0, 0.3])
def test_loadings_are_recovered_and_covered_despite_unseen_change(onto, changed):
    errors, covered = [], []
    for seed in range(12):
        values, loadings = simulate(seed, changed=changed, missing=0.05)
        result = onto(values[:, :4], values[:, 4:])
        truth, found = np.exp(np.log(loadings[:4]).mean()) / loadings[4:], result.stages
        errors += list(np.log2(found["factor"] / truth))
        covered += list(truth.clip(found["factor_low"], found["factor_high"]) == truth)
        assert not result.warnings
    assert np.sqrt(np.mean(np.square(errors))) < 0.015
    assert np.mean(covered) > 0.85


def test_a_runs_result_is_the_same_alone_or_in_company(onto):
    values, _ = simulate(0, changed=0.3)
    together = onto(values[:, :4], values[:, 4:])
    alone = onto(values[:, :4], values[:, 6:7])
    np.testing.assert_allclose(alone.normalized["run1"], together.normalized["run3"], rtol=1e-12)
    in_profile = np.count_nonzero(values[:, :4] > 0, axis=1) >= 2
    assert alone.stages["shared_features"][0] == np.sum(in_profile & (values[:, 6] > 0))


def test_few_shared_or_agreeing_features_get_a_warning(onto):
    values, _ = simulate(0)
    values[40:, 4] = np.nan
    values[:, 5] *= 2 ** np.random.default_rng(0).normal(0, 2, len(values))
    values[:900, 6] *= 4
    sparse, unlike = of_stages(onto(values[:, :4], values[:, 4:]))
    assert "'run1' share few" in sparse
    assert "In 'run2', 'run3', few features agree" in unlike


def test_fractions_are_levelled_onto_their_own(tmp_path):
    raw, runs, loadings = fractionated(4, 3, 1500)
    training, new = runs[:9], runs[9:]
    profile = normcore.freeze(raw[["feature", *training["run"]]], design=training)
    options = {"profile": normcore.write(profile, tmp_path / "p.parquet")[0]}
    result = normcore.normalize(
        raw[["feature", *new["run"]]], "frozen", design=new, options=options
    )
    before = normcore.normalize(raw[["feature", *training["run"]]], "consensus", design=training)
    levels = (
        (before.factors["factor"] * loadings[:9].to_numpy()).groupby(training["fraction"]).mean()
    )
    np.testing.assert_allclose(
        result.factors["factor"] * loadings[9:].to_numpy(), levels, rtol=0.03
    )
    with pytest.raises(normcore.InputError, match="'fraction' column"):
        normcore.normalize(raw, "frozen", options=options)


def test_the_commands_and_their_errors(cli, tmp_path):
    peptides = EXAMPLES / "peptides.tsv"
    assert cli("freeze", peptides, "--runs", "control", "-o", "p.parquet").code == 0
    assert cli("run", "frozen", peptides, "--set", "profile=p.parquet", "--no-report").code == 0
    table(a=[100, 200]).to_parquet(tmp_path / "other.parquet")
    stored = pq.read_table(tmp_path / "p.parquet")
    pq.write_table(stored.slice(1), tmp_path / "cut.parquet")
    (tmp_path / "short.parquet").write_bytes((tmp_path / "p.parquet").read_bytes()[:999])
    later = {"normcore.frozen_profile": json.dumps({"format_version": 2})}
    pq.write_table(stored.replace_schema_metadata(later), tmp_path / "later.parquet")
    for arguments, phrase in [
        (["run", "frozen", peptides], "normcore freeze"),
        (["run", "frozen", peptides, "--set", "profile=absent.parquet"], "cannot be read"),
        (["run", "frozen", peptides, "--set", "profile=other.parquet"], "not a frozen profile"),
        (["run", "frozen", peptides, "--set", "profile=cut.parquet"], "checksum"),
        (["run", "frozen", peptides, "--set", "profile=short.parquet"], "damaged"),
        (["run", "frozen", peptides, "--set", "profile=later.parquet"], "Upgrade"),
        (["run", "frozen", "other.parquet", "--set", "profile=p.parquet"], "share no feature"),
        (["freeze", "other.parquet", "-o", "other.parquet"], "overwritten"),
        (["freeze", peptides, "-o", "p.tsv"], "p.parquet"),
        (["freeze", EXAMPLES / "spectra.tsv", "-o", "s.parquet"], "--level protein"),
    ]:
        ran = cli(*arguments)
        assert (ran.code, phrase in ran.err) == (2, True), ran.err


def test_a_profile_of_format_version_1_opens():
    """It is of two runs, 100, 200, 400 and twice that, which consensus levels at sqrt(2) times."""
    options = {"profile": FIXTURES / "profile_v1" / "profile.parquet"}
    result = normcore.normalize(table(new=[1000, 2000, 4000]), "frozen", options=options)
    assert result.factors["factor"][0] == pytest.approx(np.sqrt(2) / 10)
    assert said(result.warnings, "share few")


def test_public_tables(data):
    errors = [
        cohorts.frozen_errors(data, name, split)
        for name in cohorts.FROZEN_TABLES
        for split in ("mixed", "unseen")
    ]
    ratios = np.divide(*np.transpose(errors))
    assert np.exp(np.log(ratios).mean()) <= 0.5
    assert ratios.max() < 1
    assert np.less(*cohorts.frozen_errors(data, "LFQbench", "unseen", most_features=None))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("scale", ["linear", "log2"])
def test_the_transformer_passes_scikit_learns_checks(scale):
    from sklearn.utils.estimator_checks import check_estimator

    from normcore.sklearn import FrozenNormalizer

    statuses = [one["status"] for one in check_estimator(FrozenNormalizer(scale))]
    assert statuses.count("passed") > 40


def test_the_transformer_equals_the_method_and_works_under_cross_validation(onto):
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import cross_val_score
    from sklearn.pipeline import make_pipeline

    from normcore.sklearn import FrozenNormalizer

    values, _ = simulate(0, features=300, runs=40, changed=0.03, missing=0, loading=3)
    found = FrozenNormalizer().fit(values.T[:9]).transform(values.T[9:])
    np.testing.assert_allclose(found.T, onto(values[:, :9], values[:, 9:]).experiment.matrix())
    pipeline = make_pipeline(FrozenNormalizer("log2"), LogisticRegression(max_iter=2000))
    samples = pd.DataFrame(np.log2(values.T)).add_prefix("protein")
    assert cross_val_score(pipeline, samples, np.arange(40) >= 20, cv=4).mean() == 1
