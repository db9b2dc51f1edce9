"""The largest VaR of any dependence, by the rearrangement algorithm (Embrechts, Puccetti and Rüschendorf 2013)."""

from collections.abc import Sequence

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.risk.distribution import LossDistribution, tail_of


def worst_var(tables: Sequence[LossDistribution], level: float, progress: Progress) -> tuple[float, float]:
    """A low and a high estimate, from cutting each tail into slices and taking either end of them."""
    tail, slices = tail_of(level), 2**12 if len(tables) < 16 else 2**14
    # No dependence gives more than this, so larger values can be cut down to it, which spares the sums their digits.
    ceiling = sum(float(table.upper_quantile(np.array([tail / len(tables)]))[0]) for table in tables)
    ends = tail * np.arange(slices, -1, -1) / slices
    values = np.minimum([table.upper_quantile(ends) for table in tables], ceiling)
    low = _rearranged(values[:, :-1], progress.part(0.0, 0.5))
    return low, max(low, _rearranged(values[:, 1:], progress.part(0.5, 1.0)))


def _rearranged(ordered: Array, progress: Progress) -> float:
    """Each loss in turn is sorted against the sum of the others, until the smallest total stops rising."""
    placed = np.random.default_rng(0).permuted(ordered, axis=1)
    least = -np.inf
    for sweep in range(100):
        totals = placed.sum(axis=0)
        before, least = least, float(totals.min())
        if sweep > 1 and least - before <= 1e-6 * least:
            break
        for row, values in zip(placed, ordered, strict=True):
            progress(1.0 - 0.8**sweep)
            totals -= row
            row[np.argsort(totals)] = values[::-1]
            totals += row
    return least
