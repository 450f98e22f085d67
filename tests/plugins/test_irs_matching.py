"""Which rows of different plexes `irs` bridges."""

import numpy as np
import pandas as pd
import pytest

import normcore
from tests.helpers import case, said, tsv

BRIDGE = pd.DataFrame({"channel": ["126", "127", "128"], "standard": [True, False, False]})


def bridged(psms, **options):
    return normcore.normalize(psms, "irs", design=BRIDGE, options=options)


@pytest.fixture
def psms():
    return tsv(case("irs-scan-numbers/psms.tsv"))


@pytest.mark.parametrize("ids", ["as they are", "counted in each plex", "with a prefix"])
def test_scan_numbers_that_recur_bridge_nothing(psms, ids):
    if ids != "as they are":
        psms = psms.sample(frac=1, random_state=0)
        psms["scan"] = psms.groupby("plex").cumcount() + 1
    if ids == "with a prefix":
        psms["scan"] = "x" + psms["scan"].astype(str)
    result = bridged(psms)
    sums = result.normalized.groupby(["protein", "plex"])["126"].sum().unstack()
    assert list(sums["A"]) == pytest.approx(list(sums["B"]))
    assert said(result.notes, "matched by protein")


def test_the_recipe_of_the_case():
    folder = case("irs-scan-numbers")
    result = normcore.normalize(
        folder / "psms.tsv", folder / "bridged.yaml", design=folder / "design.tsv"
    )
    sums = result.normalized.groupby(["protein", "plex"])["126"].sum().unstack()
    assert list(sums["A"]) == pytest.approx(list(sums["B"]))


def test_matching_unrelated_spectra_is_refused(psms):
    with pytest.raises(normcore.InputError, match="different protein in another plex"):
        bridged(psms, by="feature")
    with pytest.raises(normcore.InputError, match="may be scan numbers"):
        bridged(psms.drop(columns="protein"))


def test_features_without_a_bridge_are_counted(psms):
    first, second = psms["protein"].unique()[:2]
    in_a = psms["plex"] == "A"
    psms.loc[in_a & (psms["protein"] == first), "126"] = np.nan
    psms = psms[in_a | (psms["protein"] != second)]
    gap = ((psms["plex"] == "A") & (psms["protein"] == first)).sum()
    alone = psms["protein"].isin([first, second]).sum() - gap
    result = bridged(psms)
    assert said(result.warnings, f"{gap} of {len(psms)} features have no bridge in a plex")
    assert said(result.notes, f"{alone} of {len(psms)} features have no bridge to another")


def test_scan_numbers_of_a_long_table_bridge_nothing_either(psms):
    long = psms.melt(["scan", "protein", "plex"], var_name="channel", value_name="intensity")
    result = normcore.normalize(long.assign(standard=long["channel"] == "126"), "irs")
    sums = result.normalized.groupby(["protein", "plex"])["126"].sum().unstack()
    assert list(sums["A"]) == pytest.approx(list(sums["B"]))
    assert len(result.normalized) == len(psms)
