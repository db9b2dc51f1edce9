"""Full revaluation. No time passes, and a loss is the value before less the value after, in the book's currency."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from core.base.arrays import Array, digest
from core.books.desks import Desks, gathering
from core.books.instruments import INSTRUMENTS, Instrument
from core.books.market import LEAST, Market, State
from core.books.rows import Rows
from core.numerics.arithmetic import quiet
from core.risk.positions import MAIN, Portfolios, Positions

BASIS_POINT, VOLATILITY_POINT = 1e-4, 0.01
_CELLS, _STEP = 200_000, 1e-5


class Conversion(NamedTuple):
    """One unit of a currency is worth `unit` times the product of some variables, each to the power 1 or −1."""

    unit: float = 1.0
    legs: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True, eq=False)
class _Group:
    """Positions of one instrument and one currency."""

    instrument: Instrument
    unit: float
    legs: tuple[tuple[int, int], ...]

    def values(self, state: State, before: State | None = None, moved: int = 99) -> Array:
        """Of the contracts. Only the first `moved` of the inputs and exchange rates are taken from `state`."""
        inputs = self.instrument.inputs
        states = [state if place < moved or before is None else before for place in range(len(inputs) + len(self.legs))]
        prices = self.instrument.prices(
            *(own[each.source][each.rows] for each, own in zip(inputs, states, strict=False))
        )
        return np.asarray(prices * (self.rate(states[len(inputs) :]) * np.ones(state["level"].shape[1])))

    def rate(self, states: list[State]) -> Array:
        rate = np.array(self.unit)
        for (factor, power), state in zip(self.legs, states, strict=True):
            rate = rate * np.maximum(state["level"][factor], LEAST) ** power
        return rate

    def steps(self, state: State, before: State, values: Array) -> Iterator[tuple[Array, Array]]:
        """The factor of each contract and its value, as one input after another moves, and then the exchange rates."""
        for place, each in enumerate(self.instrument.inputs):
            if each.rows.max(initial=-1) >= 0:
                values = self.values(state, before, place + 1)
                yield each.factors, values
        for factor, power in self.legs:
            levels = (np.maximum(each["level"][factor], LEAST) for each in (state, before))
            values = values * np.divide(*levels) ** power
            yield np.full(len(values), factor), values


class ValuedBook(Portfolios):
    """Rows that have been checked, in their market. Moves have a row for each scenario and a column for each factor."""

    names, bounded = (MAIN,), True

    def __init__(self, rows: Rows, market: Market, conversions: Mapping[str, Conversion], currency: str) -> None:
        self.rows, self.market, self.conversions, self.currency = rows, market, conversions, currency
        codes = [np.unique(rows[role], return_inverse=True)[1] for role in ("type", "currency", "curve")]
        order = np.lexsort(codes)
        self._groups = []
        for places in np.split(order, 1 + np.flatnonzero(np.diff(np.array(codes)[:, order]).any(axis=0))):
            own = rows.take(places)
            unit, legs = conversions[own["currency"][0]]
            placed = tuple((int(market.places([name])[0]), power) for name, power in legs)
            instrument = next(each for each in INSTRUMENTS if each.key == own["type"][0])
            self._groups.append(_Group(instrument(own, market), unit, placed))
        blocks = sparse.block_diag([group.instrument.holdings for group in self._groups], format="csr")
        self._holdings = sparse.csr_array(blocks.T)[np.argsort(order)]
        """Positions × contracts."""
        self._held = np.asarray(self._holdings.sum(axis=0))
        self._today = self._contracts(market.today)

    def only(self, rows: Array) -> "ValuedBook":
        return ValuedBook(self.rows.take(rows), self.market, self.conversions, self.currency)

    @cached_property
    def desks(self) -> Desks:
        return Desks.of(self.rows["desk"])

    @cached_property
    def key(self) -> tuple[object, ...]:
        market = self.market
        settings = (market.curves, sorted(self.conversions.items()), market.factors, market.history.transforms)
        return (digest(self.rows.cells, market.levels, market.scales, str(market.date), *settings),)

    @property
    def batch(self) -> int:
        return max(_CELLS // (len(self._held) + len(self.market.factors)), 8)

    def batches(self, moves: Array) -> list[Array]:
        return [moves[start : start + self.batch] for start in range(0, max(len(moves), 1), self.batch)]

    def _contracts(self, state: State) -> Array:
        with quiet():
            return np.vstack([group.values(state) for group in self._groups])

    @property
    def values(self) -> Array:
        return np.asarray(self._holdings @ self._today[:, 0])

    def losses(self, moves: Array) -> Array:
        parts = [self._held @ (self._today - self._contracts(self.market.state(each))) for each in self.batches(moves)]
        return np.concatenate(parts)[:, None]

    def position_losses(self, moves: Array, added_volatility: float = 0.0) -> Array:
        """A row for each position and a column for each scenario."""
        return np.asarray(self._holdings @ (self._today - self._contracts(self.market.state(moves, added_volatility))))

    def _steps(self, moves: Array) -> Iterator[tuple[slice, Array, Array]]:
        """For each step of each group: its contracts, the factor of each, and what each loses in that step."""
        state, start = self.market.state(moves), 0
        for group in self._groups:
            own = slice(start, start := start + group.instrument.holdings.shape[0])
            before = self._today[own]
            with quiet():
                steps = list(group.steps(state, self.market.today, before))
            for factors, values in steps:
                yield own, factors, before - values
                before = values

    def split_losses(self, moves: Array, positions: bool = True) -> tuple[Array, Array, Array]:
        """By factor, by desk and, if asked for, by position, each with a column for each scenario.

        Prices and yields move first, then volatilities, then exchange rates, so the factors' losses add up.
        """
        by_factor, by_contract = np.zeros(moves.T.shape), np.zeros((len(self._held), len(moves)))
        for own, factors, losses in self._steps(moves):
            by_contract[own] += losses
            by_factor += gathering(factors, self._held[own], len(by_factor)) @ losses
        by_position = self._holdings @ by_contract if positions else by_contract[:0]
        return by_factor, self._desk_holdings @ by_contract, by_position

    def variable_losses(self, moves: Array, portfolio: int) -> Array:
        return np.hstack([self.split_losses(each, False)[0] for each in self.batches(moves)]).T

    @cached_property
    def _desk_holdings(self) -> sparse.csr_array:
        return sparse.csr_array(self.desks.members @ self._holdings)

    @cached_property
    def exposures(self) -> Array:
        """Desks × factors: the derivative of the value in each move, by central differences.

        A par yield reaches the zero rates of later tenors, so each yield is moved on its own.
        """
        market, count = self.market, len(self.market.factors)
        step = _STEP * np.where(
            market.transforms == "difference", np.maximum(np.abs(market.levels), 0.01 / market.scales), 1.0
        )
        together = np.where(np.isin(np.arange(count), market.yields), 0.0, step)
        slopes = np.zeros((len(self.desks.names), count))
        for own, factors, losses in self._steps(np.array([-together, together])):
            slopes += (self._desk_holdings[:, own] @ gathering(factors, losses[:, 0] - losses[:, 1], count).T).toarray()
        alone = step * (np.arange(count) == market.yields[:, None])
        down, up = (self._desk_holdings @ self._contracts(market.state(sign * alone)) for sign in (-1.0, 1.0))
        slopes[:, market.yields] = up - down
        return np.asarray(slopes / (2.0 * step))

    @cached_property
    def linear(self) -> Positions:
        amounts, relative = self.exposures[:1], self.market.transforms != "difference"
        return Positions(amounts, np.zeros_like(amounts), np.zeros_like(relative), relative, self.names)

    def dv01(self) -> Array:
        """Each position's loss if all the quoted yields rise by one basis point."""
        return self.position_losses(self.market.rise(self.market.yields, BASIS_POINT))[:, 0]

    def vega(self) -> Array:
        """Each position's gain if all volatilities rise by one point."""
        places = self.market.places(self.market.volatilities)
        return (
            0.0 - self.position_losses(self.market.rise(places[places >= 0], VOLATILITY_POINT), VOLATILITY_POINT)[:, 0]
        )
