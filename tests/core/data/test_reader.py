"""What the reader reports, asks and refuses."""

import threading
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from core.base.errors import Cancelled, InputError
from core.base.notices import Refusal
from core.base.progress import Progress
from core.data import limits
from core.data.reader import preview, read_frame, read_source, read_text
from core.data.source import Source
from tests.core.data.forms import TABLES, Form, cells, expected, load
from tests.core.data.test_forms import pasted, write_xlsx


@pytest.mark.parametrize("row", [0, 1, 11, 23])
@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_stray_word_is_reported_with_its_row_and_each_remedy_mends_it(table, row):
    name = list(table)[-1]
    text = Form().text({**table, name: [*table[name][:row], "pending", *table[name][row + 1 :]]})
    with pytest.raises(Refusal, match=f'Row {row + 2}, column {name}: "pending" is not a number') as refused:
        pasted(text)
    as_gap, left_out, as_text = (pasted(text, **Source.read(r.changes).written()).table for r in refused.value.remedies)
    assert (as_gap[name].cell(row), len(as_gap)) == ("", 24)
    assert row + 2 not in left_out.row_numbers and len(left_out) == 23
    assert as_text[name].cell(row) == "pending"


@pytest.mark.parametrize("row", [0, 1, 2, 5])
def test_a_stray_word_in_the_only_number_column_is_not_taken_for_a_header_or_note(row):
    exposures = [*[1.5] * row, "tbd", *[2.5] * (5 - row)]
    with pytest.raises(Refusal, match=f"Row {row + 2}, column Exposure"):
        pasted(Form().text({"Name": list("uvwxyz"), "Exposure": exposures}))


def test_a_stray_word_far_down_is_found_but_does_not_block_a_column_left_out():
    text = "a,b\n" + "1,2\n" * 25_000 + "1,oops\n1,2\n"
    with pytest.raises(Refusal, match="Row 25002, column b"):
        pasted(text)
    assert pasted(text, columns={"A": "a"}).table["b"].kind == "text"


def test_day_and_month_that_cannot_be_told_apart_are_asked_for():
    text = "Date,x\n01/01/2024,1\n01/02/2024,2\n01/03/2024,3\n"
    with pytest.raises(Refusal, match=r"Row 3.*1 February 2024 or 2 January 2024.*date_order") as refused:
        pasted(text)
    assert [cells(pasted(text, **r.changes))[0][2] for r in refused.value.remedies] == ["2024-03-01", "2024-01-03"]


