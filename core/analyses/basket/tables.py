"""The tables and the headline of a `basket` analysis."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from core.analyses.basket.conclusions import Prices, named
from core.analyses.basket.settings import MARKET, OPTIONS, PAYOFFS, BasketSettings
from core.analyses.shared.prices import (
    SIMULATION_ERROR,
    PricingModels,
    curve_axis,
    curve_layers,
    estimate_figure,
    model_place,
    model_table,
)
from core.base.charts import Axis, Chart, Layer, Line, Points
from core.base.formatting import decimals_for, level, number, parameter_name
from core.base.result import Column, Figure, Table
from core.copulas import Copula
from core.copulas.elliptical import Gaussian
from core.derivatives.alternatives import Alternative
from core.derivatives.closed_forms import margrabe, stulz
from core.joint.sampling import as_elliptical
from core.margins import Margin
from core.margins.positive import Lognormal

MATRIX = (
    Column("title", "Matrix", "text", "The correlation matrix under which the payoff is priced."),
    Column("parameter", "Mean correlation", help="The average correlation over all pairs of underlyings.", decimals=3),
)
FINDINGS = (
    Column("topic", "Topic", "text", hidden=True),
    Column("title", "Finding", "text"),
    Column("text", "Why", "text", "The figures behind the finding."),
)


def price_columns(error: float) -> tuple[Column, ...]:
    """All to the digits of the model's price: a price near zero has a tiny error, which would ask for many more."""
    decimals = decimals_for(error, 2) if error else None
    shared = "Scenarios are shared, so it is often smaller than the error of a price."
    return (
        Column("price", "Price", "amount", "The discounted mean payoff.", decimals, "price_se"),
        Column("price_se", "±", "amount", SIMULATION_ERROR, decimals),
        Column("change", "Change", "amount", "The price less the model's.", decimals, "change_se"),
        Column("change_se", "± change", "amount", shared, decimals),
    )


def basket_model_table(
    settings: BasketSettings, fitted: PricingModels, margins: Sequence[Margin], payoff: str
) -> Table:
    """Everything that the price rests on, with defaults and fitted values written out."""
    rows = [("Payoff", payoff)]
    for name, margin in zip(fitted.variables, margins, strict=True):
        values = [
            f"{parameter_name(key)} = {value:.6g}" for key, value in margin.values().items() if isinstance(value, float)
        ]
        text = ", ".join([margin.title, *values])
        if settings.is_black_scholes(name):
            spot, volatility, income = (settings.market(key, name) for key in MARKET)
            text = f"Spot {spot:.10g}, volatility {level(volatility)}, yield {level(income)}"
        rows.append((name, text))
    return model_table(fitted, rows)


def closed_form(
    settings: BasketSettings, variables: Sequence[str], margins: Sequence[Margin], strike: float, copula: Copula
) -> float:
    """The mean payoff by Margrabe's or Stulz's formula, or NaN."""
    distributions, copula = [margin for margin in margins if isinstance(margin, Lognormal)], as_elliptical(copula)
    if not (
        len(distributions) == len(margins) == 2
        and isinstance(copula, Gaussian)
        and max(distribution.sigma for distribution in distributions) < 10
    ):
        return math.nan
    weights, call = settings.weights_of(variables), settings.option == "call"
    first, second = (abs(w) * math.exp(m.mu + m.sigma**2 / 2.0) for w, m in zip(weights, distributions, strict=True))
    deviations, rho = (distributions[0].sigma, distributions[1].sigma), copula.r
    if settings.payoff in ("best_of", "worst_of") and min(weights) > 0:
        return stulz((first, second), deviations, rho, strike, settings.payoff == "best_of", call)
    if settings.payoff in ("spread", "basket") and strike == 0 and weights[0] * weights[1] < 0:
        return margrabe((first, second) if (weights[0] > 0) == call else (second, first), deviations, rho)
    return math.nan


def headline(settings: BasketSettings, prices: Prices, strike: float) -> str:
    what = {"formula": "The payoff", "tranche": f"The {settings.attachment:g}–{settings.detachment:g} tranche"}
    product = what.get(settings.payoff, "")
    if settings.payoff in OPTIONS:
        product = f"The {PAYOFFS[settings.payoff].lower()} {settings.option} struck at {strike:.6g}"
    low, high = (prices.text(prices.extreme(prices.alternatives, sign)) for sign in (-1.0, 1.0))
    worth = f"{product} is worth {prices.text(prices.alternatives[0])}"
    return (
        f"{worth} under every dependence tried" if low == high else f"{worth}, or {low} to {high} with other dependence"
    )


def key_figures(prices: Prices, rows: Callable[[Sequence[Alternative]], list[dict[str, Any]]]) -> tuple[Figure, ...]:
    every = prices.alternatives
    shown = [(each.title, each, "") for each in every if each.role in ("model", "constant")]
    for label, sign in (("Lowest tried", -1.0), ("Highest tried", 1.0)):
        shown.append((label, end := prices.extreme(every, sign), named(end).removeprefix("the ")))
    return tuple(
        estimate_figure(label, row["price"], row["price_se"], note=note)
        for (label, _, note), row in zip(shown, rows([each for _, each, _ in shown]), strict=True)
    )


def curve_chart(
    fitted: PricingModels,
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
