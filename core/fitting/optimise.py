"""Bounded maximisation that says whether it converged and which limits it hit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from core.arrays import Array
from core.errors import InputError
from core.notices import Notice, warning
from core.parts import Parameter

# Stands in for a likelihood of zero, which line searches cannot take.
_WORST = 1e100


@dataclass(frozen=True)
class Optimum:
    values: dict[str, float]
    height: float
    converged: bool = True
    at_bound: tuple[str, ...] = ()

    def notices(self, model: str) -> tuple[Notice, ...]:
        texts = [f"{key} stopped at its limit of {self.values[key]:g}." for key in self.at_bound]
        if not self.converged:
            texts.append("the fit did not converge, so do not rely on it.")
        return tuple(warning(f"{model}: {text}") for text in texts)


def maximise(
    objective: Callable[[dict[str, float]], float], parameters: Sequence[Parameter], start: Mapping[str, float],
    scales: Mapping[str, float] | None = None,
) -> Optimum:  # fmt: skip
    """Over the `search` ranges. `scales` gives the size of a natural step for parameters that carry units."""
    units = [(scales or {}).get(p.key, 1.0) for p in parameters]

    def inward(p: Parameter, unit: float, value: float) -> float:
        return float(np.log(value) if p.log_scale else np.arcsinh(value) if p.search else value / unit)

    def outward(z: Array) -> dict[str, float]:
        values = {}
        for p, unit, x in zip(parameters, units, z, strict=True):
            value = np.exp(np.clip(x, -700, 700)) if p.log_scale else np.sinh(x) if p.search else x * unit
            values[p.key] = float(np.clip(value, *p.search) if p.search else value)
        return values

    def depth(z: Array) -> float:
        with np.errstate(all="ignore"):
            height = objective(outward(z))
        return -height if np.isfinite(height) else _WORST

    limits = np.array(
        [[inward(p, 1.0, end) for end in p.search] if p.search else [-np.inf, np.inf] for p in parameters]
    )
    if len(parameters) == 1 and parameters[0].search:
        best, converged = _minimise_one(depth, *limits[0])
    else:
        first = np.array([inward(p, unit, start[p.key]) for p, unit in zip(parameters, units, strict=True)])
        best, converged = _minimise_many(depth, first, limits)
    lowest = depth(best)
    if lowest >= _WORST:
        raise InputError("The likelihood is zero for every parameter tried.")
    hit = tuple(p.key for p, z, ends in zip(parameters, best, limits, strict=True) if np.abs(z - ends).min() < 1e-6)
    return Optimum(outward(best), -lowest, converged, hit)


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
