"""Each format on a few invented rows: run a holds 100 and 300, run b holds 200 and nothing."""

import re

import numpy as np
import pytest

import normcore
from normcore.io.formats.recognition import FORMATS
from tests.helpers import said

TABLES = {
    "plain-wide": "id|a|b\nx|100|200\ny|300|",
    "plain-long": "id|run|intensity\nx|a|100\nx|b|200\ny|a|300",
    "maxquant-peptides": "Sequence|Leading razor protein|Intensity|Intensity a|Intensity b|LFQ intensity a|Decoy\nAK|P1|9|100|200|9|\nCK|P2|9|300|0|9|+",
    "maxquant-proteingroups": "Protein IDs|Majority protein IDs|iBAQ peptides|iBAQ a|iBAQ b|Fraction 1\nP1|P1|9|100|200|1\nP2|P2|9|300|NaN|1",
    "maxquant-evidence": "Modified sequence|Charge|Raw file|Fraction|Intensity\n_AK_|2|a|1|60\n_AK_|2|a|1|40\n_AK_|2|b|2|200\n_AK_|3|a|1|300\n_AK_|3|b|2|",
    "diann-report": "File.Name|Protein.Group|Precursor.Id|Precursor.Quantity|Precursor.Normalised\nC:\\x\\a.mzML.dia|P1|AK2|100|9\nC:\\x\\b.mzML.dia|P1|AK2|200|9\nC:\\x\\a.mzML.dia|P1|AK3|300|9",
    "diann-pr-matrix": "Protein.Group|Proteotypic|Precursor.Charge|Precursor.Id|/x/a.d|/x/b.d\nP1|1|2|AK2|100|200\nP1|1|3|AK3|300|",
    "diann-pg-matrix": "Protein.Group|Protein.Names|N.Sequences|N.Proteotypic.Sequences|a.raw|b.raw\nP1|N|9|9|100|200\nP2|N|9|9|300|",
    "fragpipe-combined-ion": "Peptide Sequence|Modified Sequence|M/Z|Charge|a Intensity|b Intensity\nAK|AK|9|2|1.0E2|200\nAK|AK|9|3|300|0.0",
    "fragpipe-combined-peptide": "Peptide Sequence|Charges|Protein|a Intensity|b Intensity|a MaxLFQ Intensity\nAK|2|P1|100|200|9\nCK|2|P1|300|0.0|9",
    "fragpipe-combined-protein": "Protein|Protein ID|Protein Probability|a Total Intensity|a Razor Intensity|b Razor Intensity\nP1|P1|1|9|100|200\nP2|P2|1|9|300|0",
    "spectronaut-long": "R.FileName|EG.ModifiedSequence|FG.Charge|FG.Quantity|F.FrgIon\na|_AK_|2|100|y1\na|_AK_|2|100|y2\nb|_AK_|2|200|y1\na|_AK_|3|300|y1",
    "spectronaut-pivot": "PG.ProteinGroups|[1] a.raw.PG.Quantity|[7] b.raw.PG.Quantity|[1] a.raw.PG.IBAQ\nP1|100|200|1;2\nP2|300|Filtered|9",
    "pd-peptide-groups": "Annotated Sequence|Master Protein Accessions|Abundance Ratio: (x) / (y)|Abundances (Normalized): F1: Sample|Abundance: F1: Sample, x|Abundance: F12: Sample, y\n[K].AK.[G]|P1|9|9|100|200\n[K].CK.[G]|P1|9|9|300|",
    "pd-proteins": "Master|Accession|Abundance F1 Sample|Abundance F12 Sample|Abundances Count F1 Sample\nIsMasterProtein|P1|100|200|9\nIsMasterProtein|P2|300||9",
    "flashlfq-peptides": "Sequence|Base Sequence|Protein Groups|Intensity_a|Intensity_b|Detection Type_a\nAK|AK|P1|100|200|MSMS\nCK|CK|P1|300|0|MBR",
    "flashlfq-proteins": "Protein Groups|Gene Name|Organism|Intensity_a|Intensity_b\nP1|G|O|100|200\nP2|G|O|300|NaN",
    "flashlfq-peaks": "File Name|Full Sequence|Peak intensity\na|AK|100\nb|AK|200\na|CK|300",
    "msstats": "ProteinName|PeptideSequence|PrecursorCharge|FragmentIon|Condition|Run|Intensity\nP1|AK|2|NA|x|a|100\nP1|AK|2|NA|y|b|200\nP1|CK|2|NA|x|a|300\nP1|CK|2|NA|y|b|NA",
    "mztab": "MTD|mzTab-version|1.0.0\nMTD|ms_run[1]-location|file:///a.mzML\nMTD|ms_run[2]-location|file:///b.mzML\nMTD|assay[1]-ms_run_ref|ms_run[1]\nMTD|assay[2]-ms_run_ref|ms_run[2]\n\nPRH|accession|protein_abundance_assay[1]|protein_abundance_assay[2]\nPRT|P1|100|200\nCOM|a remark\nPRT|P2|300|null\nPSH|sequence\nPSM|AK",
    "samespots": "||Normalized Volume||Volume||\n||x|y|x|y|\n#|Fold|a|b|a|b|\n1|9|9|9|100|200|\n2|9|9|9|300|0|",
    "progenesis-compounds": "||Raw abundance|||\n||x||Tags|\nCompound|m/z|a|b|Mine|Adducts\n1.1_5n|9|100|200|x|M+H\n1.2_6n|9|300|0||M+H",
    "progenesis-ions": "|Unnamed: 1_level_0|Raw Abundance||Intensity|\n||x|y|x|y\n#|m/z|a|b|a|b\n1|9|100|200|9|9\n2|9|300|0|9|9",
    "progenesis-peptides": "X|X.1|X.2|Raw.abundance|X.3\n|||x|\n#|Sequence|Accession|a|b\n1|AK|P1|100|200\n2|CK|P1|300|0",
    "progenesis-proteins": "||Raw abundance|Raw abundance\n||x|x\nAccession|Peptide count|a|b\nP1|9|100|200\nP2|9|300|0",
    "scaffold-raw-report": "study, Raw Data report created on 1/2/2020\n|Minimum Value: 0.01\n\nBio Sample|MS Sample|Protein Name|Spectrum Name|Maximum MS/MS Intensity|TMT-126|TMT-127|Normalized TMT-126\ns|m|P1|1|900|100|200|9\ns|m|P1|2|900|300|0|",
    "pd-psms": "Annotated Sequence|File ID|Intensity|Abundance: 126|Abundance: 127\n[K].aK.[G]|F1.1|9|100|200\n[K].aK.[G]|F1.2|9|300|",
    "fragpipe-psms": "Spectrum|Peptide|Charge|Hyperscore|Intensity|Protein|Quan Usage|126|127\ns1|AK|2|9|9|P1|true|100|200\ns2|AK|2|9|9|P1|true|300|0",
    "spectromine-psms": "R.FileName|P.MoleculeID|PSM.TMT6_126 (Raw)|PSM.TMT6_127 (Raw)\nf|_AK_|100|200\nf|_AK_|300|",
    "msstatstmt": "ProteinName|PeptideSequence|Charge|Mixture|Run|Channel|Intensity\nP1|AK|2|M|f1|126|100\nP1|AK|2|M|f1|127|200\nP1|AK|2|M|f2|126|300",
}  # fmt: skip


@pytest.fixture
def saved(save):
    return lambda text: save(text.replace("|", "\t") + "\n")


def as_r_would(text):
    header, _, rest = text.partition("\n")
    names = (re.sub(r"^(?![A-Za-z])", "X", name) for name in header.split("|"))
    return "|".join(re.sub(r"[^\w.]", ".", name) for name in names) + "\n" + rest


def test_every_format_has_a_fixture():
    assert set(TABLES) == {declared.name for declared in FORMATS}


@pytest.mark.parametrize("name", TABLES)
def test_a_format_is_recognized_and_its_raw_quantity_read(saved, name):
    experiment = normcore.read(saved(TABLES[name]))
    assert experiment.source.format == name
    assert experiment.run_names in [("a", "b"), ("F1", "F12"), ("126", "127")]
    np.testing.assert_array_equal(experiment.matrix(), [[100, 200], [300, np.nan]])


@pytest.mark.parametrize("respell", [as_r_would, str.upper, lambda text: "My export\n" + text])
@pytest.mark.parametrize("name", [name for name in TABLES if name != "mztab"])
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
    text = "||||Raw abundance|\n||||x|y\n#|Fraction|Sequence|Accession|a|b\n1|1|AK|P|100|200\n1|2|CK|P|100|800"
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
