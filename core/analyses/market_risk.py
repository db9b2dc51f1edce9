"""`market_risk`: VaR and ES of portfolios under a grid of margins and copulas, and how much the choice matters."""

import math
from dataclasses import asdict
from typing import Any

from msgspec.structs import replace

from core.analyses.base import Context, Kind, first_variables, row_count
from core.analyses.loss_charts import exceedance_chart
from core.analyses.market import detail, presenting
from core.analyses.market.detail import SIMULATION_ERROR
from core.analyses.market.doubts import doubts
from core.analyses.market.grid import Cell, Grid, fit_grid
from core.analyses.market.holdings import book_of, period_name, staleness, transforms_of, unit_notices, unit_prices
from core.analyses.market.measuring import REFERENCES, Measured, Run, measure_cell, measure_references
from core.analyses.market.settings import MarketRiskSettings, with_variables
from core.charts import Chart
from core.copulas import COPULAS
from core.copulas.build import by_name, typed_part
from core.data.dataset import Dataset
from core.market.model import Dynamics
from core.parts import Part
from core.result import Column, Result, Table

RISK = (
    Column("portfolio", "Portfolio", "text"),
    Column("model", "Model", "text", hidden=True),
    Column("title", "Model", "text"),
    Column("margin", "Margin", "text", hidden=True),
    Column("margin_title", "Margins", "text"),
    Column("level", "Level", "level"),
    Column("var", "VaR", "amount", "The loss that is exceeded with probability 1 − level.", error="var_se"),
    Column("var_se", "±", "amount", SIMULATION_ERROR),
    Column("es", "ES", "amount", "Expected shortfall: the mean loss in the worst 1 − level of cases.", error="es_se"),
    Column("es_se", "±", "amount", SIMULATION_ERROR),
    Column("standing", "Standing", "text", "Only plausible models count towards model risk."),
    Column("reason", "Why", "text"),
)
MODEL_RISK = (
    Column("portfolio", "Portfolio", "text"),
    Column("level", "Level", "level"),
    Column("model", "Model", "text", hidden=True),
    Column("margin", "Margin", "text", hidden=True),
    Column("var", "VaR", "amount", "Under the model shown in detail.", error="var_se"),
    Column("var_se", "±", "amount", SIMULATION_ERROR),
    Column("es", "ES", "amount", error="es_se"),
    Column("es_se", "±", "amount", SIMULATION_ERROR, hidden=True),
    Column("plausible", "Models", "count", "How many models are plausible."),
    Column("low", "Lowest", "amount", "The lowest VaR of a plausible model.", error="var_se"),
    Column("high", "Highest", "amount", "The highest VaR of a plausible model.", error="var_se"),
    Column("spread", "Model risk", "amount", "Highest less lowest.", error="var_se"),
    Column("spread_share", "Of VaR", "percent", decimals=1, hidden=True),
    Column("undiversified", "Sum alone", "amount", "The positions' own VaRs added up.", error="var_se", hidden=True),
    Column(
        "diversification", "Diversification", "amount", "The positions' own VaRs, less the portfolio's.", error="var_se"
    ),
)
PARAMETERS = (
    Column("model", "Model", "text", hidden=True),
    Column("title", "Part", "text"),
    Column("name", "Parameter", "text"),
    Column("estimate", "Value"),
)
_MOST_LISTED = 30


