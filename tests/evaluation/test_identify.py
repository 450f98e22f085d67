import json

import numpy as np
import pytest

import normcore
from tests.helpers import FIXTURES, flashlfq_case, said, simulated

RAW = simulated([1, 2, 0.7, 1.3, 0.4], noise=0.3)


def named(found):
    return [
        (row.method, row.options.get("variant"), row.reference)
        for row in found.matches.itertuples()
    ]


def test_the_flashlfq_cases(data):
    folders = [path.parent for path in data.glob("flashlfq/*/factors.tsv")]
    assert len(folders) == 22
    for folder in folders:
        raw, listed, _ = flashlfq_case(folder)
        found = normcore.identify(raw, folder / "normalized/QuantifiedPeptides.tsv", design=listed)
        references = [
            reference for *match, reference in named(found) if match == ["flashlfq", "shipped"]
        ]
        assert [text.split(";")[0] for text in references] == [normcore.read(raw).run_names[0]], (
            folder
        )
        assert set(found.matches["method"]) == {"flashlfq"}, folder
        assert "fractions" not in folder.name or len(found.matches) == 1


def test_progenesis_exports(cli, data):
    found = json.loads(
        cli("identify", data / "progenesis/complete_tidyms_50runs.csv", "--json").out
    )
    [match] = found["matches"]
    assert (match["method"], match["options"]["variant"], match["reference"]) == (
        "progenesis",
        "shipped",
        "NZ_20200227_045",
    )
    assert match["max_relative_error"] < 1e-10
    filtered = normcore.identify(data / "progenesis/mzq_cptac6_protein.csv")
    assert filtered.matches.empty
    assert said(filtered.findings, "too filtered")
    assert said(filtered.findings, "mam_050108o_CPTAC_study6_6B011", "reference")


def test_proteome_discoverers_factors_are_read_from_one_export(data):
    found = normcore.identify(data / "formats/pd_peptide_groups/hye.PeptideGroups.txt")
    assert list(found.factors["factor"]) == pytest.approx(
        [1.40601, 1.05140, 1, 1.61350, 1.43880, 1.16471], abs=1e-5
    )


@pytest.mark.parametrize("digits", [17, 6])
def test_a_hand_picked_reference_is_found_through_a_constant_rounding_and_reordering(digits):
    done = normcore.normalize(RAW, "flashlfq", reference="d").normalized.set_index("feature") * 3
    found = normcore.identify(RAW, done.map(lambda x: float(f"{x:.{digits}g}")).iloc[::-1, ::-1])
    assert named(found) == [("flashlfq", "documented", "d"), ("flashlfq", "shipped", "d")]
    assert "progenesis" in set(found.near_misses["method"])


def test_random_factors_match_nothing(cli):
    RAW.to_csv("raw.csv", index=False)
    (RAW.set_index("feature") * np.random.default_rng(0).uniform(0.5, 2, 5)).to_csv("other.csv")
    assert json.loads(cli("identify", "raw.csv", "other.csv", "--json").out)["matches"] == []
    assert "No method" in cli("identify", "raw.csv", "other.csv").out


def test_a_change_that_is_not_one_factor_per_run():
    found = normcore.identify(FIXTURES / "peers/raw.tsv", FIXTURES / "peers/quantile.tsv")
    assert not found.one_factor_per_run
    assert said(found.findings, "not one factor per run")
    assert list(found.matches["method"]) == ["quantile"]


def test_one_table_needs_both_kinds_of_value():
    with pytest.raises(normcore.InputError, match="both raw and normalized"):
        normcore.identify(RAW)
