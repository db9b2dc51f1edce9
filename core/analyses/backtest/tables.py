"""The tables and the headline of a `backtest` analysis."""

from typing import Any

import numpy as np

from core.analyses.backtest.record import Record
from core.base.arrays import Array
from core.base.charts import Axis, Chart, Layer, Line, Points
from core.base.formatting import counted, fixed, listed
from core.base.formatting import level as level_text
from core.base.result import Column, Figure, Table
from core.base.verdicts import verdict
from core.market import backtests

SIZE = 0.05
# Five tests at 5% would fail a true model too often.
STRICTER_SIZE = 0.01
TESTS = (
    Column("model", "Model", "text", hidden=True),
    Column("title", "Model", "text"),
    Column("level", "Level", "level"),
    Column("rank", "Rank", "count", "By quantile loss.", hidden=True),
    Column("days", "Days", "count", "The number of days that were tested.", hidden=True),
    Column("exceptions", "Exceptions", "count", "Days on which the loss was above the VaR."),
    Column("expected", "Expected", decimals=1, hidden=True),
    Column("zone", "Zone", "text", "The Basel traffic light for the last 250 days.", graded=True),
    Column("recent_exceptions", "Last 250", "count", hidden=True),
    Column("worst_zone", "Worst zone", "text", "The zone of the worst 250 days in a row.", graded=True),
    Column("kupiec", "Kupiec statistic", hidden=True),
    Column(
        "kupiec_p", "Kupiec p", "p_value", "The p-value of Kupiec's test that the number of exceptions suits the level."
    ),
    Column("independence", "Independence statistic", hidden=True),
    Column(
        "independence_p",
        "Independence p",
        "p_value",
        "The p-value of Christoffersen's test that exceptions do not come on consecutive days.",
    ),
    Column(
        "conditional_p", "Both", "p_value", "Christoffersen's p-value for number and clusters together.", hidden=True
    ),
    Column("es_z", "Z₂", help="Acerbi and Székely's statistic. Below 0, ES was too low.", decimals=2, hidden=True),
    Column("es_p", "ES test p", "p_value", "Acerbi and Székely's one-sided p-value that ES was too low."),
    Column(
        "quantile_loss",
        "Quantile loss",
        "amount",
        "A score of the VaR forecasts, which ranks the models. Lower is better.",
    ),
    Column(
        "verdict",
        "Verdict of three tests",
        "text",
        "Number, days in a row and ES, each at 5%.",
        graded=True,
        hidden=True,
    ),
    Column(
        "duration_p",
        "Duration p",
        "p_value",
        "The p-value of Christoffersen and Pelletier's test of the times between exceptions.",
    ),
    Column("dq_p", "DQ p by χ²", "p_value", hidden=True),
    Column(
        "dq_simulated_p",
        "DQ p",
        "p_value",
        "The p-value of the dynamic quantile test, of whether exceptions could be predicted. A small one is simulated.",
    ),
    Column("plus_factor", "Plus factor", help="What Basel adds to the multiplier of 3, at 99%.", decimals=2),
    Column(
        "overall",
        "Verdict",
        "text",
        "Whether the model passes. The duration and DQ tests are read at 1%, and the others at 5%.",
        graded=True,
    ),
)
ATTRIBUTION = (
    Column("days", "Days", "count", "The number of days that were tested."),
    Column(
        "spearman",
        "Spearman correlation",
        help="The rank correlation of the two P&Ls. It is green above 0.8, and red below 0.7.",
        decimals=3,
    ),
    Column(
        "ks",
        "Kolmogorov–Smirnov distance",
        help="The widest gap between the distributions of the two P&Ls. It is green below 0.09, and red above 0.12.",
        decimals=3,
    ),
    Column("zone", "Zone", "text", "The Basel traffic light of the two tests together.", graded=True),
)
FORECASTS = (
    Column("model", "Model", "text", hidden=True),
    Column("level", "Level", "level", hidden=True),
    Column("date", "Date", "text"),
    Column("day", "Day", "count", "The number of the day, counted from the first day tested."),
    Column("loss", "Loss", "amount"),
    Column("var", "VaR", "amount"),
    Column("es", "ES", "amount"),
    Column("exception", "Exception", "count", hidden=True),
)


def test_row(losses: Array, figures: Array, level: float, seed: int) -> dict[str, Any]:
    var, es = figures.T
    exceptions, days = losses > var, len(losses)
    year = min(days, backtests.BASEL_DAYS)
    count, clusters = backtests.kupiec(exceptions, level), backtests.independence(exceptions)
    shortfall = backtests.acerbi_szekely(losses, var, es, level, seed)
    expected, recent = days * (1.0 - level), int(exceptions[-year:].sum())
    faults = (
        ("too many" if exceptions.sum() > expected else "too few", count),
        ("clustered", clusters),
        ("ES too low", shortfall),
    )
    spells, dynamic = backtests.duration_test(exceptions), backtests.dynamic_quantile(exceptions, var, level)
    simulated = backtests.dynamic_quantile_p(dynamic, var, level, seed)
    failed = [text for text, outcome in faults if outcome.p_value < SIZE]
    spacing = "too regular" if backtests.weibull_spells(exceptions)[0] > 1.0 else "clustered"
    more = [spacing] * (spells.p_value < STRICTER_SIZE) + ["predictable"] * (simulated < STRICTER_SIZE)
    return {
        "level": level, "days": days, "exceptions": exceptions.sum(), "expected": expected,
        "zone": backtests.traffic_light(recent, year, level), "recent_exceptions": recent,
        "worst_zone": backtests.traffic_light(backtests.worst_year(exceptions), year, level),
        "kupiec": count.statistic, "kupiec_p": count.p_value,
        "independence": clusters.statistic, "independence_p": clusters.p_value,
        "conditional_p": backtests.conditional_coverage(exceptions, level).p_value,
        "es_z": shortfall.statistic, "es_p": shortfall.p_value,
        "quantile_loss": backtests.quantile_loss(losses, var, level),
        "verdict": ", ".join(failed) or "holds", "overall": ", ".join(dict.fromkeys(failed + more)) or "holds",
        "duration_p": spells.p_value, "dq_p": dynamic.p_value, "dq_simulated_p": simulated,
        "plus_factor": backtests.plus_factor(recent, year, level),
    }  # fmt: skip


