"""The distributions of extreme value theory. ξ > 0 is a heavy tail (SciPy's `genextreme` takes −ξ)."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.parts import Parameter
from core.margins.base import MARGINS, NOT_NEGATIVE, Margin, positive
from core.margins.symmetric import MU
from core.numerics.arithmetic import Prob, quiet

SIGMA = positive("sigma", "Scale σ", "In the variable's own units.")
# Below −1 the likelihood has no maximum.
XI = Parameter("xi", "Shape ξ", "Above 0 is a heavy tail.", -10.0, 10.0, "[]", (-1.0, 5.0), typical=0.2)


def reduced(z: Array, xi: float) -> Array:
    """ln(1 + ξz)/ξ, which is z at ξ = 0 and infinite beyond the end of the support."""
    with quiet():
        return np.asarray(np.log1p(np.maximum(xi * z, -1.0)) / xi if abs(xi) > 1e-100 else z)


def expanded(y: Array, xi: float) -> Array:
    """(e^(ξy) − 1)/ξ, the inverse of `reduced`."""
    with quiet():
        return np.asarray(np.expm1(xi * y) / xi if abs(xi) > 1e-100 else y)


def l_moments(x: Array) -> tuple[float, float, float]:
    """The first three sample L-moments (Hosking 1990)."""
    ordered, n = np.sort(x) - x.mean(), len(x)
    below = np.arange(n)
    b1 = float(np.mean(ordered * below / max(n - 1, 1)))
    b2 = float(np.mean(ordered * below * (below - 1) / max((n - 1) * (n - 2), 1)))
    return float(x.mean()), 2.0 * b1, 6.0 * (b2 - b1)


class Extreme(Margin):
    sigma: float
    xi: float

    def tail_index(self, upper: bool) -> float:
        return 1.0 / self.xi if upper and self.xi > 0 else math.inf

    def exponential_index(self, upper: bool) -> float:
        return 1.0 / self.sigma if upper and self.xi == 0 else super().exponential_index(upper)

    @staticmethod
    def _covering(values: dict[str, float], z: Array, given: Mapping[str, Any]) -> dict[str, float]:
        """Starting values moved, if need be, until the support holds every deviation `z`."""
        values = {**values, **given}
        reach = float(np.max(-values["xi"] * z / values["sigma"]))
        if reach < 0.95:
            return values
        if "xi" not in given:
            return {**values, "xi": values["xi"] * 0.9 / reach}
        if "sigma" not in given or "mu" not in values:
            return {**values, "sigma": values["sigma"] * reach / 0.9}
        return {**values, "mu": values["mu"] - (reach - 0.9) * values["sigma"] / values["xi"]}


@MARGINS.register
class GEV(Extreme):
    """G(x) = exp(−(1 + ξ(x − μ)/σ)^(−1/ξ))."""

    key = "gev"
    title = "GEV"
    summary = "The generalised extreme value distribution, for the largest value of each block."
    parameters = (MU, SIGMA, XI)
    mu: float

    def cdf(self, x: Array) -> Prob:
        with quiet():
            return Prob.from_log(-np.exp(-reduced((x - self.mu) / self.sigma, self.xi)))

    def quantile(self, u: Prob) -> Array:
        with quiet():
            return self.mu + self.sigma * expanded(-np.log(-u.log_p), self.xi)

    def log_density(self, x: Array) -> Array:
        y = reduced((x - self.mu) / self.sigma, self.xi)
        with quiet():
            return np.where(np.isinf(y), -np.inf, -(1.0 + self.xi) * y - np.exp(-y) - np.log(self.sigma))

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        """From L-moments (Hosking, Wallis and Wood 1985)."""
        mean, spread, third = l_moments(x)
        c = 2.0 / (3.0 + third / spread) - math.log(2.0) / math.log(3.0)
        xi = float(np.clip(given.get("xi", -7.859 * c - 2.9554 * c * c), -0.9, 0.9)) or 1e-6
        gamma = float(special.gamma(1.0 - xi))
        sigma = spread * xi / ((2.0**xi - 1.0) * gamma)
        mu = given.get("mu", mean - sigma * (gamma - 1.0) / xi)
        return cls._covering({"mu": mu, "sigma": sigma, "xi": xi}, x - mu, given), False


@MARGINS.register
class GPD(Extreme):
    """P(X > x) = (1 + ξx/σ)^(−1/ξ) for x ≥ 0."""

    key = "gpd"
    title = "Generalised Pareto"
    summary = "The distribution of excesses over a high threshold. It starts at 0."
    parameters: ClassVar[tuple[Parameter, ...]] = (SIGMA, XI)
    support = NOT_NEGATIVE

    def cdf(self, x: Array) -> Prob:
        return Prob.from_log(-reduced(np.maximum(x, 0.0) / self.sigma, self.xi)).flip()

    def quantile(self, u: Prob) -> Array:
        return self.sigma * expanded(-u.log_q, self.xi)

    def log_density(self, x: Array) -> Array:
        y = reduced(x / self.sigma, self.xi)
        with quiet():
            return np.where(np.isinf(y) | (x < 0), -np.inf, -(1.0 + self.xi) * y - np.log(self.sigma))

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        mean, spread, _ = l_moments(x)
        xi = float(np.clip(given.get("xi", 2.0 - mean / spread), -0.9, 0.9))
        return cls._covering({"sigma": mean * (1.0 - xi), "xi": xi}, x, given), False
