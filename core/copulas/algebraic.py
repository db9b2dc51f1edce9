"""Pair copulas that are ratios and roots of polynomials, written as sums of positive terms so that nothing cancels."""

from typing import Any, ClassVar

import numpy as np

from core.base.arrays import Array
from core.base.parts import Parameter
from core.copulas.base import ALL_ROTATIONS, COPULAS, Copula, Corner
from core.numerics.arithmetic import Prob, log_sum_exp, quiet


def _bilinear(u: Prob, v: Prob, low: float, mixed: float, high: float) -> Array:
    """The function, linear in each variable, with these values at (0, 0), at (0, 1) and (1, 0), and at (1, 1)."""
    return np.asarray(low * u.q * v.q + mixed * (u.p * v.q + u.q * v.p) + high * u.p * v.p)


def _log_bilinear(u: Prob, v: Prob, low: float, mixed: float, high: float) -> Array:
    with quiet():
        corners = np.log([low, mixed, mixed, high])
    terms = np.stack([u.log_q + v.log_q, u.log_p + v.log_q, u.log_q + v.log_p, u.log_p + v.log_p], axis=-1)
    return log_sum_exp(terms + corners)


@COPULAS.register
class Plackett(Copula):
    """Every cut into four quadrants has the odds ratio θ. Flipping one variable turns θ into 1/θ."""

    key = "plackett"
    title = "Plackett"
    summary = "A constant odds ratio. No tail dependence."
    parameters = (
        Parameter("theta", "θ", "The odds ratio: 1 is independence.", 1e-8, 1e8, "[]", (1e-5, 1e5), True, 6.0),
    )
    theta: float

    @staticmethod
    def _root(u: Prob, v: Prob, theta: float) -> tuple[Array, Array]:
        """n = 1 − u − v + θ(u − v), and the root √(n² + 4θv(1 − v)) of the quadratic that defines C."""
        lean = u.q * v.q - u.p * v.p + theta * (u.p * v.q - u.q * v.p)
        return lean, np.sqrt(lean * lean + 4.0 * theta * v.p * v.q)

    def cdf(self, u: Prob) -> Array:
        return self.orthant(u, (False, False))

    def orthant(self, u: Prob, corner: Corner) -> Array:
        sides, theta = u.flip(corner), self.theta if corner[0] == corner[1] else 1.0 / self.theta
        a, b = sides[:, 0], sides[:, 1]
        root = self._root(a, b, theta)[1]
        s = a.q * b.q - a.p * b.p + theta * (a.p + b.p)
        with quiet():
            return np.asarray(np.where(s > 0, 2.0 * theta * a.p * b.p / (s + root), (root - s) / (2.0 - 2.0 * theta)))

    def log_density(self, u: Prob) -> Array:
        a, b, theta = u[:, 0], u[:, 1], self.theta
        return np.asarray(np.log(theta * _bilinear(a, b, 1.0, theta, 1.0)) - 3.0 * np.log(self._root(a, b, theta)[1]))

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        lean, root = self._root(u, v, self.theta)
        return Prob.from_tail(2.0 * self.theta * v.p * v.q / (root * (root + np.abs(lean))), lean < 0)

    def spearman_rho(self) -> float:
        x = np.log(self.theta)
        return float(x / 3.0 - x**3 / 90.0 if abs(x) < 0.01 else (np.sinh(x) - x) / (2.0 * np.sinh(x / 2.0) ** 2))


@COPULAS.register
class AliMikhailHaq(Copula):
    """C = uv/(1 − θ(1 − u)(1 − v)). Tau runs from −0.18 to 1/3."""

    key = "amh"
    title = "Ali–Mikhail–Haq"
    summary = "Weak dependence only, mostly among low values."
    rotations = ALL_ROTATIONS
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("theta", "θ", "0 is independence; 1 is Gumbel logistic.", -1.0, 1.0, "[]", (-1.0, 1.0), typical=0.6),
    )  # fmt: skip
    theta: float

    def _denominator(self, u: Prob, v: Prob) -> Array:
        return _bilinear(u, v, 1.0 - self.theta, 1.0, 1.0)

    def _line(self, u: Prob) -> Array:
        """1 − θ(1 − u)."""
        return np.asarray(u.p + (1.0 - self.theta) * u.q)

    def cdf(self, u: Prob) -> Array:
        return self.orthant(u, (False, False))

    def orthant(self, u: Prob, corner: Corner) -> Array:
        a, b, sides = u[:, 0], u[:, 1], u.flip(corner).p
        if all(corner):
            factor = _bilinear(a, b, 1.0 - self.theta, 1.0, 1.0 + self.theta)
        else:
            factor = self._line(b if corner[0] else a) if any(corner) else np.ones(len(u))
        return np.asarray(factor / self._denominator(a, b) * sides[:, 0] * sides[:, 1])

    def log_density(self, u: Prob) -> Array:
        a, b, rest = u[:, 0], u[:, 1], 1.0 - self.theta
        return np.asarray(_log_bilinear(a, b, rest**2, rest, 1.0 + self.theta) - 3.0 * np.log(self._denominator(a, b)))

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        scale = self._denominator(u, v)
        slope = ((1.0 + self.theta) * u.p + (1.0 - self.theta) * u.q) / scale
        above = v.q * (v.q * np.square(self._line(u) / scale) + v.p / scale * slope)
        return Prob(v.p / scale * (self._line(v) / scale), above)

    def tail_coefficient(self, corner: Corner) -> float:
        return 0.5 if self.theta == 1.0 and not any(corner) else 0.0


@COPULAS.register
class GumbelLogistic(AliMikhailHaq):
    """C = uv/(u + v − uv), the copula of Gumbel's bivariate logistic distribution."""

    key = "gumbel_logistic"
    title = "Gumbel logistic"
    summary = "Ali–Mikhail–Haq at its limit: tau is 1/3 and lower tail dependence 1/2."
    parameters = ()

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        super().__init__(dimension, theta=1.0)


@COPULAS.register
class FGM(Copula):
    """C = uv(1 + θ(1 − u)(1 − v)); τ = 2θ/9. Flipping one variable turns θ into −θ."""

    key = "fgm"
    title = "Farlie–Gumbel–Morgenstern"
    summary = "A small departure from independence: tau is at most 2/9."
    parameters = (Parameter("theta", "θ", "0 is independence.", -1.0, 1.0, "[]", (-1.0, 1.0), typical=0.5),)
    theta: float

    def cdf(self, u: Prob) -> Array:
        return self.orthant(u, (False, False))

    def orthant(self, u: Prob, corner: Corner) -> Array:
        sides, theta = u.flip(corner), self.theta if corner[0] == corner[1] else -self.theta
        return np.asarray(sides.p.prod(axis=1) * _bilinear(sides[:, 0], sides[:, 1], 1.0 + theta, 1.0, 1.0))

    def log_density(self, u: Prob) -> Array:
        return _log_bilinear(u[:, 0], u[:, 1], 1.0 + self.theta, 1.0 - self.theta, 1.0 + self.theta)

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        more, less = 1.0 + self.theta, 1.0 - self.theta
        return Prob(v.p * (v.p + v.q * (more * u.q + less * u.p)), v.q * (v.q + v.p * (less * u.q + more * u.p)))

    def kendall_tau(self) -> float:
        return 2.0 * self.theta / 9.0

    def spearman_rho(self) -> float:
        return self.theta / 3.0