def test_one_late_date_settles_the_order():
    assert pasted("Date,x\n" + "01/02/2024,1\n" * 30_000 + "13/02/2024,1\n").source.date_order == "dmy"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1.234;7\n2.500;8\n", r'"1.234" can be 1.234 or 1234.*decimal'),
        ("a\tb\n1,234\t7\n2,500\t8\n", r'"1,234" can be 1234 or 1.234.*decimal'),
        ("a;b\n1,5;1\n2,5;2\n3.5;3\n", r'Row 4, column a: "3.5" is not a number where decimal is ","'),
        ("Date,x\n24-01-15,1\n24-01-30,1\n24-02-14,1\n24-02-20,1\n", "date_order"),
        ("Date,x\n2023-02-28,1\n2023-02-29,1\n", r'Row 3, column Date: "2023-02-29" is not a date'),
        ("Date,x\nsoon,1\n2023-02-27,1\n2023-02-28,1\n", r'Row 2, column Date: "soon" is not a date'),
        ("Date,x,y\n2023-02-26,shut,shut\n2023-02-27,1,2\n2023-02-28,1,2\n", r"Row 2, column x"),
        ("Date,x\n13/01/2023,1\n14/01/2023,1\n01/15/2023,1\n", r'Row 4.*date_order\) is "dmy"'),
        ("a,b\n1,2\n3,1,234.5\n5,6\n7,8\n", "Row 3 has 3 cells.*thousands comma"),
        ('a,b\nx,2\n"y,3\n"z",4\n', "Row 3 opens a quotation mark"),
        ("a,b\n1,2\n3,inf\n4,5\n", 'Row 3, column b: "inf"'),
        ("a,b\n1,2\n3,1e999\n4,5\n", 'Row 3, column b: "1e999"'),
        ("a,b\n1,2\n3,15²\n4,5\n", 'Row 3, column b: "15²"'),
        ("a,b\n1,2\na,b\n4,5\n6,7\n", 'Row 3, column a: "a"'),
        ("Name,Sector,x\na,Oil,3\nb,Oil,1\nc,Oil,1\nd,,tbd\n", "Row 5, column x"),
        ("a,b\n", "no rows of data"),
        ("\n \n", "empty"),
    ],
)
def test_what_would_be_a_guess_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        pasted(text)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Date,1,5\n2020-01-02,0.5,1.5\n2020-01-03,0.6,1.6\n", {"Date": "2020-01-03", "1": 0.6, "5": 1.6}),
        (
            "Price,Close,Close\nTicker,AAA,BBB\nDate,,\n2020-01-02,1,2\n2020-01-03,3,4\n",
            {"Date": "2020-01-03", "AAA": 3, "BBB": 4},
        ),
        (
            ",Bond,,Share,\nDate,Bid,Ask,Bid,Ask\n2020-01-02,1,2,3,4\n2020-01-03,5,6,7,8\n",
            {"Date": "2020-01-03", "Bond Bid": 5, "Bond Ask": 6, "Share Bid": 7, "Share Ask": 8},
        ),
        ("Rows,2\nDate,USD\n2020-01-02,1.5\n2020-01-03,2.5\n", {"Date": "2020-01-03", "USD": 2.5}),
        (",x\n2020-01-02,1.5\n2020-01-03,2.5\n", {"Column 1": "2020-01-03", "x": 2.5}),
        ("Loss amount\n1,5\n1 200,25\n", {"Loss amount": 1200.25}),
        ("sep=;\na;b\n1;2,5\n", {"a": 1, "b": 2.5}),
        ("a   b\n 1  2.5\n10  3.5\n", {"a": 10, "b": 3.5}),
        ("Month,x\n2020M01,1\n2020M02,2\n", {"Month": "2020-02-01", "x": 2}),
        ("Datum;x\n1. März 2020;1\n2. Mai 2020;2\n", {"Datum": "2020-05-02", "x": 2}),
        ("Loan ID,Region,x\n007,EU,1\n008,NA,2\n", {"Loan ID": "008", "Region": "NA", "x": 2}),
        ("Rating,x\n1,1\n2,1\n3,1\nD,2\n", {"Rating": "D", "x": 2}),
        ("Name,Sector,x\nShell,Oil,1\nEni,Oil,5\nTotal,Oil,2\n", {"Name": "Total", "Sector": "Oil", "x": 2}),
        ("Cell,x\nFire,1\nFire,1\nFIRE.,2\n", {"Cell": "Fire", "x": 2}),
        ("Name,x\na,1\nb,2\nc,4\n,7\n", {"Name": "c", "x": 4}),
        ("Name,Sector,x\na,Oil,3\nb,Oil,1\nTotal Energies,,2\n", {"Name": "Total Energies", "Sector": "", "x": 2}),
        ("Date,x\n" + "2020-01-02,1\n" * 9 + "\nMin,5\nStd dev,0.7\n", {"Date": "2020-01-02", "x": 1}),
        ('"x","y"\n"2020-01-01",1.5,2\n"2020-01-02",2.5,3\n', {"Column 1": "2020-01-02", "x": 2.5, "y": 3}),
        ("Rating,2019,2020\nAAA,0.01,0.02\nC,0.1,0.2\n", {"Rating": "C", "2019": 0.1, "2020": 0.2}),
        ("Name,Jan-20,Feb-20\na,1,2\nb,3,4\n", {"Name": "b", "Jan-20": 3, "Feb-20": 4}),
        (
            "Date,Time,x\n2020-01-02,09:30,1\n2020-01-02,9:31,2\n",
            {"Date": "2020-01-02 09:31:00", "Time": "9:31", "x": 2},
        ),
        ("Name,Amount\na,45000\nb,45001\n", {"Name": "b", "Amount": 45001}),
    ],
)
def test_awkward_layouts(text, columns):
    table = pasted(text).table
    assert {column.name: column.cell(-1) for column in table.columns} == columns


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("PD\n1%\n2%\n3\n", 'PD mixes units: "1%" in row 2 and "3" in row 4'),
        ("x\n$1\n€2\n", "Nothing is converted"),
        ("a,b,c\n1,2,3\n4,5\n7,8,9\n", "Cells are missing from row 3"),
        ("Date,A,Day,B\n" + "".join(f"2020-01-1{n},1,2020-01-2{n},2\n" for n in range(5)), "dates of its own"),
        ("a,a\n1,2\n", 'Two columns are called "a"'),
        ("1,2\n3,4\n", "No row of names"),
        ("a,b\n1,2\n3,#DIV/0!\n", "#DIV/0!, first in row 3"),
        ("Name,x\na,1\nSubtotal,1\nb,2\nc,9\n", "total in row 3"),
        ("a\tb\n250.000\t1\n300.000\t2\n", "point is taken as the decimal mark"),
    ],
)
def test_doubts_become_warnings(text, words):
    assert [notice.severity for notice in pasted(text).notices if words in notice.text] == ["warning"]


