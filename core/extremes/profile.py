"""Profile-likelihood intervals of return levels.

An interval is the range of the level over all parameters whose deviance is below χ²₁. That region is traced once, along
rays from the estimate, and the rays close in on the direction that gives each end.
"""

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.extremes.tails import Tail
from core.numerics.arithmetic import quiet
from core.simulation.intervals import normal_point

_CHUNK = 200_000


def _sphere(count: int) -> Array:
    """Evenly spread unit vectors, on a Fibonacci spiral."""
    height = (2.0 * np.arange(count) + 1.0) / count - 1.0
    angle = np.pi * (3.0 - np.sqrt(5.0)) * np.arange(count)
    return np.column_stack([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])


def return_level_intervals(tail: Tail, years: Array, confidence: float, progress: Progress) -> tuple[Array, Array]:
    """The lower and upper ends for each return period; NaN where the fit is not regular."""
    centre, covariance = tail.vector()
    if covariance is None:
        return np.full(len(years), np.nan), np.full(len(years), np.nan)
    root, top = np.linalg.cholesky(covariance), tail.log_likelihoods(centre[None, :])[0]
    wanted = normal_point(confidence)

    def distance(vectors: Array) -> Array:
        pieces = []
        for piece in np.array_split(vectors, min(1 + len(vectors) * len(tail.peaks) // _CHUNK, len(vectors))):
            progress.check()
            pieces.append(tail.log_likelihoods(piece))
        return np.asarray(np.sqrt(2.0 * np.maximum(top - np.concatenate(pieces), 0.0)))

    def edge(directions: Array) -> Array:
        """The root of the deviance is nearly straight along a ray, so secants inside a bracket find it quickly."""
        rays = directions / np.linalg.norm(directions, axis=1, keepdims=True) @ root.T
        low, high, at = np.zeros(len(rays)), np.full(len(rays), 40.0), np.full(len(rays), wanted)
        before, reached_before, rows = np.zeros(len(rays)), np.zeros(len(rays)), np.arange(len(rays))
        for _ in range(30):
            here = at[rows]
            reached = distance(centre + here[:, None] * rays[rows])
            low[rows], high[rows] = np.where(reached < wanted, [here, high[rows]], [low[rows], here])
            with quiet():
                secant = here + (wanted - reached) * (here - before[rows]) / (reached - reached_before[rows])
            halved = np.minimum((low[rows] + high[rows]) / 2.0, 2.0 * here)
            done = np.abs(reached - wanted) < 1e-4
            at[rows] = np.where(done, here, np.where((secant > low[rows]) & (secant < high[rows]), secant, halved))
            before[rows], reached_before[rows] = here, reached
            rows = rows[~done]
            if not rows.size:
                break
        return np.asarray(centre + at[:, None] * rays)

    directions = _sphere(60)
    levels = tail.levels(edge(directions), years)
    for reach in (0.25, 0.14, 0.07, 0.03):
        known = levels[:, np.isfinite(levels).all(axis=0)]
        best = directions[np.unique(np.concatenate([known.argmin(axis=0), known.argmax(axis=0)]))]
        near = (best[:, None, :] + reach * _sphere(10)).reshape(-1, 3)
        if near.size:
            directions, levels = np.vstack([directions, near]), np.vstack([levels, tail.levels(edge(near), years)])
    return levels.min(axis=0), levels.max(axis=0)
