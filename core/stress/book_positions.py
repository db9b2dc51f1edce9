"""A book in a stress test. It is revalued in full, so its loss may bend, and need not grow with a move."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from contourpy import FillType, contour_generator

from core.base.arrays import Array
from core.books.opening import OpenBook
from core.books.revaluation import ValuedBook
from core.risk.positions import Positions
from core.stress.regions import LossRegion, Quadrant, Strips

_LARGE_MOVE = 4.0
# In standard deviations of one row's move. Neighbours are at most 7% apart.
_SIZES = np.sinh(np.linspace(0.0, np.arcsinh(200.0), 91))
_NODES = np.concatenate([-_SIZES[:0:-1], _SIZES])


@dataclass(frozen=True, eq=False, kw_only=True)
class BookPositions(Positions):
    """The factors at `places` move. The others stay, unless `fill` gives the moves of all from those.

    `amounts` are slopes to a large move on the worse side.
    """

    book: OpenBook
    places: Array
    spreads: Array
    fill: Callable[[Array], Array] | None = None
    _subsets: dict[tuple[int, ...], "BookPositions"] = field(default_factory=dict)

    @staticmethod
    def of(book: OpenBook, variables: Sequence[str], fill: Callable[[Array], Array] | None = None) -> "BookPositions":
        market, none = book.valued.market, np.zeros(len(variables))
        places = market.places(list(variables))
        spreads = market.history.values[:, places].std(axis=0)
        flat = BookPositions(none, none, none > 0, none > 0, book=book, places=places, spreads=spreads, fill=fill)
        down, up = (flat.losses(np.diag(sign * _LARGE_MOVE * spreads)) for sign in (-1.0, 1.0))
        # A position that gains either way, as a bought straddle does, still needs a side.
        slopes = np.where(down >= up, np.abs(down), -np.abs(up)) / (_LARGE_MOVE * spreads)
        return replace(flat, amounts=slopes, _subsets={})

    @property
    def key(self) -> tuple[object, ...]:
        return *self.book.valued.key, self.places

    @cached_property
    def _moving(self) -> ValuedBook:
        valued = self.book.valued
        if self.fill:
            return valued
        return valued.only(self.book.matched.needing([valued.market.factors[place] for place in self.places]))

    def subset(self, variables: Sequence[int]) -> "BookPositions":
        at = list(variables)
        if tuple(at) not in self._subsets:
            own = super().subset(at)
            self._subsets[tuple(at)] = BookPositions(
                own.amounts,
                own.gammas,
                own.exact,
                own.simple,
                book=self.book,
                places=self.places[at],
                spreads=self.spreads[at],
            )
        return self._subsets[tuple(at)]

    def losses(self, moves: Array) -> Array:
        def batch(some: Array) -> Array:
            if self.fill:
                return self._moving.losses(self.fill(some))[:, 0]
            whole = np.zeros((len(some), len(self.book.valued.market.factors)))
            whole[:, self.places] = some
            return self._moving.losses(whole)[:, 0]

        parts = self._moving.batches(np.reshape(moves, (-1, len(self.places))))
        return np.concatenate([batch(some) for some in parts]).reshape(np.shape(moves)[:-1])

    @cached_property
    def surface(self) -> Array:
        """Of a pair: its loss on a grid, with a row for each move of the first."""
        return self.losses(np.stack(np.meshgrid(*np.outer(self.spreads, _NODES), indexing="ij"), axis=-1))


class CurvedLossRegion(LossRegion):
    """The loss is taken as straight between the nodes of the pair's grid, and as constant beyond them."""

    positions: BookPositions

    def strips(self, quadrant: Quadrant) -> Strips | None:
        middle, (xs, ys) = len(_SIZES) - 1, np.outer(self.positions.spreads, _SIZES)
        excess = self.positions.surface[middle :: quadrant[0], middle :: quadrant[1]] - self.loss
        if not (excess > 0).any():
            return None
        # The integrand jumps or bends where the edge of the region meets the axis.
        turns = np.flatnonzero(np.diff(excess[:, 0] > 0))
        cuts = xs[turns] + np.diff(xs)[turns] * excess[turns, 0] / (excess[turns, 0] - excess[turns + 1, 0])
        cuts = np.unique([0.0, *cuts, np.inf])
        layers = int((np.diff(excess > 0, axis=1, prepend=False, append=False).sum(axis=1) // 2).max())

        def bounds(strip: Array, at: Array) -> tuple[Array, Array]:
            place = np.interp(at.ravel(), xs, np.arange(len(xs)))
            row = np.minimum(place.astype(int), len(xs) - 2)
            along = excess[row] + (place - row)[:, None] * (excess[row + 1] - excess[row])
            crossed = np.cumsum(np.diff(along > 0, axis=1, prepend=False), axis=1)
            layer, each = (np.broadcast_to(strip, at.shape).ravel() % layers)[:, None], np.arange(len(row))

            def crossing(count: Array) -> Array:
                node = (crossed >= count).argmax(axis=1)
                before, after = along[each, node - 1], along[each, node]
                share = np.divide(after, after - before, out=np.zeros(len(row)), where=node > 0)
                size = np.where(node > 0, ys[node] - share * (ys[node] - ys[node - 1]), 0.0)
                return np.where(crossed[:, -1] >= count[:, 0], size, np.inf).reshape(at.shape)

            return crossing(2 * layer + 1), crossing(2 * layer + 2)

        return Strips(np.repeat(cuts[:-1], layers), np.repeat(cuts[1:], layers), bounds)

    def outline(self, reach: tuple[float, float]) -> Array:
        """Its parts are joined along the rim of the grid, which lies out of sight."""
        xs, ys = np.outer(self.positions.spreads, _NODES)
        contours = contour_generator(xs, ys, self.positions.surface.T, fill_type=FillType.OuterOffset)
        corner, path = np.array([xs[0], ys[0]]), []
        for points, offsets in zip(*contours.filled(self.loss, np.inf), strict=True):
            for ring in np.split(np.asarray(points), np.asarray(offsets)[1:-1]):
                ring = np.roll(ring[:-1], -int(np.abs(ring[:-1] / corner).max(axis=1).argmax()), axis=0)
                at_side = abs(ring[0, 0] / corner[0]) >= abs(ring[0, 1] / corner[1])
                turn = np.where([at_side, not at_side], ring[0], corner)
                path += [corner, turn, *ring, ring[0], turn]
        return np.array(path or [corner] * 3)
