"""The tables and charts that set the models side by side."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from msgspec import structs

from core.analyses.market_risk.evaluate import PortfolioRisk, Run
from core.analyses.market_risk.fit import Cell, Grid, Model
from core.analyses.market_risk.tables import part_of
from core.base.arrays import Array
from core.base.charts import Chart
from core.base.result import Column, Table
from core.copulas.build import by_name
from core.market.references import DESK_METHODS, REFERENCES
from core.risk.charts import exceedance_chart
from core.risk.distribution import SIMULATION_ERROR

Measured = dict[str, list[PortfolioRisk]]
"""By the model's key."""
_WIDER = "All methods are the plausible models and the historical, filtered historical and EWMA methods."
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
    Column(
        "standing",
        "Standing",
        "text",
        "Whether the data supports the model. Only plausible models count towards model risk.",
        graded=True,
    ),
    Column("reason", "Why", "text", "Why the model has this standing."),
)
MODEL_RISK = (
    Column("portfolio", "Portfolio", "text"),
    Column("level", "Level", "level"),
    Column("model", "Model", "text", hidden=True),
    Column("margin", "Margin", "text", hidden=True),
    Column("var", "VaR", "amount", "The VaR under the headline model.", error="var_se"),
    Column("var_se", "±", "amount", SIMULATION_ERROR),
    Column("es", "ES", "amount", error="es_se"),
    Column("es_se", "±", "amount", SIMULATION_ERROR, hidden=True),
    Column("plausible", "Plausible models", "count", "The number of copula models that the data does not reject."),
    Column("low", "Lowest VaR", "amount", "The lowest VaR of a plausible model.", error="var_se"),
    Column("high", "Highest VaR", "amount", "The highest VaR of a plausible model.", error="var_se"),
    Column("spread", "Model risk", "amount", "The highest VaR of a plausible model, less the lowest.", error="var_se"),
    Column("spread_share", "Of VaR", "percent", decimals=1, hidden=True),
    Column("undiversified", "Sum alone", "amount", "The positions' own VaRs added up.", error="var_se", hidden=True),
    Column(
        "diversification", "Diversification", "amount", "The positions' own VaRs, less the portfolio's.", error="var_se"
    ),
    Column("es_low", "Lowest ES", "amount", "Of a plausible model.", error="es_se", hidden=True),
    Column("es_high", "Highest ES", "amount", "Of a plausible model.", error="es_se", hidden=True),
    Column("methods", "All methods", "count", f"The number of models and methods. {_WIDER}"),
    Column("all_low", "Lowest VaR, all methods", "amount", _WIDER, error="var_se"),
    Column("all_high", "Highest VaR, all methods", "amount", _WIDER, error="var_se"),
    Column("all_es_low", "Lowest ES, all methods", "amount", _WIDER, error="es_se"),
    Column("all_es_high", "Highest ES, all methods", "amount", _WIDER, error="es_se"),
)
PARAMETERS = (
    Column("model", "Model", "text", hidden=True),
    Column("title", "Part", "text", "The copula, margin or filter that has the parameter."),
    Column("name", "Parameter", "text"),
    Column("estimate", "Value", help="The value of the parameter, whether fitted or typed."),
)
_MOST_LISTED = 30


def risk_table(run: Run, measured: Measured) -> Table:
    models: list[tuple[dict[str, Any], list[PortfolioRisk]]] = [
        (
            {"model": c.label, "title": c.title, "margin": c.margins.label, "margin_title": c.margins.title}
            | {"standing": c.standing, "reason": c.reason},
            measured[c.key],
        )
        for c in run.grid.cells
    ]
    models += [
        ({"model": key, "title": title, "standing": "reference"}, measured[key])
        for key, title in REFERENCES.items()
        if key in measured
    ]
    rows = [
        {"portfolio": name, **named, **asdict(risk)}
        for index, name in enumerate(run.book.names)
        for named, each in models
        for risk in each[index].risks
    ]
    return Table.from_rows("Risk", RISK, rows)


