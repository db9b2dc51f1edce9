"""The words and pictures of one portfolio at one level. They read only a result's tables, so any can be shown."""

import math
from collections.abc import Mapping

import numpy as np

from core.base.charts import Axis, Band, Bars, Chart, Colour, Layer, Marker, Points
from core.base.formatting import level as level_text
from core.base.formatting import number, percent, with_error
from core.base.result import Column, Figure, Table
from core.books.paths import TOTAL, parent_of
from core.data.sample import Sample
from core.data.table import date_text
from core.risk.charts import waterfall_steps
from core.risk.positions import MAIN
from core.study.key_figures import first_row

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


def summary(
    tables: Mapping[str, Table], words: Mapping[str, str], portfolio: str, level: float
) -> tuple[str, tuple[Figure, ...]]:
    """`words` has the horizon's name, the currency, the headline model's name, and any valuation date and window."""
    row = first_row(part_of(tables["model_risk"], portfolio, level))
    simulated = row["var_se"] != 0

    def amount(value: float) -> str:
        return with_error(value, row["var_se"])[0] if simulated else number(value)

    var, error = with_error(row["var"], row["var_se"]) if simulated else (number(row["var"]), "")
    es, es_error = with_error(row["es"], row["es_se"]) if simulated else (number(row["es"]), "")
    whose = f" of {portfolio}" if len(set(tables["model_risk"]["portfolio"])) > 1 else ""
    what = f"{level_text(level)} {words['period']} VaR{whose}"
    outcome = "a loss" if row["var"] >= 0 else "a gain"
    headline = f"{what} is {outcome} of {words['currency']} {amount(abs(row['var']))}".replace("  ", " ")
    headline += f" (ES {es})" * (not math.isnan(row["es"]))
    headline += f", valued on {words['date']}" if words.get("date") else ""
    headline += f", over {words['window']}" if words.get("window") else ""
    es_detail = f"± {es_error}" if math.isfinite(row["es_se"]) else "no standard error"
    figures = [
        Figure(f"VaR: {words['model']}", var, f"± {error} simulation error" if simulated else "nothing is simulated"),
        Figure("Expected shortfall", es, es_detail if simulated else "mean loss beyond the VaR"),
    ]
    # A result of Cotail 0.1 has only the range of the copula models.
    count, low, high = (
        row.get(new, row[old]) for new, old in (("methods", "plausible"), ("all_low", "low"), ("all_high", "high"))
    )
    if count > 1:
        detail = f"ES {amount(row['all_es_low'])} to {amount(row['all_es_high'])}, " if "all_es_low" in row else ""
        detail = "within the simulation error, " if high - low < row["var_se"] else detail
        figures.append(Figure("Model risk in VaR", f"{amount(low)} to {amount(high)}", f"{detail}{count:.0f} models"))
    else:
        figures.append(Figure("Model risk", number(math.nan), "needs two plausible models"))
    if "uncertainty" in tables:
        ends = first_row(part_of(tables["uncertainty"], portfolio, level))
        interval = f"{amount(ends['var_low'])} to {amount(ends['var_high'])}"
        figures.append(Figure("Parameter uncertainty", interval, f"{words.get('interval', '90%')} interval of VaR"))
    saved = row["diversification"]
    detail = f"{percent(saved / row['undiversified'], 2)} of the stand-alone VaRs" if row["undiversified"] > 0 else ""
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
        layers.append(Band(span, np.full(2, -0.5), np.full(2, len(risk) - 0.5), "Range of the plausible"))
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
    note = f"Under {words['model']}." + (f" The {most} largest of {len(table):,}." * (len(table) > most))
    return _parts_chart(
        f"{_subject(table)} by {words.get('part', 'position')}", table.where(shown), "variable", words, note
    )


def _parts_chart(title: str, table: Table, key: str, words: Mapping[str, str], note: str) -> Chart:
    """Side by side, only a few bars leave room for their names. More parts get a row each."""
    places, names = np.arange(len(table), dtype=float), table[key]
    series: list[tuple[str, str, Colour]] = [("stand_alone_var", "Stand-alone", "muted"), ("var", "Contribution", 0)]
    limited = ~np.isnan(table.values.get("limit", places * np.nan))
    if len(table) <= 4 and not limited.any():
        bars = (
            Bars(places + shift, places + shift + 0.38, table[column], name, colour)
            for shift, (column, name, colour) in zip((-0.38, 0.0), series, strict=True)
        )
        return Chart(title, Axis(categories=tuple(names.tolist())), Axis(words["loss"]), tuple(bars), note=note)
    series += [("limit", "Limit", "danger")] if limited.any() else []
    dots = (Points(table[column], places, name, colour, 8.0, names) for column, name, colour in series)
    rows = Axis(categories=tuple(names.tolist()), range=(-0.5, len(table) - 0.5))
    return Chart(title, Axis(words["loss"]), rows, (Marker(0.0, colour="muted", dash="solid"), *dots), note=note)


def window_table(sample: Sample) -> Table:
    columns = (
        Column("first_date", "From", "text"),
        Column("last_date", "To", "text"),
        Column("rows", "Moves", "count", "The number of past moves in the estimation window."),
    )
    dated = sample.dates is not None and not np.isnat(sample.dates).any()
    first, last = map(date_text, sample.dates[[0, -1]]) if dated and sample.dates is not None else ("", "")
    return Table.from_rows(
        "Estimation window", columns, [{"first_date": first, "last_date": last, "rows": len(sample)}]
    )


def desks_chart(desks: Table, level: float, words: Mapping[str, str], most: int = 12) -> Chart:
    """The desks at the top of the tree."""
    top = desks.where(
        (desks["level"] == level) & np.array([parent_of(name) == TOTAL for name in desks["desk"].tolist()])
    )
    top = top.where(np.sort(np.argsort(-np.abs(top["var"]), kind="stable")[:most]))
    return _parts_chart(f"{level_text(level)} VaR by desk", top, "desk", words, f"Under {words['model']}.")


def change_chart(change: Table, level: float, words: Mapping[str, str], figure: str = "var") -> Chart:
    """A waterfall from the earlier book's figure to today's."""
    own = change.where(change["level"] == level)
    before, steps = float(own[f"{figure}_before"][-1]), own[figure][:-1]
    outer, after = np.array([0.0, len(steps) + 1.0]), before + float(steps.sum())
    groups = [("Adds risk", 3, steps >= 0), ("Takes risk away", 2, steps < 0)]
    layers: list[Layer] = [Bars(outer - 0.4, outer + 0.4, np.array([before, after]), "", "muted")]
    layers += waterfall_steps(before, steps, 1, groups, lambda step: "+" * (step > 0) + number(step))
    name = "VaR" if figure == "var" else "ES"
    title = f"{level_text(level)} {name} went from {number(before)} to {number(after)}"
    names = ("Before", *own["title"][:-1].tolist(), "Now")
    return Chart(title, Axis(categories=names), Axis(words["loss"]), tuple(layers))


def what_if_figures(what_if: Table, level: float) -> list[Figure]:
    row, figures = first_row(what_if.where(what_if["level"] == level)), []
    for key, name in (("var", "VaR"), ("es", "ES")):
        before, change = row[f"{key}_before"], row[f"{key}_change"]
        share = f" ({percent(abs(change) / before, 2)})" if before > 0 else ""
        detail = f"{'up' if change > 0 else 'down'} {number(abs(change))}{share} from {number(before)}"
        figures.append(
            Figure(f"{name} with the trades", number(row[f"{key}_after"]), detail if change else "unchanged")
        )
    return figures
