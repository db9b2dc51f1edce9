import datetime

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from core.books.curves import bootstrap
from tests.core.books.support import POSITIONS, START, TENORS, market, quantlib_values, values


def test_values_and_sensitivities_agree_with_quantlib():
    tables, today = values().tables, quantlib_values(POSITIONS, START)
    assert tables["positions"]["value"].to_numpy() == approx(today, rel=1e-10)
    higher = quantlib_values(POSITIONS, START | {name: START[name] + 0.01 for name in TENORS})
    assert tables["positions"]["dv01"].to_numpy() == approx(today - higher, rel=1e-7, abs=1e-8)
    livelier = [each | {"volatility": 0.31} if "volatility" in each else each for each in POSITIONS]
    assert tables["positions"]["vega"].to_numpy() == approx(
        quantlib_values(livelier, START | {"VOL": 26}) - today, abs=1e-7
    )
    desks = tables["desks"].set_index("desk")["value"]
    assert list(desks.index) == ["Total", "Equities", "Equities / One", "Equities / Two", "Options", "Rates"]
    assert (desks["Total"], desks["Equities"]) == approx((today.sum(), today[:2].sum()))


def test_an_exposure_is_the_derivative_in_the_move():
    factors = values().tables["factors"].set_index("variable")
    assert list(factors.index) == [name for name in START if name != "JPY"]
    for name, exposure in factors["exposure"].items():
        up, down = (START[name] + h if name in TENORS else START[name] * np.exp(h) for h in (1e-4, -1e-4))
        slope = (
            quantlib_values(POSITIONS, START | {name: up}) - quantlib_values(POSITIONS, START | {name: down})
        ) / 2e-4
        assert exposure == approx(slope.sum(), rel=1e-6), name


@pytest.mark.parametrize("shift", [0.0, -4.0, 25.0])
def test_thousands_of_payment_dates_are_mapped_with_no_loss_of_accuracy(shift):
    rng, prices = np.random.default_rng(1), market()
    prices[list(TENORS)] += shift
    ends = [datetime.date(2022, 11, 30) + datetime.timedelta(int(days)) for days in rng.integers(1, 365 * 60, 150)]
    bonds = [
        {
            "type": "bond",
            "quantity": 1e6,
            "currency": "EUR",
            "coupon": 0.05,
            "frequency": int(rng.choice([1, 2, 4, 12])),
        }
        | {"maturity": end}
        for end in [*ends, datetime.date(2032, 2, 29), datetime.date(2030, 11, 30), datetime.date(2030, 8, 31)]
    ]
    found = values(bonds, prices).tables["positions"]["value"].to_numpy()
    assert found == approx(quantlib_values(bonds, prices.iloc[-1]), rel=1e-9)


@pytest.mark.parametrize("frequency", [1, 2])
def test_the_bootstrap_agrees_with_quantlib(frequency):
    tenors, par = np.array([1.0, 2, 5, 10, 30]), np.array([-0.004, 0.012, 0.031, 0.04, 0.037])
    ql.Settings.instance().evaluationDate = today = ql.Date(15, 1, 2022)
    counter, helpers = ql.Thirty360(ql.Thirty360.BondBasis), []
    for years, rate in zip(tenors, par, strict=True):
        schedule = ql.MakeSchedule(
            today, today + ql.Period(int(years), ql.Years), ql.Period(12 // frequency, ql.Months)
        )
        helpers.append(
            ql.FixedRateBondHelper(
                ql.QuoteHandle(ql.SimpleQuote(100)), 0, 100, schedule, [rate], counter, ql.Unadjusted
            )
        )
    curve = ql.PiecewiseLinearZero(today, helpers, counter)
    expected = [curve.zeroRate(years, ql.Continuous).rate() for years in tenors]
    assert bootstrap(tenors, par[:, None], frequency)[:, 0] == approx(expected, abs=1e-10)


def test_a_bill_has_simple_interest_and_a_par_bond_is_worth_its_face():
    assert bootstrap(np.array([0.25]), np.array([[0.04]]), 2)[0, 0] == approx(4 * np.log(1.01))
    bond = {"type": "bond", "quantity": 1e6, "currency": "EUR", "coupon": 0.03, "maturity": 10}
    tables = values([bond], curves={"EUR": {"tenors": TENORS, "unit": "percent", "rates": "par"}}).tables
    assert tables["positions"]["value"][0] == approx(1e6, rel=1e-4)  # leap days apart
    exposures = tables["factors"].set_index("variable")["exposure"]
    assert exposures.drop("Y10").abs().max() < 1e-3 * -exposures["Y10"]
    assert tables["positions"]["dv01"][0] == approx(-exposures.sum() / 100, rel=1e-3)


def test_currencies_convert_either_way_across_a_third_and_from_pence():
    prices = market().assign(EURO=lambda frame: 1 / frame["USD"], GBP=lambda frame: frame["USD"] * 0.8)
    fx = {
        "USD": {"variable": "EURO", "quote": "in_base"},
        "JPY": {"variable": "JPY", "quote": "per_base", "against": "USD"},
        "GBP": {"variable": "GBP", "quote": "per_base"},
    }
    held = [{"type": "cash", "quantity": 1650, "currency": code} for code in ("usd", "JPY", "GBp", "GBP")]
    tables = values(held, prices, fx=fx).tables
    assert tables["positions"]["value"].tolist() == approx([1500, 10, 18.75, 1875])
    assert tables["factors"].set_index("variable")["exposure"].to_dict() == approx(
        {"JPY": -10, "EURO": 1510, "GBP": -1893.75}
    )


def test_a_sensitivity_has_no_value_but_counts_in_dv01_and_vega():
    held = [{"type": "sensitivity", "factor": "Y5", "delta": -50_000}, {"factor": "VOL", "delta": 1000, "gamma": 400}]
    table, move = values(held).tables["positions"], np.log(26 / 25)
    assert table[["value", "dv01", "vega"]].to_numpy() == approx(
        np.array([[0, 500, 0], [0, 0, 1000 * move + 200 * move**2]])
    )
