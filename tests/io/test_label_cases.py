"""Labels, empty channels and other programs' designs, on inputs with known right results."""

import numpy as np
import pandas as pd
import pytest

import normcore
from tests.helpers import case, design, factors, given_back, normalize, said, simulated, tsv

ORDINARY = "refused-ordinary-files/"


@pytest.mark.parametrize(
    ("name", "quantity"), [("precursors.tsv", "FG.MS2RawQuantity"), ("fragments.tsv", "F.PeakArea")]
)
def test_light_and_heavy_stay_apart(name, quantity):
    raw = tsv(case(f"spectronaut-labels/{name}"))
    is_heavy = raw["FG.LabeledSequence"].str.contains("Lys8")
    shared = normcore.normalize(case(f"spectronaut-labels/{name}"), "none").normalized
    assert shared["feature"].is_unique
    assert shared.loc[shared["label"] == "heavy", ["r1", "r2"]].to_numpy().sum() == pytest.approx(
        raw.loc[is_heavy, quantity].sum()
    )
    samples = normcore.read(case(f"spectronaut-labels/{name}"), labels="samples")
    assert samples.shape == (len(raw) / 4, 4)


def test_values_that_should_repeat_and_do_not_are_not_taken_once():
    raw = tsv(case("spectronaut-labels/precursors.tsv")).drop(columns="FG.LabeledSequence")
    result = normcore.normalize(raw, "none")
    assert result.experiment.matrix().sum() == pytest.approx(raw["FG.MS2RawQuantity"].sum())
    assert said(result.warnings, "60 rows differ")


@pytest.mark.parametrize("name", ["evidence.txt", "proteinGroups.txt"])
def test_silac_labels_are_samples_or_share_their_runs_factor(name, tmp_path):
    path = case(f"silac-evidence/{name}")
    samples = normcore.normalize(path, "median", labels="samples")
    by_label = samples.factors.set_index(["injection", "label"])["factor"].sort_index()
    assert list(by_label) == pytest.approx(3**0.25 / np.array([1, 1, 3, 1]))
    assert said(samples.notes, "read as samples")
    shared = normcore.normalize(path, "total", labels="shared")
    assert factors(shared)["r1"] / factors(shared)["r2"] == pytest.approx(2)
    heavy, light = (shared.normalized.query(f"label == '{one}'")["r2"].to_numpy() for one in "HL")
    np.testing.assert_allclose(heavy / light, 3)
    again = normcore.normalize(given_back(shared, tmp_path), "none", labels="shared")
    pd.testing.assert_frame_equal(again.normalized, shared.normalized)


def test_the_defaults_for_labels_stay_and_are_stated():
    evidence = normcore.normalize(case("silac-evidence/evidence.txt"), "median")
    assert evidence.experiment.run_names == ("r1", "r2")
    assert said(evidence.notes, "--labels samples")
    groups = case("silac-evidence/proteinGroups.txt")
    for quantity in (None, "iBAQ"):
        assert normcore.read(groups, quantity=quantity).run_names == (
            "L r1",
            "H r1",
            "L r2",
            "H r2",
        )
    assert normcore.read(groups, quantity="Intensity").run_names == ("r1", "r2")


def test_a_design_with_channels_makes_labels_samples():
    report, listed = case("plexdia-channels/report.tsv"), case("plexdia-channels/design.tsv")
    result = normcore.normalize(report, "median", design=listed)
    values = result.experiment.matrix()
    assert list(result.factors["condition"]) == ["c0", "c4", "c8"] * 2
    np.testing.assert_allclose(values / values[:, :1], 1)
    without = normcore.normalize(report, "median")
    assert without.experiment.shape == (90, 2)
    assert said(without.notes, "share their run's factor", "--labels samples")
    with pytest.raises(normcore.InputError, match="makes the labels samples"):
        normcore.read(report, design=listed, labels="shared")


def test_labels_are_refused_where_there_are_none():
    with pytest.raises(normcore.InputError, match="no SILAC"):
        normcore.read(simulated([1, 2]), labels="samples")


@pytest.mark.parametrize("spelling", ["H", "heavy"])
def test_heavy_standards_can_be_fitted_on(spelling):
    path = case("msstats-label/in.csv")
    assert said(normcore.normalize(path, "median").warnings, "fit_on: {label: H}")
    result = normcore.normalize(path, {"method": "median", "fit_on": {"label": spelling}})
    assert list(result.factors["factor"]) == pytest.approx([1, 1])
    assert not result.warnings


