"""The Gaussian and Student sector models."""

from collections.abc import Mapping

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Parameter, Part
from core.copulas import Copula, build_copula
from core.credit.models.base import LEAST_OWN, MODELS, DefaultModel
from core.numerics.arithmetic import Prob
from core.numerics.correlation import square_root
from core.numerics.special import student_quantile
from core.simulation.frailties import log_gamma_quantile

USUAL_NU = 6.0
_MOST_DIRECTIONS = 6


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
        self.own = np.maximum(np.sqrt(1.0 - np.diag(correlation)), LEAST_OWN)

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
        """Nodes and weights for the distribution of what multiplies every threshold."""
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
        return np.asarray(np.exp(0.5 * log_gamma_quantile(self.nu / 2.0)(score)) * np.sqrt(2.0 / self.nu))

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
