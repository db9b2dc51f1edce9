"""`operational`: from loss events or expert judgement to diversified capital, by the loss distribution approach."""

import math
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from core.analyses.base import Context, Kind, row_count
from core.analyses.oprisk import tables
from core.analyses.oprisk.cells import CellFit, fit_cells, load_events
from core.analyses.oprisk.charts import distribution_chart, tail_chart
from core.analyses.oprisk.comparing import compare
from core.analyses.oprisk.dependence import Joined, join
from core.analyses.oprisk.diagnostics import candidates, rankings, severity_charts
from core.analyses.oprisk.doubts import cell_notices
from core.analyses.oprisk.editing import FIRST_CELLS, TYPED_CELL, keeping_events, with_dependence
from core.analyses.oprisk.pairs import joint_count_table, pair_table
from core.analyses.oprisk.settings import TOTAL, OperationalSettings
from core.analyses.oprisk.uncertainty import intervals
from core.charts import Chart
from core.copulas import COPULAS
from core.copulas.build import by_name
from core.data.dataset import Dataset
from core.data.preparing import named_tables
from core.errors import InputError
from core.formatting import MISSING, counted, decimals_for, fixed, level, listed, percent, with_error
from core.notices import Notice, Refusal, Remedy, info, warning
from core.operational.bank import Bank
from core.operational.events import proposed_columns
from core.operational.grids import PROMISED
from core.operational.totals import CURVE_TAILS, Capital, Total, total_capital
from core.parts import Part
from core.result import Figure, Result, Table
from core.simulation.weighted import Z95, tail_of

# With fewer simulated years beyond the capital, neither it nor its error means much.
FEW_BEYOND = 50


@dataclass(frozen=True, eq=False)
class Fitted:
    fits: list[CellFit]
    bank: Bank
    notices: tuple[Notice, ...]


class Operational(Kind[OperationalSettings, Fitted]):
    settings = OperationalSettings
    fit_share = 0.15

    def propose(self, name: str | None, dataset: Dataset | None) -> OperationalSettings:
        return self.with_data(OperationalSettings(dependence="sum"), name, dataset)

    def with_data(
        self, settings: OperationalSettings, name: str | None, dataset: Dataset | None
    ) -> OperationalSettings:
        """Cells with a typed frequency stay, unless they are the untouched ones that a new analysis starts with."""
        typed = {key: cell for key, cell in settings.cells.items() if "mean" in settings.frequency_of(key).values}
        if dataset is None:
            return with_dependence(
                settings.changed(data=None, columns={}, cells=typed or FIRST_CELLS, pair=()), settings.dependence
            )
        if name == settings.data:
            return settings
        cells, columns = {} if typed == FIRST_CELLS else typed, proposed_columns(dataset)
        changed = settings.changed(data=name, columns=columns, cells=cells, pair=(), start=None, end=None)
        return changed.changed(**keeping_events(changed, ()))

    def with_copula(
        self, settings: OperationalSettings, copula: Part, variables: tuple[str, ...] | None
    ) -> OperationalSettings:
        """A new analysis gets a typed cell for each variable. Groups that name other variables are dropped."""
        if COPULAS[copula.family].nonparametric:
            raise InputError("A copula made from ranks belongs to its own data. Choose a parametric one.")
        if variables:
            settings = settings.changed(data=None, columns={}, cells=dict.fromkeys(variables, TYPED_CELL))
        else:
            copula = copula.with_values(groups=None)
        dependence = "frequencies" if settings.dependence == "frequencies" else "totals"
        return settings.changed(dependence=dependence, copula=copula, count_correlation=None)

    def is_quick(self, settings: OperationalSettings, dataset: Dataset | None) -> bool:
        files = named_tables(dataset.files) if dataset else []
        groups = [
            len(t[name].labels) or 8
            for key, name in settings.columns.items()
            for t in files
            if key in ("cell", "type") and name in t
        ]
        cells = max(math.prod(groups), len(settings.cells))
        simulated = settings.dependence in ("totals", "frequencies") and settings.copula.family != "comonotone"
        extras = settings.compare or settings.cross_checks or settings.rank or settings.bootstrap
        work = settings.scenarios * cells * (simulated and cells > 1)
        return not extras and cells <= 30 and row_count(dataset) <= 100_000 and work <= 30_000_000

    def fit(self, settings: OperationalSettings, context: Context) -> Fitted:
        events = load_events(settings, context)
        fits = fit_cells(settings, events, context.progress)
        return Fitted(fits, Bank([fit.cell for fit in fits]), tuple(cell_notices(settings, events, fits)))

    def evaluate(self, settings: OperationalSettings, fitted: Fitted, context: Context) -> Result:
        fits, bank, levels = fitted.fits, fitted.bank, sorted(set(settings.levels))
        several = len(fits) > 1
        extras = {
            "compare": 8 * (settings.compare and several),
            "checks": 4 * settings.cross_checks,
            "rank": 4 * settings.rank,
            "bootstrap": settings.bootstrap / 8,
        }
        first = context.part(0.0, 1.0 / (1.0 + sum(extras.values())))
        for value, progress in first.part(0.0, 0.1).progress.each(levels):
            bank.risks(value, progress)
        bank.tables(first.progress.part(0.1, 0.2))
        joined = join(settings, fits, first.part(0.2, 0.25))
        joining = joined.joining
        if not (joining.adds or joining.on_grid) and settings.scenarios * tail_of(levels[-1]) < 1:
            text = f"{settings.scenarios:,} simulated years cannot reach the {level(levels[-1])} level."
            raise Refusal(text, _more_years(levels[-1]))
        # What a long step depends on, so that asking for one more leaves the others as they are.
        key = (
            [fit.cell.written() for fit in fits],
            joining.on,
            joining.copula and joining.copula.part(),
            joining.shocks,
            joining.hits,
            levels,
            settings.scenarios,
            settings.seed,
        )
        total = context.remember(
            ("operational total", key),
            lambda: total_capital(
                bank, joining, levels, settings.scenarios, settings.seed, first.progress.part(0.25, 0.85)
            ),
        )
        result = _result(settings, fitted, joined, total, first.part(0.85, 1.0))
        done = 1.0
        for step, share in extras.items():
            if share:
                context.publish(result)
                part = context.part(done / (1.0 + sum(extras.values())), (done + share) / (1.0 + sum(extras.values())))
                result, done = _extended(step, result, settings, fitted, joined, total.capitals[-1], part), done + share
        return result

    def featured(self, result: Result) -> list[str]:
        return [
            key for key in result.charts if key in ("tail", f"loss:{TOTAL}", "sweep") or key.startswith("severity:")
        ]