def headline(rows: list[dict[str, Any]], unit: str) -> str:
    held = [row["title"] for row in rows if row["overall"] == "holds"]
    what = f"{level_text(rows[0]['level'])} one-{unit} VaR over {counted(rows[0]['days'], unit)}"
    if len(rows) == 1:
        return (
            f"{rows[0]['title']} holds as a {what}"
            if held
            else f"{rows[0]['title']} fails as a {what}: {rows[0]['overall']}"
        )
    if len(held) in (0, len(rows)):
        if len(rows) == 2:
            return f"{what}: {'both models hold' if held else 'neither model holds'}"
        return f"{what}: {'all' if held else 'none of the'} {len(rows)} models {'hold' if held else 'holds'}"
    failed = counted(len(rows) - len(held), "model")
    return f"{what}: {listed(held, 3)} {'hold' if len(held) > 1 else 'holds'}; {failed} failed"


def key_figures(best: dict[str, Any], unit: str, title: str) -> tuple[Figure, ...]:
    recent = f"{best['recent_exceptions']} in the last {min(best['days'], backtests.BASEL_DAYS)} {unit}s"
    return (
        Figure(title, best["title"], verdict(best["overall"]).label),
        Figure("Exceptions", f"{best['exceptions']:,}", f"{fixed(best['expected'], 1)} expected"),
        Figure("Basel zone", verdict(best["zone"]).label.capitalize(), recent),
        *[Figure("Plus factor", fixed(best["plus_factor"], 2), "added to Basel's 3")] * (best["plus_factor"] >= 0),
    )


def forecast_table(record: Record, series: dict[tuple[str, float], Array]) -> Table:
    days, copies = len(record.losses), len(series)
    dates = np.full(days, "") if record.dates is None else np.datetime_as_string(record.dates, "D")
    figures, losses = np.vstack(list(series.values())), np.tile(record.losses, copies)
    values = {
        "model": np.repeat([key for key, _ in series], days),
        "level": np.repeat([level for _, level in series], days),
        "date": np.tile(dates, copies),
        "day": np.tile(np.arange(1, days + 1), copies),
        "loss": losses,
        "var": figures[:, 0],
        "es": figures[:, 1],
        "exception": losses > figures[:, 0],
    }
    return Table.of("Forecasts", FORECASTS, values)


def exception_table(record: Record, forecasts: Table) -> Table:
    found = forecasts.where(forecasts["exception"] > 0)
    days, places = np.unique(found["day"].astype(int) - 1, return_inverse=True)
    more = {"excess": found["loss"] - found["var"], "cause": np.array(record.causes(days), str)[places]}
    columns = (
        *FORECASTS[:-1],
        Column("excess", "Beyond VaR", "amount", "The amount by which the loss exceeded the VaR."),
        Column("cause", "Mostly from", "text"),
    )
    return Table.of("Exceptions", columns, found.values | more)


def attribution_result(both: Array, currency: str) -> tuple[str, Figure, Table, Chart]:
    spearman, distance, zone = backtests.attribution_test(*both)
    row = {"days": both.shape[1], "spearman": spearman, "ks": distance, "zone": zone}
    detail, unit = f"Spearman {fixed(spearman, 3)}, KS {fixed(distance, 3)}", f" in {currency}" * bool(currency)
    ends = np.array([both.min(), both.max()])
    layers = (Line(ends, ends, "Equal", "muted", "dashed", 1.0), Points(both[0], both[1], "Days", 0, 5.0))
    headline = f"The P&L attribution test is {zone}: {detail}"
    chart = Chart(headline, Axis(f"Hypothetical P&L{unit}"), Axis(f"Risk-theoretical P&L{unit}"), layers)
    return (
        headline,
        Figure("P&L attribution", zone.capitalize(), detail),
        Table.from_rows("P&L attribution", ATTRIBUTION, [row]),
        chart,
    )


def forecast_chart(record: Record, key: str, level: float, figures: Array, currency: str) -> Chart:
    """Drawn as a desk sees it: gains up, and the forecasts as a floor."""
    dated = record.dates is not None and not np.isnat(record.dates).any()
    x = record.dates.astype(float) if dated and record.dates is not None else np.arange(1.0, len(figures) + 1)
    gain, hit = -record.losses, record.losses > figures[:, 0]
    layers: list[Layer] = [
        Points(x[~hit], gain[~hit], "P&L", "muted", 3.0),
        Line(x, -figures[:, 0], "VaR", 0, width=1.5),
    ]
    if np.isfinite(figures[:, 1]).all():
        layers.append(Line(x, -figures[:, 1], "ES", 1, width=1.0))
    layers.append(Points(x[hit], gain[hit], "Exception", "danger", 7.0))
    axes = Axis("Date", "date") if dated else Axis("Day"), Axis(f"P&L in {currency}" if currency else "P&L")
    return Chart(
        f"{record.titles[key]} at {level_text(level)}: {counted(int(hit.sum()), 'exception')}", *axes, tuple(layers)
    )
