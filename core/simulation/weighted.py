"""VaR and ES of independent scenarios that carry likelihood ratios, as importance sampling makes them."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from core.arrays import Array
from core.simulation.risk import Risk

Z95 = 1.959963984540054
_SCORES = special.ndtri((np.arange(200) + 0.5) / 200)
_SCORES /= _SCORES.std()


def tail_of(level: float) -> float:
    """1 − level in decimal arithmetic."""
    return float(1 - Fraction(repr(float(level))))


@dataclass(frozen=True, eq=False)
class WeightedLosses:
    """Losses sorted upwards, their weights, and the number of the scenario that each came from.

    P(L > x) is the mean of weight × 1{L > x}. The weights average 1 only in expectation, and are not rescaled:
    that would bring the noise of the body into the tail.
    """

    ordered: Array
    weights: Array
    scenarios: Array

    @staticmethod
    def of(losses: Array, weights: Array | None = None) -> "WeightedLosses":
        order = np.argsort(losses, kind="stable")
        return WeightedLosses(losses[order], np.ones(len(losses)) if weights is None else weights[order], order)

    def __len__(self) -> int:
        return len(self.ordered)

    def first(self, count: int) -> "WeightedLosses":
        """What a run of only `count` scenarios would have held."""
        kept = self.scenarios < count
        return WeightedLosses(self.ordered[kept], self.weights[kept], self.scenarios[kept])

    @cached_property
    def _from_top(self) -> Array:
        return np.cumsum(self.weights[::-1])

    def position(self, tail: ArrayLike) -> Array:
        """Where inf{x : P(L > x) ≤ tail} stands in `ordered`."""
        above = np.searchsorted(self._from_top, np.asarray(tail) * (len(self) * (1.0 + 1e-12)), side="right")
        return np.asarray(np.maximum(len(self) - 1 - above, 0))

    def quantile(self, tail: ArrayLike) -> Array:
        return np.asarray(self.ordered[self.position(tail)])

    def mean(self, values: Array) -> tuple[float, float]:
        """The expectation of one value for each of `ordered`, and its standard error."""
        terms = self.weights * values
        return float(terms.mean()), float(terms.std()) / math.sqrt(len(self))

    def deviation(self, mean: float) -> tuple[float, float]:
        """The standard deviation about a known mean, and its standard error."""
        variance, error = self.mean(np.square(self.ordered - mean))
        return math.sqrt(variance), error / (2.0 * math.sqrt(variance)) if variance else 0.0

    def _tail_error(self, tail: float) -> float:
        """The standard error of the estimated chance of exceeding the quantile."""
        beyond = self.weights[int(self.position(tail)) + 1 :]
        return math.sqrt(max(float(beyond @ beyond) - float(beyond.sum()) ** 2 / len(self), 0.0)) / len(self)

    def risk(self, level: float) -> Risk:
        """As `sample_risk`. The VaR's error is the spread of the quantile as the tail probability moves by its own
        error, which needs no density and so holds where the loss has atoms."""
        tail, count = tail_of(level), len(self)
        at = int(self.position(tail))
        var = float(self.ordered[at])
        if at == count - 1:
            return Risk(level, var, math.nan, math.nan, math.nan, 0)
        var_se = float((self.quantile(tail + self._tail_error(tail) * _SCORES) - var).std())
        excess = self.weights[at + 1 :] * (self.ordered[at + 1 :] - var)
        mean = float(excess.sum()) / count
        variance = max(float(excess @ excess) / count - mean * mean, 0.0)
        return Risk(level, var, var + mean / tail, var_se, math.sqrt(variance / count) / tail, count - 1 - at)

    def var_interval(self, level: float) -> tuple[float, float]:
        """95%: the quantiles at the ends of the interval of the tail probability."""
        tail = tail_of(level)
        low, high = self.quantile(tail + Z95 * self._tail_error(tail) * np.array([1.0, -1.0]))
        return float(low), float(high)

    def step(self, level: float) -> tuple[float, float] | None:
        """The ends of a gap in the losses that the VaR could jump with another seed, if it is over a tenth of the VaR.

        It looks four errors either way: a sample that has strayed to one side of a gap reports a tiny error."""
        tail = tail_of(level)
        low, high = self.position(tail + 4.0 * self._tail_error(tail) * np.array([1.0, -1.0]))
        near = self.ordered[low : high + 1]
        if len(near) < 2:
            return None
        at = int(np.diff(near).argmax())
        wide = near[at + 1] - near[at] > max(0.5 * (near[-1] - near[0]), 0.1 * abs(self.quantile(tail)))
        return (float(near[at]), float(near[at + 1])) if wide else None

    def effective_beyond(self, level: float) -> float:
        """How many equally weighted scenarios those beyond the VaR are worth."""
        beyond = self.weights[int(self.position(tail_of(level))) + 1 :]
        return float(beyond.sum() ** 2 / (beyond @ beyond)) if len(beyond) else 0.0

    def exceedance_curve(self, points: int = 120, least: float = 1e-6) -> tuple[Array, Array]:
        """Losses and the chance of a larger one, from 20% out to the twentieth largest scenario or to `least`."""
        last = min(max(self._from_top[min(20, len(self) - 1)] / len(self), least), 0.1)
        tails = np.geomspace(0.2, last, points)
        return self.quantile(tails), tails