def _result(settings: OperationalSettings, fitted: Fitted, joined: Joined, total: Total, context: Context) -> Result:
    fits, bank, capitals, quick = fitted.fits, fitted.bank, total.capitals, context.progress.part(0.0, 0.0)
    names, top, label = [fit.name for fit in fits], capitals[-1], settings.label("Loss")
    risks, mean = bank.risks(top.risk.level, quick), sum(fit.cell.mean for fit in fits)
    found = {"risk": tables.risk_table(fits, bank, capitals, quick)}
    curves = [table.beyond(CURVE_TAILS) for table in bank.tables(quick)]
    if len(fits) > 1:
        found["diversification"] = tables.diversification_table(bank, capitals, context.progress.part(0.0, 0.6))
        found["allocation"] = tables.allocation_table(fits, bank, capitals, quick)
        if matrix := tables.matrix_table(fits, risks):
            found["matrix"] = matrix
        if joined.links_counts or sum(fit.evidence.losses is not None for fit in fits) > 1:
            found["pairs"] = pair_table(settings, fits, joined, context.progress.part(0.6, 1.0))
        if joined.links_counts:
            found["joint_counts"] = joint_count_table(settings, fits, joined)
    found["parameters"] = tables.parameter_table(fits, joined, settings)
    lines = {TOTAL: total.curve}
    if len(fits) > 1 and not joined.joining.adds:
        lines["Basel sum"] = sum(curves[1:], curves[0])
    if len(fits) > 1:
        largest = max(range(len(fits)), key=lambda index: risks[index].var)
        lines[names[largest]] = curves[largest]
    charts = {
        "tail": tail_chart(lines, [capital.risk.level for capital in capitals], label),
        f"loss:{TOTAL}": distribution_chart(TOTAL, total.curve, mean, top.risk, label),
    }
    for fit, curve, risk in zip(fits, curves, risks, strict=True):
        charts[f"loss:{fit.name}"] = distribution_chart(fit.name, curve, fit.cell.mean, risk, label)
    parts: dict[str, Any] = {"variables": names, "cells": {fit.name: fit.cell.written() for fit in fits}}
    if joined.part:
        parts["copulas"] = {joined.part.label: by_name(joined.part, names).written()}
    notices = (*_total_notices(settings, capitals, found), *fitted.notices, *joined.notices)
    return Result(_headline(settings, fits, joined, top), _figures(top, mean, found), found, charts, notices, parts)


