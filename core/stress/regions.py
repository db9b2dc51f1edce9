"""The probability of a region of the plane, as an integral along the first variable of a conditional tail.

A region is cut into upright strips, each within one quadrant. Every strip adds a positive amount, taken from the
smaller tail, so a rare region keeps its relative accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.joint.tails import JointTail
from core.numerics.arithmetic import Prob, integrate, quiet
from core.risk.positions import Positions

MOST_VERTICES = 500
# Two rules that differ by this much leave an error near 1e-9 if the margins are smooth.
_TOLERANCE = 1e-4
_FARTHEST_LOGIT, _SPREAD, _PIECE = 600.0, 8.0, 0.4
Quadrant = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Strips:
    """In sizes: strip k runs from `left[k]` to `right[k]`, between the two values of `bounds(k, x)`."""

    left: Array
    right: Array
    bounds: Callable[[Array, Array], tuple[Array, Array]]

    def probability(self, joint: JointTail, rough: bool = False) -> float:
        """A `rough` one is good to about 1%, which will do for one draw of the parameters."""
        count, slices = self._pieces(joint)
        if not count:
            return 0.0
        # A copula with no density makes the integrand jump, and two rules can then agree by chance.
        tolerance = 1e-2 if rough else _TOLERANCE if joint.copula.has_density else 1e-8
        edges, order = np.arange(count + 1.0)[None, :], 10 if count < 20 else 5
        return min(float(integrate(lambda _, place: slices(place).density, edges, tolerance, order)[0]), 1.0)

    def draw(self, joint: JointTail, count: int, rng: np.random.Generator) -> Array:
        """Equally likely sizes inside the strips: the first stratified, and the second from its conditional tail."""
        pieces, slices = self._pieces(joint)
        steps = max(4000 // pieces, 8)
        mass = np.cumsum(slices(np.arange(pieces)[:, None] + (np.arange(steps) + 0.5) / steps).density)
        chosen = np.searchsorted(mass, (np.arange(count) + 0.5) / count * mass[-1])
        at, share = slices(((chosen + rng.random(count)) / steps)[:, None]), rng.random((count, 1))
        level = Prob(*(side[1] + share * (side[0] - side[1]) for side in (at.beyond.p, at.beyond.q)))
        own, far = joint.corner
        with quiet():
            tail = joint.copula.inverse_conditional(at.tail.inside().flip(own), level.inside().flip(far)).flip(far)
        return np.hstack([at.size, np.clip(joint.margin_tails[1].size(tail), *at.bounds)])

    def _pieces(self, joint: JointTail) -> tuple[int, Callable[[Array], "_Slices"]]:
        """The strips are cut into pieces, and piece i runs from i to i + 1. A row of places lies in one piece."""
        first, second = joint.margin_tails
        logits = np.clip(first.tail(np.stack([self.right, self.left])).logit, -_FARTHEST_LOGIT, 40.0)
        start, end = np.arcsinh(logits / _SPREAD)
        counts = np.ceil(np.maximum(end - start, 0.0) / _PIECE).astype(int)
        strip = np.repeat(np.arange(len(counts)), counts)
        width = (end - start)[strip] / counts[strip]
        origin = start[strip] + width * (np.arange(len(strip)) - (np.cumsum(counts) - counts)[strip])

        def slices(place: Array) -> _Slices:
            piece = place[:, :1].astype(int)
            t, k = origin[piece] + width[piece] * (place - piece), strip[piece]
            a = Prob.from_logit(_SPREAD * np.sinh(t))
            size = np.clip(first.size(a), self.left[k], self.right[k])
            sizes = np.stack(self.bounds(k, size))
            beyond = joint.other_beyond(a, second.tail(sizes))
            between = np.where(beyond.p[0] < 0.5, beyond.p[0] - beyond.p[1], beyond.q[1] - beyond.q[0])
            density = np.maximum(between, 0.0) * a.p * a.q * _SPREAD * np.cosh(t) * width[piece]
            return _Slices(a, size, sizes, beyond, density)

        return len(strip), slices


class _Slices(NamedTuple):
    """Upright cuts: the first variable's tail and size, the second's bounds and its conditional tails at them."""

    tail: Prob
    size: Array
    bounds: Array
    beyond: Prob
    density: Array


class Region:
    def strips(self, quadrant: Quadrant) -> Strips | None:
        """The part in a quadrant, if it has one."""
        raise NotImplementedError

    def contains(self, x: Array, y: Array) -> Array:
        raise NotImplementedError


def _turns(a: Array, b: Array, c: Array) -> Array:
    return np.asarray(
        (b[..., 0] - a[..., 0]) * (c[..., 1] - a[..., 1]) - (b[..., 1] - a[..., 1]) * (c[..., 0] - a[..., 0])
    )


def crossings(starts: Array, ends: Array) -> Array:
    """The pairs (i, j), with i < j, of segments that cross each other."""
    a, b = starts[:, None], ends[:, None]
    straddles = np.sign(_turns(a, b, starts[None])) * np.sign(_turns(a, b, ends[None])) < 0
    return np.argwhere(np.triu(straddles & straddles.T))


class Polygon(Region):
    """Its edges are straight in the variables' own units."""

    def __init__(self, vertices: object) -> None:
        self.starts = np.array(vertices, dtype=float).reshape(-1, 2)
        self.ends = np.roll(self.starts, -1, axis=0)
        if not np.isfinite(self.starts).all():
            raise InputError("The shape has a corner that is not a finite number.")
        if len(self.starts) > MOST_VERTICES:
            raise InputError(f"The shape has {len(self.starts):,} corners, and may have {MOST_VERTICES}.")
        if len(crossings(self.starts, self.ends)):
            raise InputError("The shape crosses itself, so it has no clear inside. Move a corner to untangle it.")
        area = abs(_turns(self.starts[:1], self.starts, self.ends).sum())
        if len(self.starts) < 3 or area <= 1e-12 * np.ptp(self.starts, axis=0).prod():
            raise InputError("The shape is empty. It needs three corners that are not in a line.")

    def _heights(self, x: Array) -> Array:
        """Of every edge's line at each x."""
        (x0, y0), (x1, y1) = self.starts.T, self.ends.T
        with quiet():
            return np.asarray(y0 + (x[:, None] - x0) * ((y1 - y0) / (x1 - x0)))

    @cached_property
    def _trapezoids(self) -> tuple[Array, Array]:
        """x of shape (m, left and right), and y of shape (m, bottom and top, left and right). None spans an axis."""
        (x0, y0), (x1, y1) = self.starts.T, self.ends.T
        over = y0 * y1 < 0
        cuts = np.unique(np.concatenate([x0, [0.0], x0[over] - y0[over] * (x1 - x0)[over] / (y1 - y0)[over]]))
        slab, edge = np.nonzero((np.minimum(x0, x1) <= cuts[:-1, None]) & (np.maximum(x0, x1) >= cuts[1:, None]))
        heights = self._heights(cuts)
        y = np.column_stack([heights[slab, edge], heights[slab + 1, edge]])
        order = np.lexsort((y.sum(axis=1), slab))
        return np.column_stack([cuts[slab], cuts[slab + 1]])[order[::2]], y[order].reshape(-1, 2, 2)

    def strips(self, quadrant: Quadrant) -> Strips | None:
        across, up = quadrant
        x, y = self._trapezoids
        x, y = across * x[:, ::across], np.maximum(up * y[:, ::up, ::across], 0.0)
        # Rounding leaves slivers where an edge meets the axis.
        kept = (x.sum(axis=1) > 0) & ((y[:, 1] - y[:, 0]).max(axis=1) > 1e-12 * np.abs(self.starts[:, 1]).max())
        if not kept.any():
            return None
        (left, right), (low, high) = x[kept].T, y[kept].transpose(1, 2, 0)

        def bounds(k: Array, at: Array) -> tuple[Array, Array]:
            along = (at - left[k]) / (right[k] - left[k])
            return low[0][k] + along * (low[1] - low[0])[k], high[0][k] + along * (high[1] - high[0])[k]

        return Strips(left, right, bounds)

    def contains(self, x: Array, y: Array) -> Array:
        (left, bottom), (right, top) = self.starts.min(axis=0), self.starts.max(axis=0)
        inside = np.asarray((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
        near = np.flatnonzero(inside)
        for rows in np.array_split(near, 1 + len(near) // 2000):
            spanned = (self.starts[:, 0] <= x[rows, None]) != (self.ends[:, 0] <= x[rows, None])
            inside[rows] = (spanned & (self._heights(x[rows]) > y[rows, None])).sum(axis=1) % 2 == 1
        return inside


class LossRegion(Region):
    """Where the positions in the two variables lose more than `loss`."""

    def __init__(self, positions: Positions, loss: float) -> None:
        if not positions.amounts.any():
            raise InputError("A loss region needs a position in at least one of the two variables.")
        self.positions, self.loss = positions, loss

    def strips(self, quadrant: Quadrant) -> Strips | None:
        across, up = quadrant
        hurts = self.positions.amounts * quadrant < 0
        if not hurts.any() and self.loss >= 0:
            return None
        # Alone, the first variable loses just enough here.
        turn = across * float(self.positions.move_losing(0, np.array(self.loss)))
        cuts = np.array([0.0, turn, np.inf] if 0 < turn < np.inf else [0.0, np.inf])

        def bounds(_: Array, at: Array) -> tuple[Array, Array]:
            rest = self.loss - self.positions.own_loss(0, across * at)
            if self.positions.amounts[1] == 0:
                return np.where(rest < 0, 0.0, np.inf), np.full(at.shape, np.inf)
            edge = np.maximum(up * self.positions.move_losing(1, rest), 0.0)
            return (edge, np.full(at.shape, np.inf)) if hurts[1] else (np.zeros(at.shape), edge)

        return Strips(cuts[:-1], cuts[1:], bounds)

    def contains(self, x: Array, y: Array) -> Array:
        return np.asarray(self.positions.losses(np.column_stack([x, y])) > self.loss)

    def outline(self, reach: tuple[float, float]) -> Array:
        """A polygon for drawing, out to the `reach` of either variable."""
        solved = int(abs(self.positions.amounts[1] * reach[1]) >= abs(self.positions.amounts[0] * reach[0]))
        free = reach[1 - solved] * np.sinh(np.linspace(-4.0, 4.0, 121)) / np.sinh(4.0)
        edge = self.positions.move_losing(solved, self.loss - self.positions.own_loss(1 - solved, free))
        far = -np.sign(self.positions.amounts[solved]) * reach[solved]
        columns = [np.append(free, free[[-1, 0]]), np.append(np.clip(edge, -reach[solved], reach[solved]), [far, far])]
        return np.column_stack(columns if solved else columns[::-1])