@pytest.mark.parametrize("listed", [None, case("fragpipe-msstats-tmt/annotation.csv")])
def test_each_plex_of_an_msstats_table_is_levelled(listed):
    result = normcore.normalize(case("fragpipe-msstats-tmt/msstats.csv"), "median", design=listed)
    values = result.normalized[["126", "127N", "127C", "128N"]].to_numpy()
    np.testing.assert_allclose(values / values[:, :1], 1)


@pytest.mark.parametrize("name", ["noise.csv", "blank.csv"])
def test_a_channel_marked_empty_stays_out_of_the_fit(name):
    path = case(f"empty-channels/{name}")
    result = normcore.normalize(path, "loess", within="plex")
    empty = list(result.factors.query("condition == 'Empty'")["run"])
    without = normcore.normalize(path, "loess", within="plex", drop_runs=empty).experiment
    np.testing.assert_array_equal(
        result.experiment.select(without.run_names).matrix(), without.matrix()
    )
    raw = normcore.read(path).select(empty).matrix()
    np.testing.assert_array_equal(result.experiment.select(empty).matrix(), raw)
    assert said(result.notes, "Marked empty", empty[0])
    assert not result.warnings


@pytest.mark.parametrize("method", ["median", "consensus", "flashlfq", "quantile", "scaffold"])
def test_a_run_with_the_role_empty_changes_no_other_factor(method, tmp_path):
    raw = simulated([1e-4, 1, 2, 4], noise=0.1)
    listed = design("abcd", role=["Empty", "sample", "qc", "sample"], condition=["", "x", "y", "z"])
    result = normcore.normalize(raw, method, design=listed)
    alone = normalize(raw.drop(columns="a"), method, design=listed[1:])
    assert list(result.factors["factor"]) == pytest.approx([1, *alone])
    assert normcore.write(result, tmp_path)[-1].name == "report.html"


def test_a_channel_that_only_looks_empty_is_a_warning():
    raw = pd.read_csv(case("empty-channels/noise.csv")).drop(columns="Condition")
    assert said(normcore.inspect(raw).warnings, "look empty", "role 'empty'")


def test_unused_channels_of_one_name_can_be_dropped(tmp_path):
    result = normcore.normalize(case("empty-channels/psm.tsv"), "median", drop_runs="NA")
    assert factors(result) == pytest.approx({"s1": 2**0.5, "s2": 0.5**0.5})
    assert list(tsv(given_back(result, tmp_path)))[-3:] == ["Quan Usage", "s1", "s2"]


@pytest.mark.parametrize("column", ["batch", "comment[sample preparation batch]"])
def test_an_sdrfs_pool_is_the_bridge_and_its_columns_form_groups(column):
    psms, sdrf = case("sdrf-pool/psms.tsv"), case("sdrf-pool/x.sdrf.tsv")
    bridged = normcore.normalize(psms, "irs", design=sdrf)
    assert list(bridged.factors.query("standard")["run"]) == ["m1_126", "m2_126"]
    grouped = normcore.normalize(psms, "median", design=sdrf, within=column)
    assert list(grouped.stages["group"]) == (["m1"] * 5 + [""] + ["m2"] * 5 + [""])


@pytest.mark.parametrize(
    ("name", "listed", "settings", "conditions"),
    [
        ("combined_protein.tsv", "experiment_annotation.tsv", {}, ["ctl", "ctl", "trt"]),
        ("wide.tsv", "mixture.sdrf.tsv", {}, ["a", "b"]),
        ("silac_proteinGroups.txt", "silac.sdrf.tsv", {}, ["light", "heavy"] * 2),
        ("tmt6_proteinGroups.txt", "five_channels.tsv", {"drop_runs": "3"}, list("abcde")),
        ("perseus.txt", None, {"scale": "log2"}, ["x", "y"]),
    ],
)
def test_ordinary_files_are_read_with_their_designs(name, listed, settings, conditions):
    listed = listed and case(ORDINARY + listed)
    result = normcore.normalize(case(ORDINARY + name), "median", design=listed, **settings)
    assert list(result.factors["condition"]) == conditions
    values = result.experiment.matrix()
    np.testing.assert_allclose(values / values[:, :1], 1, rtol=1e-4)


def test_tmt10_stands_beside_tmt11():
    listed = case(ORDINARY + "tmt10_and_11.tsv")
    runs = normcore.read(case(ORDINARY + "evidence.txt"), design=listed, drop_runs="A_11").runs
    assert list(runs["condition"]) == list(tsv(listed)["condition"])


def test_a_label_table_has_a_run_for_each_label():
    experiment = normcore.read(case(ORDINARY + "label_quant.tsv"))
    assert experiment.run_names == ("e1 Light", "e2 Light", "e1 Heavy", "e2 Heavy")
    assert normcore.read(case(ORDINARY + "label_quant.tsv"), labels="shared").shape == (60, 2)
