"""Which columns of a table from an unknown program are runs."""

import ast
import re
import shlex
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import normcore
from tests.helpers import design, said, simulated, tsv
from tests.io.plain.tables import WORDS, outcome, simulated_table

NAMES = ["WT_1", "WT_2", "WT_3", "KO_1", "KO_2", "KO_3"]


@pytest.fixture
def raw():
    return simulated([1, 2, 0.5, 1, 3, 1], features=300, noise=0.3, names=NAMES)


def with_gaps(frame, seed=1):
    is_gap = np.random.default_rng(seed).random((len(frame), len(NAMES))) < 0.2
    return frame.assign(**frame[NAMES].mask(is_gap))


def offered_patterns(message):
    """An error in Python names the keyword, and a warning's text the flag."""
    keywords = [ast.literal_eval(value) for value in re.findall(r"runs=('.*')", message)]
    return keywords + [shlex.split(flag)[1] for flag in re.findall(r"--runs .*", message)]


@settings(max_examples=200)
@given(st.integers(0, 2**32 - 1))
def test_descriptive_columns_are_never_misread_in_silence(seed):
    frame, runs, scale, kinds = simulated_table(seed, has_descriptions=True)
    verdict, details = outcome(frame, runs, scale)
    assert verdict != "silent misread", (details, kinds)


@pytest.mark.parametrize(("has_descriptions", "most"), [(False, 2), (True, 10)])
def test_few_of_200_tables_are_doubted(has_descriptions, most):
    tables = (simulated_table(seed, has_descriptions=has_descriptions) for seed in range(200))
    verdicts = Counter(outcome(*table[:3])[0] for table in tables)
    assert not verdicts["silent misread"]
    assert verdicts["right"] >= 200 - most


@pytest.mark.parametrize("names", [NAMES, list("abcdef"), [*WORDS[:5], "blank"]])
@pytest.mark.parametrize("odd", ["blank", "sparse blank", "failed", "diluted"])
def test_an_ordinary_matrix_is_not_doubted(raw, names, odd):
    random, last = np.random.default_rng(2), raw["KO_3"]
    noise = pd.Series(2 ** random.normal(9, 0.7, len(raw)))
    raw["KO_3"] = {
        "blank": noise,
        "sparse blank": noise.where(random.random(len(raw)) < 0.05),
        "failed": (last / 20).where(last > last.quantile(0.7)),
        "diluted": last / 100,
    }[odd]
    found = normcore.inspect(raw.set_axis(["feature", *names], axis="columns"))
    assert (list(found.runs["run"]), found.warnings) == (names, [])


def test_tissues_of_two_genotypes_are_not_two_blocks():
    random = np.random.default_rng(3)
    tissues = random.normal(20, 2, (400, 1)) + random.normal(0, 2, (400, 3))
    names = [f"{tissue}{kind}" for kind in ("", "_KO") for tissue in ("liver", "heart", "gut")]
    logs = np.tile(tissues, 2) + random.normal(0, 0.15, (400, 6))
    found = normcore.inspect(pd.DataFrame(2**logs, columns=names))
    assert (list(found.runs["run"]), found.warnings) == (names, [])


def test_summaries_are_set_aside_named_and_kept(raw):
    raw = with_gaps(raw)
    extra = {
        "x": raw[NAMES].sum(axis=1),
        "WT avg": raw[NAMES[:3]].mean(axis=1),
        "z9": raw[NAMES].std(axis=1),
    }
    result = normcore.normalize(raw.assign(**extra), "median")
    assert list(result.factors["run"]) == NAMES
    assert said(result.notes, "not normalized", "'x', 'WT avg', 'z9'")
    assert set(extra) < set(result.normalized)


def test_a_sample_may_be_named_like_a_description(raw):
    renamed = raw.rename(columns={"WT_1": "Start", "WT_2": "PI", "KO_3": "KO weight"})
    assert normcore.read(renamed).run_names == tuple(renamed)[1:]


