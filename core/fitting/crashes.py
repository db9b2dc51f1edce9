"""How often two variables were extreme together, and how often a model expects it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.copulas import Copula
from core.copulas.base import Corner
from core.dependence.empirical import wilson_interval
from core.fitting.moment_fit import Pair, by_pair
from core.numerics.arithmetic import Prob

MOST_PAIRS = 45


def shown_pairs(dimension: int) -> list[Pair]:
    """The pairs over which figures are averaged: all of up to ten variables, and an even spread of them beyond."""
    pairs = list(combinations(range(dimension), 2))
    return [pairs[index] for index in np.unique(np.linspace(0, len(pairs) - 1, MOST_PAIRS).round().astype(int))]


def corners(tau: float) -> tuple[Corner, Corner]:
    """Where dependence of this sign piles up the extremes; first the one in which the first variable is low."""
    return ((False, True), (True, False)) if tau < 0 else ((False, False), (True, True))


@dataclass(frozen=True)
class JointCounts:
    """For each level: rows with both variables within that share of a corner, averaged over the pairs.

    A group of tied rows is in a tail whole or not at all, so `shares` (pair, level, variable) holds what the tails
    really contain, and a model is asked about just that.
    """

    corner: Corner
    pairs: Sequence[Pair]
    count: int
    shares: Array
    observed: Array

    @staticmethod
    def of(
        u: Prob, pairs: Sequence[Pair], corner: Corner, levels: Sequence[float], progress: Progress
    ) -> "JointCounts":
        count, shares, both = len(u), [], []
        allowed = np.round(count * np.asarray(levels))
        for pair, _ in progress.each(pairs):
            sides = u[:, pair].flip(corner).p
            depths = np.column_stack([np.searchsorted(np.sort(side), side, "right") for side in sides.T])
            shares.append(np.column_stack([np.searchsorted(np.sort(d), allowed, "right") / count for d in depths.T]))
            both.append(np.searchsorted(np.sort(depths.max(axis=1)), allowed, "right"))
        return JointCounts(corner, pairs, count, np.array(shares), np.mean(both, axis=0))

    @property
    def possible(self) -> Array:
        """The most that the count could be: the rows in the smaller tail."""
        return np.asarray(self.count * self.shares.min(axis=2).mean(axis=0))

    def interval(self, confidence: float) -> tuple[Array, Array]:
        """Wilson's interval for the expected count. It errs on the wide side, the more so for many pairs."""
        trials = np.maximum(self.possible, 1e-9)
        low, high = wilson_interval(np.minimum(self.observed / trials, 1.0), trials, confidence)
        return low * trials, high * trials

    def chances(self, pair: Copula, place: int) -> Array:
        """For each level, the probability of the joint tail of the pair at this place in `pairs`."""
        shares = self.shares[place]
        found, filled = np.zeros(len(shares)), np.flatnonzero(shares.min(axis=1) > 0)
        if filled.size:
            found[filled] = pair.orthant(Prob.of(shares[filled]).flip(self.corner), self.corner)
        return found

    def expected(self, copula: Copula, progress: Progress) -> Array:
        pairs = enumerate(by_pair(copula, self.pairs, lambda pair: pair, progress))
        return np.asarray(sum(self.chances(pair, place) for place, pair in pairs) * self.count / len(self.pairs))


def tail_curve(pair: Copula, corner: Corner, levels: Array) -> Array:
    """The chance that one variable is within each level of the corner, given that the other is."""
    return np.asarray(pair.orthant(Prob.of(np.column_stack([levels, levels])).flip(corner), corner) / levels)
