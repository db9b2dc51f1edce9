"""`basket`: how far the price of a European payoff on several underlyings moves when only the dependence changes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from core.analyses.base import Context, row_count
from core.analyses.derivatives.basket_settings import MARKET, OPTIONS, PAYOFFS, BasketSettings
from core.analyses.derivatives.findings import Prices, basket_findings, named, pair_findings
from core.analyses.derivatives.joined import (
    MODEL,
    PARAMETER,
    SIMULATION_ERROR,
    TAU,
    Joined,
    JoinedKind,
    curve_axis,
    curve_layers,
    described,
    estimate_figure,
    model_place,
    model_table,
    ranking_chart,
)
from core.analyses.modelling import fit_margins
from core.charts import Axis, Chart, Layer, Line, Points, matrix_chart
from core.copulas import Copula
from core.copulas.elliptical import Gaussian
from core.data.dataset import Dataset
from core.derivatives.alternatives import Alternative, constant_correlations, random_matrices
from core.derivatives.closed_forms import margrabe, stulz
from core.derivatives.formula import Formula
from core.derivatives.payoffs import Growth, check_price_exists, concordance_direction
from core.derivatives.scenarios import as_elliptical, mean_payoffs
from core.errors import located
from core.formatting import decimals_for, level, listed, number
from core.margins import Margin, build_margin
from core.margins.positive import Lognormal
from core.notices import Notice, Remedy, info, warning
from core.numerics import Prob
from core.result import Column, Figure, Result, Table

MATRIX = (Column("title", "Matrix", "text"), Column("parameter", "Mean correlation", decimals=3))
FINDINGS = (
    Column("topic", "Topic", "text", hidden=True),
    Column("title", "Finding", "text"),
    Column("text", "Why", "text"),
)


class Basket(JoinedKind[BasketSettings]):
    settings = BasketSettings
    typed_names = ("A", "B")

    def featured(self, result: Result) -> list[str]:
        return ["matrices", "worst_matrix", "curve", "prices"]

    def is_quick(self, settings: BasketSettings, dataset: Dataset | None) -> bool:
        width = len(settings.variables) or len(dataset.variables() if dataset else ())
        steps = settings.points * (1 if settings.copula.family in ("gaussian", "student") else 5)
        copulas = steps + 5 * len(settings.families) + settings.matrices * (width > 2)
        return row_count(dataset) * width <= 100_000 and settings.scenarios * width * copulas <= 100_000_000

    def evaluate(self, settings: BasketSettings, fitted: Joined, context: Context) -> Result:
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
                | {"exact": discount * _closed_form(settings, variables, margins, strike, each.copula)}
                for each in alternatives
            ]

        if len(variables) == 2:
            findings = list(pair_findings(prices, concordance_direction(formula, margins)))
        else:
            findings = list(basket_findings(prices, correlations))
        compared, curve = rows(fitted.compared), rows(fitted.curve)
        exact = Column(
            "exact",
            "Formula",
            "amount",
            "Margrabe's or Stulz's closed form, where it applies.",
            decimals=4,
            hidden=all(math.isnan(row["exact"]) for row in (*compared, *curve)),
        )
        figures = _price_columns(prices.error(model))
        tables = {
            "findings": Table.from_rows(
                "Findings", FINDINGS, [dict(zip(("topic", "title", "text"), each, strict=True)) for each in findings]
            ),
            "prices": Table.from_rows("Families and bounds", (*MODEL, *figures, exact), compared),
            "curve": Table.from_rows("Price curve", (PARAMETER, TAU, *figures, exact), curve),
        }
        charts = {
            "curve": _curve_chart(fitted, fitted.curve, curve, compared),
            "prices": ranking_chart("Price under each dependence", Axis("Price"), compared, "price"),
        }
        if matrices:
            tables["matrices"] = Table.from_rows("Random matrices", (*MATRIX, *figures), rows(matrices))
            charts["matrices"] = _curve_chart(fitted, correlations, rows(correlations), compared, rows(matrices))
            worst = prices.extreme(matrices, prices.adverse)
            title = f"{worst.title}, the worst for the desk"
            charts["worst_matrix"] = matrix_chart(title, variables, worst.copula.values()["rho"])
        shown = settings.payoff_text(variables, strike, 8)
        tables["model"] = _model_table(settings, fitted, margins, shown)
        parts = fitted.parts() | {
            "margins": {name: margin.whole() for name, margin in zip(variables, margins, strict=True)},
            "payoff": shown,
            "by_correlation": fitted.by_correlation,
        }
        notices = [*fitted.notices, *notices, *_doubts(settings, formula, prices, growth)]
        headline = _headline(settings, prices, strike)
        return Result(headline, _figures(prices, rows), tables, charts, tuple(notices), parts)


def _price_columns(error: float) -> tuple[Column, ...]:
    """All to the digits of the model's price: a price near zero has a tiny error, which would ask for many more."""
    decimals = decimals_for(error, 2) if error else None
    shared = "Scenarios are shared, so it is often smaller than the error of a price."
    return (
        Column("price", "Price", "amount", "The discounted mean payoff.", decimals, "price_se"),
        Column("price_se", "±", "amount", SIMULATION_ERROR, decimals),
        Column("change", "Change", "amount", "The price less the model's.", decimals, "change_se"),
        Column("change_se", "± change", "amount", shared, decimals),
    )


