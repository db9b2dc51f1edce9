"""Loss distributions from independent scenarios: equally likely, or weighted as importance sampling makes them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from core.base.arrays import Array
from core.risk.distribution import TAILS, LossDistribution, Risk, TabulatedLoss, tail_of

Z95 = 1.959963984540054
_SCORES = special.ndtri((np.arange(200) + 0.5) / 200)
_SCORES /= _SCORES.std()


def quantile_rank(count: int, level: float) -> int:
    """⌈count × level⌉ in decimal arithmetic: in floating point 100 × 0.07 is just over 7."""
    return max(1, math.ceil(count * Fraction(repr(float(level)))))


def _sample_risk(level: float, var: float, var_se: float, excess: Array, count: int) -> Risk:
    """The error of ES is that of the mean of (L − VaR)⁺. With no scenario beyond the VaR, ES and errors are NaN."""
    if not len(excess):
        return Risk(level, var, math.nan, math.nan, math.nan)
    mean, tail = float(excess.sum()) / count, tail_of(level)
    variance = max(float(np.square(excess).sum()) / count - mean * mean, 0.0)
    return Risk(level, var, var + mean / tail, var_se, math.sqrt(variance / count) / tail, len(excess))


class LossSample(LossDistribution):
    """Equally likely losses, sorted upwards. They may be just the largest of `count`."""

    def __init__(self, ordered: Array, count: int | None = None) -> None:
        self.ordered, self.count = ordered, count or len(ordered)

    def upper_quantile(self, tails: ArrayLike) -> Array:
        beyond = (np.asarray(tails) * self.count).astype(int)
        return np.where(
            beyond < len(self.ordered), self.ordered[-1 - np.minimum(beyond, len(self.ordered) - 1)], np.nan
        )

    def exceedance(self, losses: Array) -> Array:
        return np.asarray((len(self.ordered) - np.searchsorted(self.ordered, losses, side="right")) / self.count)

    def risk(self, level: float) -> Risk:
        """The VaR's error is the binomial error of its rank times the slope of the order statistics over two such
        errors either side."""
        ordered, kept = self.ordered, len(self.ordered)
        rank = quantile_rank(self.count, level) - (self.count - kept)
        var, rank_error = float(ordered[rank - 1]), math.sqrt(self.count * level * (1.0 - level))
        reach = max(1, round(2.0 * rank_error))
        low, high = max(rank - 1 - reach, 0), min(rank - 1 + reach, kept - 1)
        var_se = rank_error * float(ordered[high] - ordered[low]) / max(high - low, 1)
        return _sample_risk(level, var, var_se, ordered[rank:] - var, self.count)

    def tabulated(self, risks: Sequence[Risk] = ()) -> TabulatedLoss:
        tails = TAILS[TAILS * self.count >= 1]
        return TabulatedLoss.of(tails, self.upper_quantile(tails), risks)


@dataclass(frozen=True, eq=False)
class WeightedLosses(LossDistribution):
    """Losses sorted upwards, their likelihood ratios, and the number of the scenario that each came from.

    P(L > x) is the mean of weight × 1{L > x}. The weights average 1 only in expectation, and are not rescaled:
    that would bring the noise of the body into the tail.
    """

    ordered: Array
    weights: Array
    scenarios: Array
    count: int = 0
    """Of all the scenarios, where only the largest losses are held."""

    @staticmethod
    def of(losses: Array, weights: Array | None = None) -> "WeightedLosses":
        order = np.argsort(losses, kind="stable")
        return WeightedLosses(losses[order], np.ones(len(losses)) if weights is None else weights[order], order)

    @staticmethod
    def largest(losses: Array, kept: int) -> "WeightedLosses":
        """At least `kept` of some equally likely losses, which serve for their tail."""
        least = np.partition(losses, -kept)[-kept] if kept < len(losses) else -np.inf
        rows = np.flatnonzero(losses >= least)
        top = WeightedLosses.of(losses[rows])
        return WeightedLosses(top.ordered, top.weights, rows[top.scenarios], len(losses))

    def __len__(self) -> int:
        return self.count or len(self.ordered)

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
        return np.asarray(np.maximum(len(self.ordered) - 1 - above, 0))

    def upper_quantile(self, tail: ArrayLike) -> Array:
        return np.asarray(self.ordered[self.position(tail)])

    def mean(self, values: Array) -> tuple[float, float]:
        """The expectation of one value for each of `ordered`, and its standard error."""
        terms = self.weights * values
        return float(terms.mean()), float(terms.std()) / math.sqrt(len(self))

    def standard_deviation(self, mean: float) -> tuple[float, float]:
        """The standard deviation about a known mean, and its standard error."""
        variance, error = self.mean(np.square(self.ordered - mean))
        return math.sqrt(variance), error / (2.0 * math.sqrt(variance)) if variance else 0.0

    def _tail_error(self, tail: float) -> float:
        """The standard error of the estimated chance of exceeding the quantile."""
        beyond = self.weights[int(self.position(tail)) + 1 :]
        return math.sqrt(max(float(beyond @ beyond) - float(beyond.sum()) ** 2 / len(self), 0.0)) / len(self)

    def risk(self, level: float) -> Risk:
        """The VaR's error is the spread of the quantile as the tail probability moves by its own error, which needs
        no density and so holds where the loss has atoms."""
        tail = tail_of(level)
        at = int(self.position(tail))
        var = float(self.ordered[at])
        var_se = float((self.upper_quantile(tail + self._tail_error(tail) * _SCORES) - var).std())
        return _sample_risk(level, var, var_se, self.weights[at + 1 :] * (self.ordered[at + 1 :] - var), len(self))

    def var_interval(self, level: float, z: float = Z95) -> tuple[float, float]:
        """The quantiles at the ends of the interval of the tail probability."""
        tail = tail_of(level)
        low, high = self.upper_quantile(tail + z * self._tail_error(tail) * np.array([1.0, -1.0]))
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
        wide = near[at + 1] - near[at] > max(0.5 * (near[-1] - near[0]), 0.1 * abs(self.upper_quantile(tail)))
        return (float(near[at]), float(near[at + 1])) if wide else None

    def effective_beyond(self, level: float) -> float:
        """How many equally weighted scenarios those beyond the VaR are worth."""
        beyond = self.weights[int(self.position(tail_of(level))) + 1 :]
        return float(beyond.sum() ** 2 / (beyond @ beyond)) if len(beyond) else 0.0

    def exceedance_curve(self, least: float) -> tuple[Array, Array]:
        """No further than the twentieth largest scenario."""
        return super().exceedance_curve(max(self._from_top[min(20, len(self) - 1)] / len(self), least))

    def tabulated(self, risks: Sequence[Risk] = ()) -> TabulatedLoss:
        tails = TAILS[TAILS * len(self) >= self.weights[-1]]
        return TabulatedLoss.of(tails, self.upper_quantile(tails), risks)

    def exceedance(self, losses: Array) -> Array:
        beyond = len(self) - np.searchsorted(self.ordered, losses, side="right")
        return np.asarray(np.append(0.0, self._from_top)[beyond] / len(self))

    def bins(self, low: float, high: float) -> Array:
        """Where losses are multiples of one amount, each bar holds equally many."""
        # The weights do not add up to exactly 1, so the lower end is counted from below.
        low = float(self.ordered[np.searchsorted(np.cumsum(self.weights), 5e-4 * len(self))])
        width = 1.05 * (high - low or abs(high) or 1.0) / 90
        steps = np.diff(self.ordered[np.searchsorted(self.ordered, low) : np.searchsorted(self.ordered, high) + 1])
        steps = steps[steps > 1e-9 * width]
        if len(steps) > 8 and (step := float(np.median(steps))) < 1.001 * steps.min():
            low, width = low - step / 2.0, step * np.ceil(width / step)
        return np.asarray(low + width * np.arange(int(1.05 * (high - low) / width) + 2))
