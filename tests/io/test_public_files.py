"""The public files, against the facts in their manifests."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest

import normcore
from docs.generate import UNCHECKED
from normcore.io.formats.registry import installed_formats
from tests.helpers import given_back, said, table, tsv

DESIGNS = ("sdrf", "flashlfq_design", "openms_design")
# This file has one CON__ accession, for which its manifest row has no rule.
UNLISTED_CONTAMINANTS = {"flashlfq_peptides/yeast_ionbot.QuantifiedPeptides.tsv": 1}


def test_label_free_tables(data):
    manifest = tsv(data / "formats/MANIFEST.tsv")
    tables = manifest[~manifest["format"].isin(DESIGNS) & (manifest["n_runs"] > 0)]
    assert len(tables) == 31
    for row in tables.itertuples():
        path = data / "formats" / row.file
        found, values = normcore.inspect(path), normcore.read(path).matrix()
        contaminants = UNLISTED_CONTAMINANTS.get(row.file, row.n_contaminant_rows)
        assert (len(found.runs), found.n_features) == (row.n_runs, row.n_features), row.file
        assert (found.decoys, found.contaminants) == (row.n_decoy_rows, contaminants), row.file
        assert np.nansum(values) == pytest.approx(row.sum_positive, rel=1e-9), row.file
        assert 0 <= row.n_positive - (values > 0).sum() <= row.n_repeated_feature_run_rows, row.file
        for name, total in re.findall(
            r"(?:^|; )(?:PRT )?([^:;]+?)(?: once[^:]*)?: [^;]*sum=(\S+?)(?=;|$)",
            str(row.other_quantities),
        ):
            other = normcore.read(path, quantity=name).matrix()
            assert np.nansum(other) == pytest.approx(float(total), rel=1e-9), (row.file, name)


def test_the_identification_only_mztab_is_refused(data):
    with pytest.raises(normcore.InputError, match="identifications only"):
        normcore.read(data / "formats/mztab/maxquant_identification_only.mzTab")


def test_progenesis_exports(data):
    for row in tsv(data / "progenesis/MANIFEST.tsv").itertuples():
        experiment = normcore.read(data / "progenesis" / row.file)
        assert experiment.shape == (row.rows, row.runs), row.file
        if isinstance(row.vendor_reference, str):
            assert experiment.source.applied_factors[
                row.vendor_reference.split()[0]
            ] == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "listed", "shape", "columns"),
    [
        ("ibspiked_set1_psms.tsv.gz", "ibspiked_set1", (14991, 4), r"^11\d"),
        ("ibspiked_set2_psms.tsv.gz", "ibspiked_set2", (15457, 4), r"^11\d"),
        ("pxd000001_erwinia_tmt6_psms.tsv", "pxd000001", (2351, 6), r"^1\d\d"),
        ("msnbase_itraq4_psms.tsv", "msnbase_itraq4", (55, 4), "^iTRAQ"),
        ("msstatstmt_pd_psms.tsv.gz", "msstatstmt_pd", (2858, 150), "^Abundance"),
        (
            "msstatstmt_maxquant_evidence.tsv.gz",
            "msstatstmt_maxquant",
            (1075, 150),
            r"^Reporter.intensity.\d",
        ),
        ("msstatstmt_spectromine_psms.tsv", "msstatstmt_spectromine", (170, 6), "Raw"),
        ("msstatstmt_openms_long.tsv.gz", None, (82, 30), "^Intensity"),
        ("pd_tmtpro_three_species_psms.tsv.gz", None, (3190, 6), "^Abundance"),
        ("fragpipe_tmt_psms.tsv", None, (118, 9), "^Sample"),
    ],
)
def test_isobaric_tables(data, name, listed, shape, columns):
    folder = data / "isobaric"
    experiment = normcore.read(folder / name, design=listed and folder / f"{listed}_design.tsv")
    assert experiment.shape == shape
    assert np.nansum(experiment.matrix()) == pytest.approx(
        np.nansum(tsv(folder / name).filter(regex=columns)), rel=1e-12
    )


@pytest.mark.parametrize(
    ("name", "runs", "samples"),
    [
        ("labelfree_techreps_pxd004684", 15, 8),
        ("labelfree_ups1_pxd001819", 27, 9),
        ("fractionated_uneven_pxd006439", 67, 14),
    ],
)
def test_label_free_sdrf(data, name, runs, samples):
    path = data / f"formats/sdrf/{name}.sdrf.tsv"
    raw = table(**{file.rsplit(".")[0]: [100] for file in tsv(path)["comment[data file]"]})
    experiment = normcore.read(raw, design=path)
    assert (experiment.shape[1], len(experiment.samples())) == (runs, samples)


def test_other_designs(data):
    folder = data / "formats"
    erwinia = normcore.read(
        data / "isobaric/pxd000001_erwinia_tmt6_psms.tsv",
        design=folder / "sdrf/tmt_pxd000001.sdrf.tsv",
    )
    assert len(erwinia.samples()) == 6
    openms = normcore.read(
        folder / "msstats/openms_fractionated_3x2.msstats.csv",
        design=folder / "openms_design/fractionated_3x2.design.tsv",
    )
    assert sorted(map(sorted, openms.samples().values())) == [["1", "2"], ["3", "4"], ["5", "6"]]
    one = normcore.read(
        folder / "flashlfq_peptides/one_run.AllQuantifiedPeptides.tsv",
        design=folder / "flashlfq_design/one_run.ExperimentalDesign.tsv",
    )
    assert list(one.runs["condition"]) == ["Default"]
    path = folder / "flashlfq_design/with_extension.ExperimentalDesign.tsv"
    raw = table(**{name.removesuffix(".mzML"): [100] for name in tsv(path)["FileName"]})
    assert list(normcore.read(raw, design=path).runs["condition"]) == ["0.2ng", "2.0ng"]


def own_layout_tables(data):
    paths = [*data.glob("formats/*/*"), *data.glob("progenesis/*.csv*"), *data.glob("isobaric/*")]
    paths = [
        path
        for path in paths
        if not re.search(
            "(?i)design|sdrf|impurit|manifest|identification", str(path.relative_to(data))
        )
    ]
    assert len(paths) == 55
    return paths


def test_every_table_comes_back_in_its_own_layout(data, tmp_path):
    for path in own_layout_tables(data):
        result = normcore.normalize(path, "total")
        [written, *_] = normcore.write(result, tmp_path, layout="input", report=False)
        again = normcore.normalize(written, "none").normalized
        pd.testing.assert_frame_equal(again, result.normalized, rtol=1e-6, obj=path.name)


WRONG_FILES = {
    "fragpipe_single_run/protein.tsv": "combined_protein.tsv",
    "maxquant_msms/msms.txt.gz": "evidence.txt",
}
# The manifest adds up every row. In these a value stands on several, and counts once.
COPIES = {
    "alphadia/AlphaDIA_1.7.2_sample.tsv.gz": ("\t", "intensity", ["pg", "run"]),
    "pd_psms_labelfree/pd_input.csv": (
        ",",
        "Precursor.Area",
        ["Sequence", "Modifications", "Charge", "Spectrum.File"],
    ),
}


def more_tables(data):
    manifest = tsv(data / "formats-more/MANIFEST.tsv")
    tables = manifest[manifest["n_runs"].notna() & ~manifest["file"].isin(WRONG_FILES)]
    assert len(tables) == 31
    return [(data / "formats-more" / row.file, row) for row in tables.itertuples()]


def test_more_programs_tables(data):
    for path, row in more_tables(data):
        result = normcore.normalize(path, "none")
        values, expected = result.experiment.matrix(), row.sum_positive
        if "integrator" in row.file:
            values = np.log2(values)
        if row.file in COPIES:
            separator, quantity, key = COPIES[row.file]
            expected = pd.read_csv(path, sep=separator).drop_duplicates(key)[quantity].sum()
        assert values.shape[1] == row.n_runs, row.file
        assert np.nansum(values) == pytest.approx(expected, rel=1e-9), row.file
        assert not said(result.warnings, "--runs"), row.file


@pytest.mark.parametrize("layout", ["wide", "input"])
def test_their_results_read_back_with_the_same_runs(data, layout, tmp_path):
    for path, row in more_tables(data):
        result = normcore.normalize(path, "none")
        [written, *_] = normcore.write(result, tmp_path, layout=layout, report=False)
        again = normcore.read(written)
        assert again.shape == result.experiment.shape, row.file
        np.testing.assert_allclose(
            again.matrix(), result.experiment.matrix(), 1e-9, 0, True, row.file
        )


@pytest.mark.parametrize("name", WRONG_FILES)
def test_the_wrong_file_is_refused_with_the_right_ones_name(data, name):
    with pytest.raises(normcore.InputError, match=f"Use {WRONG_FILES[name]}"):
        normcore.read(data / "formats-more" / name)


def test_gct_and_perseus_bring_a_design_and_get_their_rows_back(data, tmp_path):
    for name, above, column, first in (
        ("gct/test_p100.gct", 22, "pert_iname", "DMSO"),
        ("perseus/t-tests_Perseus_1_6_0_7-6A-6B-6C.txt.gz", 3, "condition", "6A"),
    ):
        path = data / "formats-more" / name
        result = normcore.normalize(path, "median", scale="log2")
        assert result.factors[column][0] == first
        original = (gzip.open if name.endswith("gz") else open)(path, "rt")
        with original:
            expected = original.read().splitlines()
        written = given_back(result, tmp_path).read_text().splitlines()
        assert (written[:above], len(written)) == (expected[:above], len(expected))


def test_more_programs_designs(data):
    folder = data / "formats-more"
    template = folder / "design_maxquant/experimentalDesignTemplate.txt"
    peptides = data / "formats/maxquant_proteingroups/cptac6.proteinGroups.txt"
    unmeasured = set(tsv(template)["Experiment"]) - set(normcore.read(peptides).run_names)
    runs = normcore.read(peptides, design=template, drop_runs=sorted(unmeasured)).runs
    assert list(runs["sample"]) == list(runs["run"])
    for name in ("experiment_annotation.tsv", "mzLib.experiment_annotation.tsv"):
        listed = tsv(path := folder / "design_fragpipe" / name)
        runs = normcore.read(table(**{name: [100] for name in listed["sample"]}), design=path).runs
        assert list(runs["condition"]) == list(listed["condition"])


def test_sdrfs_with_pools_and_enrichment(data):
    pools = data / "formats-more/design_sdrf/PXD000547.sdrf.tsv"
    raw = table(**{name: [100] for name in tsv(pools)["comment[data file]"]})
    assert sorted(map(len, normcore.read(raw, design=pools).samples().values())) == [20, 20]
    enriched = data / "formats-more/design_sdrf/PXD011799.sdrf.tsv.gz"
    listed = tsv(enriched)
    files = listed["comment[data file]"].unique()
    channels = {f"Abundance: {label[3:]}": 100 for label in listed["comment[label]"].unique()}
    psms = pd.DataFrame({"Sequence": "AK", "Spectrum File": files, **channels})
    runs = normcore.read(psms, design=enriched).runs
    # Two mixtures in twelve fractions. Two enriched files name their sources otherwise.
    assert runs.groupby("condition")["plex"].nunique().tolist() == [2 + 2, 2]


def test_wide_tables_are_right_or_doubted_without_their_formats(data):
    for row in tsv(data / "formats/MANIFEST.tsv").itertuples():
        path = data / "formats" / row.file
        if (
            row.format in DESIGNS
            or not row.n_runs > 0
            or re.search("evidence|report|long|msstats|mztab|peaks", row.format)
        ):
            continue
        try:
            found = normcore.inspect(path, format="plain-wide")
        except normcore.InputError as error:
            assert "runs=" in str(error), row.file  # noqa: PT017
        else:
            assert len(found.runs) == row.n_runs or said(found.warnings, "--runs"), row.file


def test_the_manual_says_which_formats_were_checked_on_real_files(data):
    paths = [path for path, _ in more_tables(data)] + own_layout_tables(data)
    seen = {normcore.inspect(path).format for path in paths}
    seen.add(normcore.inspect(data / "formats-more/gct/test_p100.gct", scale="log2").format)
    readable = {one.name for one in installed_formats().formats if one.quantities}
    assert readable - seen == set(UNCHECKED)
