"""Every way of writing a table gives the values that were written, to the last bit."""

import datetime
import gzip
import zipfile
from dataclasses import replace

import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from odf import opendocument
from odf import table as odf_table
from odf import text as odf_text

from core.base.errors import InputError
from core.base.progress import Progress
from core.data.reader import read_source, read_text
from core.data.source import Source
from core.data.spelling import read_number
from tests.core.data.forms import FORMS, TABLES, Form, cells, expected, load
from tests.support import shared

every_table = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)
TYPED = Form(number=lambda x: x, date=lambda day: day)


@every_table
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_form_reads_like_the_clean_file_and_again_from_what_was_detected(table, form, tmp_path):
    loaded = load(form.write(table, tmp_path / "table.csv"))
    assert cells(loaded) == expected(table)
    assert all(name in loaded.table for name in table if name != "Start")
    assert not [notice for notice in loaded.notices if notice.severity != "info"]
    assert read_source(loaded.source, Progress()).table.digest == loaded.table.digest


def write_xlsx(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def write_xls(path, sheets):
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(number, column, value, *[style] * isinstance(value, datetime.date))
    book.save(path)


def write_ods(path, sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := odf_table.Table(name=name))
        for row in rows:
            sheet.addElement(line := odf_table.TableRow())
            for value in row:
                kind = {float: {"valuetype": "float", "value": value}, str: {"valuetype": "string"}}
                line.addElement(
                    cell := odf_table.TableCell(**kind.get(type(value), {"valuetype": "date", "datevalue": value}))
                )
                cell.addElement(odf_text.P(text=str(value)))
    book.save(path)


@every_table
@pytest.mark.parametrize("write", [write_xlsx, write_xls, write_ods])
def test_a_workbook_is_read_from_its_table_and_not_its_cover(table, write, tmp_path):
    path = tmp_path / f"book.{write.__name__[6:]}"
    rows = [["Export"], [""], *TYPED.rows(table)]
    write(path, {"Cover": [["Read me"]], "Figures": rows, "Few": [["x"], [1.5], [2.5]]})
    loaded = load(path)
    assert cells(loaded) == expected(table)
    assert (loaded.source.sheet, loaded.source.header_row, loaded.table.row_numbers[0]) == ("Figures", 3, 4)
    assert cells(load(path, sheet="few")) == [[1.5, 2.5]]


def test_a_workbook_keeps_its_row_numbers_and_its_typed_numbers_beside_decimal_commas(tmp_path):
    rows = [[], [], ["", "a", "b"], ["", 1.234, "2,5"], ["", 2.345, "1.000,25"], ["", 3.5, 0.125]]
    loaded = load(write_xlsx(tmp_path / "book.xlsx", {"Data": rows}))
    assert cells(loaded) == [[1.234, 2.345, 3.5], [2.5, 1000.25, 0.125]]
    assert loaded.table.row_numbers.tolist() == [4, 5, 6]


@every_table
def test_the_clipboard_and_archives_are_read_like_a_file(table, tmp_path):
    text = Form(separator="\t", ending="\r\n").text(table)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("table.tsv", text)
    (tmp_path / "a.tsv.gz").write_bytes(gzip.compress(text.encode()))
    for loaded in (read_text(text, Source(), Progress()), load(tmp_path / "a.zip"), load(tmp_path / "a.tsv.gz")):
        assert cells(loaded) == expected(table)


@pytest.mark.parametrize(
    ("name", "rows", "column", "total"),
    [
        ("credit_portfolio_gcpm", 3000, "EAD", 1_502_408_338.52),
        ("lending_club_2018q1", 10_000, "balance", 144_589_166.10),
        ("danish", 2167, "Total", None),
        ("eurofxref-hist", 7142, "ISK", None),
        ("eustocks", 1860, "DAX", None),
        ("loss_alae", 1500, "alae", None),
        ("nasdaq", 5031, "Adj Close", None),
        ("sp500", 5031, "Adj Close", None),
        ("sp_defaults", 20, "year", 39_810),
        ("us_stocks20", 2501, "XOM", None),
        ("wti", 8611, "DCOILWTICO", None),
    ],
)
def test_published_files_load_as_they_are(name, rows, column, total):
    loaded = load(shared(f"data/{name}.csv"))
    assert (len(loaded.table), loaded.table[column].kind, loaded.notices) == (rows, "number", ())
    if total:
        assert loaded.table[column].values.sum() == pytest.approx(total, abs=0.005)


def pasted(text, **options):
    return read_text(text, Source(**options), Progress())


@seeded
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=30), st.integers(0, 20))
def test_numbers_are_rounded_as_python_rounds_them(values, digits):
    written = [repr(x) for x in values] + [f"{x / 16:.{digits}e}" for x in values] + ["9007199254740993", "1e23"]
    table = pasted("\n".join(["x", *written]), last_row=99, decimal=".").table  # 1.875 alone would be a question
    assert table["x"].values.tolist() == list(map(float, written))


