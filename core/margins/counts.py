"""Laws for counts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.parts import Parameter
from core.margins.base import MARGINS, Margin, Support
from core.numerics.arithmetic import Prob, quiet

MEAN = Parameter("mean", "Mean", "The expected count.", 0.0, 1e9, "(]", log_scale=True, typical=5.0)
_LONGEST_TABLE = 20_000


class Count(Margin):
    discrete = True
    support = Support("whole numbers from 0", lambda x: (x >= 0) & (x == np.floor(x)))
    mean: float

    def at_most(self, count: Array) -> Prob:
        raise NotImplementedError

    def log_mass(self, count: Array) -> Array:
        raise NotImplementedError

    def cdf(self, x: Array) -> Prob:
        reached = self.at_most(np.floor(np.maximum(x, 0.0)))
        return Prob(np.where(x < 0, 0.0, reached.p), np.where(x < 0, 1.0, reached.q))

    def log_density(self, x: Array) -> Array:
        with quiet():
            return np.where(self.support.holds(x), self.log_mass(x), -np.inf)

    def quantile(self, u: Prob) -> Array:
        """Looked up in a table of the counts between the lowest and highest answer, if that is short."""
        wanted = u.inside().logit
        if not wanted.size:
            return wanted
        first, last = self._bisected(np.array([wanted.min(), wanted.max()]))
        if last - first > _LONGEST_TABLE:
            return self._bisected(wanted)
        return np.asarray(first + np.searchsorted(self.at_most(np.arange(first, last)).logit, wanted))

    def _bisected(self, logit: Array) -> Array:
        top = math.ceil(self.mean) + 1.0
        while top < 2.0**52 and self.at_most(np.array(top)).logit < logit.max():
            top *= 2.0
        low, high = np.full(logit.shape, -1.0), np.full(logit.shape, top)
        for _ in range(math.ceil(math.log2(top + 1.0))):
            middle = np.ceil((low + high) / 2.0)
            reached = self.at_most(middle).logit >= logit
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high


@MARGINS.register
class Poisson(Count):
    key = "poisson"
    title = "Poisson"
    summary = "Counts of independent events: the variance equals the mean."
    parameters = (MEAN,)

    def at_most(self, count: Array) -> Prob:
        return Prob(special.gammaincc(count + 1.0, self.mean), special.gammainc(count + 1.0, self.mean))

    def log_mass(self, count: Array) -> Array:
        return np.asarray(count * np.log(self.mean) - self.mean - special.gammaln(count + 1.0))

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        return {"mean": float(x.mean())}, True


@MARGINS.register
class NegativeBinomial(Count):
    """A Poisson count whose mean is gamma. The variance is mean + mean²/size."""

    key = "negative_binomial"
    title = "Negative binomial"
    summary = "Counts that vary more than Poisson ones."
    parameters = (
        MEAN,
        Parameter("size", "Size", "The variance is mean + mean²/size.", 1e-3, 1e8, "[]", (1e-2, 1e6), True, 3.0),
    )
    size: float

    def at_most(self, count: Array) -> Prob:
        odds = self.mean / (self.mean + self.size)
        return Prob(special.betaincc(count + 1.0, self.size, odds), special.betainc(count + 1.0, self.size, odds))

    def log_mass(self, count: Array) -> Array:
        ways = -np.log(count + self.size) - special.betaln(self.size, count + 1.0)
        return np.asarray(ways - self.size * np.log1p(self.mean / self.size) - count * np.log1p(self.size / self.mean))

    def exponential_index(self, upper: bool) -> float:
        return math.log1p(self.size / self.mean) if upper else math.inf

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        mean = float(x.mean())
        return {"mean": mean, "size": mean * mean / max(float(x.var()) - mean, 0.01 * mean)}, "size" in given
