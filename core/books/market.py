"""The market on the valuation date, and in scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.base.arrays import Array
from core.books.curves import bootstrap
from core.books.settings import Curve
from core.data.sample import Sample

LEAST = 1e-12
"""The floor of a price, an exchange rate or a volatility in a scenario."""
State = dict[str, Array]
"""Levels, moves, volatilities and each curve's zero rates, with a column for each scenario."""


class Input(NamedTuple):
    """What a price reads: for each contract a row of one array of the state, and the factor behind it."""

    source: str
    rows: Array
    factors: Array


@dataclass(frozen=True, eq=False)
class Market:
    """`history` has the factors' moves up to `date`. `scales` turns a quoted yield or volatility into a fraction.

    A factor with no transform holds returns, and has a level of 1.
    """

    history: Sample
    levels: Array
    date: np.datetime64 | None
    scales: Array
    curves: Mapping[str, Curve]
    volatilities: tuple[str, ...]

    @property
    def factors(self) -> tuple[str, ...]:
        return self.history.variables

    @cached_property
    def transforms(self) -> Array:
        return np.array(self.history.transforms)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.factors)}

    def places(self, names: Array | list[str] | tuple[str, ...]) -> Array:
        """−1 for a name that is no factor."""
        return np.array([self._places.get(name, -1) for name in np.asarray(names).tolist()], dtype=int)

    def input(self, source: str, names: Array) -> Input:
        """Of "level", "move" or "volatility". The volatility of no name is 0."""
        places = self.places(names)
        return Input(source, places, np.maximum(places, 0))

    def zero_rates(self, curve: str, tenors: Array) -> Input:
        return Input(f"curve {curve}", tenors, self.places(self.curves[curve].variables)[tenors])

    def tenors(self, curve: str) -> Array:
        return np.sort(list(self.curves[curve].tenors.values()))

    def state(self, moves: Array, added_volatility: float = 0.0) -> State:
        """After `moves`, which have a row for each scenario. `added_volatility` is for options with no series."""
        x, start = np.ascontiguousarray(moves.T), self.levels[:, None]
        levels = start * np.maximum(1.0 + x, LEAST)
        logs, steps = self.transforms == "log_return", self.transforms == "difference"
        levels[logs], levels[steps] = start[logs] * np.exp(np.clip(x[logs], -50.0, 50.0)), start[steps] + x[steps]
        fractions = np.vstack([levels * self.scales[:, None], np.full(len(moves), added_volatility)])
        state = {"move": x, "level": levels, "volatility": fractions}
        for name, curve in self.curves.items():
            if (places := self.places(curve.variables)).min() >= 0:
                quoted = fractions[places]
                state[f"curve {name}"] = (
                    bootstrap(self.tenors(name), quoted, curve.frequency) if curve.rates == "par" else quoted
                )
        return state

    @cached_property
    def today(self) -> State:
        return self.state(np.zeros((1, len(self.factors))))

    @cached_property
    def yields(self) -> Array:
        """The factors that are tenors of a curve."""
        places = self.places([name for curve in self.curves.values() for name in curve.tenors])
        return np.unique(places[places >= 0])

    def rise(self, factors: Array, fraction: float) -> Array:
        """The scenario in which these yields or volatilities rise by so much, and nothing else moves."""
        moves, step = np.zeros(len(self.factors)), fraction / self.scales[factors]
        added, ratio = self.transforms[factors] == "difference", step / np.maximum(self.levels[factors], LEAST)
        moves[factors] = np.where(
            added, step, np.where(self.transforms[factors] == "log_return", np.log1p(ratio), ratio)
        )
        return moves[None]
