"""VaR and ES of every portfolio under every model of the grid, and by the methods that need no copula."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from core.analyses.base import Context
from core.analyses.loss_charts import exceedance_curve, loss_histogram
from core.analyses.market.grid import Cell, Grid
from core.analyses.market.settings import MarketRiskSettings
from core.arrays import Array
from core.charts import Chart
from core.errors import InputError
from core.formatting import counted
from core.market import references
from core.market.book import Book
from core.market.model import Dynamics, Model, copula_draw, resampling_draw
from core.notices import Notice, info
from core.progress import Progress
from core.simulation.risk import Risk, sample_risk

REFERENCES = {
    "historical": "Historical",
    "filtered_historical": "Filtered historical",
    "normal": "Normal losses",
    "gev": "GEV maxima",
    "gpd": "GPD tail",
}


@dataclass(frozen=True)
class Measured:
    """One portfolio under one model. A level that the method cannot reach has a `Risk` of NaN."""

    risks: list[Risk]
    curve: tuple[Array, Array] | None = None
    histogram: Chart | None = None


@dataclass
class Run:
    """One evaluation: its inputs, and the notices that it gathers."""

    settings: MarketRiskSettings
    grid: Grid
    book: Book
    dynamics: Dynamics
    notices: list[Notice] = field(default_factory=list)

    def model(self, cell: Cell, progress: Progress) -> Model:
        return Model(copula_draw(cell.copula, cell.margins.margins, progress), self.dynamics)

    def tail_indices(self, cell: Cell, portfolio: int) -> list[float]:
        return self.book.tail_indices(portfolio, cell.margins.margins, self.dynamics.scales)

    def key(self, cell: Cell) -> tuple[object, ...]:
        """All that a simulation of this cell reads."""
        book, dynamics, settings = self.book, self.dynamics, self.settings
        return (
            cell.copula.part(), [margin.whole() for margin in cell.margins.margins], book.amounts, book.gammas,
            book.exact, dynamics.compounding, dynamics.horizon, [each.part() for each in dynamics.filters],
            dynamics.scales, settings.ordered_levels, settings.scenarios, settings.seed,
        )  # fmt: skip


def existing(risk: Risk, tail_index: float) -> Risk:
    """A sample mean is always finite; where the true one is not, it must not be shown."""
    if tail_index <= 1:
        return replace(risk, es=math.inf, es_se=math.nan)
    return replace(risk, es_se=math.nan) if tail_index <= 2 else risk


def measure_cell(run: Run, cell: Cell, context: Context) -> list[Measured]:
    """One for each portfolio. Cached, so that adding a model to the grid simulates that model alone."""
    settings, title = run.settings, run.grid.name(cell)

    def simulate() -> list[Measured]:
        found = []
        model = run.model(cell, context.progress)
        for index, losses in enumerate(model.losses(run.book, settings.scenarios, settings.seed, context.progress)):
            context.progress.check()
            losses.sort()
            if not (abs(losses[0]) < 1e150 and abs(losses[-1]) < 1e150):
                raise InputError("Simulated losses overflow. Check the margins' scale, or turn exact revaluation off.")
            heaviest = min(run.tail_indices(cell, index))
            risks = [existing(sample_risk(losses, level), heaviest) for level in settings.ordered_levels]
            found.append(
                Measured(risks, exceedance_curve(losses), loss_histogram(title, losses, risks[-1], settings.loss_label))
            )
        return found

    return context.remember(("market cell", *run.key(cell), title, settings.loss_label), simulate)


def measure_references(run: Run, progress: Progress) -> dict[str, list[Measured]]:
    sample, filtered, settings = run.grid.sample, run.grid.filtered, run.settings
    if not settings.references or sample is None or filtered is None:
        return {}
    past = run.book.losses(references.past_moves(sample.values, run.dynamics)).T
    methods: dict[str, Callable[[int], references.AtLevel]] = {
        "historical": lambda index: references.historical(past[index]),
        **({"filtered_historical": _filtered_history(run, filtered.innovations, progress)} if filtered.fits else {}),
        "normal": lambda index: references.normal(past[index]),
        "gev": lambda index: references.block_maxima(past[index], settings.block, progress),
        "gpd": lambda index: references.peaks_over_threshold(past[index], progress),
    }
    return {
        key: [_reference(run, REFERENCES[key], partial(method, index)) for index in range(len(past))]
        for key, method in methods.items()
    }


def _filtered_history(run: Run, residuals: Array, progress: Progress) -> Callable[[int], references.AtLevel]:
    """Past residuals at today's volatility: each of them for one row, and resampled paths for more."""
    if run.dynamics.horizon == 1:
        losses = run.book.losses(run.dynamics.first_moves(residuals)).T
        return lambda index: references.historical(losses[index])
    paths = Model(resampling_draw(residuals), run.dynamics).losses(
        run.book, run.settings.scenarios, run.settings.seed, progress
    )
    return lambda index: partial(sample_risk, np.sort(paths[index]))


def _reference(run: Run, title: str, method: Callable[[], references.AtLevel]) -> Measured:
    levels = run.settings.ordered_levels
    risks = {level: Risk(level, math.nan, math.nan, math.nan, math.nan, 0) for level in levels}
    try:
        at = method()
    except InputError as error:
        run.notices.append(info(f"{title} gives no figure. {error}"))
        return Measured(list(risks.values()))
    refusals = []
    for level in levels:
        try:
            risks[level] = at(level)
        except InputError as error:
            refusals.append(error)
    if refusals:
        more = f" Nor at {counted(len(refusals) - 1, 'other level')}." if len(refusals) > 1 else ""
        run.notices.append(info(f"{title} gives no figure. {refusals[0]}{more}"))
    return Measured(list(risks.values()))
