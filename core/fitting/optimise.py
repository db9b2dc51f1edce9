"""Bounded maximisation that says whether it converged and which limits it hit."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.notices import Notice, warning
from core.base.parts import Parameter
from core.numerics.arithmetic import quiet

# Stands in for a likelihood of zero, which line searches cannot take.
_WORST = 1e100
AT_LIMIT = 1e-6

Objective = Callable[[dict[str, float]], float]


@dataclass(frozen=True)
class Optimum:
    values: dict[str, float]
    height: float
    converged: bool = True
    at_bound: tuple[str, ...] = ()

    def notices(self, model: str) -> tuple[Notice, ...]:
        texts = [("at_bound", f"{key} stopped at its limit of {self.values[key]:g}.") for key in self.at_bound]
        if not self.converged:
            texts.append(("not_converged", "the fit did not converge, so do not rely on it."))
        return tuple(warning(key, f"{model}: {text}") for key, text in texts)


class Coordinates:
    """Parameters on scales where a step means about the same everywhere, within their `search` ranges.

    `scales` gives the size of a natural step for parameters that carry units.
    """

    def __init__(self, parameters: Sequence[Parameter], scales: Mapping[str, float] | None = None) -> None:
        self.keys = [p.key for p in parameters]
        self._maps = [_maps(p, (scales or {}).get(p.key, 1.0)) for p in parameters]
        self._ranges = [p.search or (-math.inf, math.inf) for p in parameters]
        limits = [
            [inward(end) for end in p.search] if p.search else [-math.inf, math.inf]
            for p, (inward, _) in zip(parameters, self._maps, strict=True)
        ]
        self.limits: Array = np.array(limits).reshape(-1, 2)

    def inward(self, values: Mapping[str, float]) -> Array:
        each = zip(self.keys, self._maps, self._ranges, strict=True)
        return np.array([inward(min(max(values[key], low), high)) for key, (inward, _), (low, high) in each])

    def outward(self, z: Array) -> dict[str, float]:
        each = zip(self.keys, self._maps, self._ranges, z.tolist(), strict=True)
        return {key: min(max(outward(x), low), high) for key, (_, outward), (low, high), x in each}

    def room(self, z: Array) -> Array:
        """How far each coordinate is from its nearer limit."""
        return np.asarray(np.abs(z[:, None] - self.limits).min(axis=1))

    def optimum(self, z: Array, height: float, converged: bool) -> Optimum:
        hit = tuple(key for key, room in zip(self.keys, self.room(z), strict=True) if room < AT_LIMIT)
        return Optimum(self.outward(z), height, converged, hit)


def _maps(p: Parameter, unit: float) -> tuple[Callable[[float], float], Callable[[float], float]]:
    if p.log_scale:
        return math.log, lambda x: math.exp(min(max(x, -700.0), 700.0))
    if not p.search:
        return lambda value: value / unit, lambda x: x * unit
    # A correlation grows ever more sensitive towards ±1.
    return (math.atanh, math.tanh) if -1.0 < p.search[0] < 0.99 < p.search[1] < 1.0 else (math.asinh, math.sinh)


def maximise(
    objective: Objective, parameters: Sequence[Parameter], start: Mapping[str, float],
    scales: Mapping[str, float] | None = None,
) -> Optimum:  # fmt: skip
    """A search that needs neither a good start nor a smooth objective."""
    coordinates = Coordinates(parameters, scales)

    def depth(z: Array) -> float:
        with quiet():
            height = objective(coordinates.outward(z))
        return -height if np.isfinite(height) else _WORST

    if len(parameters) == 1 and parameters[0].search:
        best, converged = _minimise_one(depth, *coordinates.limits[0])
    else:
        best, converged = _minimise_many(depth, coordinates.inward(start), coordinates.limits)
    best = polished(depth, best, coordinates.room(best)) if converged else best
    lowest = depth(best)
    if lowest >= _WORST:
        raise InputError("The likelihood is zero for every parameter tried.")
    return coordinates.optimum(best, -lowest, converged)


def polished(depth: Callable[[Array], float], z: Array, room: Array, step: float = 1e-4) -> Array:
    """A minimum found roughly, moved to where the slopes vanish.

    Searches that compare heights stop wherever rounding leads them, which differs between processors from the sixth
    digit on. The root of the slopes is the same everywhere to about the tenth. Coordinates with no `room` before a
    limit stay, and so does everything if the surface is not a smooth bowl.
    """
    moves = step * np.eye(len(z))[room > 20 * step]
    if not len(moves):
        return z
    start = depth(z)
    ahead, behind = (np.array([depth(z + sign * move) for move in moves]) - start for sign in (1, -1))
    curvature = np.diag(ahead + behind)
    for i, j in combinations(range(len(moves)), 2):
        curvature[i, j] = curvature[j, i] = depth(z + moves[i] + moves[j]) - start - ahead[i] - ahead[j]
    rounding = 1e-13 * max(abs(start), 1.0)
    if not np.abs(curvature).max() < _WORST / 2 or np.linalg.eigvalsh(curvature)[0] < 10 * rounding:
        return z
    at, slopes = z, (ahead - behind) / 2
    for _ in range(4):
        turns = np.linalg.solve(curvature, slopes)
        if not np.abs(turns).max() < 10:
            return z
        at = at - turns @ moves
        if np.abs(turns).max() < 1e-8 / step:
            break
        slopes = np.array([depth(at + move) - depth(at - move) for move in moves]) / 2
    return at if depth(at) <= start + 1e-7 else z


def _minimise_one(depth: Callable[[Array], float], low: float, high: float) -> tuple[Array, bool]:
    """A coarse grid picks the valley and tries both ends; Brent's method finishes."""
    grid = np.linspace(low, high, 7)
    depths = [depth(np.array([z])) for z in grid]
    best = int(np.argmin(depths))
    around = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    found = minimize_scalar(lambda z: depth(np.array([z])), bounds=around, method="bounded", options={"xatol": 1e-7})
    return np.array([found.x if found.fun < depths[best] else grid[best]]), bool(found.success)


def _minimise_many(depth: Callable[[Array], float], first: Array, limits: Array) -> tuple[Array, bool]:
    """Quasi-Newton steps, then a simplex, which does not mind an edge of the support."""
    bounds = [(low, high) for low, high in limits]
    rough = minimize(depth, np.clip(first, *limits.T), method="L-BFGS-B", bounds=bounds).x
    steps = np.where(rough + 0.01 > limits[:, 1], -0.01, 0.01)
    simplex = np.vstack([rough, rough + np.diag(steps)])
    fine = minimize(
        depth, rough, method="Nelder-Mead", bounds=bounds,
        options={"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-7, "maxfev": 1000 * len(first)},
    )  # fmt: skip
    return fine.x, bool(fine.success)
