"""A name defaults when its integrated intensity Λ(t) reaches a unit exponential threshold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.numerics.arithmetic import Prob, gauss_legendre, quiet

Clock = Callable[[Array], Array]
"""From thresholds to default times, both with a row for each scenario. A time beyond the horizon may be infinite."""

STEPS = 32


@dataclass(frozen=True, eq=False)
class Hazards:
    """`rates` has a row for each name and a column for each period. The periods change at `knots`."""

    knots: Array
    rates: Array

    def subset(self, indices: Sequence[int]) -> "Hazards":
        return Hazards(self.knots, self.rates[list(indices)])

    def integrated(self, t: Array) -> Array:
        """Λ, with a row for each time."""
        starts = np.append(0.0, self.knots)
        return np.asarray(np.clip(t[:, None] - starts, 0.0, np.diff(starts, append=np.inf)) @ self.rates.T)

    def survival(self, t: Array) -> Prob:
        return Prob.from_log(-self.integrated(t))

    def times(self, thresholds: Array) -> Array:
        t = thresholds / self.rates[:, 0]
        for period, (knot, reached) in enumerate(zip(self.knots, self.integrated(self.knots), strict=True), 1):
            t = np.where(thresholds > reached, knot + (thresholds - reached) / self.rates[:, period], t)
        return np.asarray(t)

    def clock(self, horizon: float, count: int, rng: np.random.Generator) -> Clock:
        return self.times


@dataclass(frozen=True, eq=False)
class Quadratic:
    """λᵢ(t) = σᵢ²·Wᵢ(t)², where every two Brownian motions have correlation `rho`."""

    sigmas: Array
    rho: float

    def subset(self, indices: Sequence[int]) -> "Quadratic":
        return Quadratic(self.sigmas[list(indices)], self.rho)

    def survival(self, t: Array) -> Prob:
        """cosh(σt√2)^(−½) (Cameron and Martin 1945), with a row for each time."""
        return Prob.from_log(-0.5 * _log_cosh(np.sqrt(2.0) * np.outer(t, self.sigmas)))

    def log_joint_survival(self, first: Array, second: Array) -> Array:
        """ln P(τ₁ > t₁, τ₂ > t₂) for a pair with independent thresholds.

        Up to the earlier time t the two motions split into independent ones with frequencies ω. What remains of the
        later name, over δ, charges γ·tanh(γδ)·W(t)²/2 with γ = σ√2, which adds a term of rank one to the determinant.
        """
        gamma = np.sqrt(2.0) * self.sigmas
        root = np.array([[1.0, 0.0], [self.rho, np.sqrt(1.0 - self.rho**2)]])
        squares, axes = np.linalg.eigh(root.T @ np.diag(gamma**2) @ root)
        omega = np.sqrt(np.maximum(squares, 1e-200))
        later, early = (second > first).astype(int), np.minimum(first, second)[..., None]
        rest = gamma[later] * np.abs(second - first)
        spread = (np.square(root @ axes)[later] * np.tanh(omega * early) / omega).sum(axis=-1)
        charge = np.log1p(gamma[later] * np.tanh(rest) * spread)
        return np.asarray(-0.5 * (_log_cosh(omega * early).sum(axis=-1) + _log_cosh(rest) + charge))

    def time_moments(self) -> tuple[Array, Array]:
        """The mean and standard deviation of each default time."""
        x, weights = _half_line(1.0)
        alive = np.exp(-0.5 * _log_cosh(np.sqrt(2.0) * x)) * weights
        return alive.sum() / self.sigmas, np.sqrt(2.0 * alive @ x - alive.sum() ** 2) / self.sigmas

    def time_correlation(self) -> float:
        """Of a pair with independent thresholds: E τ₁τ₂ is the integral of their joint survival."""
        early, weights = _half_line(self.sigmas.max())
        product = 0.0
        for later in (0, 1):
            gap, gap_weights = _half_line(self.sigmas[later])
            times = np.broadcast_arrays(early[:, None] + gap, early[:, None])
            product += weights @ np.exp(self.log_joint_survival(times[later], times[1 - later])) @ gap_weights
        means, deviations = self.time_moments()
        return float((product - means.prod()) / deviations.prod())

    def clock(self, horizon: float, count: int, rng: np.random.Generator) -> Clock:
        """Equal steps while the riskiest name is likely to be alive, and slowly growing ones after that."""
        early = min(horizon, 3.0 / self.sigmas.max())
        late = np.geomspace(early, horizon, int(np.ceil(np.log(horizon / early) / 0.08)) + 1)[1:]
        return self.clock_on(np.append(np.linspace(0.0, early, STEPS + 1), late), count, rng)

    def clock_on(
        self, grid: Array, count: int, rng: np.random.Generator, check: Callable[[], None] = lambda: None
    ) -> Clock:
        """Λ by the trapezium rule, which has the right mean on any grid, and linear in between."""
        size = len(self.sigmas)
        own, shared = np.sqrt(1.0 - self.rho), np.sqrt(max(1.0 + (size - 1) * self.rho, 0.0))
        integrated = np.zeros((len(grid), count, size))
        motion, before = np.zeros((count, size)), np.zeros((count, size))
        for index, step in enumerate(np.diff(grid), 1):
            check()
            z = rng.standard_normal((count, size))
            motion += np.sqrt(step) * (own * z + z @ np.full((size, 1), (shared - own) / size))
            now = np.square(motion * self.sigmas)
            integrated[index] = integrated[index - 1] + (before + now) * (step / 2.0)
            before = now
        flat = integrated.reshape(len(grid), -1)

        def times(thresholds: Array) -> Array:
            found = np.full(thresholds.size, np.inf)
            hit = np.flatnonzero(thresholds.ravel() < flat[-1])
            wanted = thresholds.ravel()[hit]
            low, high = np.zeros(len(hit), np.intp), np.full(len(hit), len(grid) - 1)
            for _ in range(len(grid).bit_length()):
                middle = (low + high) // 2
                below = flat[middle, hit] <= wanted
                low, high = np.where(below, middle, low), np.where(below, high, middle)
            share = (wanted - flat[low, hit]) / (flat[low + 1, hit] - flat[low, hit])
            found[hit] = grid[low] + share * (grid[low + 1] - grid[low])
            return found.reshape(thresholds.shape)

        return times


Intensities = Hazards | Quadratic


def _log_cosh(x: Array) -> Array:
    with quiet():
        return np.where(x < 20.0, np.log1p(2.0 * np.square(np.sinh(x / 2.0))), x - np.log(2.0))


def _half_line(rate: float) -> tuple[Array, Array]:
    """Nodes and weights for a smooth function that fades like e^(−rate·t/√2)."""
    edges = np.array([0.0, 0.25, 0.5, 1, 2, 4, 7, 11, 16, 24, 34, 50]) / rate
    nodes, weights = gauss_legendre(10)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()
