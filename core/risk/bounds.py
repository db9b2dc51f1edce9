"""The range of VaR over all dependence, by the rearrangement algorithm (Embrechts, Puccetti and Rüschendorf 2013)."""

from collections.abc import Sequence

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.risk.distribution import LossDistribution, tail_of

_SLICES = 2**13


def worst_var(tables: Sequence[LossDistribution], level: float, progress: Progress) -> tuple[float, float]:
    """A low and a high estimate, from cutting each tail into slices and taking either end of them."""
    tail, slices = tail_of(level), 2**12 if len(tables) < 16 else 2**14
    # No dependence gives more than this, so larger values can be cut down to it, which spares the sums their digits.
    ceiling = sum(float(table.upper_quantile(np.array([tail / len(tables)]))[0]) for table in tables)
    ends = tail * np.arange(slices, -1, -1) / slices
    values = np.minimum([table.upper_quantile(ends) for table in tables], ceiling)
    low = _rearranged(values[:, :-1], progress.part(0.0, 0.5))
    return low, max(low, _rearranged(values[:, 1:], progress.part(0.5, 1.0)))


def var_bounds(tables: Sequence[LossDistribution], level: float, progress: Progress) -> tuple[float, float]:
    """The best and the worst VaR of the sum, each from the middles of the slices.

    The best is minus the worst of the negated losses, whose tails are the bodies. It is at least the largest of one
    loss at its VaR with the others at their least, which the slices of a heavy tail would miss.
    """
    tail, middles = tail_of(level), (np.arange(_SLICES, 0, -1) - 0.5) / _SLICES
    tails = np.array([table.upper_quantile(tail * middles) for table in tables])
    bodies = np.array([table.upper_quantile(1.0 - level * middles) for table in tables])
    own, least = np.array([table.upper_quantile([tail, 1.0 - 1e-12]) for table in tables]).T
    best = max(-_rearranged(-bodies, progress.part(0.0, 0.5), 1e-4), float((own - least).max() + least.sum()))
    return min(best, float(own.sum())), max(_rearranged(tails, progress.part(0.5, 1.0), 1e-5), float(own.sum()))


def _rearranged(ordered: Array, progress: Progress, tolerance: float = 1e-6) -> float:
    """Each loss in turn is sorted against the sum of the others, until the smallest total stops rising."""
    placed = np.random.default_rng(0).permuted(ordered, axis=1)
    least = -np.inf
    for sweep in range(100):
        totals = placed.sum(axis=0)
        before, least = least, float(totals.min())
        if sweep > 1 and least - before <= tolerance * abs(least):
            break
        for row, values in zip(placed, ordered, strict=True):
            progress(1.0 - 0.8**sweep)
            totals -= row
            row[np.argsort(totals)] = values[::-1]
            totals += row
    return least
