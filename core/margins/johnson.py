"""Johnson's unbounded distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.parts import Parameter
from core.margins.base import MARGINS, Margin, positive
from core.margins.symmetric import MU
from core.numerics.arithmetic import Prob
from core.numerics.special import normal_cdf, normal_quantile


@MARGINS.register
class JohnsonSU(Margin):
    """γ + δ·asinh((X − μ)/σ) is standard normal (Johnson 1949). Both tails are like a lognormal's."""

    key = "johnson_su"
    title = "Johnson SU"
    summary = "A normal variable, stretched and skewed: heavy tails, yet every moment exists."
    parameters = (
        MU,
        positive("sigma", "Scale σ", "In the variable's own units."),
        Parameter(
            "gamma", "Skew γ", "Above 0 lengthens the lower tail.", -50.0, 50.0, "[]", (-10.0, 10.0), typical=0.2
        ),
        Parameter("delta", "Shape δ", "Lower is heavier.", 0.1, 1e3, "[]", (0.1, 50.0), True, 1.5),
    )
    mu: float
    sigma: float
    gamma: float
    delta: float

    def _score(self, x: Array) -> Array:
        return np.asarray(self.gamma + self.delta * np.arcsinh((x - self.mu) / self.sigma))

    def cdf(self, x: Array) -> Prob:
        return normal_cdf(self._score(x))

    def quantile(self, u: Prob) -> Array:
        return np.asarray(self.mu + self.sigma * np.sinh((normal_quantile(u) - self.gamma) / self.delta))

    def log_density(self, x: Array) -> Array:
        slope = np.log(self.delta / np.hypot(self.sigma, x - self.mu))
        return np.asarray(slope - 0.5 * np.square(self._score(x)) - 0.5 * np.log(2.0 * np.pi))

    def exponential_index(self, upper: bool) -> float:
        return 0.0

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        low, middle, high = np.quantile(x, [0.25, 0.5, 0.75])
        return {"mu": float(middle), "sigma": float(high - low or x.std()), "gamma": 0.0, "delta": 1.4}, False
