"""VaR and ES of every portfolio under every model of the grid, and by the methods that need no copula."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from core.analyses.market_risk.fit import Cell, Grid, Model, Reference
from core.analyses.market_risk.settings import MarketRiskSettings
from core.analyses.shared.positions import transforms_of
from core.base.arrays import Array
from core.base.charts import Chart
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.notices import Notice, Refusal, Remedy, info
from core.base.progress import Progress
from core.joint.model import Dynamics, JointModel, tail_indices
from core.joint.sampling import resampling_draw
from core.market import references
from core.market.references import REFERENCES
from core.market.scenarios import Scenarios, sweep
from core.risk.charts import loss_histogram
from core.risk.distribution import LossDistribution, Risk, TabulatedLoss
from core.risk.positions import Portfolios
from core.risk.samples import LossSample
from core.study.context import Context

GARCH = Remedy("Use a GARCH filter", {"filter": "garch"})


@dataclass(frozen=True)
class PortfolioRisk:
    """One portfolio under one model. A level that the method cannot reach has a `Risk` of NaN."""

    risks: list[Risk]
    curve: tuple[Array, Array] | None = None
    histogram: Chart | None = None
    losses: TabulatedLoss | None = None


@dataclass
class Run:
    """One evaluation: its inputs, and the notices that it gathers."""

    settings: MarketRiskSettings
    grid: Grid
    book: Portfolios
    currency: str = ""
    notices: list[Notice] = field(default_factory=list)

    def __post_init__(self) -> None:
        grid = self.grid
        plain = Dynamics(transforms_of(grid.variables, grid.sample) == "simple_return", self.settings.horizon)
        self.dynamics = grid.filtered.applied_to(plain) if grid.filtered else plain

    @property
    def loss_label(self) -> str:
        return f"Loss in {self.currency}" if self.currency else "Loss"

    def tail_indices(self, cell: Cell, portfolio: int) -> list[float]:
        return tail_indices(self.book.linear, portfolio, cell.margins.margins, self.dynamics.scales)

    def past_moves(self, model: Model) -> Array | None:
        """Those of a method that simulates nothing. Filtered ones are the residuals at today's volatility."""
        sample, filtered = self.grid.sample, self.grid.filtered
        if isinstance(model, Cell) or sample is None or filtered is None:
            return None
        if model.key != "filtered_historical":
            return references.past_moves(sample.values, self.dynamics, self.settings.overlapping)
        return self.dynamics.first_moves(filtered.innovations) if self.dynamics.horizon == 1 else None

    def scenarios(self, model: Model, progress: Progress) -> Scenarios:
        if (moves := self.past_moves(model)) is not None:
            if not len(moves):
                raise InputError("The window is shorter than the horizon.")
            return Scenarios.listed(moves)
        if isinstance(model, Cell):
            joint = JointModel.of(model.copula, model.margins.margins, self.dynamics, progress, self.book.bounded)
        else:
            assert self.grid.filtered is not None
            joint = JointModel(resampling_draw(self.grid.filtered.innovations), self.dynamics)
        return Scenarios.drawn(joint, self.settings.scenarios, self.settings.seed, progress)

    def key(self, model: Model) -> tuple[object, ...]:
        """All that the losses in a model's scenarios depend on."""
        if (moves := self.past_moves(model)) is not None:
            return (*self.book.key, moves)
        dynamics, settings, filtered = self.dynamics, self.settings, self.grid.filtered
        own = (model.copula.part(), [m.whole() for m in model.margins.margins]) if isinstance(model, Cell) else None
        return (
            *self.book.key, own or (filtered and filtered.innovations), dynamics.compounding, dynamics.horizon,
            [each.part() for each in dynamics.filters], dynamics.scales, settings.scenarios, settings.seed,
        )  # fmt: skip

    def losses(self, model: Model, context: Context) -> Array:
        """A row for each portfolio. Those of a book are kept, so that a what-if revalues only its trades."""

        def revalued() -> Array:
            return sweep(
                self.scenarios(model, context.progress), self.book.losses, self.book.batch, context.progress
            ).losses

        cheap = isinstance(model, Cell) and not self.book.bounded
        return revalued() if cheap else context.remember(("market losses", *self.key(model)), revalued)

    def refuse_overflow(self, losses: Array) -> None:
        if not (np.abs([losses.min(), losses.max()]) < 1e150).all():
            advice = "" if self.book.bounded else ", or turn exact revaluation off"
            raise InputError(f"Simulated losses overflow. Check the margins' scale{advice}.")

    def distribution(self, model: Model, losses: Array, progress: Progress) -> LossDistribution:
        self.refuse_overflow(losses)
        if model == Reference("normal"):
            return references.normal(losses)
        if model == Reference("ewma"):
            return references.ewma(losses, self.settings.decay)
        if model == Reference("gev"):
            return references.block_maxima(losses, self.settings.block, progress)
        if model == Reference("gpd"):
            return references.peaks_over_threshold(losses, progress)
        return LossSample(np.sort(losses)) if self.past_moves(model) is None else references.historical(losses)

    def risks(self, model: Model, distribution: LossDistribution, portfolio: int = 0) -> list[Risk]:
        heaviest = min(self.tail_indices(model, portfolio)) if isinstance(model, Cell) else math.inf
        return [existing(distribution.risk(level), heaviest) for level in self.settings.ordered_levels]


