import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cotail
from tests.core.books.support import HISTORICAL, POSITIONS, SETTINGS, TENORS, market, run, study_of, values
from tests.support import warnings

SHARES = {"name": "Good", "factor": "A", "quantity": 10, "currency": "EUR"}
PUT, BOND = POSITIONS[2], POSITIONS[4]


def frame(*positions):
    return pd.DataFrame([SHARES, *({"currency": "EUR"} | each | {"name": "Bad"} for each in positions)])


def refusal(*arguments, **book):
    with pytest.raises(cotail.InputError) as caught:
        values(*arguments, **book)
    return caught.value


@pytest.mark.parametrize(
    ("position", "words"),
    [
        ({"factor": "ZZZ", "quantity": 1}, "no series for ZZZ"),
        ({"factor": "B", "quantity": 1, "currency": "CHF"}, "exchange rate"),
        ({"factor": "B"}, "needs quantity or amount"),
        ({"factor": "B", "quantity": 1, "type": "swap"}, '"swap"'),
        ({"factor": "B", "quantity": 1, "strike": 40}, "no option or bond"),
        ({"factor": "B", "quantity": 1, "desk": "Total"}, "whole book"),
        ({"factor": "B", "quantity": -1, "side": "Long"}, "negative"),
        (PUT | {"maturity": datetime.date(2022, 11, 30)}, "not after the valuation date"),
        (PUT | {"type": "American option", "right": "put"}, "American"),
        (PUT | {"strike": 0}, "strike"),
        (PUT | {"Exercise Style": "American"}, "early exercise"),
        ({"type": "Cash", "factor": "B", "quantity": 100}, "ticker is that of a price"),
        ({"type": "sensitivity", "factor": "B", "delta": 0.55, "quantity": -200}, "whole position"),
        ({"factor": "B", "delta": 1e6, "side": "Short"}, "whole position"),
        ({"desk": "Equities total", "quantity": 10}, "A total"),
        ({"factor": "B", "Market Value (EUR)": 10, "currency": "USD"}, "names another currency"),
        (PUT | {"volatility_factor": None}, "needs volatility"),
        (BOND | {"curve": "UST"}, "UST"),
        (BOND | {"coupon": None}, "needs coupon"),
        (BOND | {"frequency": 5}, "coupons in a year"),
        (BOND | {"maturity": 2031}, "over 100 years"),
        (BOND | {"quantity": None, "amount": 1e6}, "needs quantity"),
    ],
)
def test_a_row_that_cannot_be_valued_is_named_and_can_be_left_out_aloud(position, words):
    error = refusal(frame(position))
    assert words in str(error) and "row 2 (Bad)" in str(error)
    result = values(frame(position), **error.remedies[-1].changes)
    assert result.tables["desks"]["value"][0] == approx(1000) and "leaves out 1 position: row 2 (Bad)" in warnings(
        result
    )


def test_faults_come_together_and_their_first_remedies_lead_to_the_right_value():
    held = pd.DataFrame(POSITIONS).replace({"A": "A US Equity"}).assign(coupon=lambda table: 100 * table["coupon"])
    book, labels = {"currency": "", "fx": {}, "curves": {}, "units": {}}, []
    for _ in range(3):
        for notice in refusal(held, **book).notices:
            labels.append(notice.remedies[0].label)
            book |= notice.remedies[0].changes
    assert labels == [
        "The column is in percent", "Use A for A US Equity", "Report in EUR", "1 EUR = 1.1000 USD",
        "Use Y1 to Y30 as zero rates", "It is in percent",
    ]  # fmt: skip
    assert values(held, **book).tables["desks"]["value"].tolist() == approx(values().tables["desks"]["value"].tolist())


