import numpy as np
import pytest

import normcore
from normcore_scaffold.impurities import read_impurities
from tests.helpers import table, tsv

CERTIFICATE = """channel -2 -1 +1 +2
114 0 1 6 0.5
115 0 2 5 0
116 0 3 4 0
117 1 4 3 0
""".replace(" ", "\t")
ROWS = [line.split("\t") for line in CERTIFICATE.splitlines()[1:]]
MIXING = np.array(
    [[0.925, 0.06, 0.005, 0], [0.02, 0.93, 0.05, 0], [0, 0.03, 0.93, 0.04], [0, 0.01, 0.04, 0.92]]
)
CHANNELS = ["114", "115", "116", "117"]
TAGS = (
    "internalLabel",
    "correctionFactorM2",
    "correctionFactorM1",
    "correctionFactorP1",
    "correctionFactorP2",
)


def spectra(values):
    return table(**dict(zip(CHANNELS, np.transpose(values), strict=True)))


def corrected(raw, path, **options):
    return normcore.normalize(
        raw, "purity-correction", options={"table": path, **options}
    ).experiment.matrix()


@pytest.mark.parametrize(
    "content",
    [
        CERTIFICATE,
        ("Lot 1\n" + CERTIFICATE.replace("\t", ";").replace(".", ",").replace("+", "")).encode(
            "utf-16"
        ),
        CERTIFICATE.replace("-2\t-1\t+1\t+2", "X.2\tX.1\tX.1.1\tX.2.1"),
        "Tag, -3, -2, -1, +1, +2, +3\n"
        + "".join(f"{row[0]}, 0, {' ,'.join(row[1:])}, 0\n" for row in ROWS),
        "".join("/".join(row[1:]) + "\n" for row in ROWS),
        "".join(f"{row[0]}:{'/'.join(row[1:])}\n" for row in ROWS[::-1]),
        "Internal label\tTerminal label\t"
        + "".join(f"Correction factor {n:+} [%]\t" for n in (-2, -1, 1, 2))
        + "TMT like\n"
        + "".join("\t".join([f"iTRAQ4plex-Lys{row[0]}", "x", *row[1:], "False\n"]) for row in ROWS),
        "<p><labels>"
        + "".join(
            "<IsobaricLabelInfo>"
            + "".join(f"<{t}>{x}</{t}>" for t, x in zip(TAGS, row, strict=True))
            + "</IsobaricLabelInfo>"
            for row in ROWS
        )
        + "</labels></p>",
    ],
    ids=["certificate", "resaved", "R", "msnbase", "openms", "openms-named", "maxquant", "mqpar"],
)
def test_every_layout_undoes_the_physical_mixing(save, content):
    true = np.array([[1000, 200, 3000, 400]])
    np.testing.assert_allclose(corrected(spectra(true @ MIXING), save(content)), true)


def test_shipped_solves_the_transpose(save):
    true = np.array([[1000, 200, 3000, 400]])
    np.testing.assert_allclose(
        corrected(spectra(true @ MIXING.T), save(CERTIFICATE), variant="shipped"), true
    )


def test_absent_and_overcorrected_cells_are_missing(save):
    assert list(np.isnan(corrected(spectra([[1000, 10, 0, 500]]), save(CERTIFICATE))[0])) == [
        False,
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            CERTIFICATE.replace("0\t1\t6\t0.5", "0\t0\t50\t0").replace("0\t2\t5\t0", "0\t50\t0\t0"),
            "singular",
        ),
        (CERTIFICATE.replace("\t6\t", "\tsix\t"), "reagent 114: 'six'"),
        (CERTIFICATE.replace("117", "118"), "not the channels 117"),
        (CERTIFICATE.replace("117", "116"), "twice"),
        (CERTIFICATE.replace("-1", "(1)"), "missing or misspelt"),
        ("a\tb\nx\ty\n", "no impurity table"),
    ],
)
def test_a_bad_table_is_refused(save, content, message):
    with pytest.raises(normcore.InputError, match=message):
        corrected(spectra([[100] * 4]), save(content))


@pytest.mark.parametrize(
    ("kit", "reagent", "landing"),
    [
        ("113 114 115 116 117 118 119 121", "119", {"117": 1, "118": 2, "121": 4}),
        ("113 114 115 116 117 118 119 121", "121", {"119": 1}),
        (
            "126 127N 127C 128N 128C 129N 129C 130N 130C 131",
            "127N",
            {"126": 2, "128N": 3, "129N": 4},
        ),
        (
            "126 127N 127C 128N 128C 129N 129C 130N 130C 131",
            "128C",
            {"126": 1, "127C": 2, "129C": 3, "130C": 4},
        ),
        (
            "126 127N 127C 128N 128C 129N 129C 130N 130C 131",
            "130N",
            {"128N": 1, "129N": 2, "131": 3},
        ),
    ],
)
def test_impurities_land_by_mass(save, kit, reagent, landing):
    impurities = read_impurities(
        save("Tag,-2,-1,+1,+2\n" + "".join(f"{name},1,2,3,4\n" for name in kit.split()))
    )
    row = dict(
        zip(kit.split(), 100 * impurities.fractions[kit.split().index(reagent)], strict=True)
    )
    assert {name: share for name, share in row.items() if share} == pytest.approx(
        {reagent: 90, **landing}
    )


def test_tmtpro_agrees_with_the_published_map(data):
    percent = tsv(data / "isobaric/impurities_tmtpro18.tsv", index_col=0).fillna(0)
    targets = tsv(data / "isobaric/impurity_targets_tmt_nc.tsv", index_col=0, dtype=str)
    names = list(percent.index)
    expected = np.diag(100 - percent[targets.columns].sum(axis=1))
    for (reagent, isotope), target in targets.stack().dropna().items():
        expected[names.index(reagent), names.index(target)] += percent.loc[reagent, isotope]
    np.testing.assert_allclose(
        100 * read_impurities(data / "isobaric/impurities_tmtpro18.tsv").matrix(names), expected
    )


def test_every_public_table_is_read(data):
    sizes = [len(read_impurities(path).reagents) for path in data.glob("isobaric/impurities_*")]
    assert sorted(sizes) == [4, 4, 6, 6, 8, 8, 10, 11, 16, 18]


def test_corrected_values_are_not_corrected_twice(data):
    path = data / "isobaric/msstatstmt_maxquant_evidence.tsv.gz"
    options = {"table": data / "isobaric/impurities_tmt10.tsv"}
    assert normcore.normalize(path, "purity-correction", options=options).experiment.shape == (
        1075,
        150,
    )
    with pytest.raises(normcore.InputError, match="already"):
        normcore.normalize(
            path, "purity-correction", options=options, quantity="Reporter intensity corrected"
        )
