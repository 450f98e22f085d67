import codecs
import contextlib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import normcore
from normcore.engine.yaml_text import parse_yaml
from tests.helpers import EXAMPLES, normalize, table

RAW = table(a=[100, 200, 400], b=[200, 400, 900])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version: 1\nstage:\n- median", r"line 2: Unknown key 'stage'.*'stages'"),
        ("stages:\n- method: median\n- method: flashlqf", r"line 3: Unknown method.*'flashlfq'"),
        ("stages:\n- method: median\n  withn: batch", r"line 3: .*'within'"),
        ("stages:\n- method: flashlfq\n  options:\n    varient: shipped", r"line 4: .*'variant'"),
        (
            "stages:\n- method: flashlfq\n  options: {variant: real}",
            r"line 3: .*'real'.*'documented', 'shipped'",
        ),
        ("stages:\n- method: scaffold\n  options: {rounds: 2.5}", "whole number"),
        ("stages:\n- method: scaffold\n  options: {rounds: 0}", "at least 1"),
        ("stages:\n- method: scaffold\n  options: {weighting: maybe}", "true or false"),
        ("stages:\n- method: flashlfq\n  options: {upper_bound: nan}", "a number"),
        ("stages:\n- method: melanie-spike", r"line 2: .*'spikes' is required"),
        ("stages:\n- method: median\n  reference: {method: total}", "no select_reference"),
        ("stages:\n- method: median\n  fit_on: {protein: []}", "at least one value"),
        ("stages:\n- method: median\n  exclude: [decoy]", "'decoys'"),
        ("stages:\n- within: batch", "line 2: Name a method"),
        ("input: {quantty: x}\nstages: [median]", r"line 1: .*'quantity'"),
        ("version: 2\nstages: [median]", "line 1: .*version"),
        ("stages: []", "at least one stage"),
        ("stages: [median]\nstages: [total]", "line 2: 'stages' is given twice"),
        ("stages:\n\t- median", "line 2: This is not valid YAML"),
        ("stages: !!python/object/apply:print [x]", "tag"),
        ("", "must be 'key: value'"),
        ("a: " + "[" * 5000, "32 levels"),
        ("a: &a [x]\nb: [" + "*a, " * 1001 + "]", "1,000 aliases"),
        ("a: &a [*a]", "no finished anchor"),
        (
            "k0: &k0 [x, x]\n"
            + "".join(f"k{n + 1}: &k{n + 1} [*k{n}, *k{n}]\n" for n in range(25)),
            "250,000 values",
        ),
        ("# padding\n" * 500_000, "4 MB"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_reported_before_any_data_is_read(save, text, message):
    with pytest.raises(normcore.InputError, match=message):
        normcore.normalize("no-such-table.tsv", save(text, "recipe.yaml"))


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", "\r\n").title().encode(),
    ],
)
def test_a_recipe_reads_however_it_was_saved(save, encode):
    text = "# für später\nstages:\n  - method: flashlfq\n    options: {variant: shipped}\n"
    assert list(normalize(RAW, save(encode(text), "recipe.yaml"))) == [1, 0.5]


def test_ids_in_a_recipe_stay_text(save):
    recipe = save("stages:\n- method: melanie-spike\n  options: {spikes: [007, 1E5, NO]}", "r.yaml")
    result = normcore.normalize(RAW.assign(feature=["007", "1E5", "NO"]), recipe)
    assert result.record["recipe"]["stages"][0]["options"]["spikes"] == ["007", "1E5", "NO"]


def test_anchors_and_merges_work():
    assert parse_yaml("a: &x {k: 1, m: 2}\nb: {<<: *x, m: 3}", "r")["b"] == {"k": "1", "m": "3"}


def test_paths_are_relative_to_the_recipe_and_arguments_override_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert normcore.normalize(None, EXAMPLES / "tmt.yaml").experiment.shape == (600, 12)
    result = normcore.normalize(
        RAW, EXAMPLES / "dige.yaml", design=RAW.columns[1:].to_frame(name="run")
    )
    assert result.experiment.shape == (3, 2)


def test_an_option_of_several_stages_needs_the_stage():
    stages = ["flashlfq", "progenesis"]
    with pytest.raises(normcore.InputError, match=r"1\.variant"):
        normcore.normalize(RAW, stages, options={"variant": "shipped"})
    recipe = normcore.normalize(RAW, stages, options={"2.variant": "shipped"}).record["recipe"]
    assert [stage["options"]["variant"] for stage in recipe["stages"]] == ["documented", "shipped"]


WORDS = st.sampled_from(
    ["stages", "method", "median", "flashlfq", "options", "variant", "within", "reference", "apply",
     "fit_on", "exclude", "input", "output", "version", "a", "1", "feature"]
)  # fmt: skip
SHAPES = st.recursive(
    WORDS | st.none(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=150, suppress_health_check=[HealthCheck.too_slow])
@given(st.dictionaries(WORDS, SHAPES, max_size=1), st.dictionaries(WORDS, SHAPES, max_size=2))
def test_a_malformed_recipe_never_ends_in_a_traceback(top, stage):
    with contextlib.suppress(normcore.InputError):
        assert len(normalize(RAW, {"stages": [{"method": "flashlfq", **stage}], **top})) == 2
