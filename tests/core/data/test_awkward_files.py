"""Files as analysts bring them. Each is built here from values that are known, in more than one spelling."""

import datetime
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from core.base.errors import InputError
from core.base.progress import Progress
from core.data.reader import read_frame, read_source, read_text
from core.data.source import Source
from tests.core.results import said

DAYS = pd.bdate_range("2021-03-01", periods=60)
VALUES = np.round(np.random.default_rng(1).uniform(3, 4, 60), 2)


def read(*lines, **options):
    return read_text("\n".join(lines), Source.read(options), Progress())


def rows(first, second=VALUES, separator=","):
    return [f"{a}{separator}{b}" for a, b in zip(first, second, strict=False)]


def days_of(loaded):
    return pd.DatetimeIndex(loaded.table.dates).tolist()


@pytest.mark.parametrize("name", ["Obligor", "Customer number", "Loan ID", "Kunde"])
def test_long_identifiers_keep_every_digit(name):
    numbers = [310045007700010001 + n for n in range(30)]
    for loaded in (
        read(f"{name},EAD", *rows(numbers)),
        read_frame(pd.DataFrame({name: numbers, "EAD": VALUES[:30]}), Source(), Progress()),
    ):
        assert loaded.table[name].labels == tuple(map(str, numbers))


def test_short_identifiers_are_text_and_quantities_are_not():
    table = read("Loan No,Current account,Obligors", *(f"{n},{n},{n}" for n in range(1, 30))).table
    assert [column.kind for column in table.columns] == ["text", "number", "number"]


def test_identifiers_that_a_spreadsheet_rounded_are_named():
    assert "rounded" in said(read("Obligor,EAD", *rows(["3.10045E+17"] * 20)))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["25.00K", "1.20M", "0", "3k"], [25e3, 1.2e6, 0, 3e3]),
        (["$1.5bn", "$300m", "(2.5K)", "$4"], [1.5e9, 3e8, -2500, 4]),
        (["1,5 Mio.", "2,25 Mio.", "3,1 Mrd.", "7,5"], [1.5e6, 2.25e6, 3.1e9, 7.5]),
        (["3.10", "3.12 p", "3.2*", "3.3 (e)", "3.4", "3.5", "3.6", "…"], [3.1, 3.12, 3.2, 3.3, 3.4, 3.5, 3.6, np.nan]),
    ],
)
def test_abbreviated_and_flagged_numbers(cells, values):
    np.testing.assert_array_equal(read("Date;Loss", *rows(DAYS.date, cells, ";")).table["Loss"].values, values)


def test_letters_that_may_be_a_unit_are_not_dropped():
    with pytest.raises(InputError, match="312p"):
        read("Date,Price", *rows(DAYS.date, [*VALUES[:20], "312p"]))
    assert read("Tenor,Rate", *rows(["1M", "3M", "6M", "12M"])).table["Tenor"].kind == "text"


@pytest.mark.parametrize("ticks", [[1] * 60, [10**3] * 60, [10**6] * 60, [10**9] * 60, [1] * 20 + [10**6] * 40])
def test_unix_time_in_any_unit(ticks):
    stamps = [int(day.timestamp()) * each for day, each in zip(DAYS, ticks, strict=True)]
    assert days_of(read("timestamp,close", *rows(stamps))) == DAYS.tolist()


@pytest.mark.parametrize(("head", "form"), [("", "%Y%m"), ("yyyymm", "%Y%m"), ("Date", "%Y.%m")])
def test_months_written_as_numbers(head, form):
    months = pd.date_range("1998-01-01", periods=60, freq="MS")
    cells = [month.strftime(form).removesuffix("0") if "." in form else month.strftime(form) for month in months]
    assert days_of(read(f"{head},Fund", *rows(cells))) == months.tolist()


@pytest.mark.parametrize("form", ["%m/%d/%y", "%d-%b-%y"])
@pytest.mark.parametrize("step", [1, -1])
def test_the_order_of_the_rows_settles_the_century(form, step):
    ends = pd.date_range("1940-12-31", periods=60, freq="YE")[::step]
    assert days_of(read("Date,Index", *rows(ends.strftime(form)))) == ends.tolist()


