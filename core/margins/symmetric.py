"""The normal and Student margins, and the Student with two scales."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from core.base.arrays import Array
from core.base.parts import Parameter
from core.margins.base import MARGINS, Margin, positive
from core.numerics.arithmetic import Prob
from core.numerics.special import normal_cdf, normal_quantile, student_cdf, student_log_density, student_quantile

MU = Parameter("mu", "Location μ", "The centre, in the variable's own units.")


@MARGINS.register
class Normal(Margin):
    key = "normal"
    title = "Normal"
    summary = "Thin tails: it understates large moves of most market prices."
    parameters = (MU, Parameter("sigma", "Std dev. σ", "The standard deviation.", 0.0, log_scale=True, typical=1.0))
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
    parameters: ClassVar[tuple[Parameter, ...]] = (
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


@MARGINS.register
class SkewedStudent(Student):
    """Two Student halves that meet at the mode μ, with scales σ(1 − skew) and σ(1 + skew) (Hansen 1994, uncentred)."""

    key = "skewed_student"
    title = "Skewed Student"
    summary = "Heavy tails, one wider than the other."
    parameters = (
        Parameter("mu", "Mode μ", "The most likely value, in the variable's own units."),
        positive("sigma", "Scale σ", "The mean of the two halves' scales."),
        Student.parameters[2],
        Parameter("skew", "Skew", "Below 0 widens the lower side.", -1.0, 1.0, "()", (-0.999, 0.999), typical=-0.2),
    )
    skew: float

    def _width(self, upper: Array) -> Array:
        return np.where(upper, 1.0 + self.skew, 1.0 - self.skew)

    def cdf(self, x: Array) -> Prob:
        width = self._width(x > self.mu)
        return Prob.from_tail(width * student_cdf((x - self.mu) / (self.sigma * width), self.nu).tail, x > self.mu)

    def quantile(self, u: Prob) -> Array:
        upper = u.p > (1.0 - self.skew) / 2.0
        width = self._width(upper)
        return self.mu + self.sigma * width * student_quantile(Prob.from_tail(u.flip(upper).p / width, upper), self.nu)

    def log_density(self, x: Array) -> Array:
        z = (x - self.mu) / (self.sigma * self._width(x > self.mu))
        return np.asarray(student_log_density(z, self.nu) - np.log(self.sigma))

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        return {**super().start(x, given)[0], "skew": 0.0}, False
