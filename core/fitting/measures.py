"""The dependence measures that an estimator can match: their values in a sample, in a model, and their noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from core.base.arrays import Array
from core.base.progress import Progress
from core.copulas import Copula
from core.dependence.empirical import empirical_copula
from core.dependence.ranks import kendall_tau
from core.fitting.counting import dominated
from core.fitting.likelihood import in_pieces
from core.numerics.arithmetic import Prob

LATTICE = 50


@dataclass(frozen=True)
class Matching:
    """An estimator that matches measures: tau, spearman, tail, gmm or distance. `level` is the depth of a tail."""

    method: str
    level: float = 0.05


def rank_effect(slopes: Array, u: Array) -> Array:
    """W(u) = E[1(U ≥ u)·slope]: what ranking a variable adds to the influence of terms with these slopes in it.

    Tied rows count half, as they do in an average rank.
    """
    order = np.argsort(u)
    ordered, padded = u[order], np.concatenate([slopes[order], np.zeros_like(slopes[:1])])
    from_top, effect = np.cumsum(padded[::-1], axis=0)[::-1], np.empty_like(slopes)
    effect[order] = sum(from_top[ordered.searchsorted(ordered, side)] for side in ("left", "right"))
    return effect / (2 * len(u))


def _grid_influence(u: Prob, levels: Array, weights: Array) -> Array:
    """Of Σ weights·Cn on a grid: 1(U ≤ a, V ≤ b) − ∂₁C·1(U ≤ a) − ∂₂C·1(V ≤ b), up to a constant.

    The slopes are differences of the empirical copula over n^(−½) each way (Rémillard and Scaillet 2009).
    """
    size, reach = len(levels), len(u) ** -0.5
    low, high = np.maximum(levels - reach, 0.0), np.minimum(levels + reach, 1.0)
    grid = empirical_copula(u.p[:, 0], u.p[:, 1], np.concatenate([levels, low, high])).reshape(3, size, 3, size)
    first = (weights * (grid[2, :, 0] - grid[1, :, 0])).sum(axis=1) / (high - low)
    second = (weights * (grid[0, :, 2] - grid[0, :, 1])).sum(axis=0) / (high - low)
    # Sums over the levels at or above each row, with a last zero for the rows above them all.
    both = np.pad(weights, (0, 1))[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]
    alone = [np.append(slopes, 0.0)[::-1].cumsum()[::-1] for slopes in (first, second)]
    i, j = np.searchsorted(levels, u.p).T
    return np.asarray(both[i, j] - alone[0][i] - alone[1][j])


@dataclass(frozen=True, eq=False)
class Measures:
    """Of a pair: `rank` (tau, spearman or none), then `scale` × C at the `cells` of the grid `levels` × `levels`."""

    rank: str = ""
    levels: tuple[float, ...] = ()
    cells: tuple[tuple[int, int], ...] = ()
    scale: float = 1.0

    @staticmethod
    def lattice(steps: int = LATTICE) -> "Measures":
        """Scaled so that the norm of a difference is its root mean square over the whole lattice, edges included."""
        inner = range(steps - 1)
        cells = tuple((i, j) for i in inner for j in inner)
        return Measures("", tuple((i + 1) / steps for i in inner), cells, 1.0 / steps)

    def __len__(self) -> int:
        return bool(self.rank) + len(self.cells)

    @cached_property
    def _grid(self) -> tuple[Array, Array, Array]:
        rows, columns = np.array(self.cells, dtype=int).reshape(-1, 2).T
        return np.array(self.levels), rows, columns

    def implied(self, pair: Copula, progress: Progress | None = None) -> Array:
        levels, rows, columns = self._grid
        first = [pair.kendall_tau() if self.rank == "tau" else pair.spearman_rho()] if self.rank else []
        rest: ArrayLike = []
        if self.cells:
            points = Prob.of(np.column_stack([levels[rows], levels[columns]]))
            rest = self.scale * (in_pieces(pair, pair.cdf, points, progress) if progress else pair.cdf(points))
        return np.concatenate([first, rest])

    def observed(self, u: Prob) -> Array:
        levels, rows, columns = self._grid
        first = [kendall_tau(*u.p.T) if self.rank == "tau" else np.corrcoef(u.p.T)[0, 1]] if self.rank else []
        rest: ArrayLike = (
            self.scale * empirical_copula(u.p[:, 0], u.p[:, 1], levels)[rows, columns] if self.cells else []
        )
        return np.concatenate([first, rest])

    def influence(self, u: Prob, weights: Array) -> Array:
        """What each row adds to the error of `observed` @ `weights`, times n. Shape (n, columns of `weights`)."""
        total = np.zeros((len(u), weights.shape[1]))
        if self.rank:
            total += np.outer(_tau_influence(u) if self.rank == "tau" else _spearman_influence(u), weights[0])
        if self.cells:
            levels, rows, columns = self._grid
            grid = np.zeros((len(levels), len(levels)))
            for index, column in enumerate(weights[bool(self.rank) :].T):
                grid[rows, columns] = self.scale * column
                total[:, index] += _grid_influence(u, levels, grid)
        return np.asarray(total - total.mean(axis=0))


def _tau_influence(u: Prob) -> Array:
    """Twice a row's mean concordance with the others (Hoeffding 1948), over tau-b's allowance for ties."""
    count, signed = len(u), [(a * b, u.p * (a, b)) for a in (1, -1) for b in (1, -1)]
    concordance = sum(sign * dominated(points, points, Progress(), strictly=True) for sign, points in signed) / count
    untied = 1.0 - (stats.rankdata(u.p, "max", axis=0) - stats.rankdata(u.p, "min", axis=0) + 1.0) / count
    shares = untied.mean(axis=0)
    return np.asarray(
        (2.0 * concordance - np.mean(concordance) * (untied / shares).sum(axis=1)) / np.sqrt(shares.prod())
    )


def _spearman_influence(u: Prob) -> Array:
    x, y = u.p.T
    return np.asarray((x * y + rank_effect(y, x) + rank_effect(x, y)) / (x.std() * y.std()))
