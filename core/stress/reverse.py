"""Reverse stress: the likeliest moves that give a stated loss, and the worst loss on a boundary."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq, minimize

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.extremes.periods import years_text
from core.fitting.newton import derivatives
from core.joint.tails import QUICK, JointTail, MarginTail
from core.margins import Margin
from core.numerics.arithmetic import Prob, quiet
from core.risk.positions import Positions
from core.stress.book_positions import BookPositions
from core.stress.boundaries import boundary_tails, sizes_of
from core.stress.model import Model, Sides
from core.stress.return_periods import Shock

_MOST_STARTS = 8
_LOGIT_STEP, _BANDWIDTH = 0.05, 0.7
# In the logs of the tails: wide enough for the error of a joint probability not to show in its differences.
_WIDE_STEP = 0.25


class _Smoothed(Margin):
    """A margin made of observations, with a density that has none of their bumps.

    Its quantiles are averaged over a Gaussian kernel in the logit. That is done on the scale of asinh, on which body
    and tails are both nearly straight, so that the average bends them little.
    """

    def __init__(self, rough: Margin) -> None:
        logits = np.arange(-60.0, 60.0, _LOGIT_STEP)
        with quiet():
            x = rough.quantile(Prob.from_logit(logits))
        low, self._middle, high = rough.quantile(Prob.of([0.1, 0.5, 0.9]))
        self._spread = (high - low) / 2.0
        y = self._straightened(x)
        rising = np.flatnonzero(np.diff(y) > 1e-7)
        inside = slice(rising[0], rising[-1] + 2)
        reach = round(5 * _BANDWIDTH / _LOGIT_STEP)
        kernel = np.exp(-0.5 * np.square(np.arange(-reach, reach + 1) * _LOGIT_STEP / _BANDWIDTH))
        y = np.convolve(np.pad(y[inside], reach, "reflect", reflect_type="odd"), kernel / kernel.sum(), "valid")
        self._logit = CubicSpline(y, logits[inside], extrapolate=False)
        self._level = CubicSpline(logits[inside], y)

    def _straightened(self, x: Array) -> Array:
        return np.asarray(np.arcsinh((x - self._middle) / self._spread))

    def cdf(self, x: Array) -> Prob:
        return Prob.from_logit(self._logit(self._straightened(x)))

    def quantile(self, u: Prob) -> Array:
        return np.asarray(self._middle + self._spread * np.sinh(self._level(np.clip(u.logit, *self._level.x[[0, -1]]))))

    def log_density(self, x: Array) -> Array:
        u, slope = self.cdf(x), self._logit(self._straightened(x), 1) / np.hypot(self._spread, x - self._middle)
        return np.asarray(np.log(slope) + u.log_p + u.log_q)


def _smooth(reach: MarginTail) -> MarginTail:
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
    depth: Callable[[Array], Array], gap: Callable[[Array], Array], start: Array,
    bounds: list[tuple[float, float]] | None = None,
) -> Array:  # fmt: skip
    """The nearest minimum of `depth` on the surface where `gap` is 0. Both must be smooth."""
    step = 1e-5
    surface: Any = {"type": "eq", "fun": lambda at: gap(at[None])[0], "jac": lambda at: _with_slopes(gap, step)(at)[1]}
    with quiet():
        found = minimize(
            _with_slopes(depth, step), start, jac=True, method="SLSQP", bounds=bounds,
            constraints=surface,
            options={"ftol": 1e-13, "maxiter": 200},
        )  # fmt: skip
    return np.asarray(found.x)


def _first_lowest(depths: Array, skipped: int) -> int:
    """Summits of one height, as a symmetric model has, must not be chosen by rounding."""
    order = np.roll(np.arange(len(depths)), -skipped)
    return int(order[np.argmax(depths[order] <= depths.min() + 1e-7)])


def likeliest_moves(model: Model, positions: Positions, loss: float, progress: Progress) -> dict[str, float]:
    """The point of highest joint density at which the positions lose `loss`.

    With heavy tails there is often one summit where all move together and one for each variable moving alone, so the
    search starts from each. With one distribution for all quadrants, variables that are not held move too.
    """
    held = dict(adverse_sides(positions))
    sides = tuple((i, held.get(i, 1)) for i in range(len(model.variables)) if model.one_distribution or i in held)
    rough, directions = model.joint_tail(sides, progress), np.array([direction for _, direction in sides])
    joint, own = (
        replace(rough, margin_tails=tuple(map(_smooth, rough.margin_tails))),
        positions.subset([i for i, _ in sides]),
    )
    centre, far = (np.array([reach.size(Prob.of([p]))[0] for reach in joint.margin_tails]) for p in (0.5, 0.05))
    scale, exposed = far - centre, own.amounts != 0
    exposure, curved = float(np.abs(own.amounts) @ scale), isinstance(own, BookPositions)

    def depth(points: Array) -> Array:
        progress(0.0)
        sizes = centre + points * scale
        with quiet():
            tails = joint.tails(sizes)
            margins = sum(reach.log_density(sizes[:, i]) for i, reach in enumerate(joint.margin_tails))
            total = joint.log_copula_density(Prob(np.nan_to_num(tails.p, nan=0.5), np.nan_to_num(tails.q, nan=0.5)))
        return np.where(np.isfinite(total + margins), -(total + margins), 1e9)

    def gap(points: Array) -> Array:
        return np.asarray((own.losses(directions * (centre + points * scale)) - loss) / exposure)

    def on_surface(ray: Array) -> Array | None:
        # A book's loss may rise and then fall again along a ray, so its first crossing is looked for.
        steps = np.append(0.0, np.geomspace(0.05, 1e3, 80)) if curved else np.array([-1e3, 1e6])
        gaps = gap(np.outer(steps, ray))
        if not len(crossed := np.flatnonzero((gaps[:-1] < 0) & (gaps[1:] > 0))):
            return None
        low, high = float(steps[crossed[0]]), float(steps[crossed[0] + 1])
        return ray * brentq(lambda t: gap(t * ray[None])[0], low, high, xtol=1e-13)

    largest = np.argsort(-np.abs(own.amounts) * scale)[: min(_MOST_STARTS, int(exposed.sum()))]
    rays = [exposed * 1.0, *(np.eye(len(sides))[place] + 0.02 * exposed for place in largest)]
    rays += [-ray for ray in rays] if curved and model.one_distribution else []
    starts = [start for ray in rays if (start := on_surface(ray)) is not None and depth(start[None])[0] < 1e9]
    if not starts:
        raise InputError("The positions cannot lose so much: it would take moves beyond the ends of their tails.")
    found = np.array([*starts, *(_least(depth, gap, start) for start in starts)])
    best = found[_first_lowest(np.where(np.abs(gap(found)) < 1e-7, depth(found), np.inf), len(starts))]
    moves = directions * (centre + best * scale)
    return {model.variables[index]: float(move) for (index, _), move in zip(sides, moves, strict=True)}


def worst_on_boundary(model: Model, positions: Positions, years: float, progress: Progress) -> Shock:
    """Of all scenarios in the directions that hurt and with this return period, the one with the largest loss."""
    sides = adverse_sides(positions)
    joint, own, wanted = (
        model.joint_tail(sides, progress),
        positions.subset([i for i, _ in sides]),
        1 / (years * model.per_year),
    )
    directions, axes = np.array([direction for _, direction in sides]), joint.tails(np.zeros((1, len(sides))))
    if joint.all_beyond(axes, QUICK, progress)[0] <= wanted:
        raise InputError(
            f"All the positions lose together less often than once in {years_text(years)}. Ask for longer."
        )
    if len(sides) == 2:
        sizes = sizes_of(joint, boundary_tails(joint, wanted))
        # Off the quadrant the curve keeps to an axis, where its points are rarer than the boundary.
        near = np.flatnonzero(sizes.min(axis=1) > 0)
        candidates = sizes[near] if near.size else np.ones((1, 2))
    else:
        candidates = _searched(joint, lambda sizes: own.losses(directions * sizes), wanted, axes.p[0], progress)
    losses = own.losses(directions * candidates)
    best = np.maximum(candidates[_first_lowest(-losses / np.abs(losses).max(), 0)], 1e-9 * candidates.max())
    return Shock(model, sides, best).scaled_to(years, progress)


def _searched(
    joint: JointTail, loss: Callable[[Array], Array], wanted: float, axes: Array, progress: Progress
) -> Array:
    """Sizes on the boundary, from searches in the logs of the tails."""
    top, bottom = np.log(axes) - 1e-3, math.log(wanted)
    smooth = replace(joint, margin_tails=tuple(map(_smooth, joint.margin_tails)))

    def sizes(points: Array, of: JointTail = smooth) -> Array:
        return sizes_of(of, Prob.from_log(np.minimum(points, -1e-9)))

    def gap(points: Array) -> Array:
        progress(0.0)
        chance = joint.all_beyond(Prob.from_log(np.minimum(points, -1e-9)), QUICK, progress)
        return np.asarray(np.log(np.maximum(chance, 1e-300) / wanted))

    def on_boundary(ray: Array) -> Array:
        ray = ray / ray.max()
        return np.asarray(top - ray * brentq(lambda t: gap((top - t * ray)[None])[0], -1e-3, 1 - bottom, xtol=1e-7))

    together = on_boundary(np.ones(len(top)))
    alone = np.array([on_boundary(ray + 1e-3) for ray in np.eye(len(top))])
    unit = abs(float(loss(sizes(together[None]))[0])) or 1.0
    starts = [together, alone[_first_lowest(-loss(sizes(alone)) / unit, 0)]]

    def climbed(at: Array) -> Array:
        """A joint probability of many variables has numerical noise, which would lead a search astray. So each step is
        taken on a parabola through points far apart."""
        for _ in range(12):
            centre = np.minimum(at, -1.01 * _WIDE_STEP)
            limits = list(zip(np.maximum(at - 1.0, bottom), np.minimum(at + 1.0, top), strict=True))
            before, at = (
                at,
                _least(lambda z: -loss(sizes(z)) / unit, _parabola(gap, centre), np.minimum(at, top), limits),
            )
            if np.abs(at - before).max() < 0.05:
                break
        return on_boundary(top - at + 1e-9)

    return sizes(np.array([*map(climbed, starts), *starts]), joint)


def _parabola(function: Callable[[Array], Array], centre: Array) -> Callable[[Array], Array]:
    height = float(function(centre[None])[0])
    slopes, curvature = derivatives(
        lambda z: np.array([height]) if z is centre else function(z[None]), centre, np.full(len(centre), _WIDE_STEP)
    )

    def value(points: Array) -> Array:
        moves = points - centre
        return np.asarray(height + moves @ slopes[0] + 0.5 * (moves @ curvature * moves).sum(axis=1))

    return value
