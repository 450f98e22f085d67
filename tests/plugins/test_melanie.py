import numpy as np
import pytest

import normcore
from tests.helpers import EXAMPLES, case, design, factors, normalize, said, simulated, table, tsv

METHODS = [
    "melanie-ratiometric",
    "melanie-total-volume",
    {"method": "melanie-spike", "options": {"spikes": [2, 3, 4]}},
]


@pytest.mark.parametrize(
    ("method", "spots", "expected"),
    [
        (
            "melanie-ratiometric",
            192,
            [
                0.7189,
                0.8295,
                0.8324,
                1.7890,
                1.1300,
                1.5052,
                1.1766,
                1.1111,
                1.4730,
                0.9641,
                1,
                0.9904,
            ],
        ),
        (
            "melanie-total-volume",
            766,
            [
                0.7608,
                0.8184,
                0.8306,
                1.6615,
                1.1459,
                1.4374,
                1.1562,
                1.1209,
                1.4215,
                0.9600,
                1,
                0.9531,
            ],
        ),
    ],
)
def test_the_pecten_gels(data, method, spots, expected):
    result = normcore.normalize(
        data / "gels/pecten_spot_volumes.tsv", method, design=data / "gels/pecten_design.tsv"
    )
    assert list(result.factors["factor"]) == pytest.approx(expected, abs=5e-5)
    assert set(result.factors["reference"]) == {"Br_23876"}
    assert set(result.tables["spots"].groupby("run")["used"].sum()) == {spots}
    values = result.experiment.matrix().reshape(-1, 2, 6)
    assert np.median(values.std(axis=2, ddof=1) / values.mean(axis=2)) == pytest.approx(
        0.429, abs=1e-3
    )


@pytest.mark.parametrize(
    ("options", "used", "factor"),
    [
        ({}, ["f3", "f4"], (1 / 1.3 + 1 / 1.4) / 2),
        ({"top_percent": 75}, ["f2", "f3", "f4"], 1 / 1.3),
        ({"exclude_largest_percent": 25}, ["f3"], 1 / 1.3),
        ({"conserved_percent": 25}, ["f2"], 1 / 1.2),
    ],
)
def test_ratiometric_takes_the_large_among_the_conserved(options, used, factor):
    volumes = np.arange(100, 900, 100)
    raw = table(a=volumes, b=volumes * [1.1, 1.2, 1.3, 1.4, 3, 3, 3, 3])
    result = normcore.normalize(raw, "melanie-ratiometric", options=options)
    assert factors(result) == pytest.approx({"a": 1, "b": factor})
    assert list(result.tables["spots"].query("run == 'b' and used")["feature"]) == used


def test_each_method_has_its_own_reference_rule():
    raw = table(a=[100, 1000], b=[300, 100], c=[200, 5000])
    assert factors(normcore.normalize(raw, "melanie-total-volume")) == {
        "a": 1,
        "b": 1100 / 400,
        "c": 1100 / 5200,
    }
    assert factors(normcore.normalize(raw, "melanie-spike", options={"spikes": "f1"})) == {
        "a": 2,
        "b": 2 / 3,
        "c": 1,
    }


def test_a_tie_goes_to_the_first_image_of_the_design():
    assert list(
        normalize(simulated([1, 3]), "melanie-total-volume", design=design("ba"))
    ) == pytest.approx([3, 1])


def test_absent_spikes_are_named():
    with pytest.raises(normcore.InputError, match="'x', 'y' are not in the table"):
        normalize(simulated([1, 2]), "melanie-spike", options={"spikes": ["f1", "x", "y"]})


def test_gaps_need_present_percent():
    raw = table(a=[100, 100, 0], b=[200, 0, 200], c=[0, 300, 300])
    with pytest.raises(normcore.InputError, match="present_percent"):
        normalize(raw, "melanie-ratiometric")
    found = normalize(
        raw, "melanie-ratiometric", options={"present_percent": 50, "conserved_percent": 100}
    )
    assert list(found) == pytest.approx([2, 1, 2 / 3])


