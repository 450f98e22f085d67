"""References, groups and hooks that are borrowed, and methods on designs not made for them."""

import numpy as np
import pandas as pd
import pytest

import normcore
from normcore import Factors, Reference, hookimpl, stats
from normcore.engine.registry import load_method
from tests.helpers import case, design, factors, said, simulated, tsv

STATEFUL = ["scaffold", "quantile", "loess", "rlr", "vsn", "irs", "purity-correction"]


def run_case(name):
    return normcore.normalize(None, case(f"{name}/recipe.yaml"))


def on_case(name, recipe, listed=None):
    listed = case(f"{name}/design.tsv") if listed is None else listed
    return normcore.normalize(case(f"{name}/table.tsv"), recipe, design=listed)


class Pairwise:
    """A third party's method, which takes each run's first reference and follows no chain."""

    @hookimpl
    def compute_factors(self, experiment, reference):
        vector = experiment.vector
        runs = experiment.run_names
        return Factors([stats.median_ratio(vector(reference.of(r)[0]), vector(r)) for r in runs])


class ByGel:
    needs = ("standards",)

    @hookimpl
    def compute_factors(self, experiment, reference):
        return Factors.against(experiment, reference, lambda run, to: stats.median_ratio(to, run))


@pytest.mark.parametrize("method", ["progenesis", "median", "melanie-total-volume", Pairwise])
def test_a_reference_sample_is_compared_fraction_by_fraction(method):
    result = on_case(
        "sample-reference-summed", {"method": method, "reference": {"method": "flashlfq"}}
    )
    assert list(result.factors["factor"]) == pytest.approx([1, 1, 1, 0.5, 0.5, 0.5], rel=1e-4)
    assert list(result.factors["reference"]) == ["s1f1", "s1f2", "s1f3"] * 2
    assert not result.warnings


def test_a_fraction_that_the_reference_sample_lacks_is_refused():
    listed = tsv(case("flashlfq-missing-fraction/design.tsv")).replace({"A": "Z"})
    stage = {"method": "progenesis", "reference": {"method": "flashlfq"}}
    with pytest.raises(normcore.InputError, match="no fraction 2 to compare 's1f2'"):
        on_case("flashlfq-missing-fraction", stage, listed)


@pytest.mark.parametrize("method", ["progenesis", "median", "quantile", "tmm"])
def test_a_method_that_ignores_fractions_says_so_and_its_remedy_works(method):
    assert said(
        on_case("fractions-ignored", method).warnings, "ignores fractions", "within: [fraction]"
    )
    result = on_case("fractions-ignored", {"method": method, "within": "fraction"})
    first, second = np.split(result.factors["factor"].to_numpy(), 2)
    assert list(first / second) == pytest.approx([2, 2, 2], rel=1e-4)
    assert not result.warnings


@pytest.mark.parametrize("method", ["flashlfq", "consensus", "progenesis-fractionated", "none"])
def test_a_method_that_handles_fractions_gets_no_such_warning(method):
    assert not said(on_case("fractions-ignored", method).warnings, "ignores fractions")


@pytest.mark.parametrize("chooser", ["progenesis", "flashlfq", "tmm"])
@pytest.mark.parametrize("method", ["melanie-ratiometric", ByGel])
def test_in_dige_a_borrowed_choice_is_made_among_the_standards(method, chooser):
    result = on_case(
        "dige-progenesis-reference", {"method": method, "reference": {"method": chooser}}
    )
    rows = result.factors.set_index("run")["reference"]
    [central] = set(rows[["g1_Cy2", "g2_Cy2", "g3_Cy2"]])
    assert central.endswith("Cy2")
    assert all(rows[f"g{gel}_Cy{dye}"] == f"g{gel}_Cy2" for gel in (1, 2, 3) for dye in (3, 5))


def test_a_method_that_follows_no_chain_is_given_the_chains_end():
    loadings = np.array([1, 2, 4, 3, 0.5, 6])
    listed = design("abcdef", gel=[1, 1, 2, 2, 3, 3], standard=[True, False] * 3)
    stage = {"method": Pairwise, "reference": {"method": "melanie-total-volume"}}
    result = normcore.normalize(simulated(loadings), stage, design=listed)
    assert list(result.factors["factor"]) == pytest.approx(1 / loadings)


