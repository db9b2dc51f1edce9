"""Tables and charts of two names: their correlations, their joint survival and the survivor's bond."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.analyses.shared.prices import (
    MODEL,
    PARAMETER,
    SIMULATION_ERROR,
    TAU,
    PricingModels,
    curve_axis,
    curve_layers,
    described,
    model_place,
)
from core.base.arrays import Array
from core.base.charts import Axis, Chart, Layer, Line, Marker
from core.base.formatting import listed
from core.base.progress import Progress
from core.base.result import Column, Table
from core.copulas import Copula
from core.derivatives.alternatives import Alternative
from core.derivatives.default_pair import DefaultPair, QuadraticPair, joint_figures

_TIMES = 10
_STATES = {"both_alive": (False, "Both alive"), "after_default": (True, "Other just defaulted")}


def _with_errors(simulated: bool, *columns: tuple[str, str, str, int]) -> list[Column]:
    """Percentages, each with a column for its error that shows only where something is simulated."""
    return [
        column
        for key, label, help, decimals in columns
        for column in (
            Column(key, label, "percent", help, decimals, f"{key}_se" if simulated else ""),
            Column(f"{key}_se", "±", "percent", SIMULATION_ERROR, decimals, hidden=not simulated),
        )
    ]


def pair_views(
    pair: DefaultPair, places: Sequence[int], fitted: PricingModels, maturity: float, rate: float, progress: Progress
) -> tuple[dict[str, Table], dict[str, Chart]]:
    names, simulated = [fitted.variables[place] for place in places], isinstance(pair, QuadraticPair)

    def copula_of(alternative: Alternative) -> Copula:
        return alternative.copula if alternative.copula.dimension == 2 else alternative.copula.subset(places)

    rows: list[dict[str, Any]] = []
    for each, _ in progress.part(0.0, 0.8).each([*fitted.compared, *fitted.curve]):
        copula = copula_of(each)
        times = dict(zip(("time_correlation", "time_correlation_se"), pair.time_correlation(copula), strict=True))
        rows.append(described(each) | joint_figures(pair, copula, maturity) | times)
    compared, curve, model = rows[: len(fitted.compared)], rows[len(fitted.compared) :], copula_of(fitted.model)
    years = maturity * np.arange(1, _TIMES + 1) / _TIMES
    term = [{"years": t} | joint_figures(pair, model, t) for t, _ in progress.part(0.8, 0.85).each(years.tolist())]
    bonds = _bonds(pair, model, names, years[:-1], maturity, rate, progress.part(0.85, 1.0))

    joint = _with_errors(
        simulated,
        ("default_correlation", "Default\ncorrelation", "The correlation of the two events of default by then.", 2),
        ("joint_survival", "Both\nsurvive", "The chance that neither has defaulted by then.", 3),
        ("joint_default", "Both\ndefault", "The chance that both have defaulted by then.", 4),
    )
    lifetimes = _with_errors(
        simulated or model.nonparametric,
        ("time_correlation", "Survival-time\ncorrelation", "The correlation of the two default times.", 1),
    )
    chances = [
        Column(f"{key}_pd", f"{name}\ndefaults", "percent", "The chance that this name has defaulted by then.")
        for key, name in zip(("first", "second"), names, strict=True)
    ]
    prices = _with_errors(
        simulated, *((key, title, "The price of 1 at maturity.", 3) for key, (_, title) in _STATES.items())
    )
    time = Column("years", "Years", help="The time from today.", decimals=2)
    alone = Column("alone", "Stand-alone", "percent", "The price to someone who ignores the other name.", 3)
    both = listed(names)
    tables = {
        "pair": Table.from_rows(f"{both} at maturity", (*MODEL, *lifetimes, *joint), compared),
        "pair_curve": Table.from_rows(f"{both} against dependence", (PARAMETER, TAU, *lifetimes, *joint), curve),
        "term": Table.from_rows(f"{both} through time", (time, *chances, *joint), term),
        "bonds": Table.from_rows(
            "Zero-coupon prices",
            (Column("name", "Issuer", "text", "The name that owes the bond."), time, alone, *prices),
            bonds,
        ),
    }
    axis, x = curve_axis(fitted.curve)
    layers = [
        *_line(x, curve, "default_correlation", f"Default by year {maturity:g}", 0),
        *_line(x, curve, "time_correlation", "Survival time", 1),
        Marker(model_place(fitted), "The model", colour="muted"),
    ]
    charts = {
        "correlations": Chart(f"Correlations of {both}", axis, Axis("Correlation", "percent"), tuple(layers)),
        "survival": _survival_chart(both, years, term),
    }
    for index, name in enumerate(names):
        charts[f"bond:{index}"] = _bond_chart(name, names[1 - index], [row for row in bonds if row["name"] == name])
    return tables, charts


def _bonds(
    pair: DefaultPair,
    copula: Copula,
    names: Sequence[str],
    years: Array,
    maturity: float,
    rate: float,
    progress: Progress,
) -> list[dict[str, Any]]:
    """A bond that recovers nothing, priced at each time by what is known of the other name."""
    rows = []
    for (survivor, t), _ in progress.each([(survivor, t) for survivor in (0, 1) for t in years.tolist()]):
        discount = np.exp(-rate * (maturity - t))
        end, now = pair.intensities.survival(np.array([maturity, t])).log_p[:, survivor]
        row = {"name": names[survivor], "years": t, "alone": discount * np.exp(end - now) if now > -700 else np.nan}
        for key, (other_defaults, _title) in _STATES.items():
            row[key], row[f"{key}_se"] = discount * np.array(
                pair.survives(copula, survivor, t, maturity, other_defaults)
            )
        rows.append(row)
    return rows


def _line(x: Array, rows: Sequence[dict[str, Any]], key: str, name: str, colour: int) -> list[Layer]:
    values, errors = (np.array([row[each] for row in rows]) for each in (key, f"{key}_se"))
    return curve_layers(x, values, errors, name, colour)


def _survival_chart(both: str, years: Array, term: Sequence[dict[str, Any]]) -> Chart:
    t = np.append(0.0, years)
    first, second, joint = (np.array([row[key] for row in term]) for key in ("first_pd", "second_pd", "joint_survival"))
    layers = (
        Line(t, np.append(1.0, joint), "The model"),
        Line(t, np.append(1.0, (1.0 - first) * (1.0 - second)), "Independent defaults", 1, "dashed"),
        Line(t, np.append(1.0, 1.0 - np.maximum(first, second)), "Upper Fréchet bound", "muted", "dotted"),
    )
    return Chart(f"Joint survival of {both}", Axis("Years"), Axis("Chance that both survive", "percent"), layers)


def _bond_chart(name: str, other: str, rows: Sequence[dict[str, Any]]) -> Chart:
    t = np.array([row["years"] for row in rows])
    layers = (
        *_line(t, rows, "both_alive", f"{other} alive", 0),
        *_line(t, rows, "after_default", f"{other} just defaulted", 3),
        Line(t, np.array([row["alone"] for row in rows]), "Stand-alone", "muted", "dashed"),
    )
    return Chart(f"Zero-coupon bond of {name}", Axis("Years from today"), Axis("Price", "percent"), layers)
