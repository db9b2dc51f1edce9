"""Importance sampling of independent standard normal factors, from a mixture of shifted copies of their
distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.progress import Progress
from core.numerics.arithmetic import log_sum_exp

UNSHIFTED = 0.25
"""The share of scenarios left as they are. They show the body of the loss, and hold every weight below 1/UNSHIFTED."""
_PILOT, _ROUNDS = 2000, 3

Moments = Callable[[Array], tuple[Array, Array]]
"""The mean and deviation of the loss, roughly, given each row of factors."""


@dataclass(frozen=True, eq=False)
class Shifts:
    """Each row of `means` is drawn with its probability in `shares`."""

    means: Array
    shares: Array

    @staticmethod
    def none(dimension: int) -> "Shifts":
        return Shifts(np.zeros((1, dimension)), np.ones(1))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Factors, shape (count, dimension), and the likelihood ratio of each row."""
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], rng.random(count))
        factors = rng.standard_normal((count, self.means.shape[1]))
        if not self.means.any():
            return factors, np.ones(count)
        factors += self.means[chosen]
        return factors, np.exp(-log_sum_exp(self.log_terms(factors), axis=0))

    def log_terms(self, factors: Array) -> Array:
        """ln(share × shifted density / standard density), a row for each mean."""
        return np.asarray(self.means @ factors.T + (np.log(self.shares) - 0.5 * (self.means**2).sum(axis=1))[:, None])


def tune(
    moments: Moments, directions: Array, levels: Sequence[float], progress: Progress, least: float = 0.02
) -> Shifts:
    """Shifts towards the losses beyond the VaR at these levels, by the cross-entropy method.

    The rows of `directions` are guesses at where large losses lie. The best sampling density is the factors' own
    times √P(L > VaR | factors); each round fits the mixture to that, taking the loss as normal given the factors.
    A poor fit costs accuracy, never correctness. The pilot has its own seed, so the shifts do not depend on the run's.
    A shift whose share falls below `least` is dropped.
    """
    lengths = np.linalg.norm(directions, axis=1)
    if not lengths.any():
        return Shifts.none(directions.shape[1])
    units = directions[lengths > 0] / lengths[lengths > 0, None]
    ranked = sorted(set(levels))
    aims = sorted({ranked[0], ranked[len(ranked) // 2], ranked[-1]})
    fits = [Shifts(units * (special.ndtri(aim) + 0.3), np.full(len(units), 1.0 / len(units))) for aim in aims]
    rng = np.random.default_rng(0)
    for _ in range(_ROUNDS):
        progress.check()
        factors, weights = _joined(fits).draw(_PILOT * len(aims), rng)
        mean, deviation = moments(factors)
        if not np.ptp(mean) > 0:
            return Shifts.none(directions.shape[1])
        targets = (weights * np.sqrt(_chance_beyond(mean, deviation, weights, 1.0 - aim)) for aim in aims)
        fits = [
            _refitted(fit, factors, target / target.sum(), least) for fit, target in zip(fits, targets, strict=True)
        ]
    return _joined(fits)


def _joined(fits: Sequence[Shifts]) -> Shifts:
    """The highest level gets twice the scenarios of each other one."""
    portions = np.append(np.ones(len(fits) - 1), 2.0) * (1.0 - UNSHIFTED) / (len(fits) + 1)
    means = np.vstack([np.zeros(fits[0].means.shape[1]), *(fit.means for fit in fits)])
    return Shifts(means, np.hstack([UNSHIFTED, *(f.shares * share for f, share in zip(fits, portions, strict=True))]))


def _chance_beyond(mean: Array, deviation: Array, weights: Array, tail: float) -> Array:
    """P(L ≥ VaR | factors), with the VaR found by bisection."""
    deviation = np.maximum(deviation, 1e-4 * np.ptp(mean))
    low, high = float((mean - 6.0 * deviation).min()), float((mean + 6.0 * deviation).max())
    for _ in range(16):
        middle = (low + high) / 2.0
        if weights @ special.ndtr((mean - middle) / deviation) > tail * len(weights):
            low = middle
        else:
            high = middle
    return np.asarray(special.ndtr((mean - low) / deviation))


def _refitted(fit: Shifts, factors: Array, target: Array, least: float) -> Shifts:
    """A few steps of weighted expectation–maximisation. Means that matter little go, and close ones merge."""
    for _ in range(3):
        terms = fit.log_terms(factors)
        owned = np.exp(terms - log_sum_exp(terms, axis=0)) * target
        owned = owned[owned.sum(axis=1) >= min(least, owned.sum(axis=1).max())]
        shares = owned.sum(axis=1)
        fit = Shifts(owned @ factors / shares[:, None], shares / shares.sum())
    apart = np.linalg.norm(fit.means[:, None] - fit.means, axis=2)
    leader = np.argmax(np.where(apart < 1.0, fit.shares, 0.0), axis=1)
    merged = (leader == np.unique(leader)[:, None]) * fit.shares
    return Shifts(merged @ fit.means / merged.sum(axis=1)[:, None], merged.sum(axis=1))