@pytest.mark.parametrize("method", ["melanie-ratiometric", "none", ByGel])
def test_within_may_not_split_a_gel(method):
    with pytest.raises(normcore.InputError, match="'within' splits the gel of 'g1_Cy2'"):
        on_case("dige-within-condition", {"method": method, "within": "condition"})


def test_within_may_not_split_a_plex_that_is_to_be_corrected():
    impurities = load_method("purity-correction").implementation
    stage = {"method": "purity-correction", "options": dict(impurities.example_options)}
    channels = ["114", "115", "116", "117"]
    with pytest.raises(normcore.InputError, match="'within' splits the plex"):
        normcore.normalize(
            simulated([1] * 4, names=channels),
            stage | {"within": "condition"},
            design=design(channels, condition=list("AABB")),
        )


def test_standards_without_a_gel_are_a_warning():
    assert said(run_case("dige-no-gel-column").warnings, "'g1_Cy2'", "no 'gel' column")


@pytest.mark.parametrize("lender", STATEFUL)
def test_an_apply_with_state_is_refused_before_any_data_is_read(lender):
    with pytest.raises(normcore.InputError, match=f"'apply' of '{lender}' needs the state"):
        normcore.normalize("no such table.tsv", {"method": "median", "apply": lender})


def test_a_refused_apply_is_found_in_its_recipe():
    with pytest.raises(normcore.InputError, match=r"recipe.yaml, line 5.*cannot be borrowed"):
        run_case("apply-borrowed")


def test_a_reference_that_cannot_be_used_is_refused_before_any_data_is_read():
    with pytest.raises(normcore.InputError, match="does not work against a reference"):
        normcore.normalize("no such table.tsv", {"method": "quantile", "reference": "a"})


def test_a_third_partys_apply_that_fails_without_its_state_is_explained():
    class Curved:
        @hookimpl
        def compute_factors(self):
            return Factors([1, 1], state=[2, 2])

        @hookimpl
        def apply(self, experiment, factors):
            return experiment.scaled(list(factors.state))

    with pytest.raises(normcore.InputError, match="probably needs the state of its own fit"):
        normcore.normalize(simulated([1, 2]), {"method": "median", "apply": Curved})


def test_replacing_an_apply_that_does_the_work_is_a_warning():
    class Plain:
        @hookimpl
        def apply(self, experiment, factors):
            return experiment.scaled(factors.values)

    result = normcore.normalize(simulated([1, 2]), {"method": "quantile", "apply": Plain})
    assert said(result.warnings, "all of its fit but one factor per run is lost")


def test_an_anchored_factor_stays_within_its_interval():
    result = normcore.normalize(simulated([1, 2, 4], noise=0.1), "consensus", reference="c")
    assert result.stages.eval("factor_low < factor < factor_high").all()


def test_protein_values_follow_a_later_stage():
    result = run_case("stale-proteins")
    first = normcore.normalize(case("stale-proteins/table.tsv"), "scaffold").tables["proteins"]
    later = result.stages.query("stage == 2").set_index("run")["factor"]
    assert later.max() / later.min() > 1.3
    pd.testing.assert_frame_equal(
        result.tables["proteins"][later.index], first[later.index] * later, rtol=1e-5
    )


@pytest.mark.parametrize("later", ["median", "quantile", {"method": "total", "within": "gel"}])
def test_spot_volumes_follow_a_later_stage(later):
    result = on_case("dige-progenesis-reference", ["melanie-ratiometric", later])
    spots, final = result.tables["spots"], result.normalized.set_index("feature")
    own = spots[spots["run"] == "g2_Cy5"]
    assert list(own["Vol"]) == pytest.approx(list(final["g2_Cy5"]))
    assert list(own["Vol Ratio"]) == pytest.approx(list(final["g2_Cy5"] / final["g2_Cy2"]))


def test_a_table_that_later_stages_cannot_reach_is_remarked():
    class Tabled:
        @hookimpl
        def select_reference(self):
            return Reference("a")

        @hookimpl
        def compute_factors(self, experiment):
            return Factors([1, 1], tables={"levels": pd.DataFrame(experiment.matrix())})

    result = normcore.normalize(simulated([1, 4]), [Tabled, "median"])
    assert factors(result) == pytest.approx({"a": 2, "b": 0.5})
    assert said(result.notes, "Later stages do not show", "'levels'")
