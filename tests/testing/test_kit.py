"""The conformance kit: every built-in passes it, and each wrong plugin fails the right check."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import normcore
from normcore import Factors, Method, Reference, hookimpl, stats
from normcore.testing import check_plugin, new_plugin
from tests.helpers import EXAMPLES, tsv


@pytest.mark.parametrize(
    "name", normcore.methods().query("package == 'normcore-proteomics'")["name"]
)
def test_every_built_in_conforms(name):
    variants = (
        ["documented", "shipped"] if "variant" in set(normcore.methods(name)["name"]) else [None]
    )
    for variant in variants:
        failed = check_plugin(name, variant and {"variant": variant}).query("status == 'failed'")
        # Skipping such a run in silence is what FlashLFQ does; shipped matches it, and warns.
        expected = ["copes_with_no_overlap"] if (name, variant) == ("flashlfq", "shipped") else []
        assert list(failed["check"]) == expected, list(failed["message"])


def medians(experiment):
    return np.array(experiment.map_runs(stats.median))


def method(factors=lambda experiment: 1e6 / medians(experiment), traits=(), **hooks):
    body = {"compute_factors": lambda self, experiment: Factors(factors(experiment)), **hooks}
    return type(
        "Wrong",
        (normcore.Method,),
        {"traits": traits} | {name: hookimpl(hook) for name, hook in body.items()},
    )


def in_place(run):
    run /= 2
    return stats.median(run)


def by_force(run):
    run.flags.writeable = True
    return in_place(run)


def to_first(experiment):
    first = experiment.vector(experiment.run_names[0])
    return np.array(experiment.map_runs(lambda run: stats.median_ratio(first, run)))


def refusing(experiment):
    if np.isnan(found := to_first(experiment)).any():
        raise normcore.InputError("It cannot be done.")
    return found


@pytest.mark.parametrize(
    ("plugin", "check", "advice"),
    [
        (method(lambda e: -medians(e)), "factors_are_finite_and_positive", "finite and positive"),
        (method(lambda e: e.map_runs(in_place)), "input_is_untouched", "copy"),
        (method(lambda e: e.map_runs(by_force)), "input_is_untouched", "copy"),
        (
            method(lambda e: 1 + np.random.default_rng().random(e.shape[1])),
            "is_deterministic",
            "Seed",
        ),
        (
            method(apply=lambda self, experiment: experiment.annotated(protein=np.zeros(600))),
            "labels_and_gaps_are_kept",
            "annotations",
        ),
        (
            method(
                apply=lambda self, experiment: experiment.transformed(lambda run: np.fmax(run, 1))
            ),
            "labels_and_gaps_are_kept",
            "changes_gaps",
        ),
        (method(lambda e: medians(e)[1] / medians(e)), "copes_with_one_run", "InputError"),
        (
            method(
                lambda e: (
                    np.nanmean(e.matrix() / np.fmax.reduce(e.matrix(), axis=1)[:, None], axis=0)
                    * np.fmax.reduce(e.matrix(), axis=1).min()
                )
            ),
            "copes_with_an_empty_row",
            "NaN",
        ),
        (method(lambda e: np.nan_to_num(to_first(e), nan=1)), "copes_with_no_overlap", "silently"),
        (method(to_first), "copes_with_no_overlap", "names the run"),
        (method(refusing), "copes_with_no_overlap", "not by name"),
        (method(to_first, ["order_independent"]), "is_order_independent", "by value"),
        (method(medians, ["recovers_loadings"]), "recovers_known_loadings", "upside down"),
        (
            method(lambda e: medians(e) ** -0.5, ["recovers_loadings"]),
            "recovers_known_loadings",
            "missed by",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_plugin_fails_with_advice(plugin, check, advice):
    row = check_plugin(plugin).set_index("check").loc[check]
    assert row["status"] == "failed"
    assert advice in row["message"]


def test_plugins_with_one_hook_are_checked_beside_a_partner():
    class Chooser:
        @hookimpl
        def select_reference(self, experiment):
            return Reference(experiment.run_names[0])

    class Applier:
        @hookimpl
        def apply(self, experiment, factors):
            return experiment.scaled(factors.values)

    for plugin in (Chooser, Applier):
        assert list(check_plugin(plugin)["status"]) == ["passed"] * 8 + ["skipped"] * 2


@pytest.fixture
def python(tmp_path):
    """Run a module in a process that also sees the packages in `site`."""
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}

    def run(*arguments):
        command = [sys.executable, "-m", *map(str, arguments)]
        ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran.stdout

    return run


INSTALL = ("pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--target", "site")


def test_a_generated_format_installs_passes_its_tests_and_reads_a_file(python, tmp_path):
    python("normcore", "new-plugin", "acme", "--kind", "format")
    python(*INSTALL, "./acme")
    assert "2 passed" in python("pytest", "acme")
    assert "acme protein report, Area" in python("normcore", "run", "median", "acme/example.tsv")
    assert list(tsv(tmp_path / "normcore-results/factors.tsv")["factor"]) == pytest.approx([2, 0.5])


def test_a_generated_method_installs_passes_its_checks_and_runs_beside_a_built_in(python, tmp_path):
    python("normcore", "new-plugin", "upper-quartile")
    python(*INSTALL, "./upper-quartile")
    assert "10 passed, 0 failed" in python("normcore", "check-plugin", "upper-quartile")
    assert "11 passed" in python("pytest", "upper-quartile")
    (tmp_path / "both.yaml").write_text(
        "stages: [flashlfq, {method: upper-quartile, options: {quantile: 0.9}}]"
    )
    python("normcore", "run", "both.yaml", EXAMPLES / "peptides.tsv", "-o", "out", "--no-report")
    levels = tsv(tmp_path / "out/normalized.tsv").iloc[:, 3:].quantile(0.9)
    assert list(levels) == pytest.approx([levels.iloc[0]] * 6)


@pytest.mark.parametrize(
    ("name", "message"), [("../x", "cannot name"), ("median", "taken"), ("mine", "not empty")]
)
def test_new_plugin_refuses_bad_names_and_overwrites_nothing(tmp_path, name, message):
    new_plugin("mine", tmp_path)
    with pytest.raises(normcore.InputError, match=message):
        new_plugin(name, tmp_path)


class ByDilution(Method):
    """It needs a design column and a feature column that no simulation has."""

    traits = ("recovers_loadings", "order_independent")

    @hookimpl
    def compute_factors(self, experiment):
        early = (experiment.features["rt"] < 100) & (experiment.features["mobility"] > 0)
        levels = np.array(experiment.map_runs(lambda run: stats.median(run[early])))
        if np.isnan(levels).any():
            raise normcore.InputError(
                f"{experiment.run_names[np.isnan(levels).argmax()]} is empty."
            )
        return Factors(experiment.runs["dilution"].to_numpy() * 1e6 / levels)


def with_its_columns(values, runs, features):
    return normcore.Experiment.from_matrix(
        values, runs=runs.assign(dilution=1.0), features=features.assign(mobility=1.0)
    )


def test_a_plugin_adds_the_columns_that_it_needs_or_brings_its_own_data():
    class Completed(ByDilution):
        def example_data(self, simulated):
            return with_its_columns(simulated.matrix(), simulated.runs, simulated.features)

    class WithOwnData(ByDilution):
        def example_data(self, simulated):
            values = np.outer(np.arange(1, 51), [1, 2, 3]) * 1e4
            runs = pd.DataFrame({"run": list("xyz")})
            return with_its_columns(values, runs, simulated.features.head(50))

    assert "add it in 'example_data'" in check_plugin(ByDilution)["message"][0]
    for plugin in (Completed, WithOwnData):
        assert set(check_plugin(plugin)["status"]) == {"passed"}


def test_a_false_claim_to_handle_fractions_is_caught():
    class Summing(Method):
        traits = ("recovers_loadings", "handles_fractions")

        @hookimpl
        def compute_factors(self, experiment):
            totals = np.array(experiment.map_runs(np.nansum))
            if "fraction" in experiment.runs:
                totals = experiment.runs["fraction"].to_numpy()
            return Factors(totals.mean() / totals)

    found = check_plugin(Summing).set_index("check").loc["composes_safely"]
    assert found["status"] == "failed"
    assert "On a fractionated design" in found["message"]