class MarketRisk(Kind[MarketRiskSettings, Grid]):
    settings = MarketRiskSettings
    fit_share = 0.2

    def propose(self, name: str | None, dataset: Dataset | None) -> MarketRiskSettings:
        settings = MarketRiskSettings(simple_returns=True, exact_revaluation=True, references=True)
        if dataset is not None:
            margins = ("gpd_tails", "student", "normal") if row_count(dataset) >= 250 else ("student", "normal")
            copulas = ("gaussian", "student", {"family": "gumbel", "rotation": 180})
            settings = settings.changed(copulas=copulas, margin=margins[0], other_margins=margins[1:])
        return self.with_data(settings, name, dataset)

    def with_data(self, settings: MarketRiskSettings, name: str | None, dataset: Dataset | None) -> MarketRiskSettings:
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
            units="amounts",
        )
        return with_variables(typed, variables)

    def with_copula(
        self, settings: MarketRiskSettings, copula: Part, variables: tuple[str, ...] | None
    ) -> MarketRiskSettings:
        settings = with_variables(settings, variables) if variables else settings
        copula = copula if settings.data else typed_part(copula, max(len(settings.variables), 2))
        return settings.changed(copulas=[copula, *(part for part in settings.copulas if part.label != copula.label)])

    def is_quick(self, settings: MarketRiskSettings, dataset: Dataset | None) -> bool:
        width = len(settings.variables or (dataset.variables() if dataset else ()))
        passes = len(settings.copulas) * (1 + len(settings.other_margins)) + 2
        draws = settings.scenarios * width * settings.horizon * passes
        return not settings.uncertainty and row_count(dataset) * width <= 100_000 and draws <= 40_000_000

    def featured(self, result: Result) -> list[str]:
        rows = {row["portfolio"]: row for row in result.tables["model_risk"].rows()}
        own = [
            (f"loss:{name}:{row['model']}/{row['margin']}", f"tail:{name}:{row['margin']}")
            for name, row in rows.items()
        ]
        return ["models", "contributions", *(key for keys in own for key in keys)]

    def fit(self, settings: MarketRiskSettings, context: Context) -> Grid:
        return fit_grid(settings, context)

    def evaluate(self, settings: MarketRiskSettings, fitted: Grid, context: Context) -> Result:
        book, prices = book_of(settings, fitted.variables, fitted.sample), unit_prices(settings, fitted.sample)
        dynamics = Dynamics(transforms_of(fitted.variables, fitted.sample) == "simple_return", settings.horizon)
        run = Run(
            settings,
            fitted,
            book if prices is None else book.at_prices(prices[-1]),
            fitted.filtered.applied_to(dynamics) if fitted.filtered else dynamics,
        )
        # In passes over the scenarios: one for each model, two for contributions, and the refits.
        count = len(fitted.cells)
        whole = count + 2.2 + (settings.replicates if settings.uncertainty else 0)
        measured = {
            cell.key: measure_cell(run, cell, context.part(index / whole, (index + 1) / whole))
            for index, cell in enumerate(fitted.cells)
        }
        chosen = detail.chosen_cell(run)
        references = measure_references(run, context.progress.part(count / whole, (count + 0.2) / whole))
        rest = context.part((count + 0.2) / whole, (count + 2.2) / whole)
        tables = {"risk": _risk_table(run, measured, references)}
        tables["contributions"] = detail.contribution_table(run, chosen, measured[chosen.key], rest)
        tables["model_risk"] = _model_risk(run, chosen, measured[chosen.key], tables)
        refits = context.progress.part((count + 2.2) / whole, 1.0)
        if settings.uncertainty and (table := detail.uncertainty_table(run, chosen, measured[chosen.key], refits)):
            tables["uncertainty"] = table
        tables["parameters"] = _parameters(fitted)
        words = {
            "period": ("conditional " if settings.filter else "") + period_name(fitted.sample, settings.horizon),
            "currency": settings.currency,
            "loss": settings.loss_label,
            "model": fitted.name(chosen),
        }
        first = (run.book.names[0], settings.ordered_levels[-1])
        charts = {
            "models": presenting.models_chart(presenting.part_of(tables["risk"], *first), settings.loss_label),
            "contributions": presenting.contributions_chart(presenting.part_of(tables["contributions"], *first), words),
            **_loss_charts(run, measured),
        }
        notices = (*fitted.notices, *doubts(run), *dict.fromkeys(run.notices))
        if fitted.sample is not None:
            dataset = context.dataset(settings.data)
            notices = (
                *unit_notices(settings, fitted.sample, book, dataset),
                *staleness(fitted.sample, dataset),
                *notices,
            )
        return Result(*presenting.summary(tables, words, *first), tables, charts, notices, _parts(fitted, words))


def _risk_table(run: Run, measured: dict[str, list[Measured]], references: dict[str, list[Measured]]) -> Table:
    models: list[tuple[dict[str, Any], list[Measured]]] = [
        (
            {"model": c.label, "title": c.title, "margin": c.margins.label, "margin_title": c.margins.title}
            | {"standing": c.standing, "reason": c.reason},
            measured[c.key],
        )
        for c in run.grid.cells
    ]
    models += [
        ({"model": key, "title": REFERENCES[key], "standing": "reference"}, each) for key, each in references.items()
    ]
    rows = [
        {"portfolio": name, **named, **asdict(risk)}
        for index, name in enumerate(run.book.names)
        for named, each in models
        for risk in each[index].risks
    ]
    return Table.from_rows("Risk", RISK, rows)


