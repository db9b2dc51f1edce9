"""The cumulants of the many small obligors' loss, given the factors, at a cost that does not grow with their number."""

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.credit.conditional.obligors import Obligors, at_start, scores


class Nodes:
    """PDs at which the conditional PD is evaluated, the last being 1.

    A loan's is interpolated from four of them, as a multiple of its PD, so the expected loss stays exact.
    """

    def __init__(self, pd: Array, spacing: float) -> None:
        risky = pd[pd < 1]
        low, high = scores(np.array([risky.min(), risky.max()])) if len(risky) else (0.0, 0.0)
        count = int((high - low) / spacing) + 4
        distinct = np.unique(risky[:2000])
        distinct = np.unique(risky) if len(distinct) <= 2 * count else distinct
        self.exact = len(distinct) <= 2 * count
        self._origin, self._spacing = low - spacing, spacing
        self.pds = np.append(distinct if self.exact else special.ndtr(self._origin + spacing * np.arange(count)), 1.0)

    def weights(self, pd: Array) -> tuple[Array, Array]:
        """The nodes of each PD and their weights, a row for each of the nodes."""
        if self.exact:
            return np.searchsorted(self.pds, pd)[None], np.ones((1, len(pd)))
        place = (scores(pd) - self._origin) / self._spacing
        below = np.clip(place.astype(np.int64), 1, len(self.pds) - 4)
        t, nodes = place - below, below + np.arange(-1, 3)[:, None]
        a, b, c = t + 1.0, t - 1.0, t - 2.0
        weights = (
            np.array([-t * b * c / 6.0, a * b * c / 2.0, -a * t * c / 2.0, a * t * b / 6.0]) * pd / self.pds[nodes]
        )
        nodes[:, pd == 1], weights[:, pd == 1] = len(self.pds) - 1, 0.25
        return nodes, weights


def _sums(loans: Obligors, nodes: Nodes, sectors: int, kinds: int) -> list[Array]:
    """By sector and node: the four moments, and by kind too the first two times the obligor's size. Then by sector and
    kind the squares and the cubes of the sizes. Last, the centre."""
    size, first = len(nodes.pds), loans.first
    places, weights = nodes.weights(loans.pd)
    keys, certain = loans.sector * size + places, loans.sector[first] * size + size - 1
    start, kind, sizes = at_start(loans.centre[first]), loans.kind[first], loans.size[first]

    def summed(order: int, by_kind: bool) -> Array:
        width, own, scale = (kinds, loans.kind, loans.size) if by_kind else (1, 0, 1.0)
        total = np.bincount(
            (keys * width + own).ravel(), (weights * (loans.gains[order] * scale)).ravel(), sectors * size * width
        )
        at_centre = np.bincount(certain * width + kind * by_kind, start[order] * sizes**by_kind, len(total))
        return np.reshape(total + at_centre, (sectors, size, width))

    linear = np.concatenate([summed(order, False) for order in range(4)], axis=2).reshape(-1, 4)
    powers = (np.bincount(loans.sector[first] * kinds + kind, sizes**power, sectors * kinds) for power in (2, 3))
    by_size = [each.reshape(sectors, 1, kinds) for each in powers]
    return [linear, summed(0, True), summed(1, True), *by_size, np.array(loans.centre[first].sum())]


class Pool:
    """An obligor's moments are linear in the conditional PDs, so their sums are exact. The products of moments that
    turn them into cumulants are smaller by a PD, and are taken for obligors of one sector and kind together.

    `reach` is that of its largest obligor.
    """

    def __init__(self, nodes: Nodes, sums: list[Array], reach: float) -> None:
        self.nodes, self._sums, self.reach = nodes, sums, reach
        self.linear, means, squares, by_square, by_cube, centre = sums
        self.centre, self._sectors, used = float(centre), len(means), by_square.any(axis=(0, 1))
        self._squares, self._cubes = by_square[..., used], by_cube[..., used]
        self._by_kind = np.concatenate(
            [means[..., used] / np.maximum(self._squares, 1e-300), squares[..., used]], axis=2
        )

    @staticmethod
    def empty(nodes: Nodes, loans: Obligors, sectors: int) -> "Pool":
        """That can take any of these loans."""
        return Pool(nodes, _sums(loans.take(slice(0)), nodes, sectors, int(loans.kind.max(initial=0)) + 1), 0.0)

    def with_loans(self, loans: Obligors) -> "Pool":
        more = _sums(loans, self.nodes, self._sectors, self._sums[1].shape[2])
        sums = [old + new for old, new in zip(self._sums, more, strict=True)]
        return Pool(self.nodes, sums, max(self.reach, float(loans.reach.max(initial=0.0))))

    @property
    def sectors(self) -> Array:
        """Of the columns of the conditional PDs that the pool needs: all the nodes for each sector."""
        return np.repeat(np.arange(self._sectors), len(self.nodes.pds))

    def moments(self, chances: Array) -> Array:
        """The mean loss, and the sums of the obligors' second to fourth moments: a row for each scenario."""
        return np.asarray(chances @ self.linear + [self.centre, 0.0, 0.0, 0.0])

    def cumulants(self, chances: Array) -> Array:
        found = self.moments(chances)[:, :3]
        both = chances.reshape(len(chances), self._sectors, -1).transpose(1, 0, 2) @ self._by_kind
        mean, square = np.split(both, 2, axis=2)
        squared = mean * mean
        found[:, 1] = np.maximum(found[:, 1] - (squared @ self._squares.transpose(0, 2, 1)).sum(axis=0)[:, 0], 0.0)
        found[:, 2] += np.einsum("asc,asc->s", mean, 2.0 * self._cubes * squared - 3.0 * square)
        return found
