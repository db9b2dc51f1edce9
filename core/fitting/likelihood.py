"""The copula's share of each row's log-likelihood, for continuous and for discrete variables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.copulas import COPULAS, Copula
from core.copulas.dcc import DCC
from core.margins import Margin
from core.numerics.arithmetic import TINY, Prob


@dataclass(frozen=True, eq=False)
class Cells:
    """A count x only says that its uniform lies between `low` = F(x − 1) and `high` = F(x)."""

    low: Prob
    high: Prob
    discrete: tuple[bool, ...]

    def __getitem__(self, rows: Any) -> "Cells":
        return Cells(self.low[rows], self.high[rows], self.discrete)

    def __len__(self) -> int:
        return len(self.low)

    @cached_property
    def middle(self) -> Prob:
        return Prob((self.low.p + self.high.p) / 2.0, (self.low.q + self.high.q) / 2.0).inside()

    @cached_property
    def distinct(self) -> tuple["Cells", Array]:
        """Each cell once, and for every row its place among them."""
        _, first, places = np.unique(self.middle.logit, axis=0, return_index=True, return_inverse=True)
        return self[first], places


Uniforms = Prob | Cells


def ends(margin: Margin, x: Array) -> tuple[Prob, Prob]:
    """F just below x, and at x. For a continuous margin they are one object."""
    high = margin.cdf(x)
    return margin.cdf(x - 1.0) if margin.discrete else high, high


def joined(columns: Sequence[tuple[Prob, Prob]]) -> Uniforms:
    high, discrete = Prob.columns([high for _, high in columns]), tuple(low is not high for low, high in columns)
    if not any(discrete):
        return high.inside()
    if len(columns) > 2:
        raise InputError("The likelihood of discrete margins is available for two variables only.")
    return Cells(Prob.columns([low for low, _ in columns]), high, discrete)


def through_margins(margins: Sequence[Margin], values: Array) -> Uniforms:
    """The data on the copula's scale."""
    return joined([ends(margin, x) for margin, x in zip(margins, values.T, strict=True)])


def points_of(u: Uniforms) -> Prob:
    return u.middle if isinstance(u, Cells) else u


def in_pieces(copula: Copula, value: Callable[[Prob], Array], u: Prob, progress: Progress) -> Array:
    """`value(u)` a few rows at a time, so that Cancel is noticed. A non-parametric copula visits its data for each."""
    size = 16 if COPULAS[copula.key].nonparametric else 4096
    pieces = []
    for start in range(0, len(u), size):
        progress.check()
        pieces.append(value(u[start : start + size]))
    return np.concatenate(pieces)


def log_likelihoods(copula: Copula, u: Uniforms, progress: Progress | None = None) -> Array:
    """ln c(u). For a count, the density gives way to a cell's probability over that under independence.

    Under a moving correlation the rows are a series, and each is judged given those before it.
    """
    if isinstance(copula, DCC):
        return copula.series_log_density(copula.inner.latent(points_of(u)), progress)
    if isinstance(u, Prob):
        return in_pieces(copula, copula.log_density, u, progress) if progress else copula.log_density(u)
    cells, places = u.distinct
    widths = _between(cells.low, cells.high)
    if all(cells.discrete):
        mass = _rectangles(copula, cells)
    else:
        counted = cells.discrete.index(True)
        known = cells.middle[:, 1 - counted]
        low, high = (
            copula.conditional(known, end[:, counted].inside(), 1 - counted) for end in (cells.low, cells.high)
        )
        mass = _between(low, high)
    spread = np.log(np.maximum(widths[:, list(cells.discrete)], TINY)).sum(axis=1)
    return np.asarray(np.log(np.maximum(mass, TINY)) - spread)[places]


def _between(low: Prob, high: Prob) -> Array:
    return np.where(low.p < 0.5, high.p - low.p, low.q - high.q)


def _rectangles(copula: Copula, cells: Cells) -> Array:
    """By inclusion and exclusion of the orthants at the corner nearest to each cell, which are the small ones."""
    mass = np.zeros(len(cells))
    upper = cells.middle.p > 0.5
    for corner in {tuple(row) for row in upper.tolist()}:
        rows = np.flatnonzero((upper == corner).all(axis=1))
        edges = cells.low[rows], cells.high[rows]
        for i, j in ((0, 0), (0, 1), (1, 0), (1, 1)):
            vertex = Prob.columns([edges[i][:, 0], edges[j][:, 1]])
            sides = vertex.flip(corner)
            value = sides.p.min(axis=1)
            inner = np.flatnonzero((sides.tail > TINY).all(axis=1))
            if inner.size:
                value[inner] = copula.orthant(vertex[inner], corner)
            mass[rows] += (-1.0) ** (i + j + sum(corner)) * value
    return mass