def test_every_detection_can_be_overridden(tmp_path):
    path = tmp_path / "odd.txt"
    path.write_bytes("skip:me\nDzień:Łódź:Kod\n(a):(b):(c)\n01-02-03:1.234:1\n02-02-03:-99:2\n9:9:9\n".encode("cp1250"))
    options = {"encoding": "cp1250", "separator": ":", "decimal": ",", "date_order": "ymd", "missing": ("-99",)}
    loaded = load(path, **options, header_row=2, first_row=4, last_row=5, types={"kod": "text"})
    assert loaded.table.names() == ("Dzień", "Łódź", "Kod")
    assert cells(loaded) == [["2001-02-03", "2002-02-03"], [1234, ""], ["1", "2"]]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, {}, "cannot be read: no such file"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not a table"),
        (b"<html>\n<body><table>", {}, "HTML"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", {}, "damaged"),
        (b"a\n\xe9\n", {"encoding": "utf-8"}, "not in utf-8"),
        (b"a\n1\n", {"encoding": "zlib"}, "Unknown encoding"),
        (b"a\n1\n", {"types": {"b": "text"}}, 'types: Unknown column "b"'),
        (b"a\n1\n", {"header_row": 9}, r"header_row\) is 9"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(content, options, message, tmp_path):
    if content is not None:
        (tmp_path / "bad.xls").write_bytes(content)
    with pytest.raises(InputError, match=rf"^bad\.xls: .*{message}"):
        load(tmp_path / "bad.xls", **options)


def test_the_limits(tmp_path, monkeypatch):
    def wide(count):
        return ",".join(f"c{n}" for n in range(count)) + ("\n" + ",".join("1" * count)) * 2

    assert len(pasted(wide(2000)).table.columns) == 2000
    with pytest.raises(InputError, match="5,001 columns; the limit is 5,000"):
        pasted(wide(5001))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 2**28)
    with pytest.raises(InputError, match=r"is 2\.25 GB; the limit is 2 GB"):
        load(tmp_path / "huge.csv")
    monkeypatch.setattr(limits, "MOST_ROWS", 1000)
    with pytest.raises(InputError, match="limit of 1,000"):
        pasted("x\n" + "1\n" * 1001)
    monkeypatch.setattr(limits, "MOST_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", " " * 20_000)
    with pytest.raises(InputError, match="unpacks to"):
        load(tmp_path / "packed.xlsx")


def test_a_sheet_with_a_cell_in_the_far_corner_is_refused(tmp_path):
    path = write_xlsx(tmp_path / "far.xlsx", {"Data": [["x"], [1], *[[]] * 1_000_000, [*[None] * 16_000, 1]]})
    with pytest.raises(InputError, match="limit"):
        load(path)


def test_an_error_in_a_workbook_is_not_a_silent_gap(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Name", "PD"])
        sheet.write_column(1, 0, list("abc"))
        sheet.write_column(1, 1, [0.1, 0.2])
        sheet.write_formula(3, 1, "=1/0", None, "#DIV/0!")
    loaded = load(tmp_path / "book.xlsx")
    assert cells(loaded)[1] == [0.1, 0.2, ""] and "check PD" in loaded.notices[0].text


def test_reading_can_be_cancelled(tmp_path):
    stop = threading.Event()
    (tmp_path / "long.csv").write_text("x\n" + "1\n" * 50_000)
    with pytest.raises(Cancelled):
        read_source(Source(file=str(tmp_path / "long.csv")), Progress(lambda done: done > 0.5 and stop.set(), stop))


def test_a_preview_shows_what_was_detected_even_when_it_must_ask():
    text = "Title\nDate;x\n01/02/2024;1,5\n"
    found = preview(Source(), Progress(), text)
    assert (found.source.separator, found.source.decimal, found.source.header_row) == (";", ",", 2)
    assert found.rows[2] == ["01/02/2024", "1,5"] and found.loaded is None and len(found.problem.remedies) == 2
    assert cells(read_text(text, Source(date_order="mdy"), Progress())) == [["2024-01-02"], [1.5]]


def framed(frame, **options):
    return read_frame(frame, Source(**options), Progress())


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_data_frame_gives_the_same_table_as_its_file(table):
    assert cells(framed(pd.DataFrame(table))) == expected(table)


def test_a_data_frame_is_checked_like_a_file():
    dated = pd.DataFrame({" x ": ["1.5", "N/A", 3.25]}, index=pd.date_range("2020-01-01", periods=3, tz="Asia/Tokyo"))
    assert cells(framed(dated)) == [["2020-01-01", "2020-01-02", "2020-01-03"], [1.5, "", 3.25]]
    for frame, message in (
        (pd.DataFrame({"x": [1.0, "oops", 2.0]}), 'Row 2, column x: "oops"'),
        (pd.DataFrame({"x": [1.0, np.inf]}), 'Row 2, column x: "inf"'),
        (pd.DataFrame([[1, 2]], columns=["x", "x "]), 'Two columns are called "x"'),
        (pd.DataFrame({"Date": ["01/02/2024"]}), "date_order"),
        (pd.DataFrame(), "empty"),
    ):
        with pytest.raises(InputError, match=message):
            framed(frame)


@pytest.mark.parametrize(("sheet", "blamed"), [("Clean", False), ("Faulty", True)])
def test_an_error_on_another_sheet_is_not_blamed_on_this_one(tmp_path, sheet, blamed):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for name in ("Faulty", "Clean"):
            page = book.add_worksheet(name)
            page.write_column(0, 0, ["Name", *"abc"])
            page.write_column(0, 1, ["PD", 0.1, 0.2])
        book.get_worksheet_by_name("Faulty").write_formula(3, 1, "=1/0", None, "#DIV/0!")
    notices = read_source(Source(file=str(tmp_path / "book.xlsx"), sheet=sheet), Progress()).notices
    assert any(notice.key == "spreadsheet_errors" for notice in notices) == blamed