def _margins(settings: BasketSettings, fitted: Joined, context: Context) -> tuple[list[Margin], list[Notice]]:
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
            notices.append(warning(text, Remedy("Use Black–Scholes margins", {"margin": None, "margins": {}})))
    unused = [
        n for n in parts if not settings.is_black_scholes(n) and (n in settings.spots or n in settings.volatilities)
    ]
    if unused:
        notices.append(info(f"The spots and volatilities of {listed(unused)} are not used: their margins are given."))
    return [fit.margin for fit in fits], notices


def _model_table(settings: BasketSettings, fitted: Joined, margins: Sequence[Margin], payoff: str) -> Table:
    """Everything that the price rests on, with defaults and fitted values written out."""
    rows = [("Payoff", payoff)]
    for name, margin in zip(fitted.variables, margins, strict=True):
        values = [f"{key} {value:.6g}" for key, value in margin.values().items() if isinstance(value, float)]
        text = ", ".join([margin.title, *values])
        if settings.is_black_scholes(name):
            spot, volatility, income = (settings.market(key, name) for key in MARKET)
            text = f"Spot {spot:.10g}, volatility {level(volatility)}, yield {level(income)}"
        rows.append((name, text))
    return model_table(fitted, rows)


def _closed_form(
    settings: BasketSettings, variables: Sequence[str], margins: Sequence[Margin], strike: float, copula: Copula
) -> float:
    """The mean payoff by Margrabe's or Stulz's formula, or NaN."""
    laws, copula = [margin for margin in margins if isinstance(margin, Lognormal)], as_elliptical(copula)
    if not (len(laws) == len(margins) == 2 and isinstance(copula, Gaussian) and max(law.sigma for law in laws) < 10):
        return math.nan
    weights, call = settings.weights_of(variables), settings.option == "call"
    first, second = (abs(w) * math.exp(m.mu + m.sigma**2 / 2.0) for w, m in zip(weights, laws, strict=True))
    deviations, rho = (laws[0].sigma, laws[1].sigma), copula.r
    if settings.payoff in ("best_of", "worst_of") and min(weights) > 0:
        return stulz((first, second), deviations, rho, strike, settings.payoff == "best_of", call)
    if settings.payoff in ("spread", "basket") and strike == 0 and weights[0] * weights[1] < 0:
        return margrabe((first, second) if (weights[0] > 0) == call else (second, first), deviations, rho)
    return math.nan


