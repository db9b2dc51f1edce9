"""The capital of all cells together, and each cell's share of it. It is simulated only where it must be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.numerics.arithmetic import Prob
from core.operational.bank import Bank, CellDependence, Years
from core.operational.compound import Compound
from core.operational.grids import expected_excess, grid_quantiles, grid_risk, grid_shares
from core.risk.contributions import WINDOW, Contributions, localise
from core.risk.distribution import Risk, TabulatedLoss, tail_of
from core.risk.samples import LossSample, WeightedLosses
from core.simulation.blocks import block_size, blocks

MOST_KEPT = 4_000_000
"""The cell losses kept for one level. It bounds memory, and for low levels the years used."""
_BODY = 200_000
CURVE_TAILS = Prob.from_logit(np.linspace(-12.0, 7.0, 381)).p


@dataclass(frozen=True, eq=False)
class Capital:
    """At one level. `years` is 0 where nothing was simulated, and the errors are then the grid's."""

    risk: Risk
    shares: Contributions
    years: int = 0


@dataclass(frozen=True, eq=False)
class Total:
    """`curve` is the loss exceeded with each of `CURVE_TAILS`, or NaN where too few years reach that far."""

    capitals: list[Capital]
    curve: Array

    @property
    def losses(self) -> TabulatedLoss:
        return TabulatedLoss.of(CURVE_TAILS, self.curve, [capital.risk for capital in self.capitals])


class WorstYears:
    """Keeps the cell losses of the years that bear on one level, out of the first `years` that it is shown."""

    def __init__(self, level: float, years: int, cells: int) -> None:
        self.level, share = level, (1.1 + WINDOW) * tail_of(level)
        self.years = min(years, int(MOST_KEPT / (cells * share)))
        self._size = min(int(share * self.years) + 200, self.years)
        self._seen, self._floor = 0, -math.inf
        self._rows: list[Array] = []
        self._held = 0

    def add(self, losses: Array, totals: Array) -> None:
        wanted = max(self.years - self._seen, 0)
        self._seen += len(totals)
        if len(above := np.flatnonzero(totals[:wanted] > self._floor)):
            self._rows.append(losses[above])
            self._held += len(above)
        if self._held >= 1.5 * self._size:
            self.kept()

    def kept(self) -> Array:
        rows = np.concatenate(self._rows)
        if len(rows) > self._size:
            totals = rows.sum(axis=1)
            best = np.argpartition(totals, -self._size)[-self._size :]
            rows, self._floor = rows[best], float(totals[best[0]])
        self._rows, self._held = [rows], len(rows)
        return rows

    def risk(self) -> Risk:
        return LossSample(np.sort(self.kept().sum(axis=1)), self.years).risk(self.level)


