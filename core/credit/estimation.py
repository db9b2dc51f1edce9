"""Asset correlations from yearly default counts, by maximum likelihood in the Gaussian one-factor model.

In year t each obligor of a group defaults with probability Φ(μ + σ·Zₜ), where the Zₜ are independent standard normals.
Then ρ = σ²/(1 + σ²) and PD = Φ(μ/√(1 + σ²)).
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize, special

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.credit.counts import Counts
from core.numerics.correlation import correlation_fault, nearest_correlation
from core.simulation.intervals import normal_point

HIGHEST = 0.9
FEWEST_YEARS = 3
# Nodes crowd round each year's peak, however narrow, and still reach the normal tails.
_STEPS = np.linspace(-5.0, 5.0, 101)


@dataclass(frozen=True, eq=False)
class Estimate:
    """`low` and `high` bound the profile-likelihood interval of `rho`. `pd` has a value for each group.

    `factor` and `factor_variance` are each year's factor as the counts reveal it.
    """

    rho: float
    low: float
    high: float
    pd: Array
    factor: Array
    factor_variance: Array


class _Likelihood:
    """Of groups that share one factor and one correlation, each with its own PD."""

    def __init__(self, obligors: Array, defaults: Array) -> None:
        self._defaults, self._survivors = defaults[:, None, :], (obligors - defaults)[:, None, :]

    def _terms(self, x: Array) -> tuple[Array, Array, Array]:
        """The binomial log likelihood at probits x, shape (years, nodes, groups), and two derivatives."""
        log_p, log_q = special.log_ndtr(x), special.log_ndtr(-x)
        log_density = -0.5 * x * x - 0.5 * np.log(2.0 * np.pi)
        up, down = np.exp(log_density - log_p), np.exp(log_density - log_q)
        d, s = self._defaults, self._survivors
        return d * log_p + s * log_q, d * up - s * down, -d * up * (x + up) - s * down * (down - x)

    def posterior(self, mu: Array, sigma: float) -> tuple[float, Array, Array, Array]:
        """The log likelihood, its gradient in μ, and each year's nodes and their posterior weights."""
        peak = np.zeros((len(self._defaults), 1))
        for _ in range(60):
            _, slope, bend = self._terms(mu + sigma * peak[:, :, None])
            curvature = 1.0 - sigma * sigma * bend.sum(axis=2)
            step = np.clip((sigma * slope.sum(axis=2) - peak) / curvature, -3.0, 3.0)
            peak = peak + step
            if np.abs(step * np.sqrt(curvature)).max() < 1e-4:
                break
        nodes = peak + np.sinh(_STEPS) / np.sqrt(curvature)
        value, slope, _ = self._terms(mu + sigma * nodes[:, :, None])
        logs = value.sum(axis=2) - 0.5 * nodes * nodes + np.log(np.cosh(_STEPS) / np.sqrt(curvature))
        totals = special.logsumexp(logs, axis=1, keepdims=True)
        weights = np.exp(logs - totals)
        return float(totals.sum()), np.einsum("yn,yng->g", weights, slope), nodes, weights


def estimate(obligors: Array, defaults: Array, confidence: float, progress: Progress) -> Estimate:
    """Years in rows and groups in columns; several groups are pooled."""
    likelihood = _Likelihood(obligors, defaults)
    rates = special.ndtri(defaults.sum(axis=0) / obligors.sum(axis=0))

    @cache
    def profile(rho: float) -> tuple[float, Array]:
        sigma = float(np.sqrt(rho / (1.0 - rho)))

        def loss(mu: Array) -> tuple[float, Array]:
            progress.check()
            value, gradient, _, _ = likelihood.posterior(mu, sigma)
            return -value, -gradient

        best = optimize.minimize(loss, rates / np.sqrt(1.0 - rho), jac=True, method="BFGS", options={"gtol": 1e-3})
        return -float(best.fun), best.x

    grid = [0.0, 0.002, 0.01, 0.03, 0.08, 0.2, 0.45, HIGHEST]
    near = int(np.argmax([profile(rho)[0] for rho in grid]))
    bounds = grid[max(near - 1, 0)], grid[min(near + 1, len(grid) - 1)]
    inner = optimize.minimize_scalar(
        lambda rho: -profile(rho)[0], bounds=bounds, method="bounded", options={"xatol": 1e-6}
    )
    rho = max(grid[near], float(inner.x), key=lambda rho: profile(rho)[0])
    top, mu = profile(rho)

    drop = normal_point(confidence) ** 2 / 2.0  # half the point of χ² with one degree of freedom

    def end(limit: float) -> float:
        if profile(limit)[0] >= top - drop:
            return limit
        return float(optimize.brentq(lambda other: profile(other)[0] - top + drop, rho, limit, xtol=1e-6))

    _, _, nodes, weights = likelihood.posterior(mu, float(np.sqrt(rho / (1.0 - rho))))
    mean = (nodes * weights).sum(axis=1)
    variance = (np.square(nodes - mean[:, None]) * weights).sum(axis=1)
    return Estimate(rho, end(0.0), end(HIGHEST), special.ndtr(mu * np.sqrt(1.0 - rho)), mean, variance)


def informative(counts: Counts) -> Array:
    """The groups from which a correlation can be estimated."""
    total = counts.defaults.sum(axis=0)
    years = (counts.obligors > 1).sum(axis=0)
    return np.asarray((total > 0) & (total < counts.obligors.sum(axis=0)) & (years >= FEWEST_YEARS))


def estimate_pooled(counts: Counts, confidence: float, progress: Progress) -> Estimate:
    usable = informative(counts)
    if not usable.any():
        raise InputError(f"A correlation needs at least {FEWEST_YEARS} years of counts, with defaults and survivors.")
    return estimate(counts.obligors[:, usable], counts.defaults[:, usable], confidence, progress)


def factor_correlation(estimates: list[Estimate], progress: Progress) -> tuple[Array, bool]:
    """Pair by pair, with each year's likelihood taken as normal in the factor; and whether that needed a repair."""
    r = np.linspace(-1.0, 1.0, 2001)[:, None]
    matrix = np.eye(len(estimates))
    shapes = [(e.factor / e.factor_variance, np.maximum(1.0 / e.factor_variance - 1.0, 0.0)) for e in estimates]
    for (i, (h, k)), (j, (g, m)) in itertools.combinations(enumerate(shapes), 2):
        progress.check()
        if estimates[i].rho > 0 and estimates[j].rho > 0:
            determinant = (1.0 + k) * (1.0 + m) - r * r * k * m
            square = h * h * (1.0 + m * (1.0 - r * r)) + g * g * (1.0 + k * (1.0 - r * r)) + 2.0 * r * h * g
            matrix[i, j] = matrix[j, i] = r[np.argmax((square / determinant - np.log(determinant)).sum(axis=1)), 0]
    return (nearest_correlation(matrix, progress), True) if correlation_fault(matrix) else (matrix, False)
