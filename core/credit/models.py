"""The copulas that can join default times, each written as a model of independent standard normal factors.

A loan defaults by time t when its uniform variable is at most PD(t), so it is the lower tail that clusters defaults.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from core.arrays import Array
from core.copulas import COPULAS, Copula, build_copula
from core.copulas.archimedean import Archimedean
from core.correlation import square_root
from core.credit import kernels
from core.errors import InputError, located
from core.numerics import Prob, quiet
from core.parts import Family, Parameter, Part, Registry
from core.special import normal_quantile, student_quantile

USUAL_NU = 6.0
# Stands for no risk of the obligor's own, at a correlation of 1.
_LEAST_OWN = 1e-12
_MOST_DIRECTIONS = 6

THETA = Parameter("theta", "θ", "Leave it empty to match the sector correlations.", 0.0, 100.0, "(]", default="matched")
TAU = Parameter(
    "tau", "or Kendall's τ", "Sets θ so that any two default times have this tau.", 0.0, 0.98, "(]", default="not set"
)


class DefaultModel(Family):
    """Given the factors, a loan defaults with probability link(slope × threshold + shift)."""

    link = kernels.NORMAL
    tail = ""
    """Which tail clusters the defaults, in words."""
    is_bound: ClassVar[bool] = False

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


@MODELS.register
class Gaussian(DefaultModel):
    """Assets are (A·z)ₛ + √(1 − ρₛₛ)·ε with A·Aᵀ the sector matrix, so no loans × loans matrix is ever formed."""

    key = "gaussian"
    title = "Gaussian"
    summary = "The usual factor model, as in the Basel formula."
    tail = "Neither: it fades in the tail"

    def __init__(self, part: Part, correlation: Array) -> None:
        super().__init__(part, correlation)
        root = square_root(correlation)
        self.loadings = root[:, np.abs(root).max(axis=0) > 1e-7]
        self.centre = np.zeros(len(correlation))
        self.own = np.maximum(np.sqrt(1.0 - np.diag(correlation)), _LEAST_OWN)

    @property
    def identity(self) -> tuple[object, ...]:
        return *super().identity, self.loadings, self.centre, self.own

    def conditions(self, factors: Array) -> tuple[Array, Array]:
        return 1.0 / self.own[None, :], factors @ (self.loadings.T / -self.own) - self.centre / self.own

    def directions(self, stakes: Array) -> Array:
        largest = np.argsort(-stakes * np.linalg.norm(self.loadings, axis=1), kind="stable")[:_MOST_DIRECTIONS]
        return -np.vstack([stakes @ self.loadings, self.loadings[largest]])

    def pair(self, rho: float) -> Copula:
        return build_copula(self.description.with_values(rho=rho), 2)

    def scales(self) -> tuple[Array, Array]:
        """Nodes and weights for the law of what multiplies every threshold."""
        return np.ones(1), np.ones(1)

    def shocked(self, shocks: Mapping[int, float]) -> "Gaussian":
        """Given that these sectors' factors stand at so many standard deviations. The others follow by correlation."""
        rows = self.loadings[list(shocks)]
        wanted = np.linalg.norm(rows, axis=1) * np.array(list(shocks.values()))
        inverse = np.linalg.pinv(rows, rcond=1e-6)
        if not np.allclose(rows @ inverse @ wanted, wanted, atol=1e-6):
            raise InputError("These sectors' factors are perfectly correlated, so they cannot take different shocks.")
        model = type(self)(self.description, self.correlation)
        model.centre = self.loadings @ inverse @ wanted
        left = self.loadings - self.loadings @ inverse @ rows
        model.loadings = left[:, np.abs(left).max(axis=0, initial=0.0) > 1e-7]
        return model


@MODELS.register
class Student(Gaussian):
    """The Gaussian assets over one √(χ²/ν) for all. The first factor is the normal score of that variable."""

    key = "student"
    title = "Student"
    summary = "The sector model with one common shock to volatility, which makes bad years worse."
    tail = "Both: defaults and survivals"
    parameters = (
        Parameter(
            "nu",
            "ν",
            "Degrees of freedom: fewer cluster more.",
            1.0,
            1000.0,
            "[]",
            typical=USUAL_NU,
            default=f"{USUAL_NU:g}",
        ),
    )

    @property
    def nu(self) -> float:
        return float(self.description.values["nu"])

    def threshold(self, pd: Array) -> Array:
        return student_quantile(Prob.of(pd), self.nu)

    def _scale(self, score: Array) -> Array:
        return np.asarray(np.exp(0.5 * _log_gamma_quantile(self.nu / 2.0)(score)) * np.sqrt(2.0 / self.nu))

    def conditions(self, factors: Array) -> tuple[Array, Array]:
        slopes, shifts = super().conditions(factors[:, 1:])
        return self._scale(factors[:, 0])[:, None] * slopes, shifts

    def directions(self, stakes: Array) -> Array:
        rows = super().directions(stakes)
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        return np.hstack([np.full_like(lengths, -1.0), rows / np.where(lengths > 0, lengths, 1.0)])

    def scales(self) -> tuple[Array, Array]:
        scores = np.linspace(-9.0, 9.0, 121)
        weights = np.exp(-0.5 * scores**2)
        return self._scale(scores), weights / weights.sum()


