"""Archimedean copulas, as one frailty for the whole book."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from core.base.arrays import Array
from core.base.parts import Parameter, Part
from core.copulas import build_copula
from core.copulas.archimedean import Archimedean
from core.credit import kernels
from core.credit.models.base import MODELS, DefaultModel
from core.numerics.arithmetic import Prob, quiet
from core.simulation.frailties import log_gamma_quantile, log_positive_stable

THETA = Parameter("theta", "θ", "Leave it empty to match the sector correlations.", 0.0, 100.0, "(]", default="matched")
TAU = Parameter(
    "tau", "or Kendall's τ", "Sets θ so that any two default times have this tau.", 0.0, 0.98, "(]", default="not set"
)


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
        return np.asarray(log_gamma_quantile(1.0 / self.theta)(factors[:, 0]))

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
        return log_positive_stable(self.theta, factors)

    def directions(self, stakes: Array) -> Array:
        return np.array([[self._sign, 0.0], [0.0, self._sign], [self._sign, self._sign]])


def is_matched(part: Part) -> bool:
    """Whether it is a frailty that takes its strength from the sector correlations."""
    return issubclass(MODELS[part.family], Frailty) and not part.values.keys() & {"theta", "tau"}
