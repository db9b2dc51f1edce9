"""Historical VaR of a large book against a QuantLib loop, a what-if on it, and a far larger book, on one thread."""

import datetime
import resource
import time

import numpy as np
import pandas as pd
import QuantLib as ql

from tests.benchmarks.harness import Measure, best_times
from tests.core.books.support import (
    POSITIONS,
    TENORS,
    coupon_bond,
    day,
    european,
    market,
    study_of,
    var_and_es,
    zero_curve,
)

TODAY = datetime.date(2022, 11, 30)
ANALYSIS = {"book": "b", "estimation": {"rows": 500}, "copulas": [], "detail": "historical"}


def desk(count, shares, rows=501, linear=6):
    """For every `linear` positions there are two options and two bonds."""
    rng, prices = np.random.default_rng(1), market(rows)
    walks = np.exp(0.015 * rng.standard_t(5, (rows, shares)).cumsum(axis=0))
    prices = prices.join(
        pd.DataFrame(100 * walks / walks[-1] * prices[["A"]].to_numpy() / 100, prices.index).add_prefix("S")
    )
    kinds = np.resize(["linear"] * linear + ["call", "put", "bond", "bond"], count)
    bonds, options = kinds == "bond", np.isin(kinds, ["call", "put"])
    days = np.where(bonds, rng.integers(100, 10_950, count), rng.integers(10, 700, count))
    table = pd.DataFrame({
        "name": [f"P{n}" for n in range(count)], "desk": [f"D{n % 5} / E{n % 47}" for n in range(count)], "type": kinds,
        "factor": np.where(bonds, None, [f"S{n}" for n in rng.integers(shares, size=count)]),
        "quantity": rng.integers(-500, 1000, count) * np.where(bonds, 1000, 1),
        "currency": np.where(bonds, "EUR", "USD"), "strike": np.where(options, rng.uniform(70, 130, count), np.nan),
        "maturity": (pd.Timestamp(TODAY) + pd.to_timedelta(days, "D")).where(bonds | options),
        "volatility_factor": np.where(options, "VOL", None), "rate": 0.03, "dividend": 0.01,
        "coupon": np.where(bonds, rng.integers(0, 60, count) / 1000, np.nan), "frequency": rng.choice([1, 2], count),
    })  # fmt: skip
    return table, prices


def quantlib_loop(table, prices):
    """Instruments are built once, on quotes that each day's moves reset."""
    ql.Settings.instance().evaluationDate = today = day(TODAY)
    quotes, curve = {name: ql.SimpleQuote() for name in prices}, ql.RelinkableYieldTermStructureHandle()
    held = []
    for row in table.to_dict("records"):
        if row["type"] == "bond":
            bond = ql.Swap([coupon_bond(today, row)], [False])
            bond.setPricingEngine(ql.DiscountingSwapEngine(curve, False))
            held.append((bond.NPV, row["quantity"], False))
        else:
            spot = quotes[row["factor"]]
            price = spot.value if row["type"] == "linear" else european(today, row, spot, quotes["VOL"]).NPV
            held.append((price, row["quantity"], True))
    moved = prices.iloc[-1] * prices / prices.shift()
    moved[list(TENORS)] = (prices.iloc[-1] + prices.diff())[list(TENORS)]
    moved.iloc[0], values = prices.iloc[-1], []
    for levels in moved.to_dict("records"):
        for name, quote in quotes.items():
            quote.setValue(levels[name] / (100 if name == "VOL" else 1))
        curve.linkTo(zero_curve(today, list(TENORS.values()), [levels[name] / 100 for name in TENORS]))
        values.append(sum(price() * size / (levels["USD"] if dollars else 1) for price, size, dollars in held))
    return var_and_es(values[0] - np.array(values[1:]), 0.99)


def run():
    table, prices = desk(5000, 200)
    study, found, sizes = study_of(table, prices), {}, iter(range(1, 100))
    study.add_analysis("a", "market_risk", **ANALYSIS)

    def ours():
        found["ours"] = study.run(threads=1)["a"].tables["risk"][["var", "es"]].iloc[-1]

    def what_if():
        trades = [
            {"factor": "S1", "quantity": next(sizes), "currency": "USD"},
            POSITIONS[2] | {"factor": "S2"},
            POSITIONS[4],
        ]
        study.add_analysis("a", "market_risk", **ANALYSIS, typed_trades=trades)
        assert len(study.run(threads=1)["a"].tables["what_if"])

    fast, slow = best_times(ours, lambda: found.update(loop=quantlib_loop(table, prices)))
    assert np.allclose(found["ours"], found["loop"], rtol=1e-8)
    detail = f"{fast:.2f} s with desks and contributions, against {slow:.1f} s without"
    yield Measure("5,000 positions × 500 days", slow / fast, "× QuantLib", detail, at_least=50)
    yield Measure(
        "a what-if on that book", 1000 * best_times(what_if)[0], "ms", "shares, an option and a bond", at_most=100
    )
    study = study_of(*desk(100_000, 2000))
    study.add_analysis("a", "market_risk", **ANALYSIS)
    start = time.perf_counter()
    study.run(threads=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    yield Measure("100,000 positions on 2,000 shares", time.perf_counter() - start, "s", f"{peak:.2f} GB")
