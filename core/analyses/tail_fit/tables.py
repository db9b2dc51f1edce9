"""The tables and the headline of a `tail_fit` analysis."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.analyses.shared.tails import (
    SIGNS,
    Periods,
    move_column,
    move_value,
    tail_words,
)
from core.analyses.tail_fit.settings import TailFitSettings
from core.base.arrays import Array
from core.base.formatting import level
from core.base.notices import Notice
from core.base.result import Column, Figure, Table
from core.data.sample import Sample
from core.extremes import periods
from core.extremes.tails import Tail, ThresholdTail
from core.extremes.units import Unit

PARAMETERS = (
    Column("variable", "Variable", "text"),
    Column("name", "Parameter", "text"),
    Column("estimate", "Estimate", help="A magnitude in the variable's own units, after the transform."),
    Column("std_error", "Standard error", help="From the observed information."),
)
FITS = (
    Column("variable", "Variable", "text"),
    Column("side", "Side", "text"),
    Column("count", "Peaks", "count", "The block maxima, exceedances or clusters that were fitted."),
    Column("per_year", "Peaks a year", help="The mean number of peaks in a year."),
    Column("threshold", "Threshold", help="The size of move beyond which the GPD is fitted."),
    Column("extremal_index", "Extremal index", help="Clusters for each exceedance: 1 if they come singly."),
    Column("xi", "Shape ξ", help="The shape of the tail. Above 0 it is heavy, and below 0 it has an end.", decimals=3),
    Column("loglik", "Log-likelihood", decimals=2),
)


@dataclass(frozen=True)
class Fitted:
    """`tails` is by variable and side. The side that was not asked for is there if it could be fitted."""

    sample: Sample
    per_year: float
    tails: dict[tuple[str, str], Tail]
    notices: tuple[Notice, ...]


def headline(settings: TailFitSettings, fitted: Fitted, years: float) -> str:
    row = periods.span_text(1, fitted.per_year)
    what = f"The {tail_words(settings.side)} in {row} that is passed {periods.how_often(years)}"
    if settings.block is None:
        return f"{what}, from peaks over a threshold"
    return f"{what}, from the extreme of each {periods.block_text(settings.block, fitted.per_year)}"


def key_figure(scale: Periods, years: Array, confidence: float) -> Figure:
    move, low, high = (scale.unit.text(SIGNS[scale.side] * each[-1]) for each in (scale.level, scale.low, scale.high))
    interval = "no interval" if math.isnan(scale.low[-1]) else f"{low} to {high} ({level(confidence)})"
    return Figure(f"{scale.variable}, {periods.years_text(years[-1])}", move, interval)


def risk_table(tails: dict[str, Tail], units: dict[str, Unit], settings: TailFitSettings) -> Table:
    sign, all_units = SIGNS[settings.side], list(units.values())
    rows = []
    for name, tail in tails.items():
        for each in sorted(set(settings.levels)):
            risk = tail.losses.risk(each)
            var, es = risk.var, risk.es
            shown = {f"{k}_shown": move_value(sign * v, units[name], all_units) for k, v in (("var", var), ("es", es))}
            rows.append({"variable": name, "level": each, "var": var, "es": es, **shown})
    columns = (
        Column("variable", "Variable", "text"),
        Column("level", "Level", "level"),
        Column("var", "VaR as held", hidden=True),
        Column("es", "ES as held", hidden=True),
        move_column("var_shown", "VaR", all_units, "The move in one row that is passed with probability 1 − level."),
        move_column("es_shown", "ES", all_units, "The mean move beyond the VaR; of log returns, the mean log return."),
    )
    return Table.from_rows("VaR and ES", columns, rows)


def parameter_table(tails: dict[str, Tail]) -> Table:
    rows = []
    for name, tail in tails.items():
        errors = [math.nan] * len(tail.values) if tail.covariance is None else np.sqrt(np.diag(tail.covariance))
        for (key, value), error in zip(tail.values.items(), errors, strict=True):
            rows.append({"variable": name, "name": key, "estimate": value, "std_error": error})
    return Table.from_rows("Parameters", PARAMETERS, rows)


def fit_table(fitted: Fitted) -> Table:
    rows: list[dict[str, Any]] = []
    for (name, side), tail in fitted.tails.items():
        rows.append({"variable": name, "side": side, "count": len(tail.peaks), "per_year": tail.per_year})
        rows[-1] |= {"xi": tail.values["xi"], "loglik": tail.fit.log_likelihood}
        if isinstance(tail, ThresholdTail):
            exceedances = tail.share * len(fitted.sample)
            rows[-1] |= {"threshold": tail.threshold, "extremal_index": len(tail.peaks) / exceedances}
    return Table.from_rows("Fits", FITS, rows).compact()
