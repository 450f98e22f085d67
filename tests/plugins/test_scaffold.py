import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

import normcore
from normcore_scaffold import averages, plexes, proteins, weights
from tests.helpers import case, normalize, said, table

CHANNELS = ["114", "115", "116", "117"]
ONLY_PREPARE = {"inter_sample": False, "intra_sample": False, "spectrum_normalization": False}


def spectra(rows, **annotations):
    return table(**dict(zip(CHANNELS, np.transpose(rows).astype(float), strict=True))).assign(
        **{"protein": "P", **annotations}
    )


def scaffold(raw, **options):
    return normcore.normalize(raw, "scaffold", options=options)


def test_the_vendors_weighted_median_example():
    values, weight = np.array([8.0, 9, 11, 12, 14]), np.array([0.1, 0.5, 0.8, 0.9, 0.75])
    assert averages.weighted_median([(values[:, None], weight)]) == 12
    assert averages.group_medians(values, weight, np.zeros(5, int), 1)[0] == 12


@given(st.integers(0, 99), st.sampled_from([1, 2, 7, 30_000]))
def test_whole_weights_are_the_median_of_repeated_values(seed, count):
    random = np.random.default_rng(seed)
    values, repeats, groups = (
        random.normal(size=(count, 2)).round(3),
        random.integers(1, 4, count),
        np.arange(count) % 3,
    )
    assert averages.weighted_median([(values, repeats / 7)]) == np.median(
        values.repeat(repeats, axis=0)
    )
    own = groups == 0
    assert averages.group_medians(values[:, 0], repeats / 7, groups, 3)[0] == np.median(
        values[own, 0].repeat(repeats[own])
    )


def test_the_floor_is_the_smallest_value_or_four_deviations_down():
    assert plexes.missing_value(np.array([9.0, 10, 11, np.nan]), smallest=7) == 7
    assert plexes.missing_value(np.array([9.0, 10, 11, np.nan]), smallest=2) == 10 - 4 * 1


@pytest.mark.parametrize(("variant", "floor"), [("documented", 64), ("shipped", 32)])
def test_missing_cells_end_at_the_floor_and_are_never_shifted(variant, floor):
    raw = spectra(
        [[64, 128, 256, 512], [0, 2000, 4000, 8000], [90, 500, 900, 2000]],
        base_peak=[512, 8000, 10_000],
    )
    result = scaffold(raw, variant=variant)
    assert list(result.normalized["114"][1:]) == pytest.approx([floor, floor])
    assert result.tables["imputed"][CHANNELS].to_numpy().sum(axis=0).tolist() == [2, 0, 0, 0]
    assert said(result.warnings, "'114' is mostly empty", "--drop-run '114'")
    assert not normcore.normalize(raw, "scaffold", drop_runs="114").warnings


@pytest.mark.parametrize(
    ("options", "levels"),
    [
        ({}, [10, 12, 20]),
        ({"variant": "shipped"}, [11, 12, 20]),
        ({"average": "mean"}, [11, 12, 20]),
    ],
)
def test_a_spectrums_level_by_variant(options, levels):
    logs = np.array([[10, 10, 10, 14], [12] * 4, [20] * 4])
    target = np.mean(levels) if options.get("average") else 12
    result = scaffold(spectra(2**logs), rounds=1, intra_sample=False, **options)
    np.testing.assert_allclose(
        np.log2(result.experiment.matrix()), logs + target - np.array(levels)[:, None]
    )


def test_one_round_by_hand():
    logs = np.array([[10, 11, 12, 13], [14, 14, 16, 16]])
    stages = scaffold(spectra(2**logs, plex=["A", "B"]), rounds=1).stages
    assert list(stages["inter_sample_log2"]) == [13.5 - 11.5] * 4 + [13.5 - 15] * 4
    assert list(stages["intra_sample_log2"]) == [1.5, 0.5, -0.5, -1.5, 1, 1, -1, -1]


def test_removed_spectra_keep_their_rows_with_the_reason():
    raw = spectra(
        [[100] * 4, [0] * 4, [100] * 4, [0, 100, 100, 100]], protein=["P", "P", "P;Q", "P"]
    )
    result = scaffold(raw, reference_required=True, reference_channels=["114"])
    assert [reason.split(":")[0] for reason in result.normalized["removed"]] == [
        "",
        "no quantitative data",
        "non-exclusive",
        "reference value required",
    ]
    assert result.normalized[CHANNELS].isna().sum(axis=1).tolist() == [0, 4, 4, 4]
    assert list(result.tables["proteins"]["spectra"]) == [1]
    assert list(scaffold(raw, keep_shared=True).normalized["removed"] != "") == [
        False,
        True,
        False,
        False,
    ]


def test_label_free_data_keep_one_spectrum_per_precursor_and_skip_the_spectrum_step():
    raw = table(
        protein=["P"] * 3, peptide="AK", charge=[2, 2, 3], a=[50, 100, 400], b=[100, 400, 1600]
    )
    result = scaffold(raw)
    assert "precursor" in result.normalized["removed"][0]
    np.testing.assert_allclose(result.experiment.matrix(), [[np.nan] * 2, [200, 200], [800, 800]])
    assert said(result.notes, "spectrum step is left out")


