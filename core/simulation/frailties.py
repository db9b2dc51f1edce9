"""The mixing variables of copulas as functions of standard normal factors, which importance sampling can shift."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from core.base.arrays import Array
from core.numerics.arithmetic import quiet


@lru_cache(maxsize=32)
def log_gamma_quantile(shape: float) -> Callable[[Array], Array]:
    """ln of a gamma variable against its normal score: a spline, as SciPy's inverse costs as much as a scenario."""
    scores = np.linspace(-14.0, 14.0, 2241)
    small = (special.log_ndtr(scores) + special.gammaln(shape + 1.0)) / shape
    tail = special.ndtr(-np.abs(scores))
    with quiet():
        usual = np.log(np.where(scores < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)))
    spline: Callable[[Array], Array] = CubicSpline(scores, np.where(small < -40.0, small, usual))
    return spline


def log_positive_stable(theta: float, factors: Array) -> Array:
    """ln of the Gumbel copula's frailty in Kanter's form, with an angle from the first factor and an exponential
    variable from the second. It rises with both."""
    alpha = 1.0 / theta
    if alpha == 1.0:
        return np.zeros(len(factors))
    angle, to_end = np.pi * special.ndtr(factors[:, 0]), np.pi * special.ndtr(-np.abs(factors[:, 0]))
    rest = np.log(np.sin((1.0 - alpha) * angle)) - np.log(-special.log_ndtr(factors[:, 1]))
    return np.asarray(np.log(np.sin(alpha * angle)) - np.log(np.sin(to_end)) / alpha + (theta - 1.0) * rest)