def test_dige_by_hand():
    raw = table(s1=[100, 300], x1=[400, 400], s2=[400, 800], x2=[100, 200])
    runs = design(raw.columns[1:], gel=[1, 1, 2, 2], standard=[True, False, True, False])
    result = normcore.normalize(raw, "melanie-total-volume", design=runs)
    assert list(result.factors["reference"]) == ["s1", "s1", "s1", "s2"]
    assert list(result.stages["to_gel_standard"]) == pytest.approx([1, 1 / 2, 1, 4])
    assert list(result.factors["factor"]) == pytest.approx([1, 1 / 2, 1 / 3, 4 / 3])
    spots = result.tables["spots"].query("run == 'x2'")
    np.testing.assert_allclose(
        spots[["Vol", "%Vol", "Vol Ratio"]], [[400 / 3, 100 / 3, 1], [800 / 3, 200 / 3, 1]]
    )
    with pytest.raises(normcore.InputError, match="gel '1' has 2 internal standards"):
        normcore.normalize(raw, "melanie-total-volume", design=runs.assign(standard=True))


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_vol_ratio_does_not_depend_on_how_the_standards_are_scaled(method):
    raw, runs = tsv(EXAMPLES / "spots.tsv"), EXAMPLES / "dige_design.tsv"
    first, second = (
        normcore.normalize(raw, method, design=runs, reference=run).tables["spots"]
        for run in ("gel1_Cy2", "gel2_Cy2")
    )
    assert (second["Vol"] / first["Vol"]).min() > 1.2
    np.testing.assert_allclose(first["Vol Ratio"], second["Vol Ratio"], rtol=1e-12)
    if (
        method != "melanie-ratiometric"
    ):  # Its CVs are of raw volumes, so rescaling picks other spots.
        rescaled = normcore.normalize(raw.assign(gel3_Cy2=raw["gel3_Cy2"] * 7), method, design=runs)
        np.testing.assert_allclose(
            first["Vol Ratio"], rescaled.tables["spots"]["Vol Ratio"], rtol=1e-12
        )


def loaded(**options):
    raw = case("ratiometric-undercorrects/table.tsv")
    return normcore.normalize(raw, "melanie-ratiometric", reference="load1", options=options)


def test_the_cv_of_raw_volumes_undercorrects_and_says_so():
    result = loaded()
    assert list(result.factors["factor"][[0, 4]]) == pytest.approx([1.844, 0.618], abs=0.001)
    assert said(result.warnings, "'load2'", "cv_of: percent_volume")


def test_the_cv_of_percent_volumes_by_hand():
    raw = tsv(case("ratiometric-undercorrects/table.tsv"), index_col="feature")
    shares = raw / raw.sum()
    kept = raw.loc[(shares.std(axis=1) / shares.mean(axis=1)).nsmallest(150).index]
    large = {image: kept.loc[(kept[image] * kept["load1"]).nlargest(75).index] for image in raw}
    wanted = [(spots["load1"] / spots[image]).median() for image, spots in large.items()]
    result = loaded(cv_of="percent_volume")
    assert list(result.factors["factor"]) == pytest.approx(wanted)
    assert not result.warnings


def test_only_the_cv_of_percent_volumes_recovers_loadings_among_many_spots():
    raw = simulated([0.5, 0.7, 1, 1.4, 2], features=20_000, noise=0.4)
    literal, recommended = (
        normalize(raw, "melanie-ratiometric", reference="c", options={"cv_of": of})[[0, 4]]
        for of in ("volume", "percent_volume")
    )
    assert list(recommended) == pytest.approx([2, 0.5], rel=0.02)
    assert literal[0] / literal[1] < 0.9 * 4


def test_mean_volume_is_the_mean_log_of_an_image_and_its_reference():
    raw = table(a=[10.0, 1000, 100], b=[1000.0, 1000, 0])
    spots = normcore.normalize(raw, "melanie-total-volume", reference="a").tables["spots"]
    assert list(spots["Mean Volume"]) == pytest.approx([1, 3, 2, 2, 3, np.nan], nan_ok=True)


def test_none_gives_percent_volumes_of_conventional_gels():
    raw = tsv(case("none-conventional/table.tsv"))
    spots = normcore.normalize(None, case("none-conventional/recipe.yaml")).tables["spots"]
    wanted = 100 * raw["load2"] / raw["load2"].sum()
    assert list(spots.query("run == 'load2'")["%Vol"]) == pytest.approx(list(wanted))
    assert not normcore.normalize(raw, "none", options={"spot_table": "never"}).tables
