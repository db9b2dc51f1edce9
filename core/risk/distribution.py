"""What every loss distribution gives, and the compact form in which a result keeps it. A loss is positive."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import level as level_text
from core.base.result import Result

SIMULATION_ERROR = "One standard error of the simulation. It leaves out the uncertainty of the parameters."
TAILS = 1.0 / (1.0 + np.exp(np.linspace(16.0, -10.0, 521)))
"""Rising probabilities of a larger loss, 5% apart in the odds, from one in nine million."""


def tail_of(level: float) -> float:
    """1 − level in decimal arithmetic."""
    return float(1 - Fraction(repr(float(level))))


@dataclass(frozen=True)
class Risk:
    """VaR = inf{x : F(x) ≥ level}. ES = VaR + E(L − VaR)⁺ / (1 − level), which weights an atom at the VaR.

    The errors are those of the simulation or the grid. `beyond` counts the scenarios ranked above the VaR.
    """

    level: float
    var: float
    es: float
    var_se: float = 0.0
    es_se: float = 0.0
    beyond: int = 0


class LossDistribution:
    """A sample, a grid or a closed form."""

    def upper_quantile(self, tails: ArrayLike) -> Array:
        """The loss that is exceeded with each probability; NaN where the distribution does not say."""
        raise NotImplementedError

    def risk(self, level: float) -> Risk:
        raise NotImplementedError

    def exceedance(self, losses: Array) -> Array:
        """P(L > x)."""
        return self.tabulated().exceedance(losses)

    def bins(self, low: float, high: float) -> Array:
        """The edges of a histogram's bars."""
        return np.linspace(low, high + 0.05 * (high - low or abs(high) or 1.0), 91)

    def exceedance_curve(self, least: float) -> tuple[Array, Array]:
        """Losses and the chance of a larger one, from 20% out to `least`."""
        tails = np.geomspace(0.2, min(least, 0.1), 120)
        return self.upper_quantile(tails), tails

    def tabulated(self, risks: Sequence[Risk] = ()) -> "TabulatedLoss":
        return TabulatedLoss.of(TAILS, self.upper_quantile(TAILS), risks)


@dataclass(frozen=True, eq=False)
class TabulatedLoss(LossDistribution):
    """Quantiles at rising `tails`, and straight in the log odds between. `risks` are the figures that were reported.

    Their ES holds whatever lies beyond the last quantile, so the far tail is kept however heavy it is. A jump in the
    quantiles is spread over one step of `tails`.
    """

    tails: Array
    quantiles: Array
    risks: tuple[Risk, ...] = ()

    @staticmethod
    def of(tails: Array, quantiles: Array, risks: Sequence[Risk] = ()) -> "TabulatedLoss":
        known = np.isfinite(quantiles)
        return TabulatedLoss(tails[known], np.minimum.accumulate(quantiles[known]), tuple(risks))

    @staticmethod
    def stored(result: Result, name: str) -> "TabulatedLoss":
        if name not in result.losses:
            raise InputError(f"The result holds no loss distribution of {name}. Run it again.")
        own = result.losses[name]
        return TabulatedLoss(own["tails"], own["quantiles"], tuple(Risk(*each) for each in own["risks"]))

    def written(self) -> dict[str, Any]:
        """For `Result.losses`."""
        return {"tails": self.tails, "quantiles": self.quantiles, "risks": [list(astuple(r)[:6]) for r in self.risks]}

    def upper_quantile(self, tails: ArrayLike) -> Array:
        return np.asarray(np.interp(_logit(tails), _logit(self.tails), self.quantiles, left=math.nan))

    def exceedance(self, losses: Array) -> Array:
        odds = np.interp(losses, self.quantiles[::-1], _logit(self.tails)[::-1])
        return np.asarray(1.0 / (1.0 + np.exp(-odds)))

    def risk(self, level: float) -> Risk:
        """At a level that was not reported, t·ES(t) = ∫₀ᵗ q is carried from the nearest that was, and has no errors."""
        tail = tail_of(level)
        near = min(self.risks, key=lambda risk: abs(math.log(tail_of(risk.level) / tail)), default=None)
        if near and near.level == level:
            return near
        if near is None or tail < self.tails[0]:
            raise InputError(f"The stored distribution does not reach the {level_text(level)} level.")
        between = np.geomspace(tail_of(near.level), tail, 400)
        mass = near.es * between[0] + float(np.trapezoid(self.upper_quantile(between), between))
        var = float(self.upper_quantile(tail))
        return Risk(level, var, max(mass / tail, var), math.nan, math.nan)


def _logit(p: ArrayLike) -> Array:
    return np.asarray(np.log(p) - np.log1p(np.negative(p)))