def test_weights_follow_their_formula():
    deviation = np.array([0.1] * 9 + [0.5, 9])
    found = weights.spectrum_weights(np.arange(11.0), deviation, np.arange(11) < 10)
    assert list(found) == pytest.approx([1] * 9 + [(1 + 1) / (1 + 3**2), 1])


def test_deviations_are_binned_and_smoothed():
    curve = weights.by_intensity(
        np.arange(150.0), np.repeat([0.8, 0.4, 0.2], 50), np.ones(150, bool)
    )
    assert list(curve[[0, 74, 149]]) == pytest.approx([0.7, 0.4525, 0.25])


def test_a_protein_value_is_the_median_of_its_mixture():
    values, area, width = (
        np.array([10, 11, 13.0]),
        np.array([1, 0.5, 1.2]),
        np.array([0.3, 0.8, 0.5]),
    )
    expected = brentq(lambda v: area @ norm.cdf(v, values, width) - area.sum() / 2, 10, 13)
    assert proteins.mixture_medians(values, area, width, np.zeros(3, int), 1) == pytest.approx(
        expected, abs=1e-6
    )
    apart = proteins.mixture_medians(
        np.array([0, 4.0]), np.ones(2), np.array([0.1, 0.3]), np.zeros(2, int), 1
    )
    assert apart == pytest.approx(1, abs=1e-6)


def test_a_peptides_spectra_share_one_vote():
    result = scaffold(
        spectra([[100] * 4] * 3 + [[400] * 4] * 2, peptide=list("AAABC")), **ONLY_PREPARE
    )
    assert list(result.tables["spectra"]["peptide_weight"]) == [1 / 3, 1 / 3, 1 / 3, 1, 1]
    assert result.tables["proteins"]["114"][0] == pytest.approx(400)


@pytest.mark.parametrize(
    "options", [{}, {"variant": "shipped"}, {"average": "mean"}, {"missing": "ignore"}]
)
def test_simulated_loadings_are_undone_and_changed_proteins_stay_changed(options):
    random = np.random.default_rng(3)
    protein, loadings = (
        np.tile(np.arange(200).repeat(6), 2),
        np.array([[0, 0.5, -0.7, 0.2], [1.5, 1, 2, 1.2]]),
    )
    change = np.outer(np.select([protein < 5, protein < 10], [2, -2]), [0, 0, 0, 1])
    logs = (
        np.tile(random.normal(15, 1, (1200, 1)), (2, 1))
        + change
        + loadings.repeat(1200, axis=0)
        + random.normal(0, 0.1, (2400, 4))
    )
    result = scaffold(
        spectra(2**logs, protein=protein.astype(str), plex=np.repeat(["A", "B"], 1200)), **options
    )
    assert np.std(np.log2(result.factors["factor"]) + loadings.ravel()) < 0.03
    found = result.tables["proteins"].query("plex == 'B'")
    ratios = np.log2(found["117"] / found["114"]).to_numpy()
    assert [ratios[:5].mean(), ratios[5:10].mean(), ratios[10:].mean()] == pytest.approx(
        [2, -2, 0], abs=0.1
    )


@pytest.mark.parametrize("variant", ["documented", "shipped"])
@pytest.mark.parametrize(
    ("name", "background"),
    [
        ("pxd000001_erwinia_tmt6_psms.tsv", "ECA"),
        *((f"ibspiked_set{n}_psms.tsv.gz", "(?!P13635|Q61147)") for n in (1, 2)),
    ],
)
def test_background_error_on_known_truth(data, name, background, variant):
    experiment = normcore.read(data / "isobaric" / name)

    def error(**options):
        found = scaffold(experiment, variant=variant, **options).tables["proteins"]
        logs = np.log2(
            found.loc[
                found["protein"].str.match(background) & (found["spectra"] >= 2),
                list(experiment.run_names),
            ]
        )
        if variant == "shipped":  # Its channel factors are the vendor's, whatever their error.
            logs -= logs.sub(logs.mean(axis=1), axis=0).median()
        return logs.std(axis=1, ddof=0).mean()

    assert error() <= min(0.05, error(weighting=False), error(weighting=False, deviations=False))


