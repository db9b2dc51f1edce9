"""The pictures of the firm's capital. They read only a result's tables, so that a report can draw them in any unit."""

from collections.abc import Mapping

import numpy as np
from msgspec.structs import replace

from core.analyses.firm_capital.evaluate import Evaluation
from core.analyses.firm_capital.settings import INDEPENDENCE, SUM, VARIANCE_COVARIANCE
from core.base.charts import Axis, Bars, Chart, Colour, Layer, Marker
from core.base.formatting import level as level_text
from core.base.formatting import percent
from core.base.money import Money
from core.base.result import Table
from core.books.paths import TOTAL
from core.risk.charts import exceedance_chart, rows_chart, waterfall_steps

_MOST_STEPS = 8


def top_rows(table: Table, model: str | None = None) -> Table:
    """At the highest level, and perhaps under one model."""
    return table.where((table["level"] == table["level"].max()) & (model is None or table["model"] == model))


def _measure(rows: Table) -> tuple[str, str]:
    return ("capital", "Capital") if np.isfinite(rows["capital"]).all() else ("var", "VaR")


def range_chart(tables: Mapping[str, Table], money: Money) -> Chart:
    """From the best case to the worst, with the firm's figure marked by its colour."""
    rows, bounds = top_rows(tables["risk"]), top_rows(tables["bounds"])
    key, name = _measure(rows)
    deducted, models = float(rows["var"][0] - rows[key][0]), rows["model"].tolist()
    order = sorted(
        range(len(rows)), key=lambda at: {INDEPENDENCE: 0, VARIANCE_COVARIANCE: 1, SUM: 3}.get(models[at], 2)
    )
    names = ["Best case", *(str(rows["title"][at]) for at in order), "Worst case"]
    values = [float(bounds["best"][0]) - deducted, *rows[key][order].tolist(), float(bounds["worst"][0]) - deducted]
    colours: list[Colour] = ["muted", *(0 if at == 0 else 5 for at in order), "muted"]
    title = f"{name} from best case to worst"
    chart = rows_chart(title, f"{name} at {level_text(rows['level'][0])}", names, values, colours, money)
    funds = (
        [Marker(float(tables["headroom"]["own_funds"][0]), "Own funds", colour="danger")]
        if "headroom" in tables
        else []
    )
    return Chart(
        chart.title, chart.x, replace(chart.y, range=(-0.5 - len(funds), len(names) - 0.5)), (*chart.layers, *funds)
    )


def waterfall_chart(tables: Mapping[str, Table], money: Money) -> Chart:
    """The stand-alone capitals, the largest first, less diversification."""
    rows = top_rows(tables["allocation"], tables["risk"]["model"][0])
    key, name = _measure(rows)
    order = np.argsort(-rows[f"stand_alone_{key}"], kind="stable")
    names, steps = rows["risk"][order].tolist(), rows[f"stand_alone_{key}"][order]
    if len(names) > _MOST_STEPS:
        names = [*names[: _MOST_STEPS - 1], f"{len(names) - _MOST_STEPS + 1} others"]
        steps = np.append(steps[: _MOST_STEPS - 1], steps[_MOST_STEPS - 1 :].sum())
    total, added = float(rows[key].sum()), float(steps.sum())
    steps, last = np.append(steps, total - added), np.array([len(names) + 1.0])
    alone = np.arange(len(steps)) < len(names)
    layers: list[Layer] = [*waterfall_steps(0.0, steps, 0, [("", 5, alone), ("", 2, ~alone)], money.short, True)]
    layers.append(Bars(last - 0.4, last + 0.4, np.array([total]), "", 0, None, (money.short(total),), True))
    effect = (
        f"{'saves' if total <= added else 'adds'} {percent(abs(1.0 - total / added), 2)}" if added > 0 else "by risk"
    )
    places = Axis(categories=(*names, "Diversification", "The firm"), range=(-0.5, len(names) + 1.5))
    return Chart(f"Diversification {effect}", Axis(money.label(f"{name}"), suffix=money.suffix), places, tuple(layers))


def lines_chart(lines: Table, money: Money) -> Chart:
    rows = lines.where(np.arange(min(len(lines) - 1, 15)))
    title = f"{rows['line'][0]} takes {percent(float(rows['share'][0]), 2)} of the capital"
    label = "Capital"
    return rows_chart(title, label, rows["line"].tolist(), rows["capital"].tolist(), [0] * len(rows), money)


def scenarios_chart(tables: Mapping[str, Table], money: Money) -> Chart:
    """The worst ten, each split by risk. Gains are stacked to the left."""
    table = tables["scenarios"]
    rows = table.where(np.flatnonzero(np.isfinite(table["total"]))[:10])
    places, (gains, losses) = np.arange(float(len(rows))), np.zeros((2, len(rows)))
    layers: list[Layer] = []
    for key, colour in (("market", 0), ("credit", 1), ("operational", 2)):
        base = np.where(rows[key] < 0, gains, losses)
        layers += [Bars(places - 0.35, places + 0.35, base + rows[key], key.capitalize(), colour, base, (), True)]
        gains, losses = gains + np.minimum(rows[key], 0.0), losses + np.maximum(rows[key], 0.0)
    layers.append(
        Bars(
            places - 0.35,
            places + 0.35,
            losses,
            "",
            "muted",
            losses,
            tuple(map(money.short, rows["total"].tolist())),
            True,
        )
    )
    title = "Loss in each scenario"
    if "headroom" in tables and len(rows) and (room := float(tables["headroom"]["headroom"][0])) > 0:
        layers.append(Marker(room, "Headroom", colour="danger"))
        title = f"The worst scenario takes {percent(float(rows['total'][0]) / room, 2)} of the headroom"
    names = Axis(
        categories=tuple(rows["scenario"].tolist()),
        range=(-0.5 - 0.6 * isinstance(layers[-1], Marker), max(len(rows), 1) - 0.5),
    )
    return Chart(title, Axis(money.label("Loss"), suffix=money.suffix), names, tuple(layers))


def table_charts(tables: Mapping[str, Table], money: Money) -> dict[str, Chart]:
    charts = {"range": range_chart(tables, money), "waterfall": waterfall_chart(tables, money)}
    charts |= {"lines": lines_chart(tables["lines"], money)} if "lines" in tables else {}
    return charts | ({"scenarios": scenarios_chart(tables, money)} if "scenarios" in tables else {})


def tail_chart(run: Evaluation) -> Chart:
    """The total, and the five risks with the largest VaR."""
    assert run.main.total is not None
    least = (1.0 - run.level) / 10.0
    largest = sorted(run.firm.risks, key=lambda risk: -risk.curve.risk(run.level).var)[:5]
    curves = {TOTAL: run.main.total.losses.exceedance_curve(least)}
    curves |= {risk.name + " " * (risk.name == TOTAL): risk.curve.exceedance_curve(least) for risk in largest}
    return exceedance_chart(
        curves, (run.level,), run.firm.label("Loss in a year"), "The tails of the total and its risks"
    )
