"""`firm_capital`: one figure for the firm, from its market, credit, operational and other risks."""

import math
from collections.abc import Mapping

from core.analyses.firm_capital import tables
from core.analyses.firm_capital.charts import table_charts, tail_chart, top_rows
from core.analyses.firm_capital.edits import with_risks
from core.analyses.firm_capital.evaluate import evaluate_models
from core.analyses.firm_capital.fit import Firm, align
from core.analyses.firm_capital.lines import line_tables
from core.analyses.firm_capital.notices import total_notices
from core.analyses.firm_capital.scenarios import scenario_table
from core.analyses.firm_capital.settings import SOURCES, SUM, FirmSettings, RiskSource
from core.base.formatting import level, percent, short_amount
from core.base.parts import Part
from core.base.result import Figure, Result, Table
from core.books.paths import TOTAL
from core.copulas.build import by_name
from core.data.dataset import Dataset
from core.study.context import Context
from core.study.kind import Kind

PREVIEW = 10_000
"""The scenarios behind the picture while the slider is dragged."""


class FirmCapital(Kind[FirmSettings, Firm]):
    settings = FirmSettings

    def propose(self, name: str | None, dataset: Dataset | None) -> FirmSettings:
        return FirmSettings(copulas=(Part("student", nu=5.0), Part("gaussian")))

    def examining(self, settings: FirmSettings, subjects: Mapping[str, str], selected: str | None) -> FirmSettings:
        """The first analysis of each sort, or the one that the user is on."""
        risks = {}
        for key, sort in SOURCES.items():
            if names := [name for name, own in subjects.items() if own == key]:
                risks[sort.capitalize()] = RiskSource(analysis=selected if selected in names else names[0])
        return settings.changed(**with_risks(settings, risks, subjects))

    def is_quick(self, settings: FirmSettings, dataset: Dataset | None) -> bool:
        return settings.scenarios * len(settings.risks) * len(settings.copulas) <= 30_000_000

    def fit(self, settings: FirmSettings, context: Context) -> Firm:
        return align(settings, context)

    def evaluate(self, settings: FirmSettings, fitted: Firm, context: Context) -> Result:
        run = evaluate_models(settings, fitted, context.part(0.0, 0.8))
        lines, of_lines = line_tables(run)
        scenarios, of_scenarios = scenario_table(run, context.part(0.8, 1.0))
        found = {"risk": tables.risk_table(run), "sources": tables.sources_table(run), **tables.correlation_table(run)}
        found |= {"allocation": tables.allocation_table(run), "bounds": tables.bounds_table(run)}
        found |= tables.headroom_table(run) | tables.bad_years_table(run) | lines | scenarios
        notices = (*total_notices(run), *fitted.notices, *run.dependence.notices, *of_scenarios, *of_lines)
        copulas = {part.label: own for part, own in run.dependence.copulas.items() if own}
        parts = {
            "variables": fitted.names,
            "currency": fitted.currency,
            "sorts": [risk.source.sort for risk in fitted.risks],
            "splits": {risk.name: list(risk.source.splits) for risk in fitted.risks},
            "copulas": {label: by_name(own.part(), fitted.names).written() for label, own in copulas.items()},
        }
        assert run.main.total is not None
        losses = run.main.total.losses.tabulated([each.risk for each in run.main.capitals])
        charts = table_charts(found, fitted.currency) | {"tail": tail_chart(run)}
        summary = summarised(found, fitted.currency, settings.dependence)
        return Result(*summary, found, charts, notices, parts, {TOTAL: losses.written()})

    def preview(self, settings: FirmSettings, fitted: Firm, context: Context) -> dict[str, Table]:
        """The tables behind the first two charts, from few scenarios."""
        run = evaluate_models(settings.changed(scenarios=min(settings.scenarios, PREVIEW)), fitted, context)
        found = {"risk": tables.risk_table(run), "allocation": tables.allocation_table(run)}
        return found | {"bounds": tables.bounds_table(run)} | tables.headroom_table(run)


def _one_in(chance: float, error: float) -> str:
    if chance < 1e-7 or error > 0.5 * chance:
        return "too rare to estimate"
    return f"{percent(chance, 2)} a year" if chance > 0.1 else f"1 year in {float(f'{1 / chance:.2g}'):,.0f}"


def summarised(found: Mapping[str, Table], currency: str, shift: float) -> tuple[str, tuple[Figure, ...]]:
    rows = top_rows(found["risk"])
    own = {key: values[0].item() for key, values in rows.values.items()}
    at, key = level(own["level"]), "capital" if math.isfinite(own["capital"]) else "var"
    name = "Economic capital" if key == "capital" else "VaR"
    moved = f", with dependence shifted by {shift:+.0%}".replace("-", "−") * bool(shift)
    headline = f"{name} at {at} for one year is {f'{currency} {short_amount(own[key])}'.strip()}{moved}"
    error = f"± {short_amount(own[f'{key}_se'], 2)} · " * (own[f"{key}_se"] > 0)
    figures = [Figure(name, short_amount(own[key]), f"{error}{own['title']}")]
    if "headroom" in found:
        funds = {key: values[0].item() for key, values in found["headroom"].values.items()}
        lost, used = (_one_in(funds[f"{each}_chance"], funds[f"{each}_chance_se"]) for each in ("ruin", "headroom"))
        figures.append(
            Figure("Own funds", short_amount(funds["own_funds"]), f"all lost: {lost}" * (funds["own_funds"] > 0))
        )
        figures.append(
            Figure(
                "Headroom",
                short_amount(funds["headroom"]),
                f"used up: {used}" if funds["headroom"] > 0 else "a shortfall",
            )
        )
    if math.isfinite(own["diversification"]):
        added = short_amount(float(rows["capital"][rows["model"] == SUM][0]))
        figures.append(Figure("Diversification", percent(own["diversification"], 2), f"from a sum of {added}"))
    figures.append(Figure(f"{at} ES", short_amount(own["es"]), "mean loss beyond the VaR"))
    figures.append(Figure("Expected loss", short_amount(own["expected_loss"]), "not part of the capital"))
    return headline, tuple(figures)


KIND = FirmCapital()
