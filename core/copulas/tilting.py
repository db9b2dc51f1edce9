"""P(X ≤ b) for a normal or Student vector, by quasi-Monte Carlo with minimax tilting (Botev 2017).

The variables are drawn one after another from shifted normal distributions cut off at their limits. The shifts make the
largest weight as small as possible, so the relative error stays bounded however far out b lies.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from core.base.arrays import Array, frozen
from core.base.progress import Progress
from core.numerics.arithmetic import log_sum_exp, quiet

_COPIES, _BITS = 8, 30
_FIRST_POINTS, _MOST_POINTS = 128, 2**16
# Beyond these limits, a normal variable's probability is 0 or 1 to every digit.
_LOWEST, _HIGHEST = -60.0, 40.0
# Lets a singular matrix be factored. It moves a probability by about its square root.
_RIDGE = 1e-10


def tilted_probability(
    rho: Array, limits: Array, nu: float | None, tolerance: float, progress: Progress
) -> tuple[float, float]:
    """The probability and its standard error. Points are doubled until three errors are within `tolerance` of it."""
    scale = 1.0 if nu is None else 1.0 / np.hypot(1.0, min(limits.min(), 0.0) / np.sqrt(nu))
    order, root = _ordered_root(rho, np.clip(limits * scale, _LOWEST, _HIGHEST))
    limits, spread = limits[order], np.diag(root)
    unit = root / spread[:, None]

    def bounds(log_scale: Array) -> Array:
        return np.asarray(np.clip(np.exp(log_scale)[:, None] * limits, _LOWEST, _HIGHEST) / spread)

    if nu is None:
        fixed = bounds(np.zeros(1))
        shifts = _saddle(unit, fixed)[0]

        def log_weights(u: Array) -> Array:
            return _walk(unit, fixed, shifts, u)

    else:
        # A Student vector is a normal one over a random scale, which is drawn first.
        deepest = np.linalg.norm(np.linalg.solve(root, np.minimum(limits, 0.0) * scale)) / scale
        mixing = _Mixing(nu, float(deepest), lambda log_scale: _saddle(unit, bounds(log_scale)))

        def log_weights(u: Array) -> Array:
            log_scale, shifts, log_ratio = mixing.draw(u[0])
            return np.asarray(log_ratio + _walk(unit, bounds(log_scale), shifts, u[1:]))

    return sobol_mean(lambda u: np.exp(log_weights(u)), len(limits), tolerance, progress)


def sobol_mean(
    weights: Callable[[Array], Array], dimension: int, tolerance: float, progress: Progress, most: int = _MOST_POINTS
) -> tuple[float, float]:
    """A probability as the mean weight of columns of uniforms, and its standard error from the copies of the net."""
    totals, done, goal = np.zeros(_COPIES), 0, _FIRST_POINTS
    while True:
        progress.check()
        end = min(goal, done + max(64, 8192 // dimension))
        totals += weights(sobol_points(dimension, done, end)).reshape(_COPIES, -1).sum(axis=1)
        done = end
        if done == goal:
            value = float(totals.mean() / done)
            error = value * float(np.std(totals / totals.mean(), ddof=1) / np.sqrt(_COPIES)) if value else 0.0
            if 3.0 * error <= tolerance * value or goal == most:
                return min(value, 1.0), error
            goal *= 2


def sobol_points(dimension: int, start: int, end: int, copies: int = _COPIES) -> Array:
    """Uniforms with a row for each variable: these points of the net, for one copy after another."""
    points, masks = _sobol(dimension)
    shifted = points[:, None, start:end] ^ masks[:, :copies, None]
    return np.asarray((shifted.reshape(dimension, -1) + 0.5) / 2.0**_BITS)


@lru_cache(maxsize=4)
def _sobol(dimension: int) -> tuple[Array, Array]:
    """One scrambled net as integers, and a digital shift for each copy. The seed is fixed, so the digits are too."""
    rng = np.random.default_rng(1954)
    net = qmc.Sobol(dimension, bits=_BITS, rng=rng).random(_MOST_POINTS)
    masks = rng.integers(0, 2**_BITS, (dimension, _COPIES), dtype=np.uint32)
    return frozen(np.ascontiguousarray((net.T * 2.0**_BITS).astype(np.uint32))), frozen(masks)


def _mills(t: Array) -> Array:
    """φ(t)/Φ(t), which is −E[Z | Z ≤ t]."""
    return np.asarray(np.sqrt(2.0 / np.pi) / special.erfcx(-t / np.sqrt(2.0)))


def _ordered_root(rho: Array, limits: Array) -> tuple[Array, Array]:
    """Cholesky's factor, taking next the variable whose limit binds most given those before (Genz and Bretz 2009)."""
    size = len(limits)
    root, means, order = np.zeros((size, size)), np.zeros(size), np.empty(size, dtype=np.intp)
    waiting = np.ones(size, dtype=bool)
    for k in range(size):
        spread = np.sqrt(np.maximum(1.0 - np.square(root).sum(axis=1), _RIDGE))
        room = (limits - root @ means) / spread
        order[k] = chosen = int(np.argmin(np.where(waiting, room, np.inf)))
        waiting[chosen] = False
        if spread[chosen] > 2.0 * np.sqrt(_RIDGE):
            root[waiting, k] = (rho[waiting, chosen] - root[waiting] @ root[chosen]) / spread[chosen]
        root[chosen, k], means[k] = spread[chosen], -_mills(room[chosen])
    return order, root[order]


