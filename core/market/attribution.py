"""Which positions cause the risk, and how much holding them together saves."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Array
from core.copulas.base import uniforms
from core.margins import Margin
from core.market.book import Book
from core.market.model import Dynamics, Model
from core.numerics import Prob
from core.progress import Progress
from core.simulation.blocks import block_rng, in_threads
from core.simulation.contributions import Contributions, localise
from core.simulation.risk import sample_risk
from core.simulation.weighted import WeightedLosses


def euler_contributions(
    model: Model, book: Book, levels: Sequence[float], scenarios: int, seed: int, progress: Progress
) -> dict[tuple[int, float], Contributions]:
    """By portfolio and level. A second pass replays the scenarios, so no position's losses are stored."""
    windows = {}
    for portfolio, losses in enumerate(model.losses(book, scenarios, seed, progress.part(0.0, 0.5))):
        ordered = WeightedLosses.of(losses)
        for level in levels:
            progress.check()
            windows[portfolio, level] = localise(ordered, level)
    bearing = np.zeros(scenarios, bool)
    for window in windows.values():
        bearing[window.scenarios] = True

    def replay(start: int) -> list[Array]:
        rows = np.flatnonzero(bearing[start : start + model.block])
        moves = model.moves(min(model.block, scenarios - start), block_rng(seed, start // model.block), progress)[rows]
        return [window.sums(start + rows, book.position_losses(moves, key[0])) for key, window in windows.items()]

    sums = sum(
        np.array(block) for block in in_threads(replay, range(0, scenarios, model.block), progress.part(0.5, 1.0))
    )
    return {
        key: window.contributions(each) for (key, window), each in zip(windows.items(), np.asarray(sums), strict=True)
    }


def stand_alone_var(
    margin: Margin,
    dynamics: Dynamics,
    position: Book,
    levels: Sequence[float],
    scenarios: int,
    seed: int,
    progress: Progress,
) -> list[float]:
    """The VaR of one position. It is exact for one row with no gamma, where the loss is monotone in the move."""
    if not position.held.any():
        return [0.0] * len(levels)
    if dynamics.horizon == 1 and not position.gammas.any():
        innovations = margin.quantile(Prob.of(levels).flip(position.amounts[0, 0] > 0))[:, None]
        return list(position.losses(dynamics.first_moves(innovations))[:, 0])
    alone = Model(lambda count, rng: margin.quantile(uniforms(count, rng))[:, None], dynamics)
    ordered = np.sort(alone.losses(position, scenarios, seed, progress)[0])
    return [sample_risk(ordered, level).var for level in levels]
