"""`basket`: how far the price of a European payoff on several underlyings moves when only the dependence changes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from core.analyses.basket.conclusions import Prices, basket_conclusions, pair_conclusions
from core.analyses.basket.settings import MARKET, BasketSettings
from core.analyses.basket.tables import (
    FINDINGS,
    MATRIX,
    basket_model_table,
    closed_form,
    curve_chart,
    headline,
    key_figures,
    price_columns,
)
from core.analyses.shared.prices import (
    MODEL,
    PARAMETER,
    TAU,
    PricingKind,
    PricingModels,
    described,
    ranking_chart,
)
from core.base.charts import Axis, matrix_chart
from core.base.errors import located
from core.base.formatting import level, listed
from core.base.notices import Notice, Remedy, info, warning
from core.base.result import Column, Result, Table
from core.data.dataset import Dataset
from core.data.proposing import row_count
from core.derivatives.alternatives import Alternative, constant_correlations, random_matrices
from core.derivatives.formula import Formula
from core.derivatives.payoffs import Growth, check_price_exists, concordance_direction
from core.derivatives.scenarios import mean_payoffs
from core.joint.fitting import fit_margins
from core.margins import Margin, build_margin
from core.numerics.arithmetic import Prob
from core.study.context import Context


class Basket(PricingKind[BasketSettings]):
    settings = BasketSettings
    typed_names = ("A", "B")

    def featured(self, result: Result) -> list[str]:
        return ["matrices", "worst_matrix", "curve", "prices"]

    def is_quick(self, settings: BasketSettings, dataset: Dataset | None) -> bool:
        width = len(settings.variables) or len(dataset.variables() if dataset else ())
        steps = settings.points * (1 if settings.copula.family in ("gaussian", "student") else 5)
        copulas = steps + 5 * len(settings.families) + settings.matrices * (width > 2)
        return row_count(dataset) * width <= 100_000 and settings.scenarios * width * copulas <= 100_000_000

    def evaluate(self, settings: BasketSettings, fitted: PricingModels, context: Context) -> Result:
        variables, model, progress = fitted.variables, fitted.model, context.progress
        settings.check_terms(variables)
        margins, notices = _margins(settings, fitted, context.part(0.0, 0.05))
        levels = [
            settings.market("spots", name) if settings.is_black_scholes(name) else margin.quantile(Prob.of([0.5]))[0]
            for name, margin in zip(variables, margins, strict=True)
        ]
        strike = settings.strike_at(variables, levels)
        text = settings.payoff_text(variables, strike)
        with located("Formula"):
            formula = Formula(text, variables)
        growth = check_price_exists(formula, margins)

        correlations, matrices = fitted.curve, []
        if len(variables) > 2:
            matrices = random_matrices(model.copula, settings.matrices, settings.seed, progress.part(0.05, 0.06))
            if not fitted.by_correlation:
                correlations = constant_correlations(model.copula, settings.points, progress.part(0.06, 0.07))
        every = [*fitted.compared, *fitted.curve, *correlations, *matrices]
        every = list({id(each): each for each in every}.values())
        discount = math.exp(-settings.rate * settings.maturity)
        copulas = [each.copula for each in every]
        means = mean_payoffs(formula, copulas, margins, settings.scenarios, settings.seed, progress.part(0.07, 1.0))
        prices = Prices(every, means.scaled(discount), 1.0 if settings.position == "sold" else -1.0)

        def rows(alternatives: Sequence[Alternative]) -> list[dict[str, Any]]:
            # With no variance, a sample's standard error means nothing.
            trusted = 1.0 if growth.power < 0.5 else math.nan
            return [
                described(each)
                | {"price": prices.of(each), "price_se": trusted * prices.error(each)}
                | {"change": prices.of(each) - prices.of(model), "change_se": trusted * prices.gap_error(each, model)}
                | {"exact": discount * closed_form(settings, variables, margins, strike, each.copula)}
                for each in alternatives
            ]

        if len(variables) == 2:
            findings = list(pair_conclusions(prices, concordance_direction(formula, margins)))
        else:
            findings = list(basket_conclusions(prices, correlations))
        compared, curve = rows(fitted.compared), rows(fitted.curve)
        exact = Column(
            "exact",
            "Formula",
            "amount",
            "Margrabe's or Stulz's closed form, where it applies.",
            decimals=4,
            hidden=all(math.isnan(row["exact"]) for row in (*compared, *curve)),
        )
        figures = price_columns(prices.error(model))
        tables = {
            "findings": Table.from_rows(
                "Findings", FINDINGS, [dict(zip(("topic", "title", "text"), each, strict=True)) for each in findings]
            ),
            "prices": Table.from_rows("Families and bounds", (*MODEL, *figures, exact), compared),
            "curve": Table.from_rows("Price curve", (PARAMETER, TAU, *figures, exact), curve),
        }
        charts = {
            "curve": curve_chart(fitted, fitted.curve, curve, compared),
            "prices": ranking_chart("Price under each dependence", Axis("Price"), compared, "price"),
        }
        if matrices:
            tables["matrices"] = Table.from_rows("Random matrices", (*MATRIX, *figures), rows(matrices))
            charts["matrices"] = curve_chart(fitted, correlations, rows(correlations), compared, rows(matrices))
            worst = prices.extreme(matrices, prices.adverse)
            title = f"{worst.title}, the worst for the desk"
            charts["worst_matrix"] = matrix_chart(title, variables, worst.copula.values()["rho"])
        shown = settings.payoff_text(variables, strike, 8)
        tables["model"] = basket_model_table(settings, fitted, margins, shown)
        parts = fitted.parts() | {
            "margins": {name: margin.whole() for name, margin in zip(variables, margins, strict=True)},
            "payoff": shown,
            "by_correlation": fitted.by_correlation,
        }
        notices = [*fitted.notices, *notices, *_notices(settings, formula, prices, growth)]
        title = headline(settings, prices, strike)
        return Result(title, key_figures(prices, rows), tables, charts, tuple(notices), parts)


def _margins(settings: BasketSettings, fitted: PricingModels, context: Context) -> tuple[list[Margin], list[Notice]]:
    parts = {name: settings.margin_of(name) for name in fitted.variables}
    if all(map(settings.is_black_scholes, parts)):
        with located("Black–Scholes margins"):
            return [build_margin(part) for part in parts.values()], []
    fits = fit_margins(parts[fitted.variables[0]], parts, fitted.variables, fitted.sample, context)
    notices = [notice for fit in fits for notice in fit.notices]
    if fitted.sample is not None:
        columns = zip(parts.items(), fits, fitted.sample.transforms, strict=True)
        moves = [
            n for (n, part), fit, how in columns if how != "none" and fit.margin.values().keys() - part.values.keys()
        ]
        if moves:
            text = f"The margins of {listed(moves)} are fitted to the change over one row, so the payoff is on that."
            notices.append(
                warning("one_row_margins", text, Remedy("Use Black–Scholes margins", {"margin": None, "margins": {}}))
            )
    unused = [
        n for n in parts if not settings.is_black_scholes(n) and (n in settings.spots or n in settings.volatilities)
    ]
    if unused:
        notices.append(
            info(
                "ignored_setting",
                f"The spots and volatilities of {listed(unused)} are not used: their margins are given.",
            )
        )
    return [fit.margin for fit in fits], notices


def _notices(settings: BasketSettings, formula: Formula, prices: Prices, growth: Growth) -> list[Notice]:
    model, notices = prices.alternatives[0], []
    more = [Remedy("Use ten times the scenarios", {"scenarios": 10 * settings.scenarios})][: settings.scenarios <= 2e6]
    if growth.power >= 0.5:
        text = f"The payoff can have infinite variance (when {growth.event}), so the prices have no standard error"
        notices.append(warning("infinite_variance", f"{text} and are likely to be too small in size."))
    elif 0 < 0.005 * np.abs(prices.means.values).max() < growth.unseen(settings.scenarios):
        text = f"Part of the price comes from events too rare for {settings.scenarios:,} scenarios"
        notices.append(
            warning("few_scenarios", f"{text}, so both it and its error are likely to be too small in size.", *more)
        )
    elif prices.error(model) == 0 and formula.used:
        text = f"The payoff was the same in all {settings.scenarios:,} scenarios of the model, so its error is unknown."
        notices.append(warning("constant_payoff", f"{text} Check the strike against the margins.", *more))
    elif prices.error(model) > 0.1 * abs(prices.of(model)):
        notices.append(
            warning("large_simulation_error", "The simulation error is more than a tenth of the price.", *more)
        )
    untyped = [n for n in formula.variables if settings.is_black_scholes(n) and n not in settings.volatilities]
    if untyped and settings.data is not None:
        text = f"Only the copula comes from the data. The volatility of {listed(untyped)} is the default"
        notices.append(info("default_volatility", f"{text} of {level(MARKET['volatilities'])}: type the implied one."))
    if idle := [name for index, name in enumerate(formula.variables) if index not in formula.used]:
        notices.append(info("unused_variable", f"The payoff does not use {listed(idle)}."))
    return notices


KIND = Basket()