class Frailty(DefaultModel):
    """One frailty V for the whole book (Marshall and Olkin): P(default | V) = exp(−V·ψ⁻¹(PD)), or when rotated by
    180°, 1 − exp(−V·ψ⁻¹(1 − PD)). Sectors play no part."""

    rotations = (0, 180)
    clustering_rotation: ClassVar[int]

    def __init__(self, part: Part, correlation: Array) -> None:
        super().__init__(part, correlation)
        self.theta = float(part.values["theta"])
        self._sign = 1.0 if part.rotation else -1.0
        self.link = kernels.COMPLEMENTARY_LOG_LOG if part.rotation else kernels.LOG_LOG
        clusters = part.rotation == self.clustering_rotation
        self.tail = "Lower: defaults cluster" if clusters else "Upper: survivals cluster, not defaults"

    def log_frailty(self, factors: Array) -> Array:
        raise NotImplementedError

    def threshold(self, pd: Array) -> Array:
        copula = build_copula(Part(self.key, theta=self.theta), 2)
        assert isinstance(copula, Archimedean)
        with quiet():
            inner = self._sign * copula.log_inverse(Prob.of(pd).flip(self._sign > 0).inside())
        return np.where(pd <= 0.0, -np.inf, np.where(pd >= 1.0, np.inf, inner))

    def conditions(self, factors: Array) -> tuple[Array, Array]:
        return np.ones((1, 1)), self._sign * self.log_frailty(factors)[:, None]


@MODELS.register
class Clayton(Frailty):
    key = "clayton"
    title = "Clayton"
    summary = "One gamma frailty for the whole book. Unrotated, it clusters defaults."
    parameters = (THETA, TAU)
    clustering_rotation = 0

    def log_frailty(self, factors: Array) -> Array:
        return np.asarray(_log_gamma_quantile(1.0 / self.theta)(factors[:, 0]))

    def directions(self, stakes: Array) -> Array:
        return np.array([[self._sign]])


@MODELS.register
class Gumbel(Frailty):
    key = "gumbel"
    title = "Gumbel"
    summary = "One positive stable frailty for the whole book. Rotated by 180°, it clusters defaults."
    parameters = (replace(THETA, low=1.0, ends="[]"), TAU)
    clustering_rotation = 180

    def log_frailty(self, factors: Array) -> Array:
        """Kanter's form, with an angle from the first factor and an exponential variable from the second."""
        alpha = 1.0 / self.theta
        if alpha == 1.0:
            return np.zeros(len(factors))
        angle, to_end = np.pi * special.ndtr(factors[:, 0]), np.pi * special.ndtr(-np.abs(factors[:, 0]))
        rest = np.log(np.sin((1.0 - alpha) * angle)) - np.log(-special.log_ndtr(factors[:, 1]))
        return np.asarray(np.log(np.sin(alpha * angle)) - np.log(np.sin(to_end)) / alpha + (self.theta - 1.0) * rest)

    def directions(self, stakes: Array) -> Array:
        return np.array([[self._sign, 0.0], [0.0, self._sign], [self._sign, self._sign]])


@MODELS.register
class Independence(DefaultModel):
    key = "independence"
    title = "Independence"
    summary = "Obligors default independently."
    tail = "Neither"
    is_bound = True

    def conditions(self, factors: Array) -> tuple[Array, Array]:
        return np.ones((1, 1)), np.zeros((1, 1))

    def directions(self, stakes: Array) -> Array:
        return np.zeros((1, 0))


@MODELS.register
class Comonotone(DefaultModel):
    key = "comonotone"
    title = "Comonotone"
    summary = "One variable decides every default, the weakest first. It bounds the ES, but not the VaR."
    tail = "Both, perfectly"
    is_bound = True

    def conditions(self, factors: Array) -> tuple[Array, Array]:
        return np.full((1, 1), 1.0 / _LEAST_OWN), -factors / _LEAST_OWN

    def directions(self, stakes: Array) -> Array:
        return np.array([[-1.0]])


def check_model(part: Part) -> None:
    family = MODELS[part.family]
    with located(f"Copula {MODELS.title(part)}"):
        given = family.given(part, extra=("rotation",) if issubclass(family, Frailty) else ())
        if part.rotation not in (0, 180):
            raise InputError(f"rotation must be 0 or 180, not {part.rotation!r}.")
        if given.keys() >= {"theta", "tau"}:
            raise InputError("Give either tau or theta, not both.")


def is_matched(part: Part) -> bool:
    """Whether it is a frailty that takes its strength from the sector correlations."""
    return issubclass(MODELS[part.family], Frailty) and not part.values.keys() & {"theta", "tau"}


def build_model(part: Part, correlation: Array) -> DefaultModel:
    """Of a part that is not left to be matched."""
    values: dict[str, Any] = {}
    if "tau" in part.values:
        values = {"tau": None, "theta": COPULAS[part.family].from_tau(part.values["tau"], {})}
    elif part.family == "student":
        values = {"nu": part.values.get("nu", USUAL_NU)}
    return MODELS[part.family](part.with_values(**values), correlation)


@lru_cache(maxsize=32)
def _log_gamma_quantile(shape: float) -> Callable[[Array], Array]:
    """ln of a gamma variable against its normal score: a spline, as SciPy's inverse costs as much as a scenario."""
    scores = np.linspace(-14.0, 14.0, 2241)
    small = (special.log_ndtr(scores) + special.gammaln(shape + 1.0)) / shape
    tail = special.ndtr(-np.abs(scores))
    with quiet():
        usual = np.log(np.where(scores < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)))
    spline: Callable[[Array], Array] = CubicSpline(scores, np.where(small < -40.0, small, usual))
    return spline