@pytest.mark.parametrize("derived", ["LFQ intensity {}", "{}_normalized", "log2 {}", "iBAQ {}"])
def test_of_two_named_blocks_the_raw_one_is_taken(raw, derived):
    second = raw[NAMES] / raw[NAMES].median() * 1e6
    second = np.log2(second) if "log2" in derived else second
    both = pd.concat([raw[["feature"]], second.rename(columns=derived.format), raw[NAMES]], axis=1)
    found = normcore.inspect(both)
    assert list(found.runs["run"]) == NAMES
    assert said(found.notes, repr(derived.format("KO_3")))


@pytest.mark.parametrize("kind", ["scaled", "recomputed"])
def test_two_blocks_that_no_name_explains_are_refused_with_working_patterns(raw, kind):
    raw = with_gaps(raw)
    second = raw[NAMES] * [3, 2, 1, 4, 2, 1]
    if kind == "recomputed":
        second = with_gaps(second * 2 ** np.random.default_rng(4).normal(0, 0.2, second.shape), 5)
    both = raw.rename(columns=lambda name: f"foo {name}").join(second.add_prefix("bar (x) "))
    with pytest.raises(normcore.InputError, match="not clear which columns") as refusal:
        normcore.read(both)
    chosen = [
        normcore.read(both, runs=one).run_names for one in offered_patterns(str(refusal.value))
    ]
    assert sorted(chosen) == [
        tuple(f"{kind} {name}" for name in NAMES) for kind in ("bar (x)", "foo")
    ]


def test_a_doubtful_column_is_a_warning_whose_flag_settles_it(raw):
    raw["odd"] = raw["WT_1"].sample(frac=1, random_state=0).to_numpy()
    raw = raw.rename(columns={"WT_1": "liver", "WT_2": "gut", "KO_1": "lung", "KO_2": "skin"})
    raw = raw.drop(columns=["WT_3", "KO_3"])
    [warning] = normcore.inspect(raw).warnings
    assert "'odd'" in warning
    settled = normcore.inspect(raw, runs=offered_patterns(warning.removesuffix("."))[0])
    assert (len(settled.runs), settled.warnings) in [(4, []), (5, [])]


def test_runs_names_the_columns_and_the_rest_are_remarked(raw, cli, save):
    ran = cli("run", "median", save(raw.to_csv(index=False)), "--runs", "^WT", "--no-report")
    assert list(tsv("normcore-results/factors.tsv")["run"]) == NAMES[:3]
    assert "not normalized: 'KO_1', 'KO_2', 'KO_3'" in ran.out
    for pattern, message in (("^wt", "matches none"), ("(", "no regular expression")):
        with pytest.raises(normcore.InputError, match=message):
            normcore.read(raw, runs=pattern)


@pytest.mark.parametrize("more", [{}, {"Height": 0.1}])
def test_a_long_table_is_refused_until_its_values_are_named(raw, more):
    long = raw.melt("feature", var_name="Inj. file" if more else "who", value_name="Area (a.u.)")
    long = long.assign(**{name: long["Area (a.u.)"] * share for name, share in more.items()})
    with pytest.raises(normcore.InputError, match=r"long table.*quantity='Area \(a.u.\)'"):
        normcore.read(long)
    named = normcore.read(long, quantity="Area (a.u.)")
    np.testing.assert_array_equal(named.matrix(), raw[NAMES])


@pytest.mark.parametrize("scale", ["linear", "log2"])
@pytest.mark.parametrize(("samples", "features"), [(6, 300), (200, 40)])
def test_samples_as_rows_are_refused(samples, features, scale):
    raw = simulated(
        np.linspace(0.5, 2, samples), features, 0.3, names=[f"s{n}" for n in range(samples)]
    )
    turned = raw.set_index("feature").T
    with pytest.raises(normcore.InputError, match="samples as rows"):
        normcore.read(np.log2(turned) if scale == "log2" else turned, scale=scale)


@pytest.mark.parametrize("decimals", [0, 2])
def test_ids_may_come_last(raw, save, decimals):
    table = raw[NAMES].round(decimals).astype(int if decimals == 0 else float)
    text = table.assign(gene="G", accession=raw["feature"]).to_csv(index=False)
    experiment = normcore.read(save(text))
    assert experiment.run_names == tuple(NAMES)
    assert list(experiment.features["feature"]) == list(raw["feature"])