def _doubts(settings: BasketSettings, formula: Formula, prices: Prices, growth: Growth) -> list[Notice]:
    model, notices = prices.alternatives[0], []
    more = [Remedy("Use ten times the scenarios", {"scenarios": 10 * settings.scenarios})][: settings.scenarios <= 2e6]
    if growth.power >= 0.5:
        text = f"The payoff can have infinite variance (when {growth.event}), so the prices have no standard error"
        notices.append(warning(f"{text} and are likely to be too small in size."))
    elif 0 < 0.005 * np.abs(prices.means.values).max() < growth.unseen(settings.scenarios):
        text = f"Part of the price comes from events too rare for {settings.scenarios:,} scenarios"
        notices.append(warning(f"{text}, so both it and its error are likely to be too small in size.", *more))
    elif prices.error(model) == 0 and formula.used:
        text = f"The payoff was the same in all {settings.scenarios:,} scenarios of the model, so its error is unknown."
        notices.append(warning(f"{text} Check the strike against the margins.", *more))
    elif prices.error(model) > 0.1 * abs(prices.of(model)):
        notices.append(warning("The simulation error is more than a tenth of the price.", *more))
    untyped = [n for n in formula.variables if settings.is_black_scholes(n) and n not in settings.volatilities]
    if untyped and settings.data is not None:
        text = f"Only the copula comes from the data. The volatility of {listed(untyped)} is the default"
        notices.append(info(f"{text} of {level(MARKET['volatilities'])}: type the implied one."))
    if idle := [name for index, name in enumerate(formula.variables) if index not in formula.used]:
        notices.append(info(f"The payoff does not use {listed(idle)}."))
    return notices


def _headline(settings: BasketSettings, prices: Prices, strike: float) -> str:
    what = {"formula": "The payoff", "tranche": f"The {settings.attachment:g}–{settings.detachment:g} tranche"}
    product = what.get(settings.payoff, "")
    if settings.payoff in OPTIONS:
        product = f"The {PAYOFFS[settings.payoff].lower()} {settings.option} struck at {strike:.6g}"
    low, high = (prices.text(prices.extreme(prices.alternatives, sign)) for sign in (-1.0, 1.0))
    worth = f"{product} is worth {prices.text(prices.alternatives[0])}"
    return (
        f"{worth} under every dependence tried" if low == high else f"{worth}, or {low} to {high} with other dependence"
    )


def _figures(prices: Prices, rows: Callable[[Sequence[Alternative]], list[dict[str, Any]]]) -> tuple[Figure, ...]:
    every = prices.alternatives
    shown = [(each.title, each, "") for each in every if each.role in ("model", "constant")]
    for label, sign in (("Lowest tried", -1.0), ("Highest tried", 1.0)):
        shown.append((label, end := prices.extreme(every, sign), named(end).removeprefix("the ")))
    return tuple(
        estimate_figure(label, row["price"], row["price_se"], note=note)
        for (label, _, note), row in zip(shown, rows([each for _, each, _ in shown]), strict=True)
    )


def _curve_chart(
    fitted: Joined,
    curve: Sequence[Alternative],
    rows: Sequence[dict[str, Any]],
    compared: Sequence[dict[str, Any]],
    matrices: Sequence[dict[str, Any]] = (),
) -> Chart:
    def column(key: str, among: Sequence[dict[str, Any]]) -> Any:
        return np.array([row[key] for row in among])

    axis, x = curve_axis(curve)
    name = "One correlation" if matrices else curve[0].copula.title
    layers: list[Layer] = curve_layers(x, column("price", rows), column("price_se", rows), name)
    if matrices:
        axis = Axis(f"Mean correlation, {curve[0].copula.title} copula")
        spots = (column("parameter", matrices), column("price", matrices))
        layers.append(Points(*spots, "Random matrices", 1, 6.0, column("title", matrices)))
    else:
        levels = column("price", [row for row in compared if row["model"].endswith("monotone")])
        across = np.tile([x[0], x[-1], np.nan], len(levels))
        layers.append(
            Line(across, np.repeat(levels, 3), "Fréchet bound" + "s" * (len(levels) > 1), "muted", "dashed", 1.0)
        )
    if np.isfinite(exact := column("exact", rows)).any():
        layers.append(Points(x, exact, "Closed form", 2, 5.0))
    if curve is fitted.curve:
        label = np.array([f"{fitted.model.title}: {number(compared[0]['price'])}"])
        title = "Full matrix" if any(each.role == "constant" for each in fitted.compared) else "The model"
        layers.append(Points(np.array([model_place(fitted)]), column("price", compared[:1]), title, 3, 11.0, label))
    title = "One correlation against whole matrices" if matrices else "Price against dependence"
    return Chart(title, axis, Axis("Price"), tuple(layers), note="The band is the 95% range of the simulation error.")


KIND = Basket()
