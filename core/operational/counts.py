"""The counts of two cells under a copula or common shocks: their table, their correlation, and the way back."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq

from core.base.arrays import Array
from core.base.errors import InputError
from core.copulas import Copula
from core.margins.counts import Count, Poisson
from core.numerics.arithmetic import Prob
from core.numerics.special import normal_cdf
from core.operational.frequencies import variance

_KNOTS = 72


class CountRule:
    """Sums over all counts, as weights on a few of them. It is the plain sum where the counts are few."""

    def __init__(self, distribution: Count) -> None:
        counts = np.unique(distribution.quantile(normal_cdf(np.linspace(-5.6, 5.6, _KNOTS))))
        if counts[-1] - counts[0] <= _KNOTS:
            counts = np.arange(counts[0], counts[-1] + 1.0)
        self.weights = np.gradient(np.concatenate([counts[:1] - 1.0, counts, counts[-1:] + 1.0]))[1:-1]
        self.u, self.deviation = distribution.cdf(counts).inside(), math.sqrt(variance(distribution))


def _grid(first: Prob, second: Prob) -> Prob:
    both = Prob.columns([first[:, None], second[None, :]])
    return Prob(both.p.reshape(-1, 2), both.q.reshape(-1, 2))


def count_correlation(copula: Copula, first: CountRule, second: CountRule) -> float:
    """Pearson's, by Hoeffding's identity: the covariance is ΣΣ [C(F(i), G(j)) − F(i)·G(j)]."""
    if not first.deviation * second.deviation > 0:
        return math.nan
    u = _grid(first.u, second.u)
    # C − uv is smaller than either tail, so far points add nothing, and they are the slowest.
    near = u.tail.min(axis=1) > 1e-7 * min(first.u.tail.max(), second.u.tail.max())
    excess = np.zeros(len(u))
    excess[near] = copula.cdf(u[near]) - u.p[near].prod(axis=1)
    covariance = first.weights @ excess.reshape(len(first.u), -1) @ second.weights
    return float(np.clip(covariance / (first.deviation * second.deviation), -1.0, 1.0))


def shock_correlation(shocks: float, hits: Sequence[float], first: Count, second: Count) -> float:
    return shocks * hits[0] * hits[1] / math.sqrt(first.mean * second.mean)


def solve_correlation(implied: Callable[[float], float], wanted: float, low: float, high: float, what: str) -> float:
    """The parameter from `low` to `high` at which a monotone `implied` gives the correlation."""
    ends = implied(low), implied(high)
    for end, reached in zip((low, high), ends, strict=True):
        if abs(reached - wanted) < 1e-6:
            return end
    if not min(ends) <= wanted <= max(ends):
        raise InputError(
            f"A count correlation of {wanted:.3g} cannot be attained: {what} reaches from "
            f"{round(min(ends), 3) + 0.0:.3f} to {max(ends):.3f} only."
        )
    found = brentq(lambda z: implied(math.sinh(z)) - wanted, math.asinh(low), math.asinh(high), xtol=1e-8)
    return math.sinh(found)


def count_bins(distribution: Count, most: int = 12) -> Array:
    """The highest count of each of a few equally wide classes, after the count just under the first."""
    low, high = distribution.quantile(Prob.of([1e-3, 1.0 - 1e-4]))
    width = math.ceil((high - low + 1.0) / most)
    return np.asarray(np.arange(low - 1.0, high + width, width))


def joint_counts(copula: Copula, distributions: Sequence[Count], bins: Sequence[Array]) -> Array:
    """The probability of each pair of classes: the second difference of C(F(i), G(j))."""
    u = _grid(distributions[0].cdf(bins[0]), distributions[1].cdf(bins[1]))
    inner = u.tail.min(axis=1) > 0
    below = u.p.min(axis=1)
    below[inner] = copula.cdf(u[inner])
    return np.asarray(np.maximum(np.diff(np.diff(below.reshape(len(bins[0]), -1), axis=0), axis=1), 0.0))


def joint_shock_counts(shared: float, distributions: Sequence[Count], bins: Sequence[Array]) -> Array:
    """The same for two Poisson counts that have a Poisson part of mean `shared` in common."""
    common = Poisson(mean=max(shared, 1e-300))
    low, high = common.quantile(Prob.from_logit(np.array([-25.0, 25.0])))
    counts = np.arange(low, high + 1.0)
    first, second = (
        np.diff(Poisson(mean=max(distribution.mean - shared, 1e-300)).cdf(edges[:, None] - counts).p, axis=0)
        for distribution, edges in zip(distributions, bins, strict=True)
    )
    return np.asarray(first * np.exp(common.log_mass(counts)) @ second.T)
