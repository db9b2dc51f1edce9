"""Joining, editing and sampling, against pandas and figures worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import cotail
from core.base.errors import InputError
from core.base.notices import Refusal
from core.base.progress import Progress
from core.data.dataset import Dataset, Recipe
from core.data.preparing import proposed_columns
from core.data.reader import read_frame
from core.data.sample import take_sample
from core.data.source import Source
from core.study.files import open_study
from tests.core.data.forms import FORMS, TABLES, load
from tests.core.data.test_forms import pasted
from tests.core.results import said
from tests.support import shared, write_prices


def dataset(*texts, **recipe):
    return Dataset(tuple(map(pasted, texts)), Recipe.read(recipe))


def framed(frame, **recipe):
    return Dataset((read_frame(frame, Source(), Progress()),), Recipe.read(recipe))


@pytest.fixture
def prices(tmp_path):
    frame = pd.read_csv(write_prices(tmp_path / "p.csv"), index_col=0, parse_dates=True)
    frame.iloc[[9, 44, 102], 1] = np.nan
    return frame


@pytest.mark.parametrize(("sampling", "period"), [("weekly", "W-SUN"), ("monthly", "M")])
def test_sampling_takes_the_last_complete_row_of_each_period(prices, sampling, period):
    complete = prices.dropna()
    ends = complete.groupby(complete.index.to_period(period)).tail(1)
    sample = take_sample(framed(prices, sampling=sampling, transform="simple_return"))
    assert sample.values == pytest.approx(ends.pct_change().dropna().to_numpy(), abs=1e-15)
    assert (sample.dates == ends.index[1:].to_numpy()).all()


def test_each_variable_has_its_own_transform_inversion_and_shift(prices):
    recipe = {"transform": {"a": "log_return", "B": "difference"}, "invert": ["A"], "shift": {"B": 1}}
    sample = take_sample(framed(prices, **recipe, start="2020-02-03", end="2020-12-31"))
    kept = prices.loc["2020-02-03":"2020-12-31"].dropna()
    wanted = pd.concat([np.log(1 / kept.A).diff(), kept.B.diff().shift(1), kept.C], axis=1).dropna()
    assert sample.values == pytest.approx(wanted.to_numpy(), abs=1e-14)
    assert (sample.dates == wanted.index.to_numpy()).all()


@pytest.mark.parametrize(("price", "words"), [(0, "0"), (-37.63, "-37.63")])
def test_a_price_with_no_return_is_named_and_differences_are_offered(prices, price, words):
    prices.loc["2020-04-20", "C"] = price
    data = framed(prices, transform="log_return")
    with pytest.raises(Refusal, match=f"C has a price of {words} on 2020-04-20") as refused:
        take_sample(data)
    mended = take_sample(data.changed(**refused.value.remedies[0].changes))
    assert mended.transforms == ("log_return", "log_return", "difference")


def test_a_repeated_date_is_an_error_in_prices_but_not_in_loss_events():
    text = "Date,x\n2020-01-06,4\n2020-01-03,3\n2020-01-03,2\n2020-01-02,1\n"
    events = take_sample(dataset(text))
    assert (events.values.ravel().tolist(), events.notices) == ([1, 2, 3, 4], ())
    with pytest.raises(Refusal, match="2020-01-03 is in both row 3 and row 4") as refused:
        take_sample(dataset(text, transform="difference"))
    last, first = (dataset(text, **remedy.changes) for remedy in refused.value.remedies)
    assert (last.table["x"].values.tolist(), first.table["x"].values.tolist()) == ([1, 3, 4], [1, 2, 4])
    assert "Left out 1 row with a repeated date" in said(last)


def test_the_return_over_the_krona_s_nine_years_without_a_quote_is_left_out():
    data = Dataset((load(shared("data/eurofxref-hist.csv")),), Recipe(transform="log_return"))
    sample = take_sample(data, ["ISK"])
    assert len(sample) == (~data.table["ISK"].missing).sum() - 2
    assert np.datetime64("2018-02-01") not in sample.dates
    assert "from 2008-12-09 to 2018-02-01" in said(sample)


def test_only_a_gap_of_over_ten_steps_is_left_out():
    days = np.datetime64("2020-01-01") + np.cumsum([0, 1, 1, 10, 1, 11, 1, 1])
    sample = take_sample(framed(pd.DataFrame({"x": 2.0 ** np.arange(8)}, index=days), transform="difference"))
    assert sample.values.ravel().tolist() == [1, 2, 4, 8, 32, 64]


def test_splits_stale_prices_and_levels_are_pointed_out(prices):
    assert [notice.severity for notice in take_sample(framed(prices, transform="log_return")).notices] == ["info"]
    assert "A, B and C look like price levels" in said(take_sample(framed(prices)))
    assert take_sample(framed(prices[["A"]] - 200)).notices[0].remedies[0].changes == {"transform": "difference"}
    prices.loc["2020-08-31":, "A"] /= 4
    prices.loc["2020-06-01":"2020-06-12", "C"] = 90.0
    words = said(take_sample(framed(prices, transform="log_return")))
    assert "A is divided by 4 on 2020-08-31" in words
    assert "C stands still for 10 rows, starting on 2020-06-01" in words


def test_a_join_keeps_every_date_and_names_clashing_columns_after_their_files(prices, tmp_path):
    left, right = prices.iloc[::2][["A"]], prices.iloc[::-3][["B"]].set_axis(["A"], axis=1)
    left.to_csv(tmp_path / "one.csv")
    right.set_axis(right.index + pd.Timedelta(hours=16)).to_csv(tmp_path / "two.csv")
    joined = Dataset((load(tmp_path / "one.csv"), load(tmp_path / "two.csv")), Recipe())
    wanted = left.join(right.add_suffix("2"), how="outer")
    assert joined.variables() == ("one A", "two A")
    assert (joined.table.dates == wanted.index.to_numpy()).all()
    np.testing.assert_array_equal(joined.table["two A"].values, wanted["A2"])
    assert "joined on the day" in said(joined)


@pytest.mark.parametrize(
    ("texts", "recipe", "message"),
    [
        (["Date,x\n2020-01-02,1\n", "y\n1\n"], {}, "no date column"),
        (["Date,x\n2020-01-02,1\n", "Date,y\n2020-01-02,1\n2020-01-02,2\n"], {}, "row 2 and row 3"),
        (["Date,x\n2020-01-02,1\n"], {"start": "2021-01-01"}, "runs from 2020-01-02"),
        (["x\n1\n"], {"sampling": "weekly"}, "need a date column"),
        (["x\n1\n0\n"], {"invert": ["x"]}, "x is 0 in row 3"),
        (["x\n1\n"], {"shift": {"y": 1}}, 'shift: Unknown variable "y"'),
    ],
)
def test_a_recipe_that_cannot_work_says_why(texts, recipe, message):
    with pytest.raises(InputError, match=message):
        len(dataset(*texts, **recipe).table)


def test_the_adjusted_close_is_proposed_under_the_file_s_name(tmp_path):
    (tmp_path / "ACME.csv").write_text("Date,Open,High,Low,Close,Adj Close\n2020-01-02,1,2,3,4,5\n")
    assert proposed_columns(load(tmp_path / "ACME.csv"), joining=False) == {"ACME": "Adj Close"}


def test_an_edit_is_a_patch_that_finds_its_row_after_sorting():
    data = dataset("Date,Sector,PD\n2020-01-03,Oil,0.3\n2020-01-02,Gas,0.2\n")
    edited = data.with_cell(0, "PD", "5%").with_cell(1, "sector", "Banks")
    assert [edited.table[name].cell(row) for name, row in (("PD", 0), ("Sector", 1))] == [0.05, "Banks"]
    assert edited.files is data.files and edited.fingerprint != data.fingerprint
    assert "PD in row 3 and Sector in row 2" in said(edited)
    assert data.with_cell(0, "PD", 0.5).with_cell(0, "PD", "0.2").fingerprint == data.fingerprint
    for column, text in (("PD", "high"), ("Date", "3/1/2020")):
        with pytest.raises(InputError, match=f'"{text}" is not a'):
            data.with_cell(0, column, text)


def test_an_edit_is_not_applied_to_another_loan_after_a_reload():
    edited = dataset("Name,PD\na,0.1\nb,0.2\n").with_cell(1, "PD", 0.9)
    reloaded = edited.with_files((pasted("Name,PD\nnew,0.5\na,0.1\nb,0.2\n"),))
    assert reloaded.table["PD"].values.tolist() == [0.5, 0.1, 0.2]
    assert reloaded.changed(**reloaded.notices[0].remedies[0].changes).recipe.edits == ()


def test_settings_by_column_follow_a_new_name():
    text = "x,y\n1,2\n4,5\n"
    data = dataset(text, invert=["x", "y"], transform={"x": "difference"}).with_files(
        (pasted(text, columns={"z": "x"}),)
    )
    assert (data.recipe.invert, take_sample(data).values.tolist()) == (("z",), [[-0.75]])


def test_a_saved_study_keeps_the_table_what_was_detected_and_the_edits(tmp_path):
    path = FORMS["thousands points"].write(TABLES["loans"], tmp_path / "book.csv")
    path.write_text("Title\n" + path.read_text("utf-8"), "utf-8")
    study = cotail.Study()
    study.add_data("book", path, edits=[{"row": 3, "column": "PD", "value": 1}])
    study.add_analysis("look", "summary", data="book")
    result = study.run()["look"]
    assert result.tables["columns"]["max"].iloc[-1] == 1
    assert any("book.csv: Row 1 is above the data" in notice["text"] for notice in result.notices)
    study.save(tmp_path / "saved.cotail")
    path.unlink()
    data = open_study(tmp_path / "saved.cotail", Progress()).datasets["book"]
    source = data.files[0].source
    assert (source.separator, source.decimal, source.header_row, source.types["Start"]) == (";", ",", 2, "date")
    assert (data.table["PD"].cell(0), data.table.row_numbers[0], len(data.notices)) == (1, 3, 2)
