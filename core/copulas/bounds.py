"""Independence and the two Fréchet bounds."""

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.copulas.base import COPULAS, Copula, Corner, uniforms
from core.numerics.arithmetic import Prob


def overlap(first: Prob, second: Prob) -> Array:
    """max(p₁ + p₂ − 1, 0), as the difference of the two smaller numbers."""
    return np.asarray(np.maximum(np.where(first.p < second.p, first.p - second.q, second.p - first.q), 0.0))


def comonotone_orthant(u: Prob, corner: Corner) -> Array:
    """One uniform drives all: it must lie above the highest upper limit and below the lowest lower one."""
    sides, flags = u.flip(corner), np.array(corner)
    if flags.all() or not flags.any():
        return np.asarray(sides.p.min(axis=1))
    tightest = [Prob(sides.p[:, mask].min(axis=1), sides.q[:, mask].max(axis=1)) for mask in (flags, ~flags)]
    return overlap(*tightest)


@COPULAS.register
class Independence(Copula):
    key = "independence"
    title = "Independence"
    summary = "No dependence at all."
    max_dimension = None

    def log_density(self, u: Prob) -> Array:
        return np.zeros(len(u))

    def cdf(self, u: Prob) -> Array:
        return np.asarray(u.p.prod(axis=1))

    def orthant(self, u: Prob, corner: Corner) -> Array:
        return self.cdf(u.flip(corner))

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        return Prob.columns([u, v])[..., 1]

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        return self.conditional(u, level)

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        return uniforms((count, self.dimension), rng)

    def kendall_tau(self) -> float:
        return 0.0

    spearman_rho = gini_gamma = kendall_tau

    def kendall_function(self, t: Array) -> Array:
        return np.asarray(special.gammaincc(self.dimension, -np.log(t)))


@COPULAS.register
class Comonotone(Copula):
    """C = min(u)."""

    key = "comonotone"
    title = "Comonotone"
    summary = "The upper Fréchet bound: the variables are fully dependent."
    max_dimension = None
    has_density = False

    def cdf(self, u: Prob) -> Array:
        return np.asarray(u.p.min(axis=1))

    def orthant(self, u: Prob, corner: Corner) -> Array:
        return comonotone_orthant(u, corner)

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        return Prob.of(np.where(u.p < 0.5, v.p >= u.p, v.q <= u.q))

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        return Prob.columns([u, level])[..., 0]

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        return Prob.columns([uniforms(count, rng)] * self.dimension)

    def tail_coefficient(self, corner: Corner) -> float:
        return float(corner[0] == corner[1])

    def kendall_tau(self) -> float:
        return 1.0

    spearman_rho = gini_gamma = kendall_tau

    def kendall_function(self, t: Array) -> Array:
        return t


@COPULAS.register
class Countermonotone(Copula):
    """C = max(u + v − 1, 0)."""

    key = "countermonotone"
    title = "Countermonotone"
    summary = "The lower Fréchet bound: one variable rises exactly when the other falls."
    has_density = False

    def cdf(self, u: Prob) -> Array:
        return self.orthant(u, (False, False))

    def orthant(self, u: Prob, corner: Corner) -> Array:
        return comonotone_orthant(u.flip((True, False)), (not corner[0], corner[1]))

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        return Comonotone().conditional(u.flip(), v)

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        return Comonotone().inverse_conditional(u.flip(), level)

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        return Comonotone().sample(count, rng).flip((False, True))

    def tail_coefficient(self, corner: Corner) -> float:
        return float(corner[0] != corner[1])

    def kendall_tau(self) -> float:
        return -1.0

    spearman_rho = gini_gamma = kendall_tau

    def kendall_function(self, t: Array) -> Array:
        return np.ones_like(t)
