"""The loss of portfolios when their variables move."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Array
from core.numerics.arithmetic import quiet

MAIN = "Portfolio"
"""What results call a book, or the portfolio that `positions` holds."""


class Portfolios:
    """Whatever turns moves, with a column for each variable, into losses. A subclass has `names`."""

    names: tuple[str, ...]
    bounded = False
    """Whether simulated moves are held within their margins' far quantiles."""

    @property
    def batch(self) -> int:
        """The most scenarios to revalue in one call."""
        return 1 << 20

    @property
    def key(self) -> tuple[object, ...]:
        """All that the losses depend on."""
        raise NotImplementedError

    @property
    def linear(self) -> "Positions":
        """The exposures, which say what is held and which tail of each variable hurts."""
        raise NotImplementedError

    def losses(self, moves: Array) -> Array:
        """A column for each portfolio."""
        raise NotImplementedError

    def variable_losses(self, moves: Array, portfolio: int) -> Array:
        """A column for each variable. They add up to the portfolio's loss."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Positions(Portfolios):
    """loss = −Σ (amount·m + ½·gamma·m²), over the last axis. Several portfolios have a row each, and `names`.

    The change m is the variable's move x; or eˣ − 1 where `exact` marks a log return that is revalued exactly. A move
    that `simple` marks as a simple return stops at −100%.
    """

    amounts: Array
    gammas: Array
    exact: Array
    simple: Array
    names: tuple[str, ...] = ()

    @property
    def key(self) -> tuple[object, ...]:
        return self.amounts, self.gammas, self.exact, self.simple, self.names

    @property
    def linear(self) -> "Positions":
        return self

    def at_prices(self, prices: Array) -> "Positions":
        """Quantities, and gammas per unit of price, as amounts."""
        return replace(self, amounts=self.amounts * prices, gammas=self.gammas * prices**2)

    def subset(self, variables: Sequence[int]) -> "Positions":
        at = list(variables)
        return Positions(self.amounts[..., at], self.gammas[..., at], self.exact[at], self.simple[at], self.names)

    def only(self, portfolio: int, variable: int) -> "Positions":
        """One position on its own."""
        own, rows = self.subset([variable]), slice(portfolio, portfolio + 1)
        return replace(own, amounts=own.amounts[rows], gammas=own.gammas[rows], names=self.names[rows])

    @property
    def held(self) -> Array:
        return np.asarray((self.amounts != 0) | (self.gammas != 0))

    def changes(self, moves: Array) -> Array:
        if self.simple.any():
            moves = np.where(self.simple, np.maximum(moves, -1.0), moves)
        # The cap keeps a variable that nobody holds from overflowing into the others.
        return np.where(self.exact, np.expm1(np.minimum(moves, 350.0)), moves) if self.exact.any() else moves

    def losses(self, moves: Array) -> Array:
        """For moves with a column for each variable. Several portfolios give a column each."""
        change = self.changes(moves)
        with quiet():
            gain = change @ self.amounts.T
            return np.asarray(-gain - 0.5 * (change * change) @ self.gammas.T if self.gammas.any() else -gain)

    def variable_losses(self, moves: Array, portfolio: int) -> Array:
        change = self.changes(moves)
        return np.asarray(-change * (self.amounts[portfolio] + 0.5 * self.gammas[portfolio] * change))

    def own_loss(self, variable: int, move: Array) -> Array:
        return self.subset([variable]).losses(np.asarray(move)[..., None])

    def move_losing(self, variable: int, loss: Array) -> Array:
        """For one portfolio with no gamma. Infinite where the position cannot lose so much."""
        with quiet():
            change = -loss / self.amounts[variable]
            change = np.where(change < -1.0, -np.inf, change) if self.simple[variable] else change
            return np.asarray(np.log1p(np.maximum(change, -1.0)) if self.exact[variable] else change)