def test_an_export_with_its_own_words_is_read(tmp_path):
    (tmp_path / "export.csv").write_text(
        "Position report\n\n"
        "Security Name;Portfolio;Strategy;Instrument Type;Ticker;Underlying;Put/Call;Buy/Sell;Qty;Nominal;"
        "Contract Size;Ccy;Strike Price;Expiry;Implied Vol (%);Risk-free rate (%);Div Yield (%);Coupon (%);"
        "Freq;Trader\n"
        "A shares;Equities;One;Equity;a;;;Buy;5.000;;1;USD;;;;;;;;X\n"
        "B shares;Equities;Two;Stock;B;;;Sell;8.000;;1;EUR;;;;;;;;X\n"
        "Calls;Options;;Option;A 06/23 C110;A;C;Buy;40;;100;USD;110,00;16.06.2023;30,0;3,0;1,0;;;Y\n"
        "Bond;Rates;;Government Bond;DE0001;;;Buy;;2.000.000;;EUR;;31.08.2040;;;;4,000;Semi-annual;Y\n"
        "Cash;Rates;;Cash;;;;Sell;;300.000;;USD;;;;;;;;Y\n",
        encoding="utf-8",
    )
    result, typed = values(tmp_path / "export.csv"), values([each for each in POSITIONS if each is not PUT])
    for key in ("positions", "desks"):
        assert result.tables[key]["value"].tolist() == approx(typed.tables[key]["value"].tolist())
    assert result.tables["desks"]["desk"].tolist() == typed.tables["desks"]["desk"].tolist()
    assert any("not used: Trader" in each["text"] for each in result.notices)


@pytest.mark.parametrize(
    ("position", "words"),
    [
        ({"factor": "B", "quantity": 100, "amount": 40}, "from the file's own amount"),
        (PUT | {"currency": "EUR", "Market Value (EUR)": -5e6}, "from the file's own amount"),
        (BOND | {"amount": 2.2e9}, "from the file's own amount"),
        (BOND | {"coupon": 0.25}, "read as 25.0%"),
        ({"factor": "A", "quantity": 1, "currency": "USD"}, "held in several"),
        (PUT | {"strike": 9500}, "ten times"),
        ({"factor": "B", "quantity": 1, "as of": datetime.date(2022, 10, 31)}, "are of 2022-10-31"),
    ],
)
def test_what_the_file_itself_contradicts_is_warned_of(position, words):
    assert words in warnings(values(frame(position)))


@pytest.mark.parametrize(
    ("text", "worth"),
    [
        ("Ticker,Qty,Ccy,Type\nA,11,GBp,\n,11,GBP,cash\n,22,GBP,cash", [10, 10, 20]),
        ("Ticker,Net Qty,Action,Ccy\nA,1,Buy,EUR\nB,2,Sell,EUR", [100, -80]),
        ("Ticker,Position,Multiplier,Ccy\nA,1,0,EUR\nB,-2,,EUR", [100, -80]),
        ('Ticker,Market Value\nA,"$1,100.00"\nB,"$2,200.00"', [1000, 2000]),
        ("Ticker,Market Value (USD 000s)\nA,1.1\nB,2.2", [1000, 2000]),
        ("Name,Ticker,Qty,Ccy,MV\nTotal SA,A,1,USD,90.9\nB,B,2,USD,80", [100 / 1.1, 80 / 1.1]),
        ("Type,Nominal,Coupon,Maturity,Ccy\nBond,2,0,45260,EUR\nCash,1,,,EUR", [2 * np.exp(-0.02), 1]),
        ("Desk,Type,Ticker,Qty\nTotal Return,Equity,A,1\nTotal Return,Cash,,5", [100, 5]),
        ("Type,Nominal (m),Coupon,Maturity,Ccy\nBond,2,0,20231130,EUR\nCash,1,,,EUR", [2e6 * np.exp(-0.02), 1e6]),
    ],
)
def test_ordinary_exports_give_the_right_values_with_no_warning(tmp_path, text, worth):
    (tmp_path / "export.csv").write_text(text + "\n", encoding="utf-8")
    result = values(tmp_path / "export.csv", fx=dict.fromkeys(("USD", "GBP"), SETTINGS["fx"]["USD"]))
    assert result.tables["positions"]["value"].tolist() == approx(worth) and not warnings(result)


