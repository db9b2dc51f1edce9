"""A table from an elliptical copula's latent value straight to each variable's quantile."""

from collections.abc import Sequence

import numpy as np

from core.base.arrays import Array, ordered_digest
from core.base.progress import Progress
from core.copulas.elliptical import Elliptical
from core.copulas.latent_kernels import CELL_BITS, FIRST, SHIFT, read_cubics
from core.margins.base import HasQuantile, Margin
from core.numerics.arithmetic import Prob, quiet

TOLERANCE = 1e-7
"""Of the distance from the median, or of the interquartile range where that is larger."""
_NODES = np.array([0.0, 0.25, 0.75, 1.0])
# The error of a cubic through these nodes peaks near the three probes.
_PROBES = np.array([0.105, 0.5, 0.895])


class LatentMap:
    """Cubics on cells of 1 + |x|, 64 to the octave, so that a cell and the place in it are bits of that float.

    Each cell is checked against the exact map when the table is made. A value in a cell that misses half of
    `tolerance`, or beyond the table, is computed exactly, so the bound holds in the tails too.
    """

    def __init__(
        self, copula: Elliptical, margins: Sequence[HasQuantile], progress: Progress, tolerance: float = TOLERANCE
    ) -> None:
        self._copula, self._margins = copula, margins
        reach = float(-copula.latent(Prob.of([1e-8]))[0])
        self._cells = min(int(np.ceil(np.log2(1.0 + reach))), 24) << CELL_BITS
        edges = ((np.arange(self._cells + 1) + FIRST) << SHIFT).view(np.float64) - 1.0
        sizes = edges[:-1, None] + np.diff(edges)[:, None] * np.concatenate([_NODES, _PROBES])
        u = copula.uniform(np.concatenate([sizes, -sizes]).ravel()).inside()
        # Variables × signs × cells × powers, with one cell of NaN that stands for all beyond.
        self._table = np.full((len(margins), 2, self._cells + 1, 4), np.nan)
        firsts: dict[object, int] = {}
        for index, margin in enumerate(margins):
            progress.check()
            # Hundreds of variables may share one typed margin.
            same = ordered_digest(margin.key, margin.whole()) if isinstance(margin, Margin) else index
            if firsts.setdefault(same, index) != index:
                self._table[index] = self._table[firsts[same]]
                continue
            low, middle, high = margin.quantile(Prob.of([0.25, 0.5, 0.75]))
            with quiet():
                exact = margin.quantile(u).reshape(2 * self._cells, -1)
                cubics = exact[:, :4] @ np.linalg.inv(np.vander(_NODES)).T
                misses = np.abs(cubics @ np.vander(_PROBES, 4).T - exact[:, 4:])
                allowed = tolerance / 2.0 * np.maximum(np.abs(exact[:, 4:] - middle), high - low)
                cubics[~(misses <= allowed).all(axis=1)] = np.nan
            self._table[index, :, :-1] = cubics.reshape(2, self._cells, 4)

    def __call__(self, x: Array) -> Array:
        moves, missed = read_cubics(self._table, np.ascontiguousarray(x))
        for index in np.flatnonzero(missed).tolist():
            rows = np.isnan(moves[:, index])
            moves[rows, index] = self._margins[index].quantile(self._copula.uniform(x[rows, index]).inside())
        return np.asarray(moves)
