"""The words and pictures of one portfolio at one level. They read only a result's tables, so any can be shown."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from core.analyses.market.settings import MAIN
from core.charts import Axis, Band, Bars, Chart, Colour, Layer, Points
from core.formatting import level as level_text
from core.formatting import number, percent, with_error
from core.result import Figure, Table

_STANDINGS: tuple[tuple[str, str, Colour], ...] = (
    ("plausible", "Plausible", 0),
    ("reference", "No copula", 1),
    ("rejected", "Rejected", "muted"),
    ("bound", "Bound", 4),
)


def part_of(table: Table, portfolio: str, level: float) -> Table:
    return table.where((table["portfolio"] == portfolio) & (table["level"] == level))


def by_standing(risk: Table) -> Table:
    order = [standing for standing, *_ in _STANDINGS]
    return risk.where(np.argsort([order.index(each) for each in risk["standing"]], kind="stable"))


def _row(table: Table) -> dict[str, Any]:
    return {key: values[0].item() for key, values in table.values.items()}


def summary(
    tables: Mapping[str, Table], words: Mapping[str, str], portfolio: str, level: float
) -> tuple[str, tuple[Figure, ...]]:
    """`words` has the horizon's name, the currency and the name of the model in detail."""
    row = _row(part_of(tables["model_risk"], portfolio, level))

    def amount(value: float) -> str:
        return with_error(value, row["var_se"])[0]

    var, error = with_error(row["var"], row["var_se"])
    whose = f" of {portfolio}" if len(set(tables["model_risk"]["portfolio"])) > 1 else ""
    what = f"{level_text(level)} {words['period']} VaR{whose}"
    outcome = "a loss" if row["var"] >= 0 else "a gain"
    headline = f"{what} is {outcome} of {words['currency']} {amount(abs(row['var']))}".replace("  ", " ")
    es, es_error = with_error(row["es"], row["es_se"])
    figures = [
        Figure(f"VaR: {words['model']}", var, f"± {error} simulation error"),
        Figure("Expected shortfall", es, f"± {es_error}" if math.isfinite(row["es_se"]) else "no standard error"),
    ]
    if row["plausible"] > 1:
        headline += f"; plausible models give {amount(row['low'])} to {amount(row['high'])}"
        detail = f"{percent(row['spread_share'], 2)} of VaR, {row['plausible']:.0f} models"
        if row["spread"] < row["var_se"]:
            detail = f"within the simulation error, {row['plausible']:.0f} models"
        figures.append(Figure("Model risk", amount(row["spread"]), detail))
    else:
        figures.append(Figure("Model risk", number(math.nan), "needs two plausible models"))
    if "uncertainty" in tables:
        ends = _row(part_of(tables["uncertainty"], portfolio, level))
        interval = f"{amount(ends['var_low'])} to {amount(ends['var_high'])}"
        figures.append(Figure("Parameter uncertainty", interval, "90% interval of VaR"))
    saved = row["diversification"]
    detail = f"{percent(saved / row['undiversified'], 2)} of the sum" if row["undiversified"] > 0 else ""
    figures.append(Figure("Diversification", amount(saved), detail))
    return headline, tuple(figures)


def _subject(table: Table) -> str:
    name = table["portfolio"][0]
    return f"{level_text(table['level'][0])} VaR" + ("" if name == MAIN else f" of {name}")


def models_chart(risk: Table, loss_label: str) -> Chart:
    """One dot for each row of a portfolio and level, with the span of the plausible ones shaded."""
    pairs = zip(risk["title"].tolist(), risk["margin_title"].tolist(), strict=True)
    several = len(set(risk["margin"]) - {""}) > 1
    names = np.array([f"{title} · {margin}" if margin and several else title for title, margin in pairs])
    places, var = np.arange(len(risk), dtype=float), risk["var"]
    layers: list[Layer] = []
    if (plausible := var[risk["standing"] == "plausible"]).size > 1:
        span = np.array([plausible.min(), plausible.max()])
        layers.append(Band(span, np.full(2, -0.5), np.full(2, len(risk) - 0.5), "Model risk"))
    for standing, name, colour in _STANDINGS:
        if (rows := risk["standing"] == standing).any():
            layers.append(Points(var[rows], places[rows], name, colour, 8.0, names[rows]))
    across = Axis(f"VaR, {loss_label[0].lower()}{loss_label[1:]}")
    return Chart(
        f"{_subject(risk)} by model",
        across,
        Axis(categories=tuple(names.tolist()), range=(-0.5, len(risk) - 0.5)),
        tuple(layers),
    )


def contributions_chart(table: Table, words: Mapping[str, str], most: int = 12) -> Chart:
    shown = np.sort(np.argsort(-np.abs(table["var"]), kind="stable")[:most])
    places = np.arange(len(shown), dtype=float)
    layers = (
        Bars(places - 0.38, places, table["stand_alone_var"][shown], "Held alone", "muted"),
        Bars(places, places + 0.38, table["var"][shown], "In the portfolio", 0),
    )
    note = f"Under {words['model']}." + (f" The {most} largest of {len(table):,} positions." * (len(table) > most))
    names = Axis(categories=tuple(table["variable"][shown].tolist()))
    return Chart(f"{_subject(table)} by position", names, Axis(words["loss"]), layers, note=note)