def test_the_books_of_two_days_in_one_file_are_refused_and_trade_dates_are_not():
    days = pd.to_datetime(["2022-11-29", "2022-11-30"])
    held = pd.DataFrame([SHARES, SHARES | {"name": "Other"}])
    assert "2 dates" in str(refusal(pd.concat([held.assign(Date=day) for day in days])))
    assert "2 dates" in warnings(values(held.assign(Date=days)))


def test_two_listings_of_one_ticker_are_not_matched_to_one_series():
    held = [SHARES | {"factor": name} for name in ("A US Equity", "A GY Equity", "B.O")]
    assert refusal(held).remedies[0].changes == {"series": {"B.O": "B"}}


def test_a_gap_outside_the_worst_window_is_named_since_it_may_hide_a_worse_one():
    prices = market()
    prices.loc["2020-06-01":"2020-06-30", "B"] = np.nan
    study = study_of(POSITIONS, prices)
    assert "no value of B from 2020-06-01 to 2020-06-30" in warnings(run(study, estimation={"worst": 50}, **HISTORICAL))
    assert not warnings(run(study, estimation={"rows": 200}, **HISTORICAL))


def test_units_of_curves_are_checked_against_their_levels():
    error = refusal(curves={"EUR": {"tenors": TENORS}})
    assert "reach 320%" in str(error) and error.remedies[0].label == "It is in percent"
    prices = market()
    prices[list(TENORS)] /= 100
    assert "reach 0.032" in warnings(values(POSITIONS, prices))


def test_a_missing_price_moves_the_date_aloud_and_a_proxy_brings_it_back():
    prices = market()
    prices.loc["2022-11-29":, "B"] = np.nan
    text = warnings(values(POSITIONS, prices))
    assert "no value of B on 2022-11-30" in text and "(B shares)" in text and "valued on 2022-11-28" in text
    result = values(POSITIONS, prices, proxies={"B": "A"})
    expected = prices["B"]["2022-11-28"] * 100 / prices["A"]["2022-11-28"]
    assert result.tables["positions"]["value"][1] == approx(-8000 * expected) and "estimated" in warnings(result)


def test_a_stale_price_and_a_date_beyond_the_data_are_warned_of_but_a_weekend_is_not():
    prices = market()
    prices.loc["2022-11-16":, "B"] = 40.0
    assert "B last moved on 2022-11-16" in warnings(values(POSITIONS, prices))
    assert "no row for 2022-12-30" in warnings(values(as_of="2022-12-30"))
    assert not warnings(values(as_of="2022-11-27"))
    assert "starts on" in str(refusal(as_of="2001-01-01"))


def test_a_short_history_is_named_and_a_proxy_restores_the_window():
    prices = market().assign(NEW=lambda table: table["A"] / 2)
    prices.iloc[:-100, -1] = np.nan
    held, window = [SHARES, SHARES | {"factor": "NEW"}], {"estimation": {"rows": 500}, **HISTORICAL}
    study = study_of(held, prices)
    assert "The history of NEW starts late" in warnings(run(study, **window))
    offered = [remedy for notice in study._study.analyses[0].result.notices for remedy in notice.remedies]
    assert [remedy.label for remedy in offered] == ["Let A stand in for NEW"]
    with pytest.raises(cotail.InputError, match=r"cannot be found among 99 moves\. The history of NEW"):
        run(study, estimation={"worst": 250}, **HISTORICAL)
    mended, alone = run(study_of(held, prices, **offered[0].changes), **window), run(study_of([SHARES]), **window)
    assert mended.tables["risk"]["es"][0] == approx(1.5 * alone.tables["risk"]["es"][0]) and not warnings(mended)


@pytest.mark.parametrize(
    ("key", "value"),
    {"units": "quantities", "simple_returns": True, "exact_revaluation": True, "data": "market"}.items(),
)
def test_settings_of_typed_positions_are_refused_beside_a_book(key, value):
    with pytest.raises(cotail.InputError, match=f"{key} cannot stand beside book"):
        run(study_of(), **{key: value})
