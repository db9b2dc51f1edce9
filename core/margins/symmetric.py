"""The normal and Student margins."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.arrays import Array
from core.margins.base import MARGINS, Margin
from core.numerics import Prob
from core.parts import Parameter
from core.special import normal_cdf, normal_quantile, student_cdf, student_log_density, student_quantile

MU = Parameter("mu", "Location μ", "The centre, in the variable's own units.")


@MARGINS.register
class Normal(Margin):
    key = "normal"
    title = "Normal"
    summary = "Thin tails: it understates large moves of most market prices."
    parameters = (MU, Parameter("sigma", "Deviation σ", "The standard deviation.", 0.0, log_scale=True, typical=1.0))
    mu: float
    sigma: float

    def cdf(self, x: Array) -> Prob:
        return normal_cdf((x - self.mu) / self.sigma)

    def quantile(self, u: Prob) -> Array:
        return self.mu + self.sigma * normal_quantile(u)

    def log_density(self, x: Array) -> Array:
        return np.asarray(-0.5 * np.square((x - self.mu) / self.sigma) - np.log(self.sigma * np.sqrt(2.0 * np.pi)))

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        mu = given.get("mu", float(x.mean()))
        return {"mu": mu, "sigma": float(np.sqrt(np.mean(np.square(x - mu))))}, True


@MARGINS.register
class Student(Margin):
    """μ + σ·T with a standard Student variable T, so σ is the scale and not the standard deviation."""

    key = "student"
    title = "Student"
    summary = "Symmetric, with heavy tails."
    parameters = (
        MU,
        Parameter("sigma", "Scale σ", "The standard deviation is σ·√(ν/(ν − 2)).", 0.0, log_scale=True, typical=1.0),
        Parameter("nu", "Degrees of freedom ν", "Lower is heavier.", 0.1, 1e6, "[]", (0.3, 500.0), True, 4.0),
    )
    mu: float
    sigma: float
    nu: float

    def cdf(self, x: Array) -> Prob:
        return student_cdf((x - self.mu) / self.sigma, self.nu)

    def quantile(self, u: Prob) -> Array:
        return self.mu + self.sigma * student_quantile(u, self.nu)

    def log_density(self, x: Array) -> Array:
        return np.asarray(student_log_density((x - self.mu) / self.sigma, self.nu) - np.log(self.sigma))

    def tail_index(self, upper: bool) -> float:
        return self.nu

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        low, middle, high = np.quantile(x, [0.25, 0.5, 0.75])
        return {"mu": float(middle), "sigma": float((high - low) / 1.45 or x.std()), "nu": 5.0}, False
