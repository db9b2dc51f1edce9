"""`market_risk`: VaR and ES of portfolios under a grid of margins and copulas, and how much the choice matters."""

from dataclasses import replace

from msgspec import structs

from core.analyses.market_risk import changes
from core.analyses.market_risk.evaluate import Run
from core.analyses.market_risk.fit import Grid, fit_grid
from core.analyses.market_risk.result import todays_result
from core.analyses.market_risk.settings import MarketRiskSettings
from core.analyses.market_risk.tables import (
    change_chart,
)
from core.analyses.shared.basis import held_today
from core.analyses.shared.holdings import on_book, proposed_revaluation, with_variables
from core.base.parts import Part
from core.base.result import Result
from core.copulas import COPULAS
from core.copulas.build import typed_part
from core.data.dataset import Dataset
from core.data.proposing import first_variables, row_count
from core.fitting.search_space import is_shrunk
from core.fitting.timing import drawing_seconds, fitting_seconds
from core.market.windows import Estimation
from core.study.context import Context
from core.study.kind import Kind
from core.study.settings import USUAL_INTERVAL


class MarketRisk(Kind[MarketRiskSettings, Grid]):
    settings = MarketRiskSettings
    fit_share = 0.2

    def propose(self, name: str | None, dataset: Dataset | None) -> MarketRiskSettings:
        settings = MarketRiskSettings(**proposed_revaluation(dataset), references=True, interval_level=USUAL_INTERVAL)
        if dataset is not None:
            margins = ("gpd_tails", "student", "normal") if row_count(dataset) >= 250 else ("student", "normal")
            copulas = ("gaussian", "student", {"family": "gumbel", "rotation": 180})
            settings = settings.changed(copulas=copulas, margin=margins[0], other_margins=margins[1:])
        return self.with_data(settings, name, dataset)

    def propose_for_book(self, name: str) -> MarketRiskSettings:
        return MarketRiskSettings(
            book=name, estimation=Estimation(rows=500), copulas=(), margin=Part("gpd_tails"), references=True,
            detail="historical", overlapping=True, interval_level=USUAL_INTERVAL,
        )  # fmt: skip

    def with_book(self, settings: MarketRiskSettings, name: str) -> MarketRiskSettings:
        return on_book(settings, name)

    def with_data(self, settings: MarketRiskSettings, name: str | None, dataset: Dataset | None) -> MarketRiskSettings:
        if settings.book is not None:
            copulas = settings.copulas or (() if dataset else MarketRiskSettings().copulas)
            settings = on_book(settings, None).changed(**proposed_revaluation(dataset), copulas=copulas)
        if dataset is not None:
            return with_variables(settings.changed(data=name), first_variables(dataset, 4, settings.variables))
        # With nothing to fit to, what was left out starts from typical values.
        variables = settings.variables or ("A", "B")
        typed = settings.changed(
            data=None,
            copulas=[
                typed_part(part, len(variables)) for part in settings.copulas if not COPULAS[part.family].nonparametric
            ],
            margin=settings.margin if len(settings.margin.values) >= 2 else Part("normal", mu=0.0, sigma=0.01),
            other_margins=[part for part in settings.other_margins if len(part.values) >= 2],
            filter=None,
            estimation={},
            units="amounts",
        )
        return with_variables(typed, variables)

    def with_copula(
        self, settings: MarketRiskSettings, copula: Part, variables: tuple[str, ...] | None
    ) -> MarketRiskSettings:
        settings = with_variables(settings, variables) if variables and not settings.book else settings
        copula = copula if settings.has_data else typed_part(copula, max(len(settings.variables), 2))
        return settings.changed(copulas=[copula, *(part for part in settings.copulas if part.label != copula.label)])

    def is_quick(self, settings: MarketRiskSettings, dataset: Dataset | None) -> bool:
        width = len(settings.variables or (dataset.variables() if dataset else ()))
        if not (settings.copulas or settings.filter):
            return True
        passes = len(settings.copulas) * (1 + len(settings.other_margins)) + 1
        draws = settings.scenarios * width * settings.horizon * passes
        rows = settings.estimation.rows or settings.estimation.worst or row_count(dataset)
        small = rows * width <= 100_000 and draws <= 40_000_000 and self.expected_seconds(settings, dataset) < 3
        return small and not settings.uncertainty

    def expected_seconds(self, settings: MarketRiskSettings, dataset: Dataset | None) -> float:
        """Of the vines and moving correlations, which are what can take long."""
        width = len(settings.variables or (dataset.variables() if dataset else ()))
        rows = settings.estimation.rows or settings.estimation.worst or row_count(dataset)
        draws = settings.scenarios * (1 + len(settings.other_margins))
        fits = sum(fitting_seconds(part, rows, width) for part in settings.copulas if settings.has_data)
        refits = 4 * (len(settings.copulas) > 1 and any(map(is_shrunk, settings.copulas)))
        fits *= 1 + refits + settings.uncertainty * settings.replicates / 4
        return fits + sum(drawing_seconds(part, draws, width, settings.horizon) for part in settings.copulas)

    def revaluations(self, settings: MarketRiskSettings) -> int:
        past = settings.estimation.rows or 2500
        return past + settings.scenarios * len(settings.copulas) * (1 + len(settings.other_margins))

    def featured(self, result: Result) -> list[str]:
        rows = {row["portfolio"]: row for row in result.tables["model_risk"].rows()}
        own = [
            (f"loss:{name}:{row['model']}/{row['margin'] or ''}", f"tail:{name}:{row['margin'] or ''}")
            for name, row in rows.items()
        ]
        first = [key for key in ("desks", "change", "models", "contributions") if key in result.charts]
        first = [key for key in first if key != "models" or len(set(result.tables["risk"]["model"])) > 1]
        return [*first, *(key for keys in own for key in keys)]

    def fit(self, settings: MarketRiskSettings, context: Context) -> Grid:
        return fit_grid(settings, context)

    def evaluate(self, settings: MarketRiskSettings, fitted: Grid, context: Context) -> Result:
        basis = fitted.basis
        book = basis.book if basis else None
        held = held_today(settings, basis.history if basis else None, book)
        run = Run(settings, fitted, held, book.valued.currency if book else settings.currency)
        if not (settings.trades or settings.typed_trades or settings.previous):
            return todays_result(run, context)
        result = todays_result(run, context.part(0.0, 0.5))
        tables, notices = changes.answers(replace(run, notices=[]), result, context.part(0.5, 1.0))
        charts = (
            {"change": change_chart(tables["change"], settings.ordered_levels[-1], result.parts["words"])}
            if "change" in tables
            else {}
        )
        return structs.replace(
            result, tables=result.tables | tables, charts=result.charts | charts, notices=(*notices, *result.notices)
        )


KIND = MarketRisk()