def _saddle(unit: Array, bounds: Array) -> tuple[Array, Array]:
    """For each row of bounds, the minimax shifts and the log of the largest weight, an upper bound of the answer.

    With m the Mills ratio at the standardised limits t, the saddle point solves t = bounds + (L·Lᵀ − I)·m(t).
    """
    identity = np.eye(len(unit))
    coupling = unit @ unit.T - identity
    t = bounds.copy()
    miss = -_mills(t) @ coupling
    for _ in range(60):
        size = np.square(miss).sum(axis=1)
        rows = np.flatnonzero(size > 1e-8)
        if not rows.size:
            break
        m = _mills(t[rows])
        bend = np.clip(m * (t[rows] + m), 0.0, 1.0 - 1e-10)
        step = np.linalg.solve(identity + coupling * bend[:, None, :], miss[rows, :, None])[:, :, 0]
        for _ in range(20):
            trial = t[rows] - step
            trial_miss = trial - bounds[rows] - _mills(trial) @ coupling
            better = np.square(trial_miss).sum(axis=1) < size[rows]
            t[rows[better]], miss[rows[better]] = trial[better], trial_miss[better]
            rows, step = rows[~better], step[~better] / 2.0
            if not rows.size:
                break
    m = _mills(t)
    shifts = -m @ (unit - identity)
    # Any shifts give an unbiased answer, so where the search fails (an impossible event, say) use none.
    failed = ~(np.square(miss).sum(axis=1) < 1e-2)
    height = (shifts * (m - shifts / 2.0) + special.log_ndtr(t)).sum(axis=1)
    return np.where(failed[:, None], 0.0, shifts), np.where(failed, special.log_ndtr(bounds[:, 0]), height)


def _walk(unit: Array, bounds: Array, shifts: Array, u: Array) -> Array:
    """The log weight of each column of uniforms."""
    draws, total = np.empty((len(unit), u.shape[1])), np.zeros(u.shape[1])
    for k in range(len(unit)):
        shift = shifts[:, k]
        log_room = special.log_ndtr(bounds[:, k] - shift - unit[k, :k] @ draws[:k])
        total += log_room
        if k < len(unit) - 1:
            draws[k] = shift + special.ndtri_exp(log_room + np.log(u[k]))
            total += shift * (shift / 2.0 - draws[k])
    return total


class _Mixing:
    """Draws y = ln √(χ²/ν) from its density times the upper bound at that scale, as exponential pieces."""

    def __init__(self, nu: float, deepest: float, saddle: Callable[[Array], tuple[Array, Array]]) -> None:
        self._half = half = nu / 2.0
        low = 0.5 * np.log(special.gammaincinv(half, 1e-9) / half) - np.log(np.hypot(1.0, deepest / np.sqrt(nu)))
        grid = np.linspace(low, 0.5 * np.log(special.gammainccinv(half, 1e-25) / half), 9)
        shifts, heights = saddle(grid)
        heights = heights + self._log_density(grid)
        rough = np.ones(len(grid) - 1, dtype=bool)
        for _ in range(14):
            at = np.flatnonzero(rough & (np.maximum(heights[:-1], heights[1:]) > heights.max() - 15.0))
            if not at.size or len(grid) > 150:
                break
            middle = (grid[at] + grid[at + 1]) / 2.0
            new_shifts, new_heights = saddle(middle)
            new_heights = new_heights + self._log_density(middle)
            rough[at] = np.abs(new_heights - (heights[at] + heights[at + 1]) / 2.0) > 0.1
            rough = np.insert(rough, at, rough[at])
            grid, heights = np.insert(grid, at + 1, middle), np.insert(heights, at + 1, new_heights)
            shifts = np.insert(shifts, at + 1, new_shifts, axis=0)
        self._grid, self._shifts = grid, shifts
        heights = np.maximum(heights - heights.max(), -600.0)
        rise = np.diff(heights)
        self._rise = np.where(np.abs(rise) < 1e-9, 1e-9, rise)
        log_mass = heights[:-1] + np.log(np.diff(grid) * special.exprel(self._rise))
        self._heights = heights - log_sum_exp(log_mass)
        self._mass = np.exp(log_mass - log_sum_exp(log_mass))

    def _log_density(self, y: Array) -> Array:
        half = self._half
        return np.asarray(
            np.log(2.0) + half * np.log(half) - special.gammaln(half) + half * (2.0 * y - np.exp(2.0 * y))
        )

    def draw(self, u: Array) -> tuple[Array, Array, Array]:
        """y, the shifts that suit it, and the log of its true density over that of the draw."""
        before = np.cumsum(self._mass) - self._mass
        piece = np.searchsorted(before, u, "right") - 1
        rise = self._rise[piece]
        with quiet():
            within = np.clip(np.log1p((u - before[piece]) / self._mass[piece] * np.expm1(rise)) / rise, 0.0, 1.0)
        y = self._grid[piece] + within * np.diff(self._grid)[piece]
        shifts = self._shifts[piece] + within[:, None] * np.diff(self._shifts, axis=0)[piece]
        return y, shifts, self._log_density(y) - self._heights[piece] - within * rise
