"""The generalised hyperbolic distribution and its normal inverse Gaussian case.

In place of the usual α and β they take ζ = δ·√(α² − β²) and skew = β/α, which have no unit and no joint constraint.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.parts import Parameter
from core.margins.base import MARGINS, Margin, positive
from core.margins.symmetric import MU
from core.margins.tabulated import Tabulated
from core.numerics.arithmetic import Prob, quiet


def _log_scaled_bessel(order: float, x: Array | float) -> Array:
    """ln(K(x)·eˣ). SciPy's general order gives NaN for a huge argument, where the leading term is exact enough."""
    with quiet():
        value = special.k1e(x) if abs(order) == 1.0 else special.kve(order, x)
        return np.where(np.asarray(x) > 1e9, 0.5 * np.log(np.pi / 2.0 / x), np.log(value))


@MARGINS.register
class NormalInverseGaussian(Margin):
    key = "nig"
    title = "Normal inverse Gaussian"
    summary = "Skewed, with tails between the normal's and the Student's."
    parameters: ClassVar[tuple[Parameter, ...]] = (
        MU,
        positive("delta", "Scale δ", "In the variable's own units."),
        Parameter("zeta", "Shape ζ", "δ·√(α² − β²). Lower is heavier.", 1e-6, 1e6, "[]", (1e-3, 1e3), True, 1.0),
        Parameter("skew", "Skew β/α", "Below 0 widens the lower side.", -1.0, 1.0, "()", (-0.999, 0.999), typical=-0.2),
    )
    mu: float
    delta: float
    zeta: float
    skew: float

    @property
    def index(self) -> float:
        return -0.5

    def _coordinate(self, x: Array) -> Array:
        return np.asarray(np.arcsinh((x - self.mu) / self.delta) - np.arctanh(self.skew))

    def _log_density_at(self, t: Array) -> Array:
        """The density of the coordinate t, in which the exponent of the Bessel function becomes −ζ·cosh t."""
        index, steepness = self.index, self.zeta / np.sqrt(1.0 - self.skew**2)
        radius = np.cosh(t + np.arctanh(self.skew))
        constant = index * np.log(self.zeta / steepness) + 0.5 * np.log(steepness / (2.0 * np.pi))
        bessels = _log_scaled_bessel(index - 0.5, steepness * radius) - _log_scaled_bessel(index, self.zeta)
        return np.asarray(constant + bessels + (index + 0.5) * np.log(radius) - 2.0 * self.zeta * np.sinh(t / 2.0) ** 2)

    @cached_property
    def _table(self) -> Tabulated:
        return Tabulated(self._log_density_at, self.zeta)

    def cdf(self, x: Array) -> Prob:
        return self._table.cdf(self._coordinate(x))

    def quantile(self, u: Prob) -> Array:
        return np.asarray(self.mu + self.delta * np.sinh(self._table.quantile(u) + np.arctanh(self.skew)))

    def log_density(self, x: Array) -> Array:
        return np.asarray(self._log_density_at(self._coordinate(x)) - np.log(np.hypot(self.delta, x - self.mu)))

    def exponential_index(self, upper: bool) -> float:
        """α − β above and α + β below."""
        lean = self.skew if upper else -self.skew
        return float(self.zeta / self.delta * np.sqrt((1.0 - lean) / (1.0 + lean)))

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        """A symmetric NIG has variance δ²/ζ and excess kurtosis 3/ζ."""
        kurtosis = float(np.mean(((x - x.mean()) / x.std()) ** 4)) - 3.0
        zeta = given.get("zeta", float(np.clip(3.0 / max(kurtosis, 0.1), 0.3, 10.0)))
        return {"mu": float(np.median(x)), "delta": float(x.std() * np.sqrt(zeta)), "zeta": zeta, "skew": 0.0}, False


@MARGINS.register
class GeneralisedHyperbolic(NormalInverseGaussian):
    key = "generalised_hyperbolic"
    title = "Generalised hyperbolic"
    summary = "The NIG with one more shape parameter. It comes as near to the Student as the data ask."
    parameters = (
        *NormalInverseGaussian.parameters,
        Parameter("lambda", "Index λ", "−0.5 is NIG, 1 hyperbolic.", -20.0, 20.0, "[]", (-15.0, 15.0), typical=1.0),
    )  # fmt: skip

    @property
    def index(self) -> float:
        return float(getattr(self, "lambda"))

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        return {**super().start(x, given)[0], "lambda": -0.5}, False
