"""All the cells of a study, how they are joined, and simulated years of their losses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, TypeVar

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
MOST_DRAWN = 2_000
_MOST_COUNTS, _EVENTS_AT_ONCE = 8192, 200_000


@dataclass(frozen=True, eq=False)
class CellDependence:
    """A copula on the annual totals or on the counts; or with no copula, common shocks or independence."""

    on: Literal["totals", "frequencies"] = "totals"
    copula: Copula | None = None
    shocks: float = 0.0
    hits: tuple[float, ...] = ()
    simulated: bool = False
    """For common shocks that hit a cell with a yearly insurance limit, which have no transform."""

    @property
    def adds(self) -> bool:
        """Whether the annual losses are comonotone, so that their quantiles add."""
        ones = isinstance(self.copula, Elliptical) and bool((self.copula.rho == 1.0).all())
        return self.on == "totals" and (ones or isinstance(self.copula, Comonotone))

    @property
    def on_grid(self) -> bool:
        """Whether the total has a transform, and so needs no simulation."""
        unrelated = isinstance(self.copula, Gaussian) and np.count_nonzero(self.copula.rho) == self.copula.dimension
        return not self.simulated and (self.copula is None or isinstance(self.copula, Independence) or bool(unrelated))

    def compound(self, cells: Sequence[Cell]) -> Compound:
        return Compound(tuple(cells), self.shocks, self.hits)


class Bank:
    """Keeps what has been computed of each cell, which every way of joining them shares."""

    def __init__(self, cells: Sequence[Cell], tolerance: float = 1e-4) -> None:
        self.cells, self._tolerance = tuple(cells), tolerance
        self._known: dict[tuple[object, Cell], Any] = {}

    @cached_property
    def gross(self) -> "Bank":
        """Without insurance. What is computed of the uninsured cells serves both."""
        if not any(cell.limit for cell in self.cells):
            return self
        bank = Bank([cell.gross for cell in self.cells], self._tolerance)
        bank._known = self._known
        return bank

    @property
    def means(self) -> list[float]:
        return [cell.mean for cell in self.cells]

    def _each(self, what: object, work: Callable[[Cell], T], progress: Progress) -> list[T]:
        if new := [cell for cell in self.cells if (what, cell) not in self._known]:
            found = list(in_threads(work, new, progress))
            self._known.update({(what, cell): each for cell, each in zip(new, found, strict=True)})
        return [self._known[what, cell] for cell in self.cells]

    def risks(self, level: float, progress: Progress) -> list[GridRisk]:
        return self._each(level, lambda c: grid_risk(Compound((c,)), level, progress, self._tolerance / 5.0), progress)

    def tables(self, progress: Progress) -> list[CompoundLoss]:
        return self._each("table", lambda c: CompoundLoss(Compound((c,)), progress, self._tolerance), progress)

    def years(self, joining: CellDependence, progress: Progress) -> Years:
        copula = joining.copula
        if copula is None or joining.on == "frequencies":
            return self._linked_counts(joining, progress)
        draw = copula_draw(copula, self.tables(progress), progress.part(1.0, 1.0), 4.0 * self._tolerance)
        return lambda count, rng: np.maximum(draw(count, rng), 0.0)

    def _linked_counts(self, joining: CellDependence, progress: Progress) -> Years:
        """An elliptical copula's latent values are compared with latent edges, and never turned into uniforms."""
        copula, digits = joining.copula, self._each("digits", partial(self._by_digit, progress=progress), progress)
        edges = [
            counts + 0.5 if copula is None else copula.latent(u) if isinstance(copula, Elliptical) else u.p
            for counts, u, _ in digits
        ]

        def draw(count: int, rng: np.random.Generator) -> Array:
            if copula is None:
                return self._shock_counts(joining, count, rng)
            return copula.latent_sample(count, rng) if isinstance(copula, Elliptical) else copula.sample(count, rng).p

        def years(count: int, rng: np.random.Generator) -> Array:
            drivers, losses = np.ascontiguousarray(draw(count, rng).T), np.empty((len(digits), count))
            seeds = rng.integers(2**64, size=len(digits), dtype=np.uint64)
            for index, (cell, (counts, _, tables)) in enumerate(zip(self.cells, digits, strict=True)):
                if cell.is_compound:
                    fill_losses(losses[index], drivers[index], edges[index], counts, tables, seeds[index])
                    continue
                drawn = counts[np.searchsorted(edges[index][:-1], drivers[index])]
                for some in np.array_split(np.arange(count), 1 + int(drawn.sum()) // _EVENTS_AT_ONCE):
                    progress.check()
                    losses[index, some] = cell.annual_losses(drawn[some], rng)
            return losses.T

        return years

    def _shock_counts(self, joining: CellDependence, count: int, rng: np.random.Generator) -> Array:
        hits = np.array(joining.hits)
        own = np.maximum([cell.frequency.mean for cell in self.cells] - joining.shocks * hits, 0.0)
        shared = rng.binomial(rng.poisson(joining.shocks, count)[:, None], hits)
        return np.asarray(shared + rng.poisson(own, (count, len(own))), dtype=float)

    def _by_digit(self, cell: Cell, progress: Progress) -> tuple[Array, Prob, Array]:
        """The counts that can come, the probability up to each, and quantile tables for sums of 1, 2, 4, … losses."""
        counts, u = _possible_counts(cell.frequency)
        if not cell.is_compound:
            if cell.frequency.mean > MOST_DRAWN:
                raise InputError(
                    f"Where counts are linked, a cell with a yearly insurance limit is simulated loss by loss, and may "
                    f"have at most {MOST_DRAWN:,} losses a year. Leave out the unrecorded losses, or join the totals."
                )
            return counts, u, np.empty(0)
        tables = []
        for digit in range(max(int(counts[-1]).bit_length(), 1)):
            fixed = replace(cell, frequency=Binomial(2.0**digit, 2.0**digit))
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
