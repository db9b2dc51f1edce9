"""Special functions that work on both tails."""

import numpy as np
from scipy import special

from core.arrays import Array
from core.numerics import Prob, log1mexp, log1pexp, quiet

# Squares of latent values must stay finite.
LARGEST_LATENT = 1e150


def log_hazard(log_p: Array) -> Array:
    """ln(−ln(1 − p)), even where p underflows."""
    with quiet():
        return np.where(log_p < -40.0, log_p, np.log(-log1mexp(-log_p)))


def log_failure(log_t: Array) -> Array:
    """ln(1 − e^(−t)), the inverse of `log_hazard`."""
    with quiet():
        return np.where(log_t < -40.0, log_t, log1mexp(np.exp(log_t)))


def log_log1pexp(a: Array) -> Array:
    """ln ln(1 + e^a), even where e^a underflows."""
    with quiet():
        return np.where(a < -40.0, a, np.log(log1pexp(a)))


def normal_cdf(x: Array) -> Prob:
    return Prob.from_tail(special.ndtr(-np.abs(x)), x > 0)


def normal_quantile(u: Prob) -> Array:
    return np.asarray(np.copysign(special.ndtri(u.tail), u.p - u.q))


def student_log_constant(nu: float) -> float:
    """The log density of a standard Student variable at zero."""
    return float(-special.betaln(nu / 2.0, 0.5) - 0.5 * np.log(nu))


def student_log_density(x: Array, nu: float) -> Array:
    return np.asarray(student_log_constant(nu) - (nu + 1.0) / 2.0 * np.log1p(x * x / nu))


def student_cdf(x: Array, nu: float) -> Prob:
    return Prob.from_tail(special.stdtr(nu, -np.abs(x)), x > 0)


def student_quantile(u: Prob, nu: float) -> Array:
    """SciPy's inverse returns +inf in the far lower tail, so there we invert P(T < −x) ≈ c·ν^((ν−1)/2)·x^(−ν)."""
    tail = u.tail
    with quiet():
        log_far = (student_log_constant(nu) + (nu - 1.0) / 2.0 * np.log(nu) - np.log(tail)) / nu
        # The expansion's relative error is about ν/x².
        far = log_far > 20.0 + 0.5 * np.log1p(nu)
        size = np.where(far, np.exp(log_far), np.abs(special.stdtrit(nu, np.where(far, 0.25, tail))))
    return np.asarray(np.copysign(size, u.p - u.q))