def _ends(figures: Array) -> dict[str, float]:
    known = figures[~np.isnan(figures)].tolist()
    return {"low": min(known, default=math.nan), "high": max(known, default=math.nan)}


def model_risk_table(run: Run, chosen: Model, measured: list[PortfolioRisk], tables: dict[str, Table]) -> Table:
    # The volatility at the end of a stressed window says nothing of the stress.
    rows, methods = [], ("historical",) if run.grid.is_stressed else DESK_METHODS
    for name, each in zip(run.book.names, measured, strict=True):
        for risk in each.risks:
            table = part_of(tables["risk"], name, risk.level)
            plausible = table["var"][table["standing"] == "plausible"].tolist()
            low, high = min(plausible, default=math.nan), max(plausible, default=math.nan)
            spread = high - low if len(plausible) > 1 else math.nan
            alone = float(part_of(tables["contributions"], name, risk.level)["stand_alone_var"].sum())
            is_method = (table["standing"] == "reference") & np.isin(table["model"], (*methods, chosen.key))
            wider = ((table["standing"] == "plausible") | is_method) & ~np.isnan(table["var"])
            ranges = {
                "es_": table["es"][table["standing"] == "plausible"],
                "all_": table["var"][wider],
                "all_es_": table["es"][wider],
            }
            ends = {key + end: value for key, each in ranges.items() for end, value in _ends(each).items()}
            named = (
                {"model": chosen.label, "margin": chosen.margins.label}
                if isinstance(chosen, Cell)
                else {"model": chosen.key}
            )
            rows.append({
                "portfolio": name, **named, **asdict(risk), "methods": wider.sum(), **ends,
                "plausible": len(plausible), "low": low, "high": high, "spread": spread,
                "spread_share": spread / risk.var if risk.var > 0 else math.nan,
                "undiversified": alone, "diversification": alone - risk.var,
            })  # fmt: skip
    return Table.from_rows("Model risk", MODEL_RISK, rows)


def loss_charts(run: Run, measured: Measured) -> dict[str, Chart]:
    """For each portfolio: every model's histogram, and for each set of margins the copulas' tails together."""
    charts = {}
    for index, name in enumerate(run.book.names):
        whose = f": {name}" if len(run.book.names) > 1 else ""
        for margins in run.grid.margin_sets:
            own = {cell.title: measured[cell.key][index] for cell in run.grid.cells if cell.margins is margins}
            curves = {title: each.curve for title, each in own.items() if each.curve}
            title = f"VaR against level, {margins.title} margins{whose}"
            charts[f"tail:{name}:{margins.label}"] = exceedance_chart(
                curves, run.settings.ordered_levels, run.loss_label, title
            )
        for key in REFERENCES.keys() & measured.keys():
            if curve := measured[key][index].curve:
                curves, title = {REFERENCES[key]: curve}, f"VaR against level{whose}"
                charts[f"tail:{name}:"] = exceedance_chart(curves, run.settings.ordered_levels, run.loss_label, title)
        charts |= {
            f"loss:{name}:{key}{'/' * (key in REFERENCES)}": structs.replace(chart, title=chart.title + whose)
            for key, each in measured.items()
            if (chart := each[index].histogram)
        }
    return charts


def parameter_table(grid: Grid) -> Table:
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


def fitted_parts(grid: Grid, words: dict[str, str]) -> dict[str, Any]:
    fits = grid.filtered.fits if grid.filtered else ()
    return {
        "variables": list(grid.variables),
        **({"factors": list(grid.variables)} if grid.basis and grid.basis.book else {}),
        "copulas": {cell.label: by_name(cell.copula.part(), grid.variables).written() for cell in grid.cells},
        "margins": {
            each.label: {name: margin.whole() for name, margin in zip(grid.variables, each.margins, strict=True)}
            for each in grid.margin_sets
        },
        "filters": {name: fit.filter.part().written() for name, fit in zip(grid.variables, fits, strict=False)},
        "models": {cell.key: grid.name(cell) for cell in grid.cells},
        "words": words,
    }
