"""Loss distributions whose VaR and ES have formulas."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from core.base.arrays import Array
from core.risk.distribution import LossDistribution, Risk


def _off_zero(xi: float) -> float:
    """The formulas divide by ξ, and are continuous at 0."""
    return xi if abs(xi) > 1e-7 else 1e-7


@dataclass(frozen=True)
class NormalLoss(LossDistribution):
    mean: float
    sd: float

    def upper_quantile(self, tails: ArrayLike) -> Array:
        return np.asarray(self.mean - self.sd * special.ndtri(np.asarray(tails, float)))

    def risk(self, level: float) -> Risk:
        """VaR = μ + σz and ES = μ + σφ(z)/(1 − level)."""
        z = float(special.ndtri(level))
        density = math.exp(-z * z / 2.0) / math.sqrt(2.0 * math.pi)
        return Risk(level, self.mean + self.sd * z, self.mean + self.sd * density / (1.0 - level))


@dataclass(frozen=True)
class GevLoss(LossDistribution):
    """One of `periods` independent losses whose largest has the GEV distribution G, and so itself G^(1/periods)."""

    mu: float
    sigma: float
    xi: float
    periods: float

    def upper_quantile(self, tails: ArrayLike) -> Array:
        xi, hazard = _off_zero(self.xi), -np.log1p(np.negative(tails))
        return np.asarray(self.mu + self.sigma * np.expm1(-xi * np.log(self.periods * hazard)) / xi)

    def risk(self, level: float) -> Risk:
        """ES averages the quantile over the levels above, through ∫ (−ln p)^(−ξ) dp = γ(1 − ξ, −ln level)."""
        xi, var = _off_zero(self.xi), float(self.upper_quantile(1.0 - level))
        if xi >= 1:
            return Risk(level, var, math.inf)
        power = float(special.gammainc(1.0 - xi, -math.log(level)) * special.gamma(1.0 - xi)) / (1.0 - level)
        return Risk(level, var, self.mu + self.sigma * (self.periods**-xi * power - 1.0) / xi)


@dataclass(frozen=True)
class GpdLoss(LossDistribution):
    """A `share` of the losses pass the threshold u, by a generalised Pareto excess. Below u the figures are NaN."""

    threshold: float
    sigma: float
    xi: float
    share: float

    def upper_quantile(self, tails: ArrayLike) -> Array:
        depth = np.log(self.share / np.asarray(tails, float))
        excess = self.sigma * depth * special.exprel(self.xi * depth)
        return np.where(depth < -1e-12, np.nan, self.threshold + excess)

    def risk(self, level: float) -> Risk:
        """ES = (VaR + σ − ξu)/(1 − ξ) (McNeil, Frey and Embrechts 2005, section 7.2.3)."""
        var = float(self.upper_quantile(1.0 - level))
        es = (var + self.sigma - self.xi * self.threshold) / (1.0 - self.xi) if self.xi < 1 else var + math.inf
        return Risk(level, var, es)