def test_numbered_ids_in_the_first_column_are_no_run(raw, save):
    ids = np.random.default_rng(6).choice(60_000, len(raw), replace=False)
    experiment = normcore.read(save(raw[NAMES].set_axis(pd.Index(ids, name="hs")).to_csv()))
    assert experiment.run_names == tuple(NAMES)
    assert list(experiment.features["feature"]) == list(map(str, ids))


@pytest.mark.parametrize("index", [[7157, 348, 1956], range(101, 104), [2, 0, 1]])
def test_an_index_of_numbers_identifies_the_features(index, tmp_path):
    frame = pd.DataFrame({"a": [100.0, 200, 300], "b": [400, 500, 600]}, index=index)
    frame.to_parquet(tmp_path / "t.parquet")
    for source in (frame, tmp_path / "t.parquet"):
        assert list(normcore.read(source).features["feature"]) == list(map(str, index))


def test_what_filtering_leaves_of_the_default_index_is_not_taken_for_ids(raw):
    kept = raw[raw["WT_1"] > 1e6].rename(columns={"feature": "protein"})
    assert list(normcore.read(kept).features["feature"]) == list(kept["protein"])


def test_a_design_overrules_the_data(raw):
    raw["n"] = np.arange(len(raw)) % 7 + 1
    result = normcore.normalize(raw, "none", design=design(["n", "WT_1"]))
    assert list(result.factors["run"]) == ["WT_1", "n"]


def test_rows_of_a_long_table_merge_only_if_they_are_the_same_thing(save):
    rows = ["protein,Precursor z,Isotope label,run,intensity"]
    rows += [f"P1,{z},{label},a,100" for z in (2, 3) for label in ("light", "heavy")]
    assert normcore.read(save("\n".join(rows) + "\n")).shape == (4, 1)
    by_sample = "protein,label,run,intensity\nP1,ctrl,a,100\nP1,drug,b,200\n"
    assert normcore.read(save(by_sample)).shape == (1, 2)


def test_runs_that_are_only_numbered_still_make_a_table_long(raw):
    long = raw.melt("feature", var_name="k", value_name="NPX")
    long["k"] = long["k"].map({name: number for number, name in enumerate(NAMES, 1)})
    with pytest.raises(normcore.InputError, match=r"long table.*6 values of 'k'"):
        normcore.read(long)


def test_a_total_over_a_peptide_count_is_no_run(raw):
    raw["zz"] = raw[NAMES].sum(axis=1) / np.random.default_rng(3).integers(5, 80, len(raw))
    found = normcore.inspect(raw)
    assert list(found.runs["run"]) == NAMES
    assert said(found.notes, "Computed from the runs", "'zz'")


def test_sparse_controls_and_a_run_of_zeros_stay_runs(raw):
    random = np.random.default_rng(3)
    for name in ("IgG_1", "IgG_2"):
        background = pd.Series(2 ** random.normal(14, 1, len(raw)))
        raw[name] = background.where(random.random(len(raw)) < 0.2)
    raw.insert(1, "Mock_1", 0)
    assert list(normcore.inspect(raw).runs["run"]) == list(raw)[1:]


def test_a_column_of_lengths_is_not_the_only_run_beside_counts(raw):
    counts = np.ceil(raw[NAMES] / raw[NAMES].median() * 4)
    lengths = np.random.default_rng(3).integers(100, 2000, len(raw))
    with pytest.raises(normcore.InputError, match="not clear which columns"):
        normcore.read(raw[["feature"]].assign(Len=lengths).join(counts))


@pytest.mark.parametrize(("affixes", "is_doubted"), [(("foo", "bar"), True), ("LH", False)])
def test_two_blocks_with_the_very_same_gaps_are_doubted_unless_labels(raw, affixes, is_doubted):
    first = with_gaps(raw)[NAMES]
    second = first / 3 * 2 ** np.random.default_rng(4).normal(0, 0.15, first.shape)
    blocks = [
        one.add_prefix(f"{affix} ") for one, affix in zip((first, second), affixes, strict=True)
    ]
    found = normcore.inspect(raw[["feature"]].join(blocks))
    assert bool(said(found.warnings, "same samples twice")) == is_doubted
