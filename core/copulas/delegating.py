"""A copula that has the distribution of another, and adds something of its own."""

from collections.abc import Sequence

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.copulas.base import Copula, Corner
from core.numerics.arithmetic import Prob


class Delegating(Copula):
    inner: Copula

    def subset(self, indices: Sequence[int]) -> Copula:
        return self.inner.subset(indices)

    def log_density(self, u: Prob) -> Array:
        return self.inner.log_density(u)

    def cdf(self, u: Prob) -> Array:
        return self.inner.cdf(u)

    def orthant(self, u: Prob, corner: Corner) -> Array:
        return self.inner.orthant(u, corner)

    def orthant_within(self, u: Prob, corner: Corner, tolerance: float, progress: Progress) -> tuple[Array, Array]:
        return self.inner.orthant_within(u, corner, tolerance, progress)

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        return self.inner.conditional(u, v, given)

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        return self.inner.inverse_conditional(u, level, given)

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        return self.inner.sample(count, rng)

    def tail_coefficient(self, corner: Corner) -> float:
        return self.inner.tail_coefficient(corner)

    def kendall_tau(self) -> float:
        return self.inner.kendall_tau()

    def spearman_rho(self) -> float:
        return self.inner.spearman_rho()
