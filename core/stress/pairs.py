"""What the block maxima of a pair say about their dependence, with no family assumed or against independence."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.copulas.archimedean import Gumbel
from core.fitting.optimise import maximise
from core.numerics.arithmetic import Prob


def pickands_estimate(u: Prob, w: Array, corrected: bool = True) -> Array:
    """Pickands (1981): 1/A(w) = mean of min(x/w, y/(1 − w)), with x = −ln u. So w is the share of the first variable.

    The correction takes off the straight line that makes A(0) = A(1) = 1.
    """
    inverse = _minima(u, w).mean(axis=0)
    return np.asarray(1.0 / (inverse - _line(-u.log_p.mean(axis=0) - 1.0, w) * corrected))


def cfg_estimate(u: Prob, w: Array, corrected: bool = True) -> Array:
    """Capéraà, Fougères and Genest (1997): ln A(w) = −γ − mean of ln min(x/w, y/(1 − w))."""
    log_a = -np.euler_gamma - np.log(_minima(u, w)).mean(axis=0)
    return np.asarray(np.exp(log_a - _line(-np.euler_gamma - np.log(-u.log_p).mean(axis=0), w) * corrected))


def _minima(u: Prob, w: Array) -> Array:
    x, y = -u.log_p.T
    return np.asarray(1.0 / np.maximum(w / x[:, None], (1.0 - w) / y[:, None]))


def _line(ends: Array, w: Array) -> Array:
    return np.asarray(w * ends[0] + (1.0 - w) * ends[1])


@dataclass(frozen=True)
class IndependenceTest:
    theta: float
    statistic: float

    @property
    def p_value(self) -> float:
        """θ = 1 is on the boundary, so the statistic is half 0 and half χ²₁ (Self and Liang 1987)."""
        return float(special.ndtr(-np.sqrt(self.statistic))) if self.statistic > 1e-9 else 1.0


def independence_test(u: Prob) -> IndependenceTest:
    """The likelihood ratio of the Gumbel copula against independence."""
    best = maximise(lambda values: float(Gumbel(2, **values).log_density(u).sum()), Gumbel.parameters, {})
    return IndependenceTest(best.values["theta"], max(2.0 * best.height, 0.0))
