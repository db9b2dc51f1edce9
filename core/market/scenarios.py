"""Equally likely moves, simulated or from the past, and one pass over them that keeps the worst."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.joint.model import JointModel
from core.simulation.blocks import block_rng, in_threads

Revalue = Callable[[Array], Array]
"""From moves, with a row for each scenario, to losses with a column for each portfolio or part."""
_MOST_KEPT = 40_000_000
# Contributions read losses down to about 1.7 times the tail's probability.
_REACH = 2.1


@dataclass(frozen=True, eq=False)
class Scenarios:
    """`moves(start)` gives the block that starts there, and the same one each time."""

    count: int
    block: int
    moves: Callable[[int], Array]
    simulated: bool

    @staticmethod
    def drawn(model: JointModel, count: int, seed: int, progress: Progress) -> "Scenarios":
        def moves(start: int) -> Array:
            return model.moves(min(model.block, count - start), block_rng(seed, start // model.block), progress)

        return Scenarios(count, model.block, moves, True)

    @staticmethod
    def listed(moves: Array) -> "Scenarios":
        return Scenarios(len(moves), 256, lambda start: moves[start : start + 256], False)

    @property
    def starts(self) -> range:
        return range(0, self.count, self.block)


def in_batches(moves: Array, batch: int, progress: Progress) -> Iterator[slice]:
    for start in range(0, len(moves), batch):
        progress.check()
        yield slice(start, start + batch)


@dataclass(frozen=True, eq=False)
class Sweep:
    """`losses` has a row for each portfolio. `kept` has, by block, the numbers and the moves of its worst scenarios."""

    scenarios: Scenarios
    losses: Array
    kept: dict[int, tuple[Array, Array]]

    def moves(self, start: int, rows: Array) -> Array:
        """Of these rows of a block. It is drawn again if any of them was not kept."""
        kept, moves = self.kept.get(start, (rows[:0], rows[:0]))
        at = np.minimum(np.searchsorted(kept, rows), len(kept) - 1)
        return np.asarray(moves[at] if len(kept) and (kept[at] == rows).all() else self.scenarios.moves(start)[rows])


def sweep(scenarios: Scenarios, revalue: Revalue, batch: int, progress: Progress, tail: float = 0.0) -> Sweep:
    """With a `tail`, the moves that bear on contributions at that probability are kept, as far as memory allows."""

    def block(start: int) -> tuple[Array, Array]:
        moves = scenarios.moves(start)
        return moves, np.concatenate([revalue(moves[rows]) for rows in in_batches(moves, batch, progress)])

    losses, least = np.empty(0), np.empty(0)
    kept: dict[int, tuple[Array, Array]] = {}
    size = judged_at = 0
    for start, (moves, own) in zip(scenarios.starts, in_threads(block, scenarios.starts, progress), strict=True):
        losses = losses if start else np.empty((own.shape[1], scenarios.count))
        done = start + len(own)
        losses[:, start:done] = own.T
        if tail and scenarios.simulated and size < _MOST_KEPT:
            if done > 2 * judged_at and judged_at * tail < 2000:
                beyond = _REACH * tail * done
                rank = max(done - math.ceil(beyond + 4.0 * math.sqrt(beyond) + 10), 0)
                least, judged_at = np.partition(losses[:, :done], rank, axis=1)[:, rank], done
            rows = np.flatnonzero((own >= least).any(axis=1))
            kept[start] = rows, moves[rows]
            size += kept[start][1].size
    return Sweep(scenarios, losses, kept)
