"""What a book can hold. An instrument prices its distinct contracts in their own currency, over many scenarios."""

import re
from typing import ClassVar, TypeVar

import numpy as np
from scipy import sparse, special

from core.base.arrays import Array
from core.books.curves import coupon_dates, mapped_times, neighbours
from core.books.desks import gathering
from core.books.market import LEAST, Input, Market
from core.books.rows import Rows

DAYS_A_YEAR = 365


class Instrument:
    """Made for rows of one type, currency and curve. `holdings` is contracts × rows.

    `words` is how files spell the type. A row must give one role of each group in `needs`, and may give `takes`.
    """

    key: ClassVar[str]
    title: ClassVar[str]
    words: ClassVar[str]
    needs: ClassVar[tuple[tuple[str, ...], ...]]
    takes: ClassVar[tuple[str, ...]] = ()
    inputs: tuple[Input, ...]
    holdings: sparse.csr_array | sparse.csc_array

    def __init__(self, rows: Rows, market: Market) -> None:
        raise NotImplementedError

    def prices(self, *inputs: Array) -> Array:
        """Each input, and the result, has a row for each contract and a column for each scenario."""
        raise NotImplementedError

    @classmethod
    def roles(cls) -> tuple[str, ...]:
        return (*(role for group in cls.needs for role in group), *cls.takes)


INSTRUMENTS: list[type[Instrument]] = []
C = TypeVar("C", bound=type[Instrument])


def register(instrument: C) -> C:
    INSTRUMENTS.append(instrument)
    return instrument


def type_called(word: str) -> str:
    """The key of the type that a file's word stands for; empty if there is none."""
    return next((each.key for each in INSTRUMENTS if re.fullmatch(each.words, word.strip().casefold())), "")


def years_left(rows: Rows, market: Market) -> Array:
    days = np.nan if market.date is None else (rows["maturity"] - market.date) / np.timedelta64(1, "D")
    return np.where(rows.given("term"), rows["term"], days / DAYS_A_YEAR)


@register
class Linear(Instrument):
    key, title = "linear", "A linear position"
    words = "|linear|(common |ordinary |cash )?(equit(y|ies)|stocks?|shares?)|etf|fund|index|commodity|spot|aktie"
    needs = (("factor",), ("quantity", "amount"))

    def __init__(self, rows: Rows, market: Market) -> None:
        names, contract = np.unique(rows["factor"], return_inverse=True)
        self.inputs = (market.input("level", names),)
        price = market.levels[self.inputs[0].rows][contract]
        quantity = np.divide(rows["amount"], price, out=rows["quantity"].copy(), where=~rows.given("quantity"))
        self.holdings = gathering(contract, quantity, len(names))

    def prices(self, *inputs: Array) -> Array:
        return inputs[0]


@register
class Cash(Instrument):
    key, title, words = "cash", "Cash", "cash|cash balance|deposit|currency|fx cash"
    needs = (("quantity", "amount"),)

    def __init__(self, rows: Rows, market: Market) -> None:
        self.inputs = ()
        self.holdings = sparse.csr_array(np.where(rows.given("quantity"), rows["quantity"], rows["amount"])[None])

    def prices(self, *inputs: Array) -> Array:
        return np.ones((1, 1))


@register
class Call(Instrument):
    """Black–Scholes–Merton: ω·(S·e^(−qT)·Φ(ω·d₁) − K·e^(−rT)·Φ(ω·d₂)), with ω = 1 for a call and −1 for a put."""

    key, title, words = "call", "A call", "c|(european |equity )?(option )?call( option)?"
    needs = (("factor",), ("quantity",), ("strike",), ("maturity",), ("volatility", "volatility_factor"))
    takes = ("rate", "dividend")
    omega = 1.0

    def __init__(self, rows: Rows, market: Market) -> None:
        self.inputs = market.input("level", rows["factor"]), market.input("volatility", rows["volatility_factor"])
        years = years_left(rows, market)
        self.holdings = gathering(np.arange(len(rows)), np.where(years > 0, rows["quantity"], 0.0), len(rows))
        years = np.maximum(years, LEAST)
        self._root, self._fixed = (
            np.sqrt(years)[:, None],
            np.where(rows.given("volatility_factor"), 0, rows["volatility"]),
        )
        self._carry = np.exp(-np.nan_to_num(rows["dividend"]) * years)[:, None]
        self._strike = (rows["strike"] * np.exp(-np.nan_to_num(rows["rate"]) * years))[:, None]

    def prices(self, *inputs: Array) -> Array:
        spot = np.maximum(inputs[0], LEAST) * self._carry
        spread = self.omega * self._root * np.maximum(inputs[1] + self._fixed[:, None], LEAST)
        d = np.log(spot / self._strike) / spread + spread / 2.0
        return np.asarray(self.omega * (spot * special.ndtr(d) - self._strike * special.ndtr(d - spread)))


@register
class Put(Call):
    key, title, words = "put", "A put", "p|(european |equity )?(option )?put( option)?"
    omega = -1.0


@register
class Bond(Instrument):
    """The flows after the valuation date, discounted on its curve. Its contracts are zero-coupon bonds."""

    key, title = "bond", "A bond"
    words = "(government |govt |sovereign |treasury |fixed[ -](rate |coupon )?|zero[ -]coupon )?bonds?|anleihe"
    needs = (("quantity",), ("coupon",), ("maturity",))
    takes = ("curve", "frequency")

    def __init__(self, rows: Rows, market: Market) -> None:
        curve, today = str(rows["curve"][0]), np.datetime64("2001-01-01") if market.date is None else market.date
        maturity = today + np.round(years_left(rows, market) * DAYS_A_YEAR).astype(int)
        frequency = np.where(rows["coupon"] == 0, 1.0, np.nan_to_num(rows["frequency"], nan=1.0))
        bond, dates = coupon_dates(maturity, frequency, today)
        flows = rows["quantity"][bond] * ((rows["coupon"] / frequency)[bond] + (dates == maturity[bond]))
        days, day = np.unique((dates - today).astype(int), return_inverse=True)
        times, mapping = mapped_times(market.tenors(curve), days / DAYS_A_YEAR)
        self.holdings = sparse.csr_array(mapping @ sparse.csr_array((flows, (day, bond)), (len(days), len(rows))))
        before, after, weight = neighbours(market.tenors(curve), times)
        self.inputs = market.zero_rates(curve, before), market.zero_rates(curve, after)
        self._near, self._far = (times * (1.0 - weight))[:, None], (times * weight)[:, None]

    def prices(self, *inputs: Array) -> Array:
        return np.asarray(np.exp(-self._near * inputs[0] - self._far * inputs[1]))


@register
class Sensitivity(Instrument):
    """Worth 0 today, and delta·m + ½·gamma·m² after a move m. Its contracts pay m and m²/2."""

    key, title, words = "sensitivity", "A sensitivity", "sensitivit(y|ies)|greeks?"
    needs = (("factor",), ("delta", "gamma"))

    def __init__(self, rows: Rows, market: Market) -> None:
        names, contract = np.unique(rows["factor"], return_inverse=True)
        self.inputs = (market.input("move", np.tile(names, 2)),)
        parts = [gathering(contract, np.nan_to_num(rows[role]), len(names)) for role in ("delta", "gamma")]
        self.holdings = sparse.csr_array(sparse.vstack(parts))

    def prices(self, *inputs: Array) -> Array:
        moves, _ = np.split(inputs[0], 2)
        return np.vstack([moves, moves * moves / 2.0])
