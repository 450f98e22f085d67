"""Each format on a few invented rows: run a holds 100 and 300, run b holds 200 and nothing."""

import re

import numpy as np
import pytest

import normcore
from normcore.io.formats.registry import installed_formats
from tests.helpers import FIXTURES, said

SECTIONS = (FIXTURES / "formats.txt").read_text().split("== ")[1:]
TABLES = dict(section.removesuffix("\n").split("\n", 1) for section in SECTIONS)
RUN_NAMES = [("a", "b"), ("F1", "F12"), ("126", "127"), ("1", "2"), ("e Light", "e Heavy")]
# These say in their first lines, to the letter, what they are.
EXACT = ("mztab", "gct", "alphapept-proteins", "diann-gene-matrix")


@pytest.fixture
def saved(save):
    return lambda text: save(text.replace("|", "\t") + "\n")


def as_r_would(text):
    header, _, rest = text.partition("\n")
    names = (re.sub(r"^(?![A-Za-z])", "X", name) for name in header.split("|"))
    return "|".join(re.sub(r"[^\w.]", ".", name) for name in names) + "\n" + rest


def test_every_format_of_text_has_a_fixture():
    readable = [one for one in installed_formats().formats if one.quantities]
    assert set(TABLES) - {"plain-wide", "plain-long"} == {one.name for one in readable} - {
        "anndata"
    }


@pytest.mark.parametrize("name", TABLES)
def test_a_format_is_recognized_and_its_raw_quantity_read(saved, name):
    experiment = normcore.read(saved(TABLES[name]))
    assert experiment.source.format == name
    assert experiment.run_names in RUN_NAMES
    np.testing.assert_array_equal(experiment.matrix(), [[100, 200], [300, np.nan]])


@pytest.mark.parametrize("respell", [as_r_would, str.upper, lambda text: "My export\n" + text])
@pytest.mark.parametrize("name", [name for name in TABLES if name not in EXACT])
def test_headers_may_be_respelt(saved, name, respell):
    experiment = normcore.read(saved(respell(TABLES[name])))
    assert experiment.source.format == name
    np.testing.assert_array_equal(experiment.matrix(), [[100, 200], [300, np.nan]])


@pytest.mark.parametrize("name", TABLES)
def test_the_inputs_layout_changes_only_the_quantities(saved, name, tmp_path):
    class Tenfold:
        @normcore.hookimpl
        def compute_factors(self):
            return normcore.Factors([10, 10])

    result = normcore.normalize(saved(TABLES[name]), Tenfold)
    [path, *_] = normcore.write(result, tmp_path / "out", layout="input", report=False)
    expected = re.sub(
        r"(?<=\|)([123]00|[46]0)\b", r"\g<1>0.0", TABLES[name].replace("1.0E2", "100")
    )
    assert path.read_text() == expected.replace("|", "\t") + "\n"


def test_a_normalized_quantity_is_a_choice_and_comes_with_a_warning(saved):
    path = saved(TABLES["diann-report"])
    assert not normcore.normalize(path, "none").warnings
    chosen = normcore.normalize(path, "none", quantity="precursor.normalised")
    assert chosen.normalized["a"].tolist() == [9, 9]
    assert said(chosen.warnings, "already normalized", "Precursor.Quantity")
    assert said(normcore.inspect(saved(TABLES["diann-pg-matrix"])).warnings, "already normalized")
    with pytest.raises(normcore.InputError, match="offers 'Intensity', 'LFQ intensity'"):
        normcore.read(saved(TABLES["maxquant-peptides"]), quantity="iBAQ")


def test_rows_are_filtered_only_when_asked(saved):
    path = saved(TABLES["maxquant-peptides"])
    assert list(normcore.read(path).features["decoy"]) == [False, True]
    assert normcore.read(path, drop_rows="decoys").matrix().tolist() == [[100, 200]]


def test_a_decoy_is_not_added_to_its_target(saved):
    text = "Run|Precursor.Id|Decoy|Precursor.Quantity\na|AK2|0|100\na|AK2|1|50"
    assert normcore.read(saved(text)).vector("a").tolist() == [100, 50]


def test_a_repeated_ion_keeps_its_rows_and_counts_once(saved):
    text = (
        "|||Raw abundance|\n|||x|\n#|Sequence|Accession|a|b\n"
        + "1|AK|P1|100|900\n" * 3
        + "2|CK|P1|100|200\n3|DK|P1|100|100"
    )
    result = normcore.normalize(saved(text), "flashlfq", options={"variant": "shipped"})
    assert list(result.normalized["b"]) == [450, 450, 450, 100, 50]


def test_a_fractionated_progenesis_export_has_a_run_per_sample_and_fraction(saved):
    text = "||||Raw abundance|\n||||x|y\n#|Fraction|Sequence|Accession|a|b\n"
    text += "1|1|AK|P|100|200\n1|2|CK|P|100|800"
    result = normcore.normalize(saved(text), "progenesis", within="fraction")
    assert list(result.factors["run"]) == ["a_F1", "b_F1", "a_F2", "b_F2"]
    assert list(result.factors["factor"]) == pytest.approx([1, 1 / 2, 1, 1 / 8])


def test_plexes_side_by_side_stay_columns(saved):
    names = "|".join(f"Reporter intensity {n}{plex}" for plex in ("", " A", " B") for n in (1, 2))
    result = normcore.normalize(
        saved(f"Protein IDs|Majority protein IDs|{names}\nP1|P1|9|9|100|200|300|400"), "none"
    )
    assert result.normalized[["A_1", "A_2", "B_1", "B_2"]].to_numpy().tolist() == [
        [100, 200, 300, 400]
    ]


def test_progenesis_blocks_with_a_column_removed_are_refused(saved):
    text = "|Normalized abundance||Raw abundance|Intensity\n|x||x|x\n#|a|b|b|a\n1|9|9|100|9"
    with pytest.raises(normcore.InputError, match="same runs"):
        normcore.read(saved(text))


def test_block_titles_beyond_the_header_are_no_export(saved):
    with pytest.raises(normcore.InputError):
        normcore.read(saved("||Raw abundance\n#|m/z\n1|500"))
