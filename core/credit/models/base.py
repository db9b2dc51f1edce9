"""What a copula of default times provides, as a model of independent standard normal factors.

A loan defaults by time t when its uniform variable is at most PD(t), so it is the lower tail that clusters defaults.
"""

from typing import ClassVar

from core.base.arrays import Array
from core.base.parts import Family, Part, Registry
from core.copulas import Copula, build_copula
from core.credit import kernels
from core.numerics.arithmetic import Prob
from core.numerics.special import normal_quantile

# Stands for no risk of the obligor's own, at a correlation of 1.
LEAST_OWN = 1e-12


class DefaultModel(Family):
    """Given the factors, a loan defaults with probability link(slope × threshold + shift)."""

    link = kernels.NORMAL
    tail = ""
    """Which tail clusters the defaults, in words."""
    is_bound: ClassVar[bool] = False
    is_copula: ClassVar[bool] = True

    def __init__(self, part: Part, correlation: Array) -> None:
        self.description, self.correlation = part, correlation

    @property
    def identity(self) -> tuple[object, ...]:
        """All that the losses depend on."""
        return self.key, dict(self.description.values), len(self.correlation)

    def threshold(self, pd: Array) -> Array:
        """Increasing, from −∞ at PD 0 to ∞ at PD 1."""
        return normal_quantile(Prob.of(pd))

    def conditions(self, factors: Array) -> tuple[Array, Array]:
        """The slopes and shifts: a row for each row of factors, and a column for each sector or one for all."""
        raise NotImplementedError

    def directions(self, stakes: Array) -> Array:
        """Rows of factors that bring many defaults, given how much each sector has at stake."""
        raise NotImplementedError

    def pair(self, rho: float) -> Copula:
        """The copula of two obligors whose sectors have this asset correlation."""
        return build_copula(self.description, 2)


MODELS: Registry[DefaultModel] = Registry("credit copula")
