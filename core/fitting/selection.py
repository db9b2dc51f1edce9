"""Is one fitted copula really better than another?"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.progress import Progress
from core.fitting.copula_fit import CopulaFit
from core.fitting.measures import rank_effect
from core.fitting.standard_errors import density_slopes
from core.numerics.arithmetic import Prob, quiet


@dataclass(frozen=True)
class Contest:
    """A positive `vuong`, or a `clarke` count above half the rows, favours the first model. P-values are two-sided."""

    vuong: float
    vuong_p: float
    clarke: int
    clarke_p: float
    robust: float
    robust_p: float


def contest(differences: Array, penalty: float, rank_terms: Array | float = 0.0) -> Contest:
    """From the first model's log-likelihood less the second's, row by row, and the `penalty` for its extra size.

    Vuong (1989) tests the mean and Clarke (2007) the median. The `robust` form of Vuong's allows for the use of ranks
    (Chen and Fan 2006) and for serial dependence (Rivers and Vuong 2002).
    """
    count, lead = len(differences), float(differences.sum() - penalty)
    spreads = float(differences.std(ddof=1)), math.sqrt(long_run_variance(differences + rank_terms))
    # Two fits that are one copula differ by rounding alone, and then only the penalty tells them apart.
    vuong, robust = (lead / (math.sqrt(count) * max(spread, 1e-4)) for spread in spreads)
    wins = int((differences > penalty / count).sum())
    clarke_p = min(1.0, 2.0 * float(special.bdtr(min(wins, count - wins), count, 0.5)))
    return Contest(vuong, _two_sided(vuong), wins, clarke_p, robust, _two_sided(robust))


def _two_sided(z: float) -> float:
    return float(2.0 * special.ndtr(-abs(z)))


def long_run_variance(x: Array) -> float:
    """Newey and West (1987), with their rule of 1994 for the number of lags."""
    centred, lags = x - x.mean(), int(4.0 * (len(x) / 100.0) ** (2.0 / 9.0))
    echoes = sum((1.0 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1))
    return float((centred @ centred + 2.0 * echoes) / len(x))


def rank_terms(fit: CopulaFit, u: Prob, progress: Progress) -> Array:
    """What the use of ranks adds to the noise of each row's log-likelihood."""
    with quiet():
        slopes = density_slopes(fit.copula, u, progress)
    return np.asarray(sum(rank_effect(slope, column) for slope, column in zip(slopes.T, u.p.T, strict=True)))
