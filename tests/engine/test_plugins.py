import json

import attrs
import numpy as np
import pandas as pd
import pytest

import normcore
from normcore import Factors, Reference, hookimpl
from tests.helpers import EXAMPLES, PLUGIN, factors, normalize, simulated, table

RAW = table(a=[100, 200], b=[400, 800])


class LastRun:
    @hookimpl
    def select_reference(self, experiment):
        return Reference(experiment.run_names[-1], "it is last")


class HalfWay:
    @hookimpl
    def apply(self, experiment, factors):
        return experiment.scaled(np.sqrt(factors.values))


def returning(make, hook="compute_factors"):
    body = {
        "compute_factors": hookimpl(lambda self: Factors([1, 2])),
        hook: hookimpl(lambda self, experiment: make(experiment)),
    }
    return type("Faulty", (), body)


def test_single_hooks_combine_with_any_method():
    result = normcore.normalize(
        RAW, {"method": "flashlfq", "reference": LastRun(), "apply": HalfWay()}
    )
    assert factors(result) == {"a": 4, "b": 1}
    assert list(result.stages["why"]) == ["it is last"] * 2
    assert list(result.normalized["a"]) == [200, 400]
    assert result.record["not_one_factor_per_run"]
    with pytest.raises(normcore.InputError, match="only chooses a reference"):
        normcore.normalize(RAW, LastRun())


@pytest.mark.parametrize("values", [{"b": 3, "a": 2}, pd.Series({"b": 3, "a": 2}), [2, 3]])
def test_factors_by_name_or_order_with_factors_per_feature(values):
    result = normcore.normalize(
        RAW, returning(lambda _: Factors(values, per_feature=np.array([1, 10])))
    )
    assert result.experiment.matrix().tolist() == [[200, 1200], [4000, 24000]]


def test_options_need_no_declarations_beyond_their_types():
    class Fixed(normcore.Method):
        @attrs.frozen
        class options:
            by: list[float] = attrs.Factory(list)

        @hookimpl
        def compute_factors(self, options):
            return Factors(options.by)

    assert list(normalize(RAW, Fixed, options={"by": ["1e-1", 3]})) == [0.1, 3]


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (returning(lambda _: None), "returned NoneType"),
        (returning(lambda _: Factors([1])), "one value per run"),
        (returning(lambda _: Factors([1, np.nan])), "not finite and positive.*b"),
        (returning(lambda _: Factors([1, -1])), "not finite and positive"),
        (returning(lambda _: Factors([1, 1], diagnostics={"factor": [1, 1]})), "another name"),
        (returning(lambda _: Factors([1, 1], tables={"../x": RAW})), "plain name"),
        (returning(lambda _: 1 / 0), "ZeroDivisionError"),
        (returning(lambda _: (EXAMPLES / "absent").read_text()), "FileNotFoundError"),
        (returning(lambda _: Reference("zz"), "select_reference"), "'zz'"),
        (returning(lambda _: Reference({"a": "b", "b": "a"}), "select_reference"), "circle"),
        (returning(lambda e: e.select(["b", "a"]), "apply"), "changed the runs"),
        (returning(lambda e: e.transformed(lambda run: -run), "apply"), "negative"),
        (returning(lambda e: e.transformed(lambda run: run * np.nan), "apply"), "changes_gaps"),
    ],
)
def test_what_a_hook_returns_is_validated(plugin, message):
    with pytest.raises(normcore.PluginError, match=f"Stage 2, Faulty: .*'Faulty'.*{message}"):
        normcore.normalize(RAW, ["none", plugin])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("raise SystemExit(3)", "SystemExit"),
        (PLUGIN.replace("api_version = 1", "api_version = 99"), "version 99"),
        (PLUGIN.replace("api_version = 1", ""), "states no API version"),
        (PLUGIN.replace("compute_factors", "compute_factor"), "Did you mean 'compute_factors'"),
        (PLUGIN.replace("@normcore.hookimpl", ""), "not marked"),
        (PLUGIN.replace("self, experiment", "self, data"), "data"),
        (PLUGIN + "    needs = ('fraction',)", "Did you mean 'fractions'"),
    ],
    ids=range(8),
)
def test_a_broken_plugin_shows_its_cause_and_stops_only_its_own_recipes(
    cli, install, source, cause
):
    install("acme", "odd", source)
    listed = {row["name"]: row["error"] for row in json.loads(cli("methods", "--json").out)}
    assert cause in listed["odd"]
    assert cause in cli("methods").out
    assert list(normalize(RAW, "flashlfq")) == [1, 0.25]
    ran = cli("run", "odd", EXAMPLES / "peptides.tsv")
    assert ran.code == 1
    assert cause in ran.err
    assert "odd" in set(normcore.compare(simulated([1, 2]), ["odd", "median"]).left_out["method"])


def test_two_packages_claiming_a_name(install):
    earlier = normcore.normalize(RAW, "median")
    install("acme-tools", "median", PLUGIN)
    with pytest.raises(
        normcore.InputError, match=r"(?=.*acme-tools:median)(?=.*normcore-proteomics:median)"
    ):
        normcore.normalize(RAW, "median")
    assert list(normalize(RAW, "acme_tools:median")) == [0.5, 0.125]
    assert list(normalize(RAW, "normcore-proteomics:median")) == pytest.approx([2, 0.5])
    assert factors(normcore.normalize(RAW, earlier.record)) == factors(earlier)
