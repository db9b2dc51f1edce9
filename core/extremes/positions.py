"""What positions lose on a move, and which move loses a given amount."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Array
from core.numerics import quiet


@dataclass(frozen=True, eq=False)
class Positions:
    """loss = −Σ amount × move. Where `exact` is set the variable is a log return x, and the move is eˣ − 1."""

    amounts: Array
    exact: Array

    def subset(self, indices: Sequence[int]) -> "Positions":
        return Positions(self.amounts[list(indices)], self.exact[list(indices)])

    def own_loss(self, index: int, move: Array) -> Array:
        with quiet():
            return np.asarray(-self.amounts[index] * (np.expm1(np.minimum(move, 300.0)) if self.exact[index] else move))

    def loss(self, moves: Array) -> Array:
        """The last axis runs over the variables."""
        return np.asarray(sum(self.own_loss(index, moves[..., index]) for index in range(len(self.amounts))))

    def move_losing(self, index: int, loss: Array) -> Array:
        """Infinite where the position cannot lose so much."""
        with quiet():
            change = -loss / self.amounts[index]
            return np.asarray(np.log1p(np.maximum(change, -1.0)) if self.exact[index] else change)
