"""What every copula can do. A family gives its closed forms and the rest is derived here, exactly in the tails."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import brentq

from core.arrays import Array
from core.errors import InputError
from core.numerics import LOG_TINY, Prob, integrate, tanh_sinh
from core.parts import Family, Registry

Corner = tuple[bool, ...]
"""For each variable, whether its upper side is meant."""

# A difference smaller than this share of its terms has lost too many digits, and is integrated instead.
CANCELLATION = 1e-3
# First panels of a tail integral, in logits below its end: a steep integrand lives in the first few.
_PANELS = np.array([-745.0, -200, -80, -40, -24, -16, -10, -6, -3, -1.5, -0.5, -0.1, -0.01, -0.001, 0.0])


class Copula(Family):
    """Points are a `Prob` of shape (n, dimension), strictly inside the unit cube. Measures are those of a pair."""

    max_dimension: ClassVar[int | None] = 2
    rotations: ClassVar[tuple[int, ...]] = (0,)
    has_density: ClassVar[bool] = True

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        self.dimension = dimension
        for key, value in values.items():
            setattr(self, key, value)

    def log_density(self, u: Prob) -> Array:
        raise InputError(f"The {self.title} copula has no density.")

    def cdf(self, u: Prob) -> Array:
        raise NotImplementedError

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        """P(other ≤ v | variable number `given` = u) for a pair, in both tails. `u` and `v` broadcast."""
        raise NotImplementedError

    def tail_coefficient(self, corner: Corner) -> float:
        """The limit of P(both within t of the corner) / t."""
        return 0.0

    def subset(self, indices: Sequence[int]) -> "Copula":
        """The copula of some of the variables. This default suits exchangeable families."""
        return type(self)(len(indices), **self.values())

    def survival(self, u: Prob) -> Array:
        """P(all U > u)."""
        return self.orthant(u, (True,) * self.dimension)

    def orthant(self, u: Prob, corner: Corner) -> Array:
        """P(U > u for the variables flagged in `corner`, and U ≤ u for the others)."""
        if not any(corner):
            return self.cdf(u)
        if self.dimension > 2:
            raise InputError(f"Joint survival of the {self.title} copula is available for two variables only.")
        first, second, both_low = u[:, 0], u[:, 1], self.cdf(u)
        if all(corner):
            size = np.maximum(first.q, second.p)
            value = first.q - second.p + both_low
        else:
            size = second.p if corner[0] else first.p
            value = size - both_low
        lost = np.flatnonzero(~(value > CANCELLATION * size))
        value[lost] = self.integrated_orthant(u[lost], corner)
        return np.asarray(value)

    def integrated_orthant(self, u: Prob, corner: Corner) -> Array:
        """A pair's orthant as the integral of a conditional tail, along the side with the smaller probability."""
        sides = u.flip(corner)
        along = np.argmin(sides.p, axis=1)
        value = np.empty(len(u))
        for given in (0, 1):
            rows = np.flatnonzero(along == given)
            value[rows] = self._strip(sides[rows, given], u[rows, 1 - given], given, corner)
        return value

    def _strip(self, side: Prob, other: Prob, given: int, corner: Corner) -> Array:
        def integrand(rows: Array, logit: Array) -> Array:
            s = Prob.from_logit(logit)
            tails = self.conditional(s.flip(corner[given]), other[rows, None], given)
            return np.asarray((tails.q if corner[1 - given] else tails.p) * s.p * s.q)

        return integrate(integrand, np.maximum(side.logit[:, None] + _PANELS, LOG_TINY))

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        """The smallest v with `conditional(u, v, given)` ≥ level, by bisection on the logit."""
        shape = np.broadcast_shapes(u.p.shape, level.p.shape)
        logit, step = np.zeros(shape), -LOG_TINY
        for _ in range(60):
            step /= 2.0
            reached = self.conditional(u, Prob.from_logit(logit), given)
            logit += np.where(np.where(level.p < 0.5, reached.p < level.p, reached.q > level.q), step, -step)
        return Prob.from_logit(logit)

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        draws = uniforms((count, 2), rng)
        return Prob.columns([draws[:, 0], self.inverse_conditional(draws[:, 0], draws[:, 1])])

    def kendall_tau(self) -> float:
        """τ = 1 − 4∬ ∂C/∂u · ∂C/∂v."""
        points, weights = square_rule()
        u, v = points[:, 0], points[:, 1]
        return float(1.0 - 4.0 * weights @ (self.conditional(u, v, 0).p * self.conditional(v, u, 1).p))

    def spearman_rho(self) -> float:
        """ρ = 12∬ (C − uv)."""
        points, weights = square_rule()
        return float(12.0 * weights @ (self.cdf(points) - points.p.prod(axis=1)))

    def gini_gamma(self) -> float:
        """γ = 4∫ [C(u, u) + C(u, 1 − u) − u] du."""

        def diagonals(_: Array, x: Array) -> Array:
            u = Prob.of(x.ravel()).inside()
            return np.asarray(self.cdf(Prob.columns([u, u])) + self.cdf(Prob.columns([u, u.flip()]))).reshape(x.shape)

        return float(4.0 * integrate(diagonals, np.linspace(0.0, 1.0, 9)[None, :])[0] - 2.0)

    def blomqvist_beta(self) -> float:
        """β = 4·C(½, ½) − 1."""
        return float(4.0 * self.cdf(Prob.of([[0.5, 0.5]]))[0] - 1.0)

    def tail_dependence(self) -> tuple[float, float]:
        """(lower, upper)."""
        return self.tail_coefficient((False, False)), self.tail_coefficient((True, True))

    @classmethod
    def from_tau(cls, tau: float, others: Mapping[str, Any]) -> float:
        """The value of the first parameter that gives Kendall's tau, with the `others` held."""
        first = cls.parameters[0]
        cls.require_all({first.key: 0.0, **others})
        low, high = first.search or (first.low, first.high)

        def miss(value: float) -> float:
            return cls(2, **{first.key: value}, **others).kendall_tau() - tau

        misses = miss(low), miss(high)
        if abs(misses[0]) < 1e-12:
            return low
        if misses[0] * misses[1] > 0:
            least, most = sorted(tau + value for value in misses)
            hint = " Rotate it by 90° or 270° for the opposite sign." if tau < 0 and 90 in cls.rotations else ""
            raise InputError(f"The {cls.title} copula reaches a tau from {least:.3f} to {most:.3f} only.{hint}")
        return float(brentq(miss, low, high, xtol=1e-13))


COPULAS: Registry[Copula] = Registry("copula")


def uniforms(shape: int | tuple[int, ...], rng: np.random.Generator) -> Prob:
    """Uniform draws strictly inside (0, 1)."""
    return Prob.of(np.maximum(rng.random(shape), 2.0**-54))


def square_rule(step: float = 0.08) -> tuple[Prob, Array]:
    """A cubature rule on the unit square, cut along both diagonals, where strong dependence bends C."""
    nodes, weights = tanh_sinh(step)
    keep = nodes.tail > 1e-13
    nodes, weights = nodes[keep], weights[keep]
    # One of four triangles: `near` is the distance from its edge of the square, `across` runs between the diagonals.
    half = nodes.p[:, None] / 2.0
    width = nodes.q[:, None]
    near = Prob.of(np.broadcast_to(half, (len(nodes), len(nodes))).ravel())
    across = Prob((half + width * nodes.p).ravel(), (half + width * nodes.q).ravel())
    area = (weights[:, None] / 2.0 * width * weights).ravel()
    triangles = [Prob.columns(pair) for edge in (near, near.flip()) for pair in ([edge, across], [across, edge])]
    return Prob(np.vstack([t.p for t in triangles]), np.vstack([t.q for t in triangles])), np.tile(area, 4)