def _extended(
    step: str,
    result: Result,
    settings: OperationalSettings,
    fitted: Fitted,
    joined: Joined,
    top: Capital,
    context: Context,
) -> Result:
    """The result with one of the steps that are done on request."""
    fits, bank, progress, own = fitted.fits, fitted.bank, context.progress, top.risk
    found: dict[str, Table] = {}
    charts: dict[str, Chart] = {}
    notices: list[Notice] = []
    figures = result.figures
    if step == "compare":
        found, charts = compare(settings, fits, bank, joined, own, settings.label("Capital"), progress)
    elif step == "checks":
        found["cross_checks"] = tables.cross_check_table(fits, bank.risks(own.level, progress), settings, progress)
    elif step == "rank":
        ranked = [candidates(fit.evidence, own.level, part) for fit, part in progress.each(fits)]
        found = rankings(ranked)
        for fit, each in zip(fits, ranked, strict=True):
            tail, _ = severity_charts(each, [fit.evidence.severity.family], own.level, settings.label("Loss"))
            charts[f"severity:{fit.name}"] = replace(tail, title=f"{tail.title}: {fit.name}")
    else:
        table, notices = intervals(settings, fits, bank, joined.joining, own, progress)
        if table:
            found["intervals"] = table
            low, high = (_rounded(float(table[key][0]), 3) for key in ("low", "high"))
            figures = (
                figures[0],
                Figure("95% interval", f"{low} to {high}", "uncertainty of the parameters"),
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


def _headline(settings: OperationalSettings, fits: list[CellFit], joined: Joined, top: Capital) -> str:
    what = settings.label("Annual operational loss")
    return f"{what}: {fits[0].name}" if len(fits) == 1 else f"{what}: {len(fits)} cells joined by {joined.title}"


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

    figures = [figure(f"{level(risk.level)} capital-at-risk", risk.var, risk.var_se)]
    if "diversification" in found:
        row = {key: float(values[0]) for key, values in found["diversification"].values.items()}
        effect = f"{fixed(100 * row['effect'], 1)}%" if row["sum"] else MISSING
        figures.append(Figure("Diversification", effect, f"from a sum of {_rounded(row['sum'], 5)}"))
    figures.append(figure(f"{level(risk.level)} ES", risk.es, risk.es_se))
    figures.append(
        figure("Expected loss", mean, 0.0)
        if math.isinf(mean)
        else Figure("Expected loss", _rounded(mean), "part of the capital")
    )
    if "diversification" in found:
        figures.append(Figure("Worst case", _rounded(row["worst"], 3), "over all dependence"))
    return tuple(figures)


def _more_years(at_level: float) -> Remedy:
    enough = min(math.ceil(4 * FEW_BEYOND / tail_of(at_level)), 200_000_000)
    return Remedy(f"Simulate {enough:,} years", {"scenarios": enough})


def _total_notices(settings: OperationalSettings, capitals: list[Capital], found: dict[str, Table]) -> list[Notice]:
    notices, risks = [], found["risk"]
    on_grid = (risks["cell"] != TOTAL) | (not capitals[-1].years)
    if (rough := on_grid & (risks["var_se"] > PROMISED * risks["var"])).any():
        worst = percent(float((risks["var_se"][rough] / risks["var"][rough]).max()), 1)
        names = listed(list(dict.fromkeys(risks["cell"][rough].tolist())), 3)
        notices.append(warning(f"Even the finest grid leaves an error of {worst} in the capital of {names}."))
    for capital in capitals:
        at, years = level(capital.risk.level), capital.years
        if years and capital.risk.beyond < FEW_BEYOND:
            text = f"The {at} capital rests on only {counted(capital.risk.beyond, 'simulated year')} beyond it."
            notices.append(warning(text, _more_years(capital.risk.level)))
        if 0 < years < settings.scenarios:
            notices.append(info(f"At {at} the first {years:,} years are used, which keeps memory within bounds."))
    for row in found["diversification"].rows() if "diversification" in found else ():
        if row["var"] - Z95 * (row["var_se"] or 0.0) > row["sum"] * (1.0 + PROMISED):
            text = f"Diversification is negative at {level(row['level'])}: the capital exceeds the sum of the cells. "
            notices.append(warning(text + "With very heavy tails or rare losses, the sum is no upper bound."))
    return notices


KIND = Operational()
