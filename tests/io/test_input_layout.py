import openpyxl
import pandas as pd
import pytest

import normcore


def given_back(source, folder, method="flashlfq", **settings):
    result = normcore.normalize(source, method, **settings)
    return normcore.write(result, folder / "out", layout="input", report=False)[0]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_encoding_quotes_line_ends_and_decimal_commas_stay(save, tmp_path, encoding):
    text = 'Titel\r\nid;note;a;b\r\n"=é";"x;\r\ny";"100,5";{}\r\n\r\nz;;NA;0\r\n'
    path = given_back(save(text.format("201").encode(encoding)), tmp_path)
    assert (path.name, path.read_bytes()) == (
        "normalized.csv",
        text.format("100,5").encode(encoding),
    )


def test_log_values_stay_logged(save, tmp_path):
    path = given_back(save("id\ta\tb\nx\t20\t22\n"), tmp_path, scale="log2")
    assert path.read_text() == "id\ta\tb\nx\t20.0\t20.0\n"


def test_parquet_keeps_its_columns_and_types(tmp_path):
    frame = pd.DataFrame({"Run": list("aab"), "Precursor.Id": ["x", "y", "x"], "Q": [1, 2, 3]})
    frame["Precursor.Quantity"] = pd.array([100, 0, 400], "float32")
    frame.to_parquet(tmp_path / "report.parquet")
    frame.loc[2, "Precursor.Quantity"] = 100
    expected = frame.astype({"Precursor.Quantity": "float32"})
    pd.testing.assert_frame_equal(
        pd.read_parquet(given_back(tmp_path / "report.parquet", tmp_path)), expected
    )


def test_a_workbook_keeps_its_other_cells_and_sheets(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Title"], ["id", "a", "b"], ["007", 100, 400], ["x", 50, "NA"]):
        book.active.append(row)
    book.create_sheet("notes")["A1"] = "mine"
    book.save(tmp_path / "in.xlsx")
    again = openpyxl.load_workbook(given_back(tmp_path / "in.xlsx", tmp_path))
    assert list(again.active.values)[2:] == [("007", 100, 100), ("x", 50, "NA")]
    assert again["notes"]["A1"].value == "mine"
