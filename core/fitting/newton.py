"""Newton's method within limits, by finite differences: a few dozen evaluations of a smooth likelihood."""

import math
from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np

from core.base.arrays import Array
from core.fitting.optimise import Coordinates, Objective, Optimum
from core.numerics.arithmetic import quiet

STEP = 2e-4
_LONGEST_MOVE = 1.5


def derivatives(rows: Callable[[Array], Array], z: Array, steps: Array) -> tuple[Array, Array]:
    """For `rows(z)` of shape (n,): the gradient of each row, (n, k), and the Hessian of their sum."""
    moves = np.diag(steps)
    here = rows(z)
    ahead, behind = (np.array([rows(z + sign * move) - here for move in moves]) for sign in (1.0, -1.0))
    hessian = np.diag((ahead + behind).sum(axis=1))
    rises = ahead.sum(axis=1)
    for i, j in combinations(range(len(z)), 2):
        hessian[i, j] = hessian[j, i] = (rows(z + moves[i] + moves[j]) - here).sum() - rises[i] - rises[j]
    return (ahead - behind).T / (2.0 * steps), hessian / np.outer(steps, steps)


def climb(
    objective: Objective, coordinates: Coordinates, start: Mapping[str, float], gain: float = 1e-5, step: float = STEP
) -> Optimum:
    """The nearest maximum. It stops once what is left to gain is well below `gain`."""
    low, high = coordinates.limits.T
    steps = np.full(len(low), step)
    known: dict[bytes, float] = {}

    def height(z: Array) -> float:
        if z.tobytes() not in known:
            value = objective(coordinates.outward(z))
            known[z.tobytes()] = value if math.isfinite(value) else -math.inf
        return known[z.tobytes()]

    z, converged = coordinates.inward(start), False
    with quiet():
        for _ in range(60):
            centre = np.minimum(np.maximum(z, low + step), high - step)
            slopes, hessian = derivatives(lambda at: np.array([height(at)]), centre, steps)
            if not np.isfinite(hessian).all():
                break
            slope = slopes[0] + hessian @ (z - centre)
            move = _direction(slope, hessian, z <= low, z >= high)
            promised = float(slope @ move) / 2.0
            better = _along(height, z, move, low, high)
            z = z if better is None else better
            # The shorter a move, the truer the parabola, and the smaller the share of its gain that it leaves.
            if promised * min(max(25.0 * float(move @ move), 0.02), 1.0) < gain:
                converged = True
                # On a plateau that rises to a limit, as ν's does to the Gaussian, moves stay long but gain little.
                for index in np.flatnonzero(np.abs(move) > 0.2):
                    end = z.copy()
                    end[index] = high[index] if move[index] > 0 else low[index]
                    z = end if np.isfinite(end[index]) and height(end) >= height(z) else z
                break
            if better is None:
                converged = promised < 1e-3  # all that is left is rounding
                break
        return coordinates.optimum(z, height(z), converged)


def _direction(slope: Array, hessian: Array, at_low: Array, at_high: Array) -> Array:
    """Newton's move in the coordinates that no limit holds, turned uphill wherever the surface is not concave."""
    free = ~((at_low & (slope <= 0)) | (at_high & (slope >= 0)))
    move = np.zeros(len(slope))
    while free.any():
        curvatures, axes = np.linalg.eigh(hessian[free][:, free])
        along = axes.T @ slope[free]
        move[free] = axes @ (along / np.maximum(np.abs(curvatures), np.abs(along) / _LONGEST_MOVE + 1e-300))
        blocked = (at_low & (move < 0)) | (at_high & (move > 0))
        if not blocked.any():
            break
        free &= ~blocked
        move[:] = 0.0
    return move


def _along(height: Callable[[Array], float], z: Array, move: Array, low: Array, high: Array) -> Array | None:
    """The first of ever shorter moves that leads higher."""
    for share in 0.4 ** np.arange(14):
        tried = np.minimum(np.maximum(z + share * move, low), high)
        if height(tried) > height(z):
            return np.asarray(tried)
        if share * np.abs(move).max() < 1e-5:
            break
    return None
