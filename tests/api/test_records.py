import json
import shutil

import pytest

import normcore
from tests.helpers import EXAMPLES, FIXTURES, PLUGIN, design, factors, said, table, tsv

RAW = "id\ta\tb\nx\t100\t400\ny\t200\t800\nz\t300\t1200\n"


def test_a_record_repeats_its_run_to_the_byte_also_after_moving(cli, tmp_path):
    shutil.copytree(EXAMPLES, "study")
    assert (
        cli("run", "study/tmt.yaml", "--set", "rounds=2", "-o", "study/first", "--no-report").code
        == 0
    )
    shutil.move("study", "moved")
    ran = cli("run", "moved/first/record.json", "-o", "again", "--no-report")
    assert (ran.code, ran.err) == (0, "")
    assert "equal the recorded" in ran.out
    for name in ("normalized.tsv", "factors.tsv", "stages.tsv", "proteins.tsv"):
        assert (tmp_path / "again" / name).read_bytes() == (
            tmp_path / "moved/first" / name
        ).read_bytes()


def test_a_changed_input_and_a_changed_plugin_are_reported(cli, save, install):
    install("acme", "peak", PLUGIN)
    cli("run", "peak", save(RAW), "-o", "first", "--no-report")
    save(RAW.replace("1200", "1300"))
    install("acme", "peak", PLUGIN, version="2.0")
    err = cli("run", "first/record.json", "-o", "again", "--no-report").err.splitlines()
    assert said(err, "table.tsv", "checksum")
    assert said(err, "'peak'", "1.0", "2.0")
    assert said(err, "factors differ")


def test_a_design_given_as_a_frame_is_kept_in_the_record(save):
    result = normcore.normalize(save(RAW), "flashlfq", design=design("ab", condition=["z", "y"]))
    again = normcore.normalize(None, json.loads(json.dumps(result.record)))
    assert factors(again) == {"a": 4, "b": 1}
    assert not again.warnings


def test_stored_factors_apply_to_another_table_and_that_repeats_too(cli, save):
    cli("run", "flashlfq", save(RAW), "-o", "fit", "--no-report")
    other = save("protein\tb.raw\ta.raw\nP1\t1000\t70\n", "proteins.tsv")
    assert cli("apply", "fit/record.json", other, "-o", "applied").code == 0
    assert cli("run", "applied/record.json", "-o", "again", "--no-report").err == ""
    for folder in ("applied", "again"):
        assert tsv(f"{folder}/normalized.tsv").loc[0, ["a.raw", "b.raw"]].tolist() == [70, 250]


def test_unmatched_runs_and_non_linear_methods_are_refused(save):
    with pytest.raises(normcore.InputError, match=r"table: 'c'.*record: 'b'"):
        normcore.apply(normcore.normalize(save(RAW), "median"), table(a=[100], c=[100]))
    with pytest.raises(normcore.InputError, match=r"'quantile' is not one factor per run"):
        normcore.apply(normcore.normalize(save(RAW.replace("1200", "900")), "quantile"), save(RAW))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:300], "damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 7'), "Upgrade"),
        (lambda text: text.replace('"factor": 0.25', '"factor": "x"'), "'factors'"),
        (lambda text: text.replace('"inputs"', '"other"'), "'inputs'"),
    ],
)
def test_a_damaged_record_is_an_input_error(save, damage, message):
    text = json.dumps(normcore.normalize(save(RAW), "flashlfq").record)
    with pytest.raises(normcore.InputError, match=message):
        normcore.normalize(None, save(damage(text), "record.json"))


def test_a_stored_record_of_format_1_opens():
    record = FIXTURES / "record_v1" / "record.json"
    result = normcore.normalize(None, record)
    assert factors(result) == {"a": 1, "b": 0.25}
    assert said(result.notes, "equal the recorded")
    assert normcore.apply(record, table(a=[50], b=[200])).normalized["b"][0] == 50


def test_a_record_of_a_corrected_method_says_why_it_differs_and_still_applies():
    folder = FIXTURES / "record_consensus_0.1.0"
    stored = json.loads((folder / "record.json").read_text())
    repeated = normcore.normalize(None, folder / "record.json")
    assert said(repeated.warnings, "factors differ", "0.2.0, 'consensus' takes the largest group")
    applied = normcore.apply(folder / "record.json", folder / "table.tsv")
    assert factors(applied) == {row["run"]: row["factor"] for row in stored["factors"]}
