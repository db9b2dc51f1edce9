"""The loss of a portfolio when its variables move."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Array
from core.copulas import Copula
from core.margins import Margin
from core.progress import Progress
from core.simulation.blocks import block_size, simulate


@dataclass(frozen=True)
class Portfolio:
    """loss = −Σ amount × move. Where `exact` is set the variable is a log return x, and the move is eˣ − 1."""

    amounts: tuple[float, ...]
    exact: tuple[bool, ...]

    def simulate_losses(
        self, copula: Copula, margins: Sequence[Margin], scenarios: int, seed: int, progress: Progress
    ) -> Array:
        def losses(count: int, rng: np.random.Generator) -> Array:
            u = copula.sample(count, rng)
            total = np.zeros(count)
            with np.errstate(over="ignore", invalid="ignore"):
                for index in np.flatnonzero(self.amounts).tolist():
                    move = margins[index].quantile(u[:, index])
                    total -= self.amounts[index] * (np.expm1(move) if self.exact[index] else move)
            return total

        return simulate(losses, scenarios, seed, block_size(len(margins)), progress)

    def tail_indices(self, margins: Sequence[Margin]) -> list[float]:
        """For each position, the order below which its loss has moments."""
        indices = []
        for amount, exact, margin in zip(self.amounts, self.exact, margins, strict=True):
            if amount == 0 or (exact and amount > 0):  # a long position cannot lose more than its amount
                indices.append(math.inf)
            else:
                indices.append(margin.exponential_index(True) if exact else margin.tail_index(upper=amount < 0))
        return indices
