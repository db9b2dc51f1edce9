"""Extreme value copulas C = exp(−ℓ(x, y)), with x = −ln u and y = −ln v.

ℓ = x·a + y·b, where the slopes a = ∂ℓ/∂x and b = ∂ℓ/∂y depend on x/y only. A family gives their logarithms, and all
four orthants follow as sums of positive terms.
"""

from collections.abc import Callable

import numpy as np

from core.base.arrays import Array
from core.copulas.base import ALL_ROTATIONS, Copula, Corner
from core.numerics.arithmetic import Prob, integrate, quiet

_PANELS = np.array([-40.0, -15, -5, -1, -0.1, -0.01, 0, 0.01, 0.1, 1, 5, 15, 40])


class ExtremeValue(Copula):
    rotations = ALL_ROTATIONS
    turn = 0.0
    """The ln(x/y) at which the slopes change fastest."""

    def log_slope(self, log_ratio: Array, given: int) -> Array:
        """ln of the derivative of ℓ in variable `given`, at ln(that variable / the other)."""
        raise NotImplementedError

    def log_bend(self, log_ratio: Array) -> Array:
        """ln da/dL at L = ln(x/y)."""
        raise NotImplementedError

    def _slopes(self, log_ratio: Array, given: int = 0) -> tuple[Prob, Prob]:
        own, other = self.log_slope(log_ratio, given), self.log_slope(-log_ratio, 1 - given)
        return Prob.from_log(own), Prob.from_log(other)

    def pickands(self, w: Array) -> Array:
        """A(w) = ℓ(w, 1 − w), so w = ln u / ln(uv) is the share of the first variable."""
        share = Prob.of(w).inside()
        a, b = self._slopes(share.logit)
        return np.asarray(share.p * a.p + share.q * b.p)

    def _excess(self, u: Prob, v: Prob, given: int) -> tuple[Prob, Array]:
        """The slope in u, and ln u − ln C."""
        x, y = -u.log_p, -v.log_p
        a, b = self._slopes(np.log(x) - np.log(y), given)
        return a, np.maximum(y * b.p - x * a.q, 0.0)

    def cdf(self, u: Prob) -> Array:
        return np.asarray(u.p[:, 0] * np.exp(-self._excess(u[:, 0], u[:, 1], 0)[1]))

    def orthant(self, u: Prob, corner: Corner) -> Array:
        if self.dimension > 2 or not any(corner):
            return super().orthant(u, corner)
        if not all(corner):
            low = int(corner[0])
            return np.asarray(-u.p[:, low] * np.expm1(-self._excess(u[:, low], u[:, 1 - low], low)[1]))
        x, y = -u.log_p.T
        a, b = self._slopes(np.log(x) - np.log(y))
        return np.asarray(u.q.prod(axis=1) - np.exp(-x * a.p - y * b.p) * np.expm1(-x * a.q - y * b.q))

    def log_density(self, u: Prob) -> Array:
        """c = (C/uv)·(ab + a′/y)."""
        if not self.has_density:
            return super().log_density(u)
        x, y = -u.log_p.T
        log_y = np.log(y)
        log_ratio = np.log(x) - log_y
        log_a, log_b = self.log_slope(log_ratio, 0), self.log_slope(-log_ratio, 1)
        with quiet():
            factor = np.logaddexp(log_a + log_b, self.log_bend(log_ratio) - log_y)
        return np.asarray(factor - x * np.expm1(log_a) - y * np.expm1(log_b))

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        a, excess = self._excess(u, v, given)
        return Prob(a.p * np.exp(-excess), a.q - a.p * np.expm1(-excess))

    def tail_coefficient(self, corner: Corner) -> float:
        a, b = self._slopes(np.zeros(1))
        return float(a.q[0] + b.q[0]) if all(corner) else 0.0

    def _mean(self, function: Callable[[Array, Array], Array]) -> float:
        """∫ function(A(w), ab) dw."""

        def integrand(_: Array, logit: Array) -> Array:
            w, (a, b) = Prob.from_logit(logit), self._slopes(logit)
            return np.asarray(function(w.p * a.p + w.q * b.p, a.p * b.p) * w.p * w.q)

        return float(integrate(integrand, np.union1d(_PANELS, np.clip(self.turn + _PANELS, -40, 40))[None, :])[0])

    def kendall_tau(self) -> float:
        """τ = 1 − ∫ ab/A², which needs no second derivative and so allows kinks."""
        return 1.0 - self._mean(lambda pickands, slopes: slopes / np.square(pickands))

    def spearman_rho(self) -> float:
        return 12.0 * self._mean(lambda pickands, _: (1.0 + pickands) ** -2) - 3.0

    def schweizer_wolff_sigma(self) -> float:
        return self.spearman_rho()

    def hoeffding_phi2(self) -> float:
        squares = self._mean(lambda pickands, _: (1.0 + 2.0 * pickands) ** -2)
        return 90.0 * (squares - 2.0 * self._mean(lambda pickands, _: (2.0 + pickands) ** -2)) + 10.0

    def kendall_function(self, t: Array) -> Array:
        return np.asarray(t - (1.0 - self.kendall_tau()) * t * np.log(t))
