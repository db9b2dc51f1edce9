"""Ranks and the rank correlations."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.progress import Progress
from core.dependence.rank_kernels import tau_b
from core.numerics.arithmetic import Prob


@dataclass(frozen=True, eq=False)
class Ranks:
    """A sorted variable: `codes` numbers its distinct values in rising order, and `counts` has how often each occurs.

    A resample needs no new sort, only new counts.
    """

    codes: Array
    counts: Array

    @staticmethod
    def of(x: Array) -> "Ranks":
        _, codes, counts = np.unique(x, return_inverse=True, return_counts=True)
        return Ranks(codes, counts)

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: Array) -> "Ranks":
        if 4 * len(rows) < len(self.counts):
            return Ranks.of(self.codes[rows])
        codes = self.codes[rows]
        return Ranks(codes, np.bincount(codes, minlength=len(self.counts)))

    @property
    def average(self) -> Array:
        """From 1 to n; tied values share their mean rank."""
        return np.asarray((np.cumsum(self.counts) - (self.counts - 1) / 2)[self.codes])

    @property
    def normal_scores(self) -> Array:
        return np.asarray(special.ndtri(self.average / (len(self) + 1)))

    @cached_property
    def at_most(self) -> Array:
        """How many values are at most each distinct one, after a leading 0."""
        return np.concatenate([[0], np.cumsum(self.counts)])


def pseudo_observations(values: Array) -> Prob:
    """Average rank / (n + 1), column by column."""
    values = np.asarray(values)
    ranks = Ranks.of(values).average if values.ndim == 1 else np.column_stack([Ranks.of(x).average for x in values.T])
    return Prob(ranks / (len(values) + 1), (len(values) + 1 - ranks) / (len(values) + 1))


def kendall_of_ranks(x: Ranks, y: Ranks) -> float:
    return tau_b(x.codes, y.codes, x.counts, y.counts)


def kendall_tau(x: Array, y: Array) -> float:
    """Tau-b, which allows for ties, in n log n steps. NaN if either is constant."""
    return kendall_of_ranks(Ranks.of(x), Ranks.of(y))


def kendall_matrix(values: Array, progress: Progress) -> Array:
    ranks = [Ranks.of(x) for x, _ in progress.part(0.0, 0.1).each(list(values.T))]
    matrix = np.eye(len(ranks))
    for (i, j), _ in progress.part(0.1, 1.0).each(list(combinations(range(len(ranks)), 2))):
        matrix[i, j] = matrix[j, i] = kendall_of_ranks(ranks[i], ranks[j])
    return matrix


def rolling_tau(x: Array, y: Array, window: int, progress: Progress, most: int = 400) -> tuple[Array, Array]:
    """The last row of each of at most `most` evenly spaced windows, and Kendall's tau in it."""
    ends = np.unique(np.linspace(window, len(x), most).astype(int))
    taus = [kendall_tau(x[end - window : end], y[end - window : end]) for end, _ in progress.each(ends.tolist())]
    return ends - 1, np.array(taus)