def test_maturities_far_ahead_keep_their_century():
    ends = pd.to_datetime([f"{year}-06-30" for year in np.random.default_rng(1).integers(2026, 2062, 60)])
    assert days_of(read("Maturity date,EAD", *rows(ends.strftime("%d/%m/%y")))) == ends.tolist()


def test_a_short_year_that_may_come_first_is_asked_about():
    days = pd.Timestamp("2019-01-01") + pd.to_timedelta(np.random.default_rng(2).integers(0, 1400, 60), "D")
    days = days[days.day <= 28]
    with pytest.raises(InputError, match="ymd"):
        read("Date,Loss", *rows(days.strftime("%y-%m-%d")))
    assert days_of(read("Date,Loss", *rows(days.strftime("%d-%m-%y")))) == days.tolist()


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo", "America/New_York"])
def test_local_midnight_in_utc_stays_on_its_day(zone):
    stamps = DAYS.tz_localize(zone).tz_convert("UTC")
    frame = read_frame(pd.DataFrame({"A": VALUES}, stamps), Source(), Progress())
    for loaded in (frame, read("time,A", *rows(stamps.strftime("%Y-%m-%dT%H:%M:%SZ")))):
        assert [day.date() for day in days_of(loaded)] == DAYS.date.tolist()


def workbook(path, cells):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([("Date", "Close"), *cells]):
            sheet.write_row(number, 0, row)
    return path


def test_days_and_months_that_a_spreadsheet_swapped_are_put_back(tmp_path):
    bent = [datetime.datetime(d.year, d.day, d.month) if d.day <= 12 else d.strftime("%m/%d/%Y") for d in DAYS]
    path = workbook(tmp_path / "bent.xlsx", zip(bent, VALUES, strict=True))
    loaded = read_source(Source(file=str(path)), Progress())
    assert days_of(loaded) == DAYS.tolist() and "swapped" in said(loaded)


@pytest.mark.parametrize("renamed", [("/", "\\"), ("xl/", ""), ("xl/", "book/")])
def test_a_workbook_is_read_however_it_is_packed(tmp_path, renamed):
    usual = workbook(tmp_path / "usual.xlsx", zip(DAYS.to_pydatetime(), VALUES, strict=True))
    with zipfile.ZipFile(usual) as old, zipfile.ZipFile(tmp_path / "odd.xlsx", "w") as new:
        for name in old.namelist():
            member = zipfile.ZipInfo()
            member.filename = name.replace(*renamed)
            new.writestr(
                member, old.read(name).replace(b'"xl/', f'"{renamed[1] if "xl" in renamed[0] else "xl/"}'.encode())
            )
    np.testing.assert_array_equal(
        read_source(Source(file=str(tmp_path / "odd.xlsx")), Progress()).table["Close"].values, VALUES
    )


@pytest.mark.parametrize(
    "after",
    [
        ["", "Yearly", "Date,Fund", *rows(range(1900, 2000), np.arange(100) / 3)],
        ["", "Desk,Limit,Used", "Rates,10,4", "Credit,20,5"],
        [",Latest is an estimate"],
    ],
)
def test_what_follows_the_table_is_left_out_and_named(after):
    loaded = read("Date,Fund", *rows(DAYS.date), *after)
    np.testing.assert_array_equal(loaded.table["Fund"].values, VALUES)
    assert "Row 6" in said(loaded)


@pytest.mark.parametrize("label", ["Account Total", "Summe Depot", "Portfolio", ""])
@pytest.mark.parametrize("first", [False, True])
def test_a_total_is_no_loan(label, first):
    loans, total = rows(f"L{n}" for n in range(60)), f"{label},{VALUES.sum():.2f}"
    np.testing.assert_array_equal(
        read("Issuer,EAD", *([total, *loans] if first else [*loans, total])).table["EAD"].values, VALUES
    )


def test_subtotals_are_named_and_a_large_borrower_stays():
    loans = rows(f"L{n}" for n in range(60))
    for label in ("Retail total", ""):
        assert "skip_rows" in said(read("Issuer,EAD", *loans[:30], f"{label},{VALUES[:30].sum():.2f}", *loans[30:]))
    assert len(read("Issuer,EAD", *loans, f"Giant plc,{VALUES.sum():.2f}").table) == 61