@seeded
@given(st.lists(st.text("0123456789.,-+eE $%", min_size=1, max_size=9), min_size=1, max_size=8), st.sampled_from(".,"))
def test_the_kernel_accepts_no_number_that_the_rules_refuse(words, mark):
    for word in (word for word in words if any(map(str.isdigit, word))):
        options = {"types": {"x": "number"}, "decimal": mark, "separator": ";", "header_row": 1, "first_row": 2}
        try:
            found = pasted(f"x\n{word}\n", **options).table["x"].values[0]
        except InputError:
            found = None
        assert found == (read_number(word, mark) or [None])[0]


@seeded
@given(st.lists(st.datetimes(datetime.datetime(1600, 1, 1)), min_size=1, max_size=20))
def test_dates_agree_with_the_calendar(moments):
    for pattern, order in (("%Y-%m-%d %H:%M:%S", None), ("%d.%m.%Y %H:%M:%S", "dmy"), ("%m/%d/%Y %I:%M:%S %p", "mdy")):
        loaded = pasted("\n".join(["When", *(moment.strftime(pattern) for moment in moments)]), date_order=order)
        assert loaded.table.dates.tolist() == [moment.replace(microsecond=0) for moment in moments]


@seeded
@given(
    st.sampled_from(list(TABLES)),
    st.fixed_dictionaries(
        {
            part: st.sampled_from([getattr(form, part) for form in FORMS.values() if form.name is str])
            for part in ("number", "date", "gap", "separator", "quoting", "ending", "arrange")
        }
    ),
)
def test_forms_can_be_mixed(name, parts):
    assert cells(pasted(replace(Form(), **parts).text(TABLES[name]))) == expected(TABLES[name])


def test_a_semicolon_parts_cells_under_a_title_but_not_inside_labels():
    rows = "".join(f"2020-01-0{day};{day},5\n" for day in range(1, 9))
    assert cells(pasted(f"Prices, daily\nDate;Price, EUR\n{rows}"))[1][0] == 1.5
    rows = "".join(f"x;{day},0.5\n" for day in range(9))
    assert cells(pasted(f"Label,Value\n{rows}"))[0][0] == "x;0"


@seeded
@given(st.lists(st.text('ab,;"\n é', min_size=1, max_size=6), min_size=3, max_size=10))
def test_any_quoted_label_comes_back(labels):
    table = {"Label": [f"x{label}{at}" for at, label in enumerate(labels)], "Value": [0.5] * len(labels)}
    assert cells(pasted(Form().text(table)))[0] == [" ".join(label.split()) for label in table["Label"]]


@settings(seeded, max_examples=400)
@given(
    st.lists(
        st.sampled_from([*'1,;"\t\n\n\r .-%(x\x01', "12", "2020-01-31", "1/2/20", "Date", "N/A", "Total"]), max_size=30
    )
)
def test_any_text_gives_a_table_or_an_input_error(pieces):
    try:
        table = pasted("".join(pieces)).table
    except InputError as error:
        assert str(error)
    else:
        assert {len(column.values) for column in table.columns} == {len(table.row_numbers)}


def test_a_workbook_with_macros_is_read(tmp_path):
    (tmp_path / "macros.bin").write_bytes(b"not run")
    with xlsxwriter.Workbook(tmp_path / "book.xlsm") as book:
        book.add_vba_project(str(tmp_path / "macros.bin"))
        book.add_worksheet().write_column(0, 0, ["Price", 1.5, 2.5])
    table = read_source(Source(file=str(tmp_path / "book.xlsm")), Progress()).table
    assert table["Price"].values.tolist() == [1.5, 2.5]
