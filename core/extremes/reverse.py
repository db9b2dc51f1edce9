"""Reverse stress: the likeliest moves that give a stated loss, and the worst loss on a boundary."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq, minimize

from core.arrays import Array
from core.errors import InputError
from core.extremes.boundaries import boundary_tails, sizes_of
from core.extremes.law import QUICK, Law, Model, Reach, Sides
from core.extremes.periods import years_text
from core.extremes.positions import Positions
from core.extremes.readings import Shock
from core.margins import Margin
from core.numerics import Prob, quiet
from core.progress import Progress

_MOST_STARTS = 6


class _Smoothed(Margin):
    """A margin made of observations, drawn smoothly through its quantiles so that it has a density."""

    def __init__(self, rough: Margin) -> None:
        logits = np.arange(-60.0, 60.1, 0.5)
        with quiet():
            x = rough.quantile(Prob.from_logit(logits))
        rising = np.flatnonzero(np.diff(x, prepend=-np.inf) > 1e-9 * (x[124] - x[116]))
        x, logits = x[rising], logits[rising]
        self._logit = PchipInterpolator(x, logits, extrapolate=False)
        self._log_slope = PchipInterpolator(
            (x[1:] + x[:-1]) / 2, np.log(np.diff(logits) / np.diff(x)), extrapolate=False
        )
        self.quantile = rough.quantile  # type: ignore[method-assign]

    def cdf(self, x: Array) -> Prob:
        return Prob.from_logit(self._logit(x))

    def log_density(self, x: Array) -> Array:
        u = self.cdf(x)
        return np.asarray(self._log_slope(x) + u.log_p + u.log_q)


def _smooth(reach: Reach) -> Reach:
    return reach if reach.margin.has_density else replace(reach, margin=_Smoothed(reach.margin))


def adverse_sides(positions: Positions) -> Sides:
    return tuple((index, -1 if amount > 0 else 1) for index, amount in enumerate(positions.amounts.tolist()) if amount)


def _with_slopes(function: Callable[[Array], Array], step: float) -> Callable[[Array], tuple[float, Array]]:
    """A function of many points at once, as a value and a gradient by central differences."""

    def both(at: Array) -> tuple[float, Array]:
        moves = step * np.eye(len(at))
        values = function(np.vstack([at, at + moves, at - moves]))
        return float(values[0]), (values[1 : len(at) + 1] - values[len(at) + 1 :]) / (2.0 * step)

    return both


def _least(
    depth: Callable[[Array], Array], gap: Callable[[Array], Array], start: Array, step: float, tolerance: float,
    bounds: list[tuple[float, float]] | None = None,
) -> Array:  # fmt: skip
    """The nearest minimum of `depth` on the surface where `gap` is 0."""
    surface: Any = {"type": "eq", "fun": lambda at: gap(at[None])[0], "jac": lambda at: _with_slopes(gap, step)(at)[1]}
    with quiet():
        found = minimize(
            _with_slopes(depth, step), start, jac=True, method="SLSQP", bounds=bounds,
            constraints=surface,
            options={"ftol": tolerance, "maxiter": 200 if tolerance < 1e-6 else 12},
        )  # fmt: skip
    return np.asarray(found.x)


def likeliest_moves(model: Model, positions: Positions, loss: float, progress: Progress) -> dict[str, float]:
    """The point of highest joint density at which the positions lose `loss`.

    With heavy tails there is often one summit where all move together and one for each variable moving alone, so the
    search starts from each. With one law for all quadrants, variables that are not held move too.
    """
    held = dict(adverse_sides(positions))
    sides = tuple((i, held.get(i, 1)) for i in range(len(model.variables)) if model.one_law or i in held)
    rough, directions = model.law(sides, progress), np.array([direction for _, direction in sides])
    law, own = replace(rough, reaches=tuple(map(_smooth, rough.reaches))), positions.subset([i for i, _ in sides])
    centre, far = (np.array([reach.size(Prob.of([p]))[0] for reach in law.reaches]) for p in (0.5, 0.05))
    scale, exposed = far - centre, own.amounts != 0
    exposure = float(np.abs(own.amounts) @ scale)

    def depth(points: Array) -> Array:
        progress(0.0)
        sizes = centre + points * scale
        with quiet():
            tails = law.tails(sizes)
            margins = sum(reach.log_density(sizes[:, i]) for i, reach in enumerate(law.reaches))
            total = law.log_copula_density(Prob(np.nan_to_num(tails.p, nan=0.5), np.nan_to_num(tails.q, nan=0.5)))
        return np.where(np.isfinite(total + margins), -(total + margins), 1e9)

    def gap(points: Array) -> Array:
        return np.asarray((own.loss(directions * (centre + points * scale)) - loss) / exposure)

    def on_surface(ray: Array) -> Array | None:
        ends = gap(np.outer([-1e3, 1e6], ray))
        return ray * brentq(lambda t: gap(t * ray[None])[0], -1e3, 1e6, xtol=1e-13) if ends[0] < 0 < ends[1] else None

    largest = np.argsort(-np.abs(own.amounts) * scale)[: min(_MOST_STARTS, int(exposed.sum()))]
    rays = [exposed * 1.0, *(np.eye(len(sides))[place] + 0.02 * exposed for place in largest)]
    starts = [start for ray in rays if (start := on_surface(ray)) is not None and depth(start[None])[0] < 1e9]
    if not starts:
        raise InputError("The positions cannot lose so much: it would take moves beyond the ends of their tails.")
    found = np.array([*starts, *(_least(depth, gap, start, 1e-5, 1e-12) for start in starts)])
    best = found[np.argmin(np.where(np.abs(gap(found)) < 1e-7, depth(found), np.inf))]
    moves = directions * (centre + best * scale)
    return {model.variables[index]: float(move) for (index, _), move in zip(sides, moves, strict=True)}


def worst_on_boundary(model: Model, positions: Positions, years: float, progress: Progress) -> Shock:
    """Of all scenarios in the directions that hurt and with this return period, the one with the largest loss."""
    sides = adverse_sides(positions)
    law, own, wanted = model.law(sides, progress), positions.subset([i for i, _ in sides]), 1 / (years * model.per_year)
    directions, axes = np.array([direction for _, direction in sides]), law.tails(np.zeros((1, len(sides))))
    if law.all_beyond(axes, QUICK, progress)[0] <= wanted:
        raise InputError(
            f"All the positions lose together less often than once in {years_text(years)}. Ask for longer."
        )
    if len(sides) == 2:
        sizes = sizes_of(law, boundary_tails(law, wanted))
        # Off the quadrant the curve keeps to an axis, where its points are rarer than the boundary.
        near = np.flatnonzero(sizes.min(axis=1) > 0)
        candidates = sizes[near] if near.size else np.ones((1, 2))
    else:
        candidates = _searched(law, lambda sizes: own.loss(directions * sizes), wanted, axes.p[0], progress)
    best = np.maximum(candidates[np.argmax(own.loss(directions * candidates))], 1e-9 * candidates.max())
    return Shock(model, sides, best).scaled_to(years, progress)


def _searched(law: Law, loss: Callable[[Array], Array], wanted: float, axes: Array, progress: Progress) -> Array:
    """Sizes on the boundary, from searches in the logs of the tails."""
    top, bottom = np.log(axes) - 1e-3, math.log(wanted)

    def sizes(points: Array) -> Array:
        return sizes_of(law, Prob.from_log(np.minimum(points, -1e-9)))

    def gap(points: Array) -> Array:
        progress(0.0)
        chance = law.all_beyond(Prob.from_log(np.minimum(points, -1e-9)), 2 * QUICK, progress)
        return np.asarray(np.log(np.maximum(chance, 1e-300) / wanted))

    def on_boundary(ray: Array) -> Array:
        ray = ray / ray.max()
        return np.asarray(top - ray * brentq(lambda t: gap((top - t * ray)[None])[0], -1e-3, 1 - bottom, xtol=1e-4))

    together = on_boundary(np.ones(len(top)))
    alone = np.array([on_boundary(ray + 1e-3) for ray in np.eye(len(top))])
    starts = [together, alone[np.argmax(loss(sizes(alone)))]]
    unit = abs(float(loss(sizes(together[None]))[0])) or 1.0
    limits = [(bottom, float(end)) for end in top]
    found = [_least(lambda at: -10 * loss(sizes(at)) / unit, gap, start, 0.05, 1e-3, limits) for start in starts]
    return sizes(np.array([*starts, *(on_boundary(top - each + 1e-9) for each in found)]))