def existing(risk: Risk, tail_index: float) -> Risk:
    """A sample mean is always finite; where the true one is not, it must not be shown."""
    if tail_index <= 1:
        return replace(risk, es=math.inf, es_se=math.nan)
    return replace(risk, es_se=math.nan) if tail_index <= 2 else risk


def headline_model(run: Run) -> Model:
    settings, grid, wanted = run.settings, run.grid, run.settings.detail
    if cell := next((cell for cell in grid.cells if wanted in (cell.key, cell.label)), None):
        return cell
    if wanted in REFERENCES and grid.sample is not None:
        if wanted == "filtered_historical" and not settings.filter:
            raise Refusal("Filtered historical simulation needs a volatility filter.", GARCH)
        return Reference(wanted)
    if not (grid.cells or settings.references):
        raise Refusal("Choose at least one copula.", Remedy("Use historical simulation", {"detail": "historical"}))
    if wanted:
        text = f'No model is called "{wanted}", so {grid.name(grid.preferred)} is the headline model.'
        run.notices.append(info("unknown_detail", text))
    return grid.preferred


def measured(run: Run, model: Model, losses: Array, progress: Progress) -> list[PortfolioRisk]:
    """One for each portfolio."""
    found = []
    for index, own in enumerate(losses):
        progress.check()
        distribution = run.distribution(model, own, progress)
        risks = run.risks(model, distribution, index)
        sample = distribution if isinstance(distribution, LossSample) else LossSample(np.sort(own))
        histogram = loss_histogram(run.grid.name(model), sample, risks[-1], run.loss_label)
        curve = distribution.exceedance_curve((10 if isinstance(model, Cell) else 1) / len(own))
        found.append(PortfolioRisk(risks, curve, histogram, distribution.tabulated(risks)))
    return found


def measured_key(run: Run, model: Model) -> tuple[object, ...]:
    settings = run.settings
    words = (run.grid.name(model), run.loss_label)
    return ("market risks", *run.key(model), *words, settings.ordered_levels, settings.decay, settings.block)


def evaluate_cell(run: Run, cell: Cell, context: Context) -> list[PortfolioRisk]:
    """Cached, so that adding a model to the grid simulates that model alone."""
    return context.remember(
        measured_key(run, cell), lambda: measured(run, cell, run.losses(cell, context), context.progress)
    )


def references_tried(run: Run) -> list[Reference]:
    keys = (key for key in REFERENCES if key != "filtered_historical" or run.settings.filter)
    return [Reference(key) for key in keys if run.settings.tries(key) and run.grid.sample is not None]


def evaluate_reference(run: Run, model: Reference, context: Context) -> list[PortfolioRisk]:
    """A method that cannot give a figure says why, and does not stop the others."""
    levels, title, found = run.settings.ordered_levels, run.grid.name(model), []
    for index in range(len(run.book.names)):
        risks = {level: Risk(level, math.nan, math.nan, math.nan, math.nan, 0) for level in levels}
        refusals = []
        try:
            distribution = run.distribution(model, run.losses(model, context)[index], context.progress)
        except InputError as error:
            refusals.append(error)
        else:
            for level in levels:
                try:
                    risks[level] = distribution.risk(level)
                except InputError as error:
                    refusals.append(error)
        if refusals:
            more = f" Nor at {counted(len(refusals) - 1, 'other level')}." if len(refusals) > 1 else ""
            run.notices.append(info("no_reference", f"{title} gives no figure. {refusals[0]}{more}"))
        found.append(PortfolioRisk(list(risks.values())))
    return found
