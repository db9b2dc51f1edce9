"""Special functions that work on both tails."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.numerics.arithmetic import Prob, log1mexp, log1pexp, quiet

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
    size = np.abs(np.asarray(x, dtype=float)).ravel()
    with quiet():
        score = np.sqrt(nu * np.log1p(size * size / nu))
    far = ~(score < _LAST_SCORE)
    tail = special.ndtr(-_through(_normal_scores(nu), np.where(far, 0.0, score)))
    if far.any():
        tail[far] = _student_tail(size[far], nu)
    return Prob.from_tail(tail.reshape(np.shape(x)), x > 0)


def student_quantile(u: Prob, nu: float) -> Array:
    tail = u.tail.ravel()
    normal = -special.ndtri(tail)
    far = ~(normal < _LAST_SCORE)
    size = _from_score(_through(_student_scores(nu), np.where(far, 0.0, normal)), nu)
    if far.any():
        size[far] = _student_size(tail[far], nu)
    return np.asarray(np.copysign(size.reshape(np.shape(u.p)), u.p - u.q))


def _log_power_tail(nu: float) -> float:
    """ln c in P(T < −x) ≈ c·x^(−ν), whose relative error is about ν²/x²."""
    return float(student_log_constant(nu) + (nu - 1.0) / 2.0 * np.log(nu))


def _student_tail(size: Array, nu: float) -> Array:
    with quiet():
        return np.where(size > 1e100, np.exp(_log_power_tail(nu) - nu * np.log(size)), special.stdtr(nu, -size))


def _student_size(tail: Array, nu: float) -> Array:
    """SciPy's inverse returns +inf in the far lower tail, so there we invert the power law."""
    with quiet():
        log_far = (_log_power_tail(nu) - np.log(tail)) / nu
        far = log_far > 20.0 + 0.5 * np.log1p(nu)
        return np.where(far, np.exp(log_far), np.abs(special.stdtrit(nu, np.where(far, 0.25, tail))))


# A Student value x has the score r = √(ν·ln(1 + x²/ν)), which is close to the normal value z of equal probability.
# The ratios z/r and r/z are so smooth that short polynomials hold them to rounding, at a tenth of SciPy's cost.
_LAST_SCORE, _PIECES, _TERMS = 7.0, 12, 11
_STRETCH = _PIECES * (_LAST_SCORE + 2.0) / _LAST_SCORE


def _from_score(score: Array, nu: float) -> Array:
    return np.asarray(np.sqrt(nu * np.expm1(score * score / nu)))


def _ratio_table(function: Callable[[Array], Array]) -> Array:
    """Polynomials for function(s)/s on equal pieces of s/(s + 2), highest power first."""
    nodes = np.polynomial.chebyshev.chebpts1(_TERMS) / 2.0
    place = nodes[:, None] + np.arange(_PIECES) + 0.5
    score = 2.0 * place / (_STRETCH - place)
    return np.asarray(np.linalg.solve(np.vander(nodes), function(score) / score))


def _through(table: Array, score: Array) -> Array:
    place = _STRETCH * score / (score + 2.0)
    piece = np.minimum(place.astype(np.intp), _PIECES - 1)
    place -= piece + 0.5
    ratio = table[0].take(piece)
    for row in table[1:]:
        ratio *= place
        ratio += row.take(piece)
    return np.asarray(ratio * score)


@lru_cache(maxsize=256)
def _normal_scores(nu: float) -> Array:
    return _ratio_table(lambda score: -special.ndtri(_student_tail(_from_score(score, nu), nu)))


@lru_cache(maxsize=256)
def _student_scores(nu: float) -> Array:
    return _ratio_table(lambda z: np.sqrt(nu * np.log1p(np.square(_student_size(special.ndtr(-z), nu)) / nu)))