def distances_from_the_vendor(path):
    """With the report's own channel factors, give each protein's largest log2 distance."""
    vendor = normcore.read(path, quantity="Normalized")
    stated = next(
        text
        for key, text in vendor.source.settings.items()
        if text[0] == "[" and "Purity" not in key
    )
    shifts = np.array(stated.strip("[]").split(","), float)

    class StatedFactors:
        @normcore.hookimpl
        def compute_factors(self):
            return normcore.Factors(2**shifts)

    purity = {"method": "purity-correction", "options": {"variant": "shipped"}}
    censored = normcore.normalize(path, [purity, {"method": "scaffold", "options": ONLY_PREPARE}])
    missing = np.ones(vendor.shape, bool)
    missing[censored.tables["imputed"]["row"] - 1] = censored.tables["imputed"][
        list(vendor.run_names)
    ]
    theirs = np.log2(vendor.matrix())
    assert np.array_equal(
        missing,
        np.isnan(theirs)
        | (
            np.abs(theirs - np.nanmin(theirs[missing], initial=0 if not missing.any() else np.inf))
            < 1e-5
        ),
    )

    raw = normcore.Experiment.from_matrix(
        np.where(missing, 0, censored.experiment.matrix()),
        runs=vendor.runs,
        # One excerpt's first accession was edited after export, and no longer fits its name.
        features=censored.experiment.features.drop(columns="accessions"),
    )
    step_3 = {"variant": "shipped", "rounds": 1, "intra_sample": False, "minimum_dynamic_range": 0}
    ours = normcore.normalize(
        raw, [StatedFactors, {"method": "scaffold", "options": step_3}]
    ).experiment.matrix()
    distances = np.where(missing, 0, np.abs(np.log2(ours) - theirs)).max(axis=1)
    return pd.Series(distances).groupby(vendor.features["protein"], sort=False).max()


@pytest.mark.parametrize(
    ("name", "tolerance", "outliers"),
    [
        ("tmt10", 0.0033, [0.61]),
        ("tmt6_purity", 0.00115, [0.74]),
        ("tmt10_empty_channel", 0.19, []),
    ],
)
def test_the_vendors_values_given_its_channel_factors(data, name, tolerance, outliers):
    distances = distances_from_the_vendor(data / f"isobaric/scaffold_raw_report_{name}.tsv")
    assert list(distances[distances > tolerance]) == pytest.approx(outliers, abs=0.005)


def test_an_empty_channel_runs_away_as_in_the_vendors_report(data):
    found = normalize(
        data / "isobaric/scaffold_raw_report_tmt10_empty_channel.tsv",
        "scaffold",
        options={"variant": "shipped"},
    )
    assert np.log2(found[0]) == pytest.approx(19.9, abs=0.05)


COMPLETE = "isobaric/scaffold_raw_report_tmt10_complete.tsv.gz"


def test_every_cell_of_a_complete_report(data):
    ours = scaffold(data / COMPLETE, variant="shipped").experiment.matrix()
    theirs = normcore.read(data / COMPLETE, quantity="Normalized").matrix()
    assert np.array_equal(np.isnan(ours), np.isnan(theirs))
    assert np.nanmax(np.abs(np.log2(ours / theirs))) < 0.0061
    assert np.nanmin(ours) == pytest.approx(45.325)


def test_identify_names_the_maker_of_a_complete_report(data):
    [match] = normcore.identify(data / COMPLETE).matches.itertuples()
    assert (match.method, match.options["variant"]) == ("scaffold", "shipped")


def test_weights_do_not_move_the_spectra_of_shipped():
    random = np.random.default_rng(0)
    rows = 2 ** (random.normal(14, 1, (200, 1)) + random.normal(0, 0.3, (200, 4)))
    raw = spectra(rows, protein=[f"P{row // 5}" for row in range(200)])
    weighted, plain = (scaffold(raw, variant="shipped", weighting=on) for on in (True, False))
    assert np.array_equal(weighted.experiment.matrix(), plain.experiment.matrix())
    assert weighted.tables["spectra"]["weight"].nunique() > 100


def test_the_floor_of_shipped_is_half_the_smallest_value_however_far_down():
    rows = np.full((50, 4), 2.0**20) * np.linspace(1, 1.1, 200).reshape(50, 4)
    rows[0] = [8, 0, 9, 10]
    assert scaffold(spectra(rows), variant="shipped").experiment.matrix()[0, 1] == pytest.approx(4)


@pytest.mark.parametrize("other", ["[REV_sp|Q1|T]", "[sp|Q1-2|T]"])
def test_a_target_stays_apart_from_a_decoy_or_isoform_of_its_name(save, other):
    text = case("scaffold-decoy-name/report.xls").read_text().replace("[REV_sp|Q1|T]", other)
    result = scaffold(save(text, "report.xls"), variant="shipped")
    found = result.tables["proteins"].set_index("accessions")
    assert list(found.loc["[sp|Q1|T]"].iloc[-6:]) == pytest.approx([1000] * 6, rel=0.05)
    assert list(found["protein"]).count("Target") == 2
    assert ("decoy" in result.normalized) == ("REV" in other)


@pytest.mark.parametrize(
    ("accession", "is_decoy"),
    [("REV_P12345", True), ("[REV_sp|P1|X]", True), ("REV__P1", True), ("REV_HV1H2", False)],
)
def test_reversed_accessions_are_decoys_but_the_rev_protein_is_not(accession, is_decoy):
    raw = spectra([[1, 2, 3, 4], [5, 6, 7, 8]], protein=[accession, "P"])
    assert normcore.inspect(raw).decoys == is_decoy