def _model_risk(run: Run, chosen: Cell, measured: list[Measured], tables: dict[str, Table]) -> Table:
    rows = []
    for name, each in zip(run.book.names, measured, strict=True):
        for risk in each.risks:
            table = presenting.part_of(tables["risk"], name, risk.level)
            plausible = table["var"][table["standing"] == "plausible"].tolist()
            low, high = min(plausible, default=math.nan), max(plausible, default=math.nan)
            spread = high - low if len(plausible) > 1 else math.nan
            alone = float(presenting.part_of(tables["contributions"], name, risk.level)["stand_alone_var"].sum())
            rows.append({
                "portfolio": name, "model": chosen.label, "margin": chosen.margins.label, **asdict(risk),
                "plausible": len(plausible), "low": low, "high": high, "spread": spread,
                "spread_share": spread / risk.var if risk.var > 0 else math.nan,
                "undiversified": alone, "diversification": alone - risk.var,
            })  # fmt: skip
    return Table.from_rows("Model risk", MODEL_RISK, rows)


def _loss_charts(run: Run, measured: dict[str, list[Measured]]) -> dict[str, Chart]:
    """For each portfolio: every model's histogram, and for each set of margins the copulas' tails together."""
    charts = {}
    for index, name in enumerate(run.book.names):
        whose = f": {name}" if len(run.book.names) > 1 else ""
        for margins in run.grid.margin_sets:
            own = {cell.title: measured[cell.key][index] for cell in run.grid.cells if cell.margins is margins}
            curves = {title: each.curve for title, each in own.items() if each.curve}
            title = f"VaR against level, {margins.title} margins{whose}"
            charts[f"tail:{name}:{margins.label}"] = exceedance_chart(
                curves, run.settings.ordered_levels, run.settings.loss_label, title
            )
        charts |= {
            f"loss:{name}:{key}": replace(chart, title=chart.title + whose)
            for key, each in measured.items()
            if (chart := each[index].histogram)
        }
    return charts


def _parameters(grid: Grid) -> Table:
    rows: list[dict[str, Any]] = []
    for cell in {cell.label: cell for cell in grid.cells}.values():
        numbers = cell.copula.numbers(grid.variables)
        # The pairs of a large matrix would run to a hundred thousand rows; the result's parts hold it whole.
        kept = {k: v for k, v in numbers.items() if len(grid.variables) <= _MOST_LISTED or not k.startswith("rho[")}
        rows += [
            {"model": cell.label, "title": f"{cell.title} copula", "name": k, "estimate": v} for k, v in kept.items()
        ]
    groups = [(each.label, f"{each.title} margins", [m.values() for m in each.margins]) for each in grid.margin_sets]
    if grid.filtered and grid.filtered.fits:
        groups.append(("filter", "Filter", [{**f.filter.values(), "forecast": f.forecast} for f in grid.filtered.fits]))
    rows += [
        {"model": label, "title": title, "name": f"{key}[{name}]", "estimate": value}
        for label, title, each in groups
        for name, values in zip(grid.variables, each, strict=True)
        for key, value in values.items()
        if isinstance(value, float)
    ]
    return Table.from_rows("Parameters", PARAMETERS, rows)


def _parts(grid: Grid, words: dict[str, str]) -> dict[str, Any]:
    fits = grid.filtered.fits if grid.filtered else ()
    return {
        "variables": list(grid.variables),
        "copulas": {cell.label: by_name(cell.copula.part(), grid.variables).written() for cell in grid.cells},
        "margins": {
            each.label: {name: margin.whole() for name, margin in zip(grid.variables, each.margins, strict=True)}
            for each in grid.margin_sets
        },
        "filters": {name: fit.filter.part().written() for name, fit in zip(grid.variables, fits, strict=False)},
        "models": {cell.key: grid.name(cell) for cell in grid.cells},
        "words": words,
    }


KIND = MarketRisk()
