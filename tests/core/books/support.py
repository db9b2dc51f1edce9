"""A small market and book for the tests, and revaluation by QuantLib."""

import datetime
from functools import cache

import numpy as np
import pandas as pd
import QuantLib as ql

import cotail

TENORS = {"Y1": 1, "Y5": 5, "Y10": 10, "Y30": 30}
START = {"A": 100.0, "B": 40.0, "USD": 1.1, "JPY": 150.0, "VOL": 25.0, "Y1": 2.0, "Y5": 2.5, "Y10": 3.0, "Y30": 3.2}
TRANSFORMS = {name: "difference" if name in TENORS else "log_return" for name in START}
SETTINGS = {
    "market": "market",
    "currency": "EUR",
    "fx": {"USD": {"variable": "USD", "quote": "per_base"}},
    "curves": {"EUR": {"tenors": TENORS, "unit": "percent"}},
    "units": {"VOL": "percent"},
}
HISTORICAL = {"copulas": [], "detail": "historical", "levels": [0.975]}
OPTION = {
    "desk": "Options",
    "factor": "A",
    "currency": "USD",
    "maturity": datetime.date(2023, 6, 16),
    "rate": 0.03,
    "dividend": 0.01,
}
POSITIONS = [
    {"name": "A shares", "desk": "Equities / One", "factor": "A", "quantity": 5000, "currency": "USD"},
    {"name": "B shares", "desk": "Equities / Two", "factor": "B", "quantity": -8000, "currency": "EUR"},
    {"name": "Puts", "type": "put", "quantity": -9000, "strike": 95, "volatility_factor": "VOL", **OPTION},
    {"name": "Calls", "type": "call", "quantity": 4000, "strike": 110, "volatility": 0.3, **OPTION},
    {"name": "Bond", "desk": "Rates", "type": "bond", "quantity": 2e6, "currency": "EUR", "curve": "EUR"}
    | {"coupon": 0.04, "frequency": 2, "maturity": datetime.date(2040, 8, 31)},
    {"name": "Cash", "desk": "Rates", "type": "cash", "quantity": -3e5, "currency": "USD"},
]


@cache
def _market(rows):
    rng = np.random.default_rng(4)
    z = 0.6 * rng.standard_t(5, (rows, 1)) + 0.8 * rng.standard_t(5, (rows, len(START)))
    walks = (z * [0.012, 0.012, 0.004, 0.004, -0.03, 0.03, 0.03, 0.03, 0.03]).cumsum(axis=0)
    walks -= walks[-1]
    columns = {
        name: x + w if name in TENORS else x * np.exp(w) for (name, x), w in zip(START.items(), walks.T, strict=True)
    }
    return pd.DataFrame(columns, pd.bdate_range(end="2022-11-30", periods=rows, name="Date"))


def market(rows=700):
    """It ends on 2022-11-30 at the levels of `START`."""
    return _market(rows).copy()


def study_of(positions=POSITIONS, prices=None, **book):
    """With a book called "b". `positions` are typed ones, a frame or a file."""
    study, prices = cotail.Study(), market() if prices is None else prices
    study.add_data("market", prices, transform={name: TRANSFORMS.get(name, "log_return") for name in prices})
    if not isinstance(positions, list):
        study.add_data("positions", positions)
    held = {"positions": positions} if isinstance(positions, list) else {"data": "positions"}
    study.add_book("b", **held, **SETTINGS | book)
    return study


def run(study, kind="market_risk", **settings):
    study.add_analysis("a", kind, book="b", **settings)
    return study.run(threads=1)["a"]


def values(*arguments, **book):
    return run(study_of(*arguments, **book), "valuation")


def day(date):
    return ql.Date(date.day, date.month, date.year)


def zero_curve(today, tenors, rates):
    dates = [today, *(today + round(365 * years) for years in tenors), today + 365 * 101]
    return ql.ZeroCurve(dates, [rates[0], *rates, rates[-1]], ql.Actual365Fixed())


def coupon_bond(today, position):
    frequency = int(position.get("frequency") or 1)
    schedule = ql.Schedule(
        today - 400, day(position["maturity"]), ql.Period(12 // frequency, ql.Months), ql.NullCalendar(),
        ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False,
    )  # fmt: skip
    coupons = [ql.SimpleCashFlow(position["coupon"] / frequency, date) for date in list(schedule)[1:]]
    return ql.Leg([*coupons, ql.SimpleCashFlow(1.0, day(position["maturity"]))])


def european(today, position, spot, volatility):
    """On two quotes."""
    counter = ql.Actual365Fixed()
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, position[key], counter)) for key in ("rate", "dividend")
    )
    surface = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(volatility), counter)
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if position["type"] == "call" else ql.Option.Put, position["strike"])
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(day(position["maturity"])))
    option.setPricingEngine(
        ql.AnalyticEuropeanEngine(ql.BlackScholesMertonProcess(ql.QuoteHandle(spot), dividend, rate, surface))
    )
    return option


def own_value(position, levels, today):
    kind = position.get("type", "linear")
    if kind == "bond":
        curve = zero_curve(today, list(TENORS.values()), [levels[name] / 100 for name in TENORS])
        return ql.CashFlows.npv(coupon_bond(today, position), ql.YieldTermStructureHandle(curve), False, today, today)
    if kind in ("call", "put"):
        quotes = levels[position["factor"]], position.get("volatility") or levels["VOL"] / 100
        return european(today, position, *map(ql.SimpleQuote, quotes)).NPV()
    return 1.0 if kind == "cash" else levels[position["factor"]]


def quantlib_values(positions, levels, date=datetime.date(2022, 11, 30)):
    """In euros."""
    ql.Settings.instance().evaluationDate = today = day(date)
    return np.array([
        each["quantity"] * own_value(each, levels, today) / (levels["USD"] if each["currency"] == "USD" else 1.0)
        for each in positions
    ])  # fmt: skip


def quantlib_losses(positions, rows, date="2022-11-30", until="2022-11-30"):
    """Positions × moves: the last `rows` moves up to `until`, from the levels of `date`."""
    levels, past = market().loc[date], market().loc[:until].iloc[-rows - 1 :]
    moved = levels * past / past.shift()
    moved[list(TENORS)] = (levels + past.diff())[list(TENORS)]
    when = datetime.date.fromisoformat(date)
    after = np.array([quantlib_values(positions, each, when) for each in moved.iloc[1:].to_dict("records")])
    return (quantlib_values(positions, levels, when) - after).T


def var_and_es(losses, level=0.975):
    var = np.quantile(losses, level, method="inverted_cdf")
    return np.array([var, var + np.maximum(losses - var, 0).mean() / (1 - level)])
