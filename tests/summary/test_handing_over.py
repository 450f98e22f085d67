"""Tables for other programs."""

import numpy as np
import pandas as pd
import pytest

import normcore
from tests.helpers import EXAMPLES, design, table, tsv

NAN = np.nan
IONS = table(
    protein=["P1", "P1", "P2", "REV__P3"],
    peptide=["AMK", "AMK", "CK", "KC"],
    a=[100, 200, NAN, 400],
    b=[NAN, NAN, 300, 400],
    c=[500, NAN, NAN, 400],
    d=[NAN, NAN, 700, 400],
)
DESIGN = design("abcd", condition=[*"xxyy"], biorep=1, fraction=[1, 2, 1, 2])


def written(result, folder, **settings):
    return normcore.write(result, folder, report=False, **settings)[0]


def test_msstats_gets_distinct_features_distinct_subjects_and_its_gaps(tmp_path):
    path = written(normcore.normalize(IONS, "none", design=DESIGN), tmp_path, layout="msstats")
    assert path.read_text().replace("\t", " ").splitlines() == [
        "ProteinName PeptideSequence PrecursorCharge FragmentIon ProductCharge IsotopeLabelType "
        "Condition BioReplicate Run Fraction Intensity",
        "P1 f1 NA NA NA L x x_1 a 1 100.0",
        "P1 f2 NA NA NA L x x_1 a 1 200.0",
        "P1 f1 NA NA NA L y y_1 c 1 500.0",
        "P1 f2 NA NA NA L y y_1 c 1 ",
        "P2 CK NA NA NA L x x_1 b 2 300.0",
        "P2 CK NA NA NA L y y_1 d 2 700.0",
    ]


def test_named_subjects_stay_paired(tmp_path):
    result = normcore.normalize(IONS, "none", design=DESIGN.assign(biorep="mouse1"))
    assert set(tsv(written(result, tmp_path, layout="msstats"))["BioReplicate"]) == {"mouse1"}


def test_msstatstmt_gets_one_row_per_ion_plex_and_channel(tmp_path):
    result = normcore.normalize(None, EXAMPLES / "bridged-plexes.yaml")
    path = written(result, tmp_path, layout="msstats")
    found = tsv(path, dtype={"Channel": str})
    assert list(found) == [
        *("ProteinName", "PeptideSequence", "Charge", "PSM", "Mixture", "TechRepMixture", "Run"),
        *("Channel", "Condition", "BioReplicate", "Intensity"),
    ]
    assert not found.duplicated(["PSM", "Run", "Channel"]).any()
    assert set(found.query("Channel == '126'")["Condition"]) == {"Norm"}
    again = normcore.normalize(path, "none", level="protein").matrix.set_index("protein")
    ours = result.matrix.set_index("protein")
    np.testing.assert_allclose(again.loc[ours.index, "B_1_129"], ours["B_129"])


@pytest.mark.parametrize(
    "name",
    ["formats/openms_fractionated_3x2.msstats.csv", "isobaric/msstatstmt_openms_long.tsv.gz"],
)
def test_a_real_msstats_table_keeps_its_design_and_sums(data, tmp_path, name):
    [path] = data.glob(f"{name.split('/')[0]}/**/{name.split('/')[1].removesuffix('.csv')}*")
    theirs = pd.read_csv(path, sep=None, engine="python")
    ours = tsv(written(normcore.normalize(path, "none"), tmp_path, layout="msstats"))
    keys = ["ProteinName", "Condition", *(["Mixture", "TechRepMixture"] * ("Mixture" in theirs))]
    pd.testing.assert_series_equal(
        *(one.groupby(keys)["Intensity"].sum().loc[lambda x: x > 0] for one in (ours, theirs)),
        check_dtype=False,
    )


def test_msstats_needs_a_design(tmp_path):
    with pytest.raises(normcore.InputError, match="condition"):
        written(normcore.normalize(IONS, "none"), tmp_path, layout="msstats")


def test_the_long_layout_can_carry_the_design(tmp_path):
    result = normcore.normalize(IONS, "none", design=DESIGN)
    found = tsv(written(result, tmp_path, layout="long", with_design=True))
    assert found[DESIGN.columns].drop_duplicates().to_numpy().tolist() == DESIGN.to_numpy().tolist()
    spectra = normcore.normalize(None, EXAMPLES / "bridged-plexes.yaml")
    found = tsv(written(spectra, tmp_path, layout="long", with_design=True))
    assert (found["standard"] == (found["channel"] == 126)).all()


def test_flags_are_spelt_as_r_reads_them(tmp_path):
    text = written(normcore.normalize(IONS, "none"), tmp_path).read_text()
    assert [line.split("\t")[3] for line in text.splitlines()] == ["decoy", *["FALSE"] * 3, "TRUE"]
