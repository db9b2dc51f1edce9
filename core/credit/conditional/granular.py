"""The loss of a book whose loans are split ever finer, which is its mean given the factors."""

import numpy as np
from scipy import optimize, special

from core.base.arrays import Array
from core.base.progress import Progress
from core.credit.conditional.factors import Factors, worst_direction
from core.credit.conditional.split import Chances, Prepared, conditions_of, split
from core.credit.models.base import DefaultModel
from core.risk.distribution import tail_of
from core.risk.samples import WeightedLosses

_POINTS = 512


def granular_vars(prepared: Prepared, model: DefaultModel, level: float, seed: int, progress: Progress) -> Array:
    """Two columns: with the loans in their sectors, and with each spread evenly over the sectors that the book has.

    The first row is the estimate, and any others are independent replicates of it.
    """
    found, book = split(prepared, model, (level,), progress), prepared.book
    pool, used = prepared.pool(0, found.spacing, progress), book.by_sector(np.abs(book.amount)) > 0
    own, chances = pool.linear[:, 0].reshape(len(book.sectors), -1), Chances.of_pool(model, pool)

    def quantiles(stakes: Array) -> Array:
        def mean_loss(factors: Array) -> Array:
            progress.check()
            return np.asarray(pool.centre + chances.given(conditions_of(model, factors)) @ stakes.ravel())

        guesses = model.directions(np.abs(stakes) @ pool.nodes.pds)
        factors = Factors(worst_direction(mean_loss, guesses, float(special.ndtri(level))), (level,), seed)
        points, weights = factors.draw(_POINTS)
        means = np.concatenate([mean_loss(block) for block in np.array_split(points, -(-len(points) // 256))])
        return _quantiles(means, weights, tail_of(level)) if factors.size else means

    actual = quantiles(own)
    return np.column_stack(
        [actual, quantiles(np.outer(used / used.sum(), own.sum(axis=0))) if used.sum() > 1 else actual]
    )


def _quantiles(losses: Array, weights: Array, tail: float) -> Array:
    """Of the whole and of each replicate. Sobol points do best on a smooth function, so the step at the quantile is
    smoothed, by a kernel with no variance: 2Φ(t) − Φ(t/√2)."""
    low, rough, high = WeightedLosses.of(losses, weights).upper_quantile(
        np.minimum(tail * np.array([2.0, 1.0, 0.5]), 0.9)
    )
    if not (width := min(rough - low, high - rough) / 3.0) > 1e-9 * abs(rough):
        return np.full(1 + len(losses) // _POINTS, rough)

    def tails(loss: float) -> Array:
        t = (losses - loss) / width
        return np.asarray(
            (weights * (2.0 * special.ndtr(t) - special.ndtr(t / np.sqrt(2.0)))).reshape(-1, _POINTS).mean(axis=1)
        )

    found = optimize.brentq(
        lambda loss: tails(loss).mean() - tail, low - 8 * width, high + 8 * width, xtol=1e-5 * width
    )
    density = (tails(found - width) - tails(found + width)).mean() / (2.0 * width)
    return np.append(found, found + (tails(found) - tail) / density)
