import csv
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from emoframe import EmoframeError, EmoframeWarning
from emoframe.io import read_numbers, read_table, read_text, tables, workbook

WORDS = st.sampled_from(["01", "NA", "no", "1", "1.0", "None", "=1+1", "#4"])
TEXT = st.text("abéüñ ,;\t\"'\\\n", min_size=1, max_size=6).map(lambda text: f"x{text}x")
REQUIRED = ("file", "subject")


def table_of(folder, text, required=REQUIRED):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return read_table(folder / "t.csv", required)


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@given(
    rows=st.lists(st.tuples(TEXT, WORDS, st.integers(0, 10**5)), min_size=1, max_size=5),
    dialect=st.sampled_from([(",", "."), (",", ","), (";", ","), ("\t", "."), ("\t", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.booleans(),
    padding=st.integers(0, 2),
)
def test_what_is_written_is_read_back(
    tmp_path_factory, rows, dialect, encoding, end, title, padding
):
    rows = [("x".join(name), *rest) for name, *rest in rows]  # Four accents in a row are refused.
    lines = [
        [name, word, f"{number / 100:.2f}".replace(".", dialect[1])] for name, word, number in rows
    ]
    top = [["Study 2; final, really", "", ""], ["", "", ""]] if title else []
    out = io.StringIO()
    csv.writer(out, delimiter=dialect[0], lineterminator="\n").writerows(
        line + [""] * padding for line in [*top, [" File", "SUBJECT ", "Valence"], [], *lines, []]
    )
    path = tmp_path_factory.mktemp("table") / "t.csv"
    path.write_bytes(out.getvalue().replace("\n", end).encode(encoding))
    table = read_table(path, REQUIRED)
    assert list(table) == ["file", "subject", "valence"]
    assert table[["file", "subject"]].to_numpy().tolist() == [list(row[:2]) for row in rows]
    assert read_numbers(table, "valence", path).tolist() == [row[2] / 100 for row in rows]
    assert table.index[0] == len(top) + 3


def test_a_table_without_required_columns_finds_its_header(tmp_path):
    table = table_of(tmp_path, "Ratings\n\nTrial;Valence\n1;7,5\n2;3,5\n", required=())
    assert table.to_dict("list") == {"trial": ["1", "2"], "valence": ["7,5", "3,5"]}


def test_comments_repeated_headers_and_an_index_are_passed_over(tmp_path):
    table = table_of(tmp_path, ",file,subject\n0,a,1\n# b was lost\n,File,Subject\n0,c,2\n")
    assert table.to_dict("index") == {
        2: {"file": "a", "subject": "1"},
        5: {"file": "c", "subject": "2"},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n,,\n", "is empty"),
        ("file;participant\na;1\n", "lacks the column.s. subject. It has 'file', 'participant'"),
        ("file,subject,Subject\n", "row 1: two columns are named 'subject'"),
        ("file,subject,onset\na,1,2,5\n", "row 2: there are 4 cells under 3 headers"),
        ('file,subject\na,1\n"b,2\nc,3\n', "row 3: a quotation mark is opened"),
        ("file,subject\na,1\nsubject,file\n2,b\n", "row 3: a second header"),
        ("file,subject\na\0,1\n", "row 2 holds the control character"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(EmoframeError, match=rf"t\.csv.*{message}"):
        table_of(tmp_path, text)


def test_a_short_row_is_filled_with_a_warning(tmp_path):
    with pytest.warns(EmoframeWarning, match="row 2: there are fewer cells"):
        assert table_of(tmp_path, "file,subject,notes\na,1\n")["notes"].tolist() == [""]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\nx,1.250\nx,n/a", [1.25, np.nan]),
        ("a;b\nx;1,250\nx;\u22122e1", [1.25, -20]),
        ("a\tb\nx\t1,250\nx\t0,5", [1.25, 0.5]),
        ('a,b\nx,3\nx,"1,250"', "row 3: the b '1,250' may have a decimal or a thousands mark"),
        ("a;b\nx;0,5\nx;1.250", "row 3: the b '1.250' may have"),
        ("a;b\nx;1.250,5", "row 2: the b '1.250,5' is not a number"),
        ("a,b\nx,inf", "is not a number"),
    ],
)
def test_numbers(tmp_path, text, expected):
    table = table_of(tmp_path, text, ("a", "b"))
    if isinstance(expected, str):
        with pytest.raises(EmoframeError, match=expected):
            read_numbers(table, "b", "t.csv")
    else:
        np.testing.assert_array_equal(read_numbers(table, "b", "t.csv"), expected)


def test_a_code_page_is_never_guessed_silently(tmp_path):
    path = tmp_path / "t.txt"
    path.write_bytes("a\r\nfröhlich".encode("cp1252"))
    with pytest.warns(EmoframeWarning, match="Windows-1252. If 'fröhlich'"):
        assert read_text(path) == "a\nfröhlich"
    for content in ("a\nрадость".encode("cp1251"), "a\nJosé ".encode() + b"\xe9"):  # noqa: RUF001
        path.write_bytes(content)
        with pytest.raises(EmoframeError, match=r"row 2.*Save it as UTF-8"):
            read_text(path)
    path.write_bytes("abc".encode("utf-16")[:-1])
    with pytest.raises(EmoframeError, match="cut short"):
        read_text(path)


@pytest.fixture
def book():
    book = Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("trials")
    for row in [["Study"], [], ["File", "Subject", "label", "onset"], ["a", 1.0, "NA", 0.1 + 0.2]]:
        sheet.append(row)
    sheet.append(["b", None, True, 1.125])
    sheet.append(["c", 2, 1, None])
    sheet.merge_cells("B4:B5")
    sheet["B6"].number_format = "00"
    return book


def test_a_workbook_reads_as_it_looks(book, tmp_path):
    book.save(tmp_path / "t.xlsx")
    table = read_table((tmp_path / "t.xlsx").rename(tmp_path / "t.csv"), REQUIRED)
    assert table.index.tolist() == [4, 5, 6]
    assert table.to_numpy().tolist() == [
        ["a", "1", "NA", "0.3"],
        ["b", "1", "TRUE", "1.125"],
        ["c", "02", "1", ""],
    ]
    assert read_numbers(table, "onset", "t")[5] == 1.125


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda book: book.copy_worksheet(book["trials"]),
            "each of the sheets trials, trials Copy",
        ),
        (lambda book: book["trials"].cell(6, 4, "=D5+1"), "row 6: the formula in D6"),
        (lambda book: book["trials"].cell(1_000_000, 50, "x"), "spans over 2,000,000 cells"),
    ],
)
def test_workbooks_that_are_refused(book, tmp_path, change, message):
    change(book)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(EmoframeError, match=message):
        read_table(tmp_path / "t.xlsx", REQUIRED)


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2000)
    with pytest.raises(EmoframeError, match="unpacks to over"):
        read_table(tmp_path / "t.xlsx")
    monkeypatch.setattr(tables, "MAX_BYTES", 10)
    with pytest.raises(EmoframeError, match="too large"):
        table_of(tmp_path, "file,subject\na,1\n")
