"""Distribution and quantile functions for distributions that have a closed form for their density only."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from core.base.arrays import Array
from core.numerics.arithmetic import Prob, gauss_legendre, log_sum_exp

_PANELS = 3000


class Tabulated:
    """A distribution whose log density falls like −ζ·cosh t, as those of the hyperbolic kind do in the right
    coordinate.

    Both tails are summed from their own end in logarithms, and asinh(logit F) is interpolated with its exact slope.
    """

    def __init__(self, log_density: Callable[[Array], Array], zeta: float) -> None:
        reach = float(np.arccosh(1.0 + 850.0 / zeta))
        grid, step = np.linspace(-reach, reach, _PANELS + 1, retstep=True)
        nodes, weights = gauss_legendre(5)
        log_mass = log_sum_exp(log_density(grid[:-1, None] + step * nodes) + np.log(step * weights))
        log_p, log_q = np.logaddexp.accumulate(log_mass)[:-1], np.logaddexp.accumulate(log_mass[::-1])[-2::-1]
        grid, logit = grid[1:-1], log_p - log_q
        slope = np.exp(log_density(grid) + np.logaddexp(-log_p, -log_q)) / np.hypot(1.0, logit)
        self._forward = CubicHermiteSpline(grid, np.arcsinh(logit), slope)
        self._backward = CubicHermiteSpline(np.arcsinh(logit), grid, 1.0 / slope)

    def cdf(self, t: Array) -> Prob:
        return Prob.from_logit(np.sinh(_within(self._forward, t)))

    def quantile(self, u: Prob) -> Array:
        return _within(self._backward, np.arcsinh(u.logit))


def _within(spline: "CubicHermiteSpline[np.float64]", x: Array) -> Array:
    return np.asarray(spline(np.clip(x, spline.x[0], spline.x[-1])))