def simulate_years(
    draw: Years, cells: int, levels: Sequence[float], years: int, seed: int, progress: Progress
) -> tuple[list[WorstYears], Array]:
    """The worst years for each level, and the totals of the first years, sorted. Memory does not grow with `years`."""

    def work(count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        losses = draw(count, rng)
        return losses, losses @ np.ones(cells)

    keepers, body, size = [WorstYears(level, years, cells) for level in levels], [], block_size(cells)
    for number, (losses, totals) in enumerate(blocks(work, max(k.years for k in keepers), seed, size, progress)):
        for keeper in keepers:
            keeper.add(losses, totals)
        if number * size < _BODY:
            body.append(totals)
    return keepers, np.sort(np.concatenate(body))


def total_var(
    bank: Bank, joining: CellDependence, level: float, years: int, seed: int, progress: Progress
) -> tuple[float, float]:
    """Only the VaR and its error, for comparing many joinings."""
    if joining.adds:
        risks = bank.risks(level, progress)
        return sum(risk.var for risk in risks), sum(risk.var_se for risk in risks)
    if joining.on_grid:
        exact = grid_risk(joining.compound(bank.cells), level, progress)
        return exact.var, exact.var_se
    draw = bank.years(joining, progress.part(0.0, 0.1))
    risk = simulate_years(draw, len(bank.cells), [level], years, seed, progress.part(0.1, 1.0))[0][0].risk()
    return risk.var, risk.var_se


def total_capital(
    bank: Bank, joining: CellDependence, levels: Sequence[float], years: int, seed: int, progress: Progress
) -> Total:
    """For rising levels."""
    if joining.adds or len(bank.cells) == 1:
        curve = np.sum([table.upper_quantile(CURVE_TAILS) for table in bank.tables(progress)], axis=0)
        return Total([_added(bank, level, progress.part(1.0, 1.0)) for level in levels], curve)
    if joining.on_grid:
        compound = joining.compound(bank.cells)
        capitals = [_on_grid(compound, level, part) for level, part in progress.each(levels)]
        return Total(capitals, grid_quantiles(compound, CURVE_TAILS, progress, 1e-3))
    draw = bank.years(joining, progress.part(0.0, 0.2))
    keepers, body = simulate_years(draw, len(bank.cells), levels, years, seed, progress.part(0.2, 0.9))
    curve = np.full(len(CURVE_TAILS), math.nan)
    for ordered, count in [(body, len(body)), *((np.sort(k.kept().sum(axis=1)), k.years) for k in keepers)]:
        own = LossSample(ordered, count).upper_quantile(CURVE_TAILS)
        curve = np.where((CURVE_TAILS * count >= 10) & ~np.isnan(own), own, curve)
    return Total([_simulated(bank, keeper, part) for keeper, part in progress.part(0.9, 1.0).each(keepers)], curve)


def _added(bank: Bank, level: float, progress: Progress) -> Capital:
    columns = np.array([(r.var, r.es, r.var_se, r.es_se) for r in bank.risks(level, progress)]).T
    var, es, var_se, es_se = columns.sum(axis=1).tolist()
    return Capital(Risk(level, var, es, var_se, es_se, 0), Contributions(*columns))


def _on_grid(compound: Compound, level: float, progress: Progress) -> Capital:
    exact = grid_risk(compound, level, progress)
    var, es = grid_shares(compound, exact, progress)
    errors = (var * (exact.var_se / (exact.var or 1.0)), es * (exact.es_se / (exact.es or 1.0)))
    return Capital(exact, Contributions(var, es, *errors))


def _simulated(bank: Bank, keeper: WorstYears, progress: Progress) -> Capital:
    """With v the VaR, (ΣSᵢ − v)⁺ = (Σ min(Sᵢ, v) − v)⁺ + Σ(Sᵢ − v)⁺, whatever the dependence.

    The last sum comes from each cell's grid, and what is left to simulate is bounded. So ES has a small and honest
    error even where the losses have no variance.
    """
    rows, tail, years = keeper.kept(), tail_of(keeper.level), keeper.years
    risk = keeper.risk()
    if not risk.beyond:
        unknown = np.full(len(bank.cells), math.nan)
        return Capital(risk, Contributions(unknown, unknown, unknown, unknown), years)
    near = localise(WeightedLosses.of(rows.sum(axis=1)), 1.0 - tail * years / len(rows))
    near = replace(near, risk=risk, count=years)
    whole, capped = near.allocate(rows), np.minimum(rows, risk.var)
    bounded = near.allocate(capped)
    allowed = 1e-5 * risk.var * tail
    excess = [expected_excess(Compound((c,)), risk.var, allowed, part) for c, part in progress.each(bank.cells)]
    es = bounded.es + np.array(excess) / tail
    over = np.maximum(capped.sum(axis=1) - risk.var, 0.0)
    noise = over.dot(over) / years - (over.sum() / years) ** 2
    es_se = math.sqrt(max(noise, 0.0) / years) / tail + allowed / tail if np.isfinite(es).all() else math.nan
    shares = Contributions(whole.var, es, whole.var_se, np.where(np.isfinite(es), bounded.es_se, math.nan))
    return Capital(replace(risk, es=float(es.sum()), es_se=es_se), shares, years)
