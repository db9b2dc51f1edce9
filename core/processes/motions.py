"""Brownian, Student Brownian and Ornstein–Uhlenbeck motion, all started at 0 at time 0."""

import math

import numpy as np
from scipy.special import exprel

from core.base.arrays import Array
from core.numerics.special import normal_cdf, normal_quantile, student_cdf, student_quantile


def motion_correlation(s: Array | float, t: Array | float, reversion: float = 0.0) -> Array:
    """The copula of X(s) and X(t), s ≤ t, is Gaussian with this correlation.

    For dX = −aX dt + dW it is e^(−a(t − s))·√[(1 − e^(−2as))/(1 − e^(−2at))], which at a = 0 is the Brownian √(s/t).
    """
    speed = 2.0 * abs(reversion)
    ratio = s * exprel(-speed * s) / (t * exprel(-speed * t))
    # For negative a the growing exponentials cancel against the leading factor.
    return np.asarray(np.exp(-max(reversion, 0.0) * (t - s)) * np.sqrt(ratio))


def normal_scores(times: Array, reversion: float, draws: Array) -> Array:
    """Exact paths of X(t) over its standard deviation, from a row of normal `draws` for each positive time."""
    scores = draws.copy()
    for row, rho in enumerate(motion_correlation(times[:-1], times[1:], reversion), 1):
        scores[row] = rho * scores[row - 1] + np.sqrt(1.0 - rho**2) * draws[row]
    return scores


def motion_sd(t: Array, reversion: float) -> Array:
    return np.asarray(np.sqrt(t * exprel(-2.0 * reversion * t)))


def student_motion(score: Array, t: Array | float, nu: float) -> Array:
    """The value at which Brownian motion has this normal score: Student with variance t, or normal for infinite ν.

    The scale is √(t(ν − 2)/ν). Being an increasing function of W(t), the motion keeps the Brownian copula.
    """
    if math.isinf(nu):
        return np.asarray(np.sqrt(t) * score)
    return np.asarray(np.sqrt(t * (nu - 2.0) / nu) * student_quantile(normal_cdf(score), nu))


def student_score(value: Array, t: Array | float, nu: float) -> Array:
    """The inverse of `student_motion`."""
    if math.isinf(nu):
        return np.asarray(value / np.sqrt(t))
    return normal_quantile(student_cdf(value / np.sqrt(t * (nu - 2.0) / nu), nu))
