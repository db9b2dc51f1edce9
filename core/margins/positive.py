"""Laws for amounts, durations and shares, which cannot be negative."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.parts import Parameter
from core.margins.base import MARGINS, NOT_NEGATIVE, POSITIVE, Margin, Support, positive
from core.margins.symmetric import Normal
from core.margins.tabulated import Tabulated
from core.numerics.arithmetic import Prob, quiet
from core.numerics.special import normal_cdf, normal_quantile

SCALE = positive("scale", "Scale", "In the variable's own units.")
MEAN = positive("mean", "Mean", "In the variable's own units.")


def _shape(key: str, label: str, help: str, typical: float = 2.0) -> Parameter:
    return Parameter(key, label, help, 1e-3, 1e8, "[]", (1e-2, 1e6), True, typical)


def _log(x: Array) -> Array:
    with quiet():
        return np.asarray(np.log(np.maximum(x, 0.0)))


class Positive(Margin):
    support = POSITIVE

    def log_density_inside(self, x: Array) -> Array:
        raise NotImplementedError

    def log_density(self, x: Array) -> Array:
        with quiet():
            return np.where(self.support.holds(x), self.log_density_inside(x), -np.inf)


@MARGINS.register
class Lognormal(Positive):
    key = "lognormal"
    title = "Lognormal"
    summary = "Positive and skewed: its logarithm is normal."
    parameters = (
        Parameter("mu", "Log mean μ", "The mean of the logarithm.", -700.0, 700.0, "[]", (-700.0, 700.0)),
        positive("sigma", "Log std dev. σ", "The standard deviation of the logarithm."),
    )
    mu: float
    sigma: float

    def cdf(self, x: Array) -> Prob:
        return normal_cdf((_log(x) - self.mu) / self.sigma)

    def quantile(self, u: Prob) -> Array:
        with quiet():
            return np.asarray(np.exp(self.mu + self.sigma * normal_quantile(u)))

    def log_density_inside(self, x: Array) -> Array:
        return np.asarray(Normal(**self.values()).log_density(np.log(x)) - np.log(x))

    def exponential_index(self, upper: bool) -> float:
        return 0.0 if upper else math.inf

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        return Normal.start(np.log(x), given)


@MARGINS.register
class Gamma(Positive):
    key = "gamma"
    title = "Gamma"
    summary = "Positive and skewed, with a light tail."
    parameters = (_shape("shape", "Shape", "1 is the exponential. The mean is shape × scale."), SCALE)
    shape: float
    scale: float

    def cdf(self, x: Array) -> Prob:
        z = np.maximum(x, 0.0) / self.scale
        return Prob(special.gammainc(self.shape, z), special.gammaincc(self.shape, z))

    def quantile(self, u: Prob) -> Array:
        low, z = u.p < 0.5, np.empty(np.shape(u.p))
        z[low], z[~low] = special.gammaincinv(self.shape, u.p[low]), special.gammainccinv(self.shape, u.q[~low])
        return self.scale * z

    def log_density_inside(self, x: Array) -> Array:
        z = x / self.scale
        return np.asarray(self.shape * np.log(z) - z - special.gammaln(self.shape) - np.log(x))

    def exponential_index(self, upper: bool) -> float:
        return 1.0 / self.scale if upper else math.inf

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        shape = given.get("shape", float(x.mean() ** 2 / x.var()))
        return {"shape": shape, "scale": float(x.mean()) / shape}, "shape" in given


@MARGINS.register
class Exponential(Positive):
    key = "exponential"
    title = "Exponential"
    summary = "A waiting time with no memory."
    parameters = (MEAN,)
    support = NOT_NEGATIVE
    mean: float

    def cdf(self, x: Array) -> Prob:
        return Prob.from_log(-np.maximum(x, 0.0) / self.mean).flip()

    def quantile(self, u: Prob) -> Array:
        return -self.mean * u.log_q

    def log_density_inside(self, x: Array) -> Array:
        return np.asarray(-x / self.mean - np.log(self.mean))

    def exponential_index(self, upper: bool) -> float:
        return 1.0 / self.mean if upper else math.inf

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        return {"mean": float(x.mean())}, True


@MARGINS.register
class Weibull(Positive):
    """P(X > x) = exp(−(x/scale)^shape)."""

    key = "weibull"
    title = "Weibull"
    summary = "Positive. A shape below 1 gives a tail heavier than the exponential's."
    parameters = (_shape("shape", "Shape", "1 is the exponential.", 1.5), SCALE)
    shape: float
    scale: float

    def cdf(self, x: Array) -> Prob:
        with quiet():
            return Prob.from_log(-np.exp(self.shape * _log(x / self.scale))).flip()

    def quantile(self, u: Prob) -> Array:
        with quiet():
            return np.asarray(self.scale * (-u.log_q) ** (1.0 / self.shape))

    def log_density_inside(self, x: Array) -> Array:
        z = self.shape * np.log(x / self.scale)
        return np.asarray(z - np.exp(z) + np.log(self.shape / x))

    def exponential_index(self, upper: bool) -> float:
        return math.inf if not upper or self.shape > 1 else 1.0 / self.scale if self.shape == 1 else 0.0

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        """The logarithm of a Weibull variable has the standard deviation π/(shape·√6)."""
        logs = np.log(x)
        shape = given.get("shape", float(np.pi / np.sqrt(6.0) / logs.std()))
        scale = np.exp((special.logsumexp(shape * logs) - np.log(len(x))) / shape)
        return {"shape": shape, "scale": float(scale)}, "shape" in given


@MARGINS.register
class InverseGaussian(Positive):
    """The variance is mean³/shape."""

    key = "inverse_gaussian"
    title = "Inverse Gaussian"
    summary = "Positive and skewed: the time that a drifting Brownian motion takes to reach a level."
    parameters = (MEAN, positive("shape", "Shape λ", "In the variable's own units. The variance is mean³/λ.", 2.0))
    mean: float
    shape: float

    def _log_density_at(self, t: Array) -> Array:
        """The density of t = ln(x/mean)."""
        ratio = self.shape / self.mean
        return np.asarray(0.5 * (np.log(ratio / (2.0 * np.pi)) - t) - 2.0 * ratio * np.sinh(t / 2.0) ** 2)

    @cached_property
    def _table(self) -> Tabulated:
        return Tabulated(self._log_density_at, self.shape / self.mean)

    def cdf(self, x: Array) -> Prob:
        return self._table.cdf(_log(x / self.mean))

    def quantile(self, u: Prob) -> Array:
        return np.asarray(self.mean * np.exp(self._table.quantile(u)))

    def log_density_inside(self, x: Array) -> Array:
        return np.asarray(self._log_density_at(np.log(x / self.mean)) - np.log(x))

    def exponential_index(self, upper: bool) -> float:
        return self.shape / (2.0 * self.mean**2) if upper else math.inf

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        mean = given.get("mean", float(x.mean()))
        return {"mean": mean, "shape": float(1.0 / np.mean(np.square(x / mean - 1.0) / x))}, True


@MARGINS.register
class Beta(Positive):
    key = "beta"
    title = "Beta"
    summary = "A share between 0 and 1, such as a recovery rate."
    parameters = (_shape("alpha", "α", "The mean is α/(α + β)."), _shape("beta", "β", "The mean is α/(α + β).", 5.0))
    support = Support("strictly between 0 and 1", lambda x: (x > 0) & (x < 1))
    alpha: float
    beta: float

    def cdf(self, x: Array) -> Prob:
        x = np.clip(x, 0.0, 1.0)
        return Prob(special.betainc(self.alpha, self.beta, x), special.betaincc(self.alpha, self.beta, x))

    def quantile(self, u: Prob) -> Array:
        low, x = u.p < 0.5, np.empty(np.shape(u.p))
        x[low] = special.betaincinv(self.alpha, self.beta, u.p[low])
        x[~low] = special.betainccinv(self.alpha, self.beta, u.q[~low])
        return x

    def log_density_inside(self, x: Array) -> Array:
        kernel = (self.alpha - 1.0) * np.log(x) + (self.beta - 1.0) * np.log1p(-x)
        return np.asarray(kernel - special.betaln(self.alpha, self.beta))

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        mean = float(x.mean())
        total = mean * (1.0 - mean) / float(x.var()) - 1.0
        return {"alpha": mean * total, "beta": (1.0 - mean) * total}, False
