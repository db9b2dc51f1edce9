"""The empirical copula of a pair, and its tails.

Each observation's mass is spread evenly over its cell of ranks (the checkerboard copula; Genest and Nešlehová 2007).
At the levels k/n, and without ties, that is Deheuvels' empirical copula; with ties its margins stay uniform.
Every function takes raw values, pseudo-observations or `Ranks` alike.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.base.arrays import Array
from core.dependence.ranks import Ranks
from core.simulation.intervals import normal_point

Side = Literal["lower", "upper"]


def _ranked(x: Array | Ranks) -> Ranks:
    return x if isinstance(x, Ranks) else Ranks.of(x)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Where some levels fall among the ranks of one variable.

    A level lies a share `weight` of the way through a run of ties, which is the bin after `node` others.
    """

    bins: Array
    size: int
    node: Array
    weight: Array

    @staticmethod
    def of(x: Ranks, levels: Array) -> "Lattice":
        places = levels * len(x)
        run = np.clip(np.searchsorted(x.at_most, places), 1, len(x.counts)) - 1
        weight = (places - x.at_most[run]) / np.maximum(x.counts[run], 1)
        cuts = np.unique(np.concatenate([run, run + 1]))
        bins = np.repeat(np.arange(len(cuts) + 1), np.diff(cuts, prepend=0, append=len(x.counts)))
        return Lattice(bins[x.codes], len(cuts) + 1, np.searchsorted(cuts, run), weight)

    def accumulate(self, counts: Array) -> Array:
        """From counts by bin to counts up to each level, along the first axis."""
        return np.asarray(counts.cumsum(axis=0)[self.node] + self.weight[:, None] * counts[self.node + 1])


def copula_on(first: Lattice, second: Lattice) -> Array:
    counts = np.bincount(first.bins * second.size + second.bins, minlength=first.size * second.size)
    return second.accumulate(first.accumulate(counts.reshape(first.size, second.size)).T).T / len(first.bins)


def empirical_copula(x: Array | Ranks, y: Array | Ranks, levels: Array) -> Array:
    """C[i, j] = P(U ≤ levels[i], V ≤ levels[j])."""
    return copula_on(Lattice.of(_ranked(x), levels), Lattice.of(_ranked(y), levels))


@dataclass(frozen=True, eq=False)
class TailCurve:
    """At each tail probability, the chance that one variable is that far out when the other is, with a band."""

    tails: Array
    value: Array
    low: Array
    high: Array


def tail_grid(count: int, points: int = 60) -> Array:
    """Tail probabilities k/n, evenly spaced in logs, from ten observations (or a tenth of them) up to a half."""
    return np.unique(np.geomspace(max(min(10, count // 10), 1), max(count // 2, 1), points).round()) / count


def quantile_dependence(
    x: Array | Ranks, y: Array | Ranks, side: Side, tails: Array | None = None, confidence: float = 0.95
) -> TailCurve:
    """C(t, t)/t for the lower side, and P(U > 1 − t, V > 1 − t)/t for the upper.

    The band is Wilson's for a share of n·t independent trials. Ranking steadies the estimate, so it is a little wide.
    """
    tails = tail_grid(len(x)) if tails is None else np.asarray(tails, float)
    diagonal = np.diag(empirical_copula(x, y, tails if side == "lower" else 1.0 - tails))
    value = np.clip((diagonal if side == "lower" else diagonal - 1.0 + 2.0 * tails) / tails, 0.0, 1.0)
    return TailCurve(tails, value, *wilson_interval(value, len(x) * tails, confidence))


def wilson_interval(share: Array, trials: Array, confidence: float) -> tuple[Array, Array]:
    """For a share of independent trials."""
    pull = normal_point(confidence) ** 2 / trials
    centre = (share + pull / 2) / (1 + pull)
    half = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return np.maximum(centre - half, 0.0), np.minimum(centre + half, 1.0)


def usual_tail(count: int) -> float:
    """The √n most extreme observations: few enough to be tail, and more of them as the sample grows."""
    return float(round(count**0.5) / count)
