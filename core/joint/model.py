"""Simulated moves of the market over a horizon."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.copulas import Copula
from core.copulas.dcc import DCC
from core.joint.sampling import Draw, copula_draw, from_latent, within_bounds
from core.margins import Margin
from core.numerics.arithmetic import quiet
from core.risk.positions import Portfolios, Positions
from core.simulation.blocks import block_size, blocks
from core.timeseries.garch import Filter


@dataclass(frozen=True, eq=False)
class Dynamics:
    """How innovations become a move over `horizon` rows.

    With `filters` each is scaled by a volatility that starts at `forecasts` and then follows the path. Moves add up,
    except for the simple returns marked in `compounding`, which stop at −100% as a price stops at 0.
    """

    compounding: Array
    horizon: int = 1
    filters: tuple[Filter, ...] = ()
    forecasts: Array | None = None

    @property
    def scales(self) -> Array:
        return np.ones(len(self.compounding)) if self.forecasts is None else self.forecasts

    def only(self, variable: int) -> "Dynamics":
        one = slice(variable, variable + 1)
        return Dynamics(self.compounding[one], self.horizon, self.filters[one], self.scales[one])

    def steps(self, innovations: Iterator[Array]) -> Iterator[Array]:
        """The move of each row in turn."""
        volatility, means = self.scales, np.array([each.mu for each in self.filters])
        move = None
        for z in innovations:
            if move is not None and self.filters:
                own = zip(self.filters, volatility.T, move.T, strict=True)
                volatility = np.sqrt(np.stack([each.next_variance(s * s, x) for each, s, x in own], axis=-1))
            move = means + volatility * z if self.filters else z
            yield np.where(self.compounding, np.maximum(move, -1.0), move) if self.compounding.any() else move

    def first_moves(self, innovations: Array) -> Array:
        return next(self.steps(iter([innovations])))

    def total(self, steps: Iterator[Array]) -> Array:
        total = next(steps)
        for move in steps:
            total = total + move + (self.compounding * total * move if self.compounding.any() else 0.0)
        return total


@dataclass(frozen=True, eq=False)
class JointModel:
    """Margins and a copula give each row's innovations, and filters turn those into moves.

    Where the copula moves, `paths` gives the innovations of one row after another, and `draw` only the first.
    """

    draw: Draw
    dynamics: Dynamics
    paths: Callable[[int, np.random.Generator], Iterator[Array]] | None = None

    @staticmethod
    def of(
        copula: Copula, margins: Sequence[Margin], dynamics: Dynamics, progress: Progress, bounded: bool = False
    ) -> "JointModel":
        if isinstance(copula, DCC):
            own = from_latent(copula.inner, margins, progress, bounded)

            def paths(count: int, rng: np.random.Generator) -> Iterator[Array]:
                return map(own, copula.latent_paths(count, rng))

            return JointModel(lambda count, rng: next(paths(count, rng)), dynamics, paths)
        draw = copula_draw(copula, margins, progress)
        return JointModel(within_bounds(draw, margins) if bounded else draw, dynamics)

    @property
    def block(self) -> int:
        # With hundreds of variables, smaller blocks would spend their time in Python.
        return max(block_size(len(self.dynamics.compounding)), 256)

    def moves(self, count: int, rng: np.random.Generator, progress: Progress) -> Array:
        def innovations() -> Iterator[Array]:
            path = self.paths(count, rng) if self.paths else None
            for _ in range(self.dynamics.horizon):
                progress.check()
                yield next(path) if path else self.draw(count, rng)

        with quiet():
            return self.dynamics.total(self.dynamics.steps(innovations()))

    def losses(self, book: Portfolios, scenarios: int, seed: int, progress: Progress) -> Array:
        """A row for each portfolio. Only losses are kept, so memory does not grow with the variables."""
        losses = np.empty((len(book.names), scenarios))
        each = blocks(
            lambda count, rng: book.losses(self.moves(count, rng, progress)), scenarios, seed, self.block, progress
        )
        for number, block in enumerate(each):
            losses[:, number * self.block : number * self.block + len(block)] = block.T
        return losses


def tail_indices(book: Positions, portfolio: int, margins: Sequence[Margin], scales: Array) -> list[float]:
    """For each position, the order below which its loss has moments. A move is `scales` times its margin."""
    indices = []
    amounts, gammas = book.amounts[portfolio], book.gammas[portfolio]
    columns = zip(amounts, gammas, book.exact, book.simple, margins, scales, strict=True)
    for amount, gamma, exact, is_simple, margin, scale in columns:
        # A price cannot fall below nothing.
        down = math.inf if exact or is_simple else margin.tail_index(upper=False)
        up = margin.exponential_index(upper=True) / scale if exact else margin.tail_index(upper=True)
        if gamma:
            indices.append(min(down, up) / 2.0 if gamma < 0 else math.inf)
        else:
            indices.append(down if amount > 0 else up if amount < 0 else math.inf)
    return indices
