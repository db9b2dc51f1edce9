"""From the fitted cells and their total to a result."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from core.analyses.operational import tables
from core.analyses.operational.blends import blend_chart, blend_table, three_tails
from core.analyses.operational.charts import distribution_chart, tail_chart
from core.analyses.operational.comparing import compare
from core.analyses.operational.dependence import FittedDependence
from core.analyses.operational.diagnostics import candidates, rankings, severity_charts
from core.analyses.operational.fit import CellFit
from core.analyses.operational.insurance import Relief, insurance_table, relief_notices
from core.analyses.operational.notices import idle_hits, past_year_notices, total_notices
from core.analyses.operational.pairs import joint_count_table, pair_table
from core.analyses.operational.regulatory import standardised_table
from core.analyses.operational.settings import TOTAL, OperationalSettings
from core.analyses.operational.subtotals import subtotal_table
from core.analyses.operational.uncertainty import intervals
from core.base.charts import Chart
from core.base.formatting import MISSING, decimals_for, fixed, level, percent, short_amount, with_error
from core.base.notices import Notice
from core.base.result import Figure, Result, Table
from core.copulas.build import by_name
from core.operational.bank import Bank
from core.operational.events import Events
from core.operational.totals import CURVE_TAILS, Capital
from core.risk.distribution import TabulatedLoss
from core.study.context import Context

# Any nearer, and the gross curve would only hide the net one.
_VISIBLE = 1.05


@dataclass(frozen=True, eq=False)
class Fitted:
    fits: list[CellFit]
    bank: Bank
    notices: tuple[Notice, ...]
    events: Events | None


def main_result(
    settings: OperationalSettings, fitted: Fitted, joined: FittedDependence, relief: Relief, context: Context
) -> Result:
    fits, bank, total, quick = fitted.fits, relief.bank, relief.total, context.progress.part(0.0, 0.0)
    capitals = total.capitals
    names, top, label = [fit.name for fit in fits], capitals[-1], settings.label("Loss")
    risks, mean = bank.risks(top.risk.level, quick), sum(bank.means)
    found = {"risk": tables.risk_table(fits, bank, capitals, quick)}
    curves = [TabulatedLoss.of(CURVE_TAILS, table.upper_quantile(CURVE_TAILS)) for table in bank.tables(quick)]
    if len(fits) > 1:
        found["diversification"] = tables.diversification_table(bank, capitals, context.progress.part(0.0, 0.6))
        found["allocation"] = tables.allocation_table(fits, bank, capitals, quick)
        if matrix := tables.matrix_table(fits, risks):
            found["matrix"] = matrix
        if subtotals := subtotal_table(fits, bank, capitals, quick):
            found["subtotals"] = subtotals
        if joined.links_counts or sum(fit.evidence.losses is not None for fit in fits) > 1:
            found["pairs"] = pair_table(settings, fits, joined, context.progress.part(0.6, 1.0))
        if joined.links_counts:
            found["joint_counts"] = joint_count_table(settings, fits, joined)
    found["parameters"] = tables.parameter_table(fits, joined, settings)
    standardised, of_standardised = standardised_table(settings, fitted.events, top.risk)
    if standardised:
        found["standardised"] = standardised
    lines = {TOTAL: total.losses}
    if relief.gross is not relief.net:
        found["insurance"] = insurance_table(fits, relief, quick)
        if relief.gross.capitals[-1].risk.var > _VISIBLE * top.risk.var:
            lines["Total before insurance"] = relief.gross.losses
    if len(fits) > 1 and not joined.joining.adds:
        lines["Basel sum"] = TabulatedLoss(CURVE_TAILS, np.sum([each.quantiles for each in curves], axis=0))
    if len(fits) > 1:
        largest = max(range(len(fits)), key=lambda index: risks[index].var)
        lines[names[largest]] = curves[largest]
    charts = {
        "tail": tail_chart(lines, [capital.risk.level for capital in capitals], label),
        f"loss:{TOTAL}": distribution_chart(TOTAL, total.losses, mean, top.risk, label),
    }
    for name, curve, own_mean, risk in zip(names, curves, bank.means, risks, strict=True):
        charts[f"loss:{name}"] = distribution_chart(name, curve, own_mean, risk, label)
    if blends := [three_tails(fit, quick) for fit in fits if fit.evidence.has_both]:
        found["blend"] = blend_table(blends)
        charts |= {f"blend:{each.used.name}": blend_chart(each, top.risk.level, label, quick) for each in blends}
    parts: dict[str, Any] = {"variables": names, "cells": {fit.name: fit.cell.written() for fit in fits}}
    if joined.part:
        parts["copulas"] = {joined.part.label: by_name(joined.part, names).written()}
    notices = (
        *past_year_notices(fitted.events, relief.gross.capitals[-1]),
        *total_notices(settings, capitals, found),
        *relief_notices(relief),
        *idle_hits(settings, fits),
        *fitted.notices,
        *joined.notices,
        *of_standardised,
    )
    headline, figures = _headline(settings, fits, joined, top), _figures(top, mean, found)
    return Result(headline, figures, found, charts, notices, parts, {TOTAL: total.losses.written()})


def extended(
    step: str,
    result: Result,
    settings: OperationalSettings,
    fitted: Fitted,
    joined: FittedDependence,
    relief: Relief,
    context: Context,
) -> Result:
    """The result with one of the steps that are done on request."""
    fits, bank, progress, own = fitted.fits, fitted.bank, context.progress, relief.total.capitals[-1].risk
    found: dict[str, Table] = {}
    charts: dict[str, Chart] = {}
    notices: list[Notice] = []
    figures = result.figures
    if step == "compare":
        found, charts = compare(settings, fits, relief, joined, settings.label("VaR"), progress)
    elif step == "checks":
        found["cross_checks"] = tables.cross_check_table(fits, bank.risks(own.level, progress), settings, progress)
    elif step == "rank":
        ranked = [candidates(fit.evidence, own.level, part) for fit, part in progress.each(fits)]
        found = rankings(ranked)
        for fit, each in zip(fits, ranked, strict=True):
            tail, _ = severity_charts(each, [fit.evidence.severity.family], own.level, settings.label("Loss"))
            charts[f"severity:{fit.name}"] = replace(tail, title=f"{tail.title}: {fit.name}")
    else:
        table, notices = intervals(settings, fits, relief, joined.joining, progress)
        if table:
            found["intervals"] = table
            low, high = (_rounded(float(table[key][0]), 3) for key in ("low", "high"))
            figures = (
                figures[0],
                Figure(
                    f"{level(settings.interval_level)} interval", f"{low} to {high}", "uncertainty of the parameters"
                ),
                *figures[1:],
            )
    return replace(
        result,
        figures=figures,
        tables=result.tables | found,
        charts=result.charts | charts,
        notices=(*result.notices, *notices),
    )


def _rounded(value: float, digits: int = 4) -> str:
    return fixed(value, decimals_for(value, digits))


def _headline(settings: OperationalSettings, fits: list[CellFit], joined: FittedDependence, top: Capital) -> str:
    amount = f"{settings.currency} {short_amount(top.risk.var)}".strip()
    how = "with no diversification (the Basel sum)" if joined.joining.adds else f"joined by {joined.title}"
    scope = f", over {len(fits)} cells {how}" * (len(fits) > 1)
    return f"{level(top.risk.level)} one-year VaR is a loss of {amount}{scope}"


def _figures(top: Capital, mean: float, found: dict[str, Table]) -> tuple[Figure, ...]:
    risk = top.risk

    def figure(name: str, value: float, error: float) -> Figure:
        if math.isinf(value):
            return Figure(name, "Infinite", "the tail has no mean")
        if top.years and not error > 0:
            return Figure(name, _rounded(value), "simulated")
        if top.years:
            shown, spread = with_error(value, error)
            return Figure(name, shown, f"± {spread} simulation error")
        share = percent(error / value, 1) if error > 1e-5 * value else "under 0.001%"
        return Figure(name, _rounded(value, 5), f"grid error {share}")

    figures = [figure(f"{level(risk.level)} VaR, held as capital", risk.var, risk.var_se)]
    if "standardised" in found:
        capital, ratio = (float(found["standardised"][key][0]) for key in ("capital", "ratio"))
        figures.append(Figure("Standardised", _rounded(capital), f"the model is {percent(ratio, 2)} of it"))
    if "diversification" in found:
        row = {key: float(values[0]) for key, values in found["diversification"].values.items()}
        effect = f"{fixed(100 * row['effect'], 1)}%" if row["sum"] else MISSING
        figures.append(Figure("Diversification", effect, f"from a Basel sum of {_rounded(row['sum'], 5)}"))
    figures.append(figure(f"{level(risk.level)} ES", risk.es, risk.es_se))
    figures.append(
        figure("Expected loss", mean, 0.0)
        if math.isinf(mean)
        else Figure("Expected loss", _rounded(mean), "part of the capital")
    )
    if "diversification" in found:
        figures.append(Figure("Worst case", _rounded(row["worst"], 3), "under any dependence"))
    return tuple(figures)
