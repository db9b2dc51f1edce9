"""Copulas as functions of independent normal factors, so that bad years can be drawn more often.

A driver gives each risk's place on a grid of `NODES` points whose normal scores it knows. One table look-up then turns
a place into a loss, with no distribution function to evaluate.
"""

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.copulas import Copula
from core.copulas.elliptical import Elliptical
from core.copulas.rotation import Rotated
from core.firm.curves import NODES, REACH, SCORES, TAILS
from core.numerics.arithmetic import Prob, log1pexp, quiet
from core.numerics.special import normal_quantile, student_cdf, student_quantile
from core.simulation.frailties import log_gamma_quantile, log_positive_stable


class Driver:
    """The rows of `directions` point to where the losses are large. With no rows, the copula is drawn as it is."""

    scores = SCORES
    directions: Array
    ends = (-REACH, REACH)

    def latent(self, factors: Array) -> Array:
        raise NotImplementedError

    def places(self, latent: Array) -> Array:
        """It takes over `latent`."""
        low, high = self.ends
        latent -= low
        latent *= (NODES - 1) / (high - low)
        return np.asarray(np.clip(latent, 0.0, NODES - 1.001, out=latent))


class Plain(Driver):
    def __init__(self, copula: Copula) -> None:
        self.copula, self.directions = copula, np.zeros((0, copula.dimension))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.places(normal_quantile(self.copula.sample(count, rng).inside()))


class Normal(Driver):
    def __init__(self, root: Array) -> None:
        self._root = np.ascontiguousarray(root.T)
        self.directions = np.vstack([root, root.sum(axis=0)])

    def latent(self, factors: Array) -> Array:
        return np.asarray(factors @ self._root)


class Student(Normal):
    """The last factor drives the chi-square variable. The grid is even in the area sine of the Student variable."""

    def __init__(self, root: Array, nu: float) -> None:
        super().__init__(root)
        end = float(np.arcsinh(min(student_quantile(Prob(TAILS[:1], TAILS[-1:]), nu)[0], 1e100)))
        self.ends = (-end, end)
        self._log_mixing = 0.5 * (np.log(nu / 2.0) - np.maximum(log_gamma_quantile(nu / 2.0)(-SCORES), -600.0))
        self.scores = normal_quantile(student_cdf(np.sinh(np.linspace(-end, end, NODES)), nu))
        lengths = np.linalg.norm(self.directions, axis=1)
        self.directions = np.column_stack([self.directions, lengths * np.sqrt(6.0 / nu)])

    def latent(self, factors: Array) -> Array:
        places = np.clip((factors[:, -1] + REACH) * ((NODES - 1) / (2 * REACH)), 0.0, NODES - 1.001)
        left = places.astype(np.intp)
        low, high = self._log_mixing.take(left), self._log_mixing.take(left + 1)
        x = super().latent(factors[:, :-1])
        x *= np.exp(low + (places - left) * (high - low))[:, None]
        return np.asarray(np.arcsinh(x, out=x))


class Frailty(Driver):
    """Gumbel or Clayton as U = ψ(E/V), with E exponential (Marshall and Olkin 1988). The latent value is −ln(−ln U).

    The last one or two factors drive the frailty V. A survival copula reads its grid backwards.
    """

    ends = (-3.6, 35.0)

    def __init__(self, key: str, theta: float, size: int, survival: bool) -> None:
        self._gumbel, self._theta, self._size = key == "gumbel", theta, size
        sign, shared = -1.0 if survival else 1.0, 1 + self._gumbel
        self.scores = sign * normal_quantile(Prob.from_log(-np.exp(-np.linspace(*self.ends, NODES))))
        own = np.column_stack([np.eye(size), np.full((size, shared), 0.4)])
        self.directions = sign * np.vstack([own, own.sum(axis=0), np.eye(size + shared)[size:]])

    def latent(self, factors: Array) -> Array:
        shared = factors[:, self._size :]
        with quiet():
            log_e = np.log(-special.log_ndtr(factors[:, : self._size]))
            if self._gumbel:
                return np.asarray((log_positive_stable(self._theta, shared)[:, None] - log_e) / self._theta)
            return np.asarray(-np.log(log1pexp(log_e - log_gamma_quantile(1.0 / self._theta)(shared)) / self._theta))


def driver_of(copula: Copula) -> Driver:
    base, rotation = (copula.base, copula.rotation) if isinstance(copula, Rotated) else (copula, 0)
    size = copula.dimension
    if rotation in (90, 270):
        return Plain(copula)
    if base.key == "independence":
        return Normal(np.eye(size))
    if base.key == "gaussian" and isinstance(base, Elliptical):
        return Normal(base.root)
    if base.key == "student" and isinstance(base, Elliptical):
        return Student(base.root, base.values()["nu"])
    if base.key in ("gumbel", "clayton") and base.values()["theta"] > 1e-3:
        return Frailty(base.key, base.values()["theta"], size, rotation == 180)
    return Plain(copula)
