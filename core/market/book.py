"""The loss of portfolios when their variables move."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Array
from core.margins import Margin
from core.numerics import quiet


@dataclass(frozen=True, eq=False)
class Book:
    """loss = −Σ (amount·m + ½·gamma·m²). `amounts` and `gammas` have a row for each portfolio.

    The change m is the variable's move x, or eˣ − 1 where `exact` marks a log return that is revalued exactly.
    """

    names: tuple[str, ...]
    amounts: Array
    gammas: Array
    exact: Array

    def at_prices(self, prices: Array) -> "Book":
        """Quantities, and gammas per unit of price, as amounts."""
        return replace(self, amounts=self.amounts * prices, gammas=self.gammas * prices**2)

    def only(self, portfolio: int, variable: int) -> "Book":
        """One position on its own."""
        rows, columns = slice(portfolio, portfolio + 1), slice(variable, variable + 1)
        return Book(self.names[rows], self.amounts[rows, columns], self.gammas[rows, columns], self.exact[columns])

    @property
    def held(self) -> Array:
        return np.asarray((self.amounts != 0) | (self.gammas != 0))

    def changes(self, moves: Array) -> Array:
        if not self.exact.any():
            return moves
        with quiet():
            # A variable that nobody holds must not overflow into the others.
            return np.where(self.exact & self.held.any(axis=0), np.expm1(moves), moves)

    def losses(self, moves: Array) -> Array:
        """A row for each scenario and a column for each portfolio."""
        change = self.changes(moves)
        with quiet():
            gain = change @ self.amounts.T
            return np.asarray(-gain - 0.5 * (change * change) @ self.gammas.T if self.gammas.any() else -gain)

    def position_losses(self, moves: Array, portfolio: int) -> Array:
        change = self.changes(moves)
        return np.asarray(-change * (self.amounts[portfolio] + 0.5 * self.gammas[portfolio] * change))

    def tail_indices(self, portfolio: int, margins: Sequence[Margin], scales: Array) -> list[float]:
        """For each position, the order below which its loss has moments. A move is `scales` times its margin."""
        indices = []
        columns = zip(self.amounts[portfolio], self.gammas[portfolio], self.exact, margins, scales, strict=True)
        for amount, gamma, exact, margin, scale in columns:
            # A price cannot fall below nothing.
            down = math.inf if exact else margin.tail_index(upper=False)
            up = margin.exponential_index(upper=True) / scale if exact else margin.tail_index(upper=True)
            if gamma:
                indices.append(min(down, up) / 2.0 if gamma < 0 else math.inf)
            else:
                indices.append(down if amount > 0 else up if amount < 0 else math.inf)
        return indices
