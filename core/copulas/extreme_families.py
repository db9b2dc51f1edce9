"""The extreme value pair families, other than Gumbel's, which is also Archimedean."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.parts import Parameter
from core.copulas.base import COPULAS, Copula, uniforms
from core.copulas.elliptical import NU
from core.copulas.extreme_value import ExtremeValue
from core.numerics.arithmetic import TINY, Prob, log1pexp, quiet
from core.numerics.special import log_failure, log_log1pexp, student_cdf, student_log_density


def share(key: str, label: str, help: str, typical: float) -> Parameter:
    return Parameter(key, label, help, 0.0, 1.0, "[]", (0.0, 1.0), typical=typical)


@COPULAS.register
class Galambos(ExtremeValue):
    """ℓ = x + y − (x^(−θ) + y^(−θ))^(−1/θ); upper tail dependence 2^(−1/θ)."""

    key = "galambos"
    title = "Galambos"
    summary = "An extreme value copula, close to Gumbel's."
    parameters = (Parameter("theta", "θ", "Near 0 is independence.", 0.0, 1e4, "(]", (0.01, 100.0), typical=1.2),)
    theta: float

    def log_slope(self, log_ratio: Array, given: int) -> Array:
        return log_failure(np.log1p(1.0 / self.theta) + log_log1pexp(self.theta * log_ratio))

    def log_bend(self, log_ratio: Array) -> Array:
        z = self.theta * log_ratio
        return np.asarray(np.log1p(self.theta) + z - (2.0 + 1.0 / self.theta) * log1pexp(z))


@COPULAS.register
class HuslerReiss(ExtremeValue):
    """a = Φ(1/θ + (θ/2)·ln(x/y)); upper tail dependence 2Φ(−1/θ)."""

    key = "husler_reiss"
    title = "Hüsler–Reiss"
    summary = "The extreme value limit of ever more correlated normal variables."
    parameters = (Parameter("theta", "θ", "Near 0 is independence.", 0.0, 1e4, "(]", (0.05, 100.0), typical=1.5),)
    theta: float

    def log_slope(self, log_ratio: Array, given: int) -> Array:
        return np.asarray(special.log_ndtr(1.0 / self.theta + self.theta / 2.0 * log_ratio))

    def log_bend(self, log_ratio: Array) -> Array:
        z = 1.0 / self.theta + self.theta / 2.0 * log_ratio
        return np.asarray(np.log(self.theta / np.sqrt(8.0 * np.pi)) - z * z / 2.0)


@COPULAS.register
class GumbelII(ExtremeValue):
    """A(w) = θw² − θw + 1; upper tail dependence θ/2."""

    key = "gumbel2"
    title = "Gumbel II"
    summary = "An extreme value copula for moderate dependence: tau is at most 0.418."
    parameters = (share("theta", "θ", "0 is independence.", 0.6),)
    theta: float

    def log_slope(self, log_ratio: Array, given: int) -> Array:
        w = Prob.from_logit(log_ratio)
        return Prob(1.0 - self.theta + self.theta * w.p * (1.0 + w.q), self.theta * w.q * w.q).inside().log_p

    def log_bend(self, log_ratio: Array) -> Array:
        return np.asarray(np.log(2.0 * self.theta) + log_ratio - 3.0 * log1pexp(log_ratio))


@COPULAS.register
class MarshallOlkin(ExtremeValue):
    """ℓ = (1 − α₁)x + (1 − α₂)y + max(α₁x, α₂y). The common shock puts mass on the curve u^α₁ = v^α₂."""

    key = "marshall_olkin"
    title = "Marshall–Olkin"
    summary = "A common shock that hits both at once. It has no density."
    has_density = False
    parameters = (
        share("alpha1", "α₁", "The common shock's share in the first variable.", 0.6),
        share("alpha2", "α₂", "The common shock's share in the second variable.", 0.8),
    )
    alpha1: float
    alpha2: float

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        super().__init__(dimension, **values)
        self._alphas = (self.alpha1, self.alpha2)
        self.turn = float(np.log(max(self.alpha2, TINY)) - np.log(max(self.alpha1, TINY)))

    def subset(self, indices: Sequence[int]) -> Copula:
        return MarshallOlkin(alpha1=self._alphas[indices[0]], alpha2=self._alphas[indices[1]])

    def log_slope(self, log_ratio: Array, given: int) -> Array:
        # On the curve itself the shock must count for exactly one of the two.
        shocked = log_ratio > -self.turn if given else log_ratio >= self.turn
        with quiet():
            return np.where(shocked, 0.0, np.log1p(-self._alphas[given]))

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        logs, alphas = uniforms((count, 3), rng).log_p, np.array(self._alphas)
        with quiet():
            return Prob.from_log(np.maximum(logs[:, :2] / (1.0 - alphas), logs[:, 2:] / alphas)).inside()


@COPULAS.register
class AsymmetricLogistic(ExtremeValue):
    """ℓ = (1 − p₁)x + (1 − p₂)y + ((p₁x)^θ + (p₂y)^θ)^(1/θ) (Tawn 1988)."""

    key = "asymmetric_logistic"
    title = "Asymmetric logistic"
    summary = "Gumbel's copula, with the two variables taking unequal parts in it."
    parameters = (
        Parameter("theta", "θ", "1 is independence.", 1.0, 1e4, "[]", (1.0, 60.0), typical=2.5),
        share("p1", "p₁", "The dependent share of the first variable.", 0.7),
        share("p2", "p₂", "The dependent share of the second variable.", 0.9),
    )
    theta: float
    p1: float
    p2: float

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        super().__init__(dimension, **values)
        self._shares = (self.p1, self.p2) if self.p1 and self.p2 else (0.0, 0.0)
        self.turn = float(np.log(self.p2 / self.p1)) if self.p1 and self.p2 else 0.0

    def subset(self, indices: Sequence[int]) -> Copula:
        shares = (self.p1, self.p2)
        return AsymmetricLogistic(theta=self.theta, p1=shares[indices[0]], p2=shares[indices[1]])

    def _log_gumbel_slope(self, shifted: Array) -> Array:
        return np.asarray((1.0 - self.theta) / self.theta * log1pexp(-self.theta * shifted))

    def log_slope(self, log_ratio: Array, given: int) -> Array:
        log_g = self._log_gumbel_slope(log_ratio + self.turn if given else log_ratio - self.turn)
        p = self._shares[given]
        return log_g if p == 1.0 else Prob(1.0 - p + p * np.exp(log_g), -p * np.expm1(log_g)).log_p

    def log_bend(self, log_ratio: Array) -> Array:
        shifted = log_ratio - self.turn
        scale = np.log(self._shares[0] * (self.theta - 1.0))
        return np.asarray(scale + self._log_gumbel_slope(shifted) - log1pexp(self.theta * shifted))


@COPULAS.register
class StudentExtreme(ExtremeValue):
    """a = T_(ν+1)(((x/y)^(1/ν) − ρ)·√((ν + 1)/(1 − ρ²))) (Demarta and McNeil 2005)."""

    key = "t_ev"
    title = "t-EV"
    summary = "The extreme value limit of the Student copula."
    parameters = (
        Parameter("rho", "Correlation ρ", "As in the Student copula.", -1.0, 1.0, "()", (-0.9999, 0.9999), typical=0.8),
        replace(NU, help="Lower values strengthen the dependence.", high=1e3, search=(0.3, 100.0)),
    )  # fmt: skip
    rho: float
    nu: float

    def _argument(self, log_ratio: Array) -> tuple[Array, Array]:
        """The argument of T, and the logarithm of its derivative."""
        scale = np.sqrt((self.nu + 1.0) / ((1.0 - self.rho) * (1.0 + self.rho)))
        power = np.minimum(log_ratio / self.nu, 300.0)
        return scale * (np.expm1(power) + (1.0 - self.rho)), np.log(scale / self.nu) + power

    def log_slope(self, log_ratio: Array, given: int) -> Array:
        below = student_cdf(self._argument(log_ratio)[0], self.nu + 1.0)
        return Prob(np.maximum(below.p, TINY), below.q).log_p

    def log_bend(self, log_ratio: Array) -> Array:
        z, log_derivative = self._argument(log_ratio)
        return np.asarray(student_log_density(z, self.nu + 1.0) + log_derivative)
