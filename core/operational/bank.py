"""All the cells of a study, how they are joined, and simulated years of their losses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeVar

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.copulas import Copula
from core.copulas.bounds import Comonotone, Independence
from core.copulas.elliptical import Elliptical, Gaussian
from core.joint.sampling import copula_draw
from core.margins.counts import Count
from core.numerics.arithmetic import Prob
from core.operational.cell import Cell
from core.operational.compound import Compound
from core.operational.frequencies import Binomial
from core.operational.grids import CompoundLoss, GridRisk, grid_risk
from core.operational.loss_kernels import fill_losses
from core.simulation.blocks import in_threads

T = TypeVar("T")
Years = Callable[[int, np.random.Generator], Array]
"""Draws this many years: a row for each, and a column for each cell."""

MOST_LINKED = 1e9
_MOST_COUNTS = 8192


@dataclass(frozen=True, eq=False)
class CellDependence:
    """A copula on the annual totals or on the counts; or with no copula, common shocks or independence."""

    on: Literal["totals", "frequencies"] = "totals"
    copula: Copula | None = None
    shocks: float = 0.0
    hits: tuple[float, ...] = ()

    @property
    def adds(self) -> bool:
        """Whether the annual losses are comonotone, so that their quantiles add."""
        ones = isinstance(self.copula, Elliptical) and bool((self.copula.rho == 1.0).all())
        return self.on == "totals" and (ones or isinstance(self.copula, Comonotone))

    @property
    def on_grid(self) -> bool:
        """Whether the total has a transform, and so needs no simulation."""
        unrelated = isinstance(self.copula, Gaussian) and np.count_nonzero(self.copula.rho) == self.copula.dimension
        return self.copula is None or isinstance(self.copula, Independence) or bool(unrelated)

    def compound(self, cells: Sequence[Cell]) -> Compound:
        return Compound(tuple(cells), self.shocks, self.hits)


class Bank:
    """Keeps what has been computed of each cell, which every way of joining them shares."""

    def __init__(self, cells: Sequence[Cell], tolerance: float = 1e-4) -> None:
        self.cells, self._tolerance = tuple(cells), tolerance
        self._risks: dict[float, list[GridRisk]] = {}
        self._tables: list[CompoundLoss] = []
        self._digits: list[tuple[Array, Prob, Array]] = []

    def _each(self, work: Callable[[Cell], T], progress: Progress) -> list[T]:
        return list(in_threads(work, self.cells, progress))

    def risks(self, level: float, progress: Progress) -> list[GridRisk]:
        if level not in self._risks:
            tolerance = self._tolerance / 5.0
            self._risks[level] = self._each(lambda c: grid_risk(Compound((c,)), level, progress, tolerance), progress)
        return self._risks[level]

    def tables(self, progress: Progress) -> list[CompoundLoss]:
        if not self._tables:
            self._tables = self._each(lambda c: CompoundLoss(Compound((c,)), progress, self._tolerance), progress)
        return self._tables

    def years(self, joining: CellDependence, progress: Progress) -> Years:
        copula = joining.copula
        assert copula is not None
        if joining.on == "frequencies":
            return self._linked_counts(copula, progress)
        draw = copula_draw(copula, self.tables(progress), progress.part(1.0, 1.0), 4.0 * self._tolerance)
        return lambda count, rng: np.maximum(draw(count, rng), 0.0)

    def _linked_counts(self, copula: Copula, progress: Progress) -> Years:
        """An elliptical copula's latent values are compared with latent edges, and never turned into uniforms."""
        if not self._digits:
            self._digits = self._each(partial(self._by_digit, progress=progress), progress)
        digits = self._digits
        edges = [copula.latent(u) if isinstance(copula, Elliptical) else u.p for _, u, _ in digits]

        def years(count: int, rng: np.random.Generator) -> Array:
            drawn = copula.latent_sample(count, rng) if isinstance(copula, Elliptical) else copula.sample(count, rng).p
            drivers, losses = np.ascontiguousarray(drawn.T), np.empty((len(digits), count))
            seeds = rng.integers(2**64, size=len(digits), dtype=np.uint64)
            for index, (counts, _, tables) in enumerate(digits):
                fill_losses(losses[index], drivers[index], edges[index], counts, tables, seeds[index])
            return losses.T

        return years

    def _by_digit(self, cell: Cell, progress: Progress) -> tuple[Array, Prob, Array]:
        """The counts that can come, the probability up to each, and quantile tables for sums of 1, 2, 4, … losses."""
        counts, u = _possible_counts(cell.frequency)
        tables = []
        for digit in range(max(int(counts[-1]).bit_length(), 1)):
            fixed = Cell(
                Binomial(2.0**digit, 2.0**digit), cell.severity, cell.floor, cell.cap, cell.deductible, cell.limit
            )
            tables.append(CompoundLoss(Compound((fixed,)), progress, self._tolerance).values)
        return counts, u, np.stack(tables)


def _possible_counts(distribution: Count) -> tuple[Array, Prob]:
    """Where they are very many, classes about 0.1% wide stand for them, each by its middle."""
    if distribution.mean > MOST_LINKED:
        raise InputError(f"Counts of more than {MOST_LINKED:,.0f} losses a year cannot be linked.")
    low, high = distribution.quantile(Prob.from_logit(np.array([-25.0, 25.0])))
    tops = (
        np.arange(low, high + 1.0) if high - low < _MOST_COUNTS else np.geomspace(low + 1, high + 1, _MOST_COUNTS) - 1
    )
    tops = np.unique(np.round(tops))
    middles = np.round((np.append(low, tops[:-1] + 1.0) + tops) / 2.0)
    return middles.astype(np.int64), distribution.cdf(tops).inside()
