"""`firm_capital`: one figure for the firm, from its market, credit, operational and other risks."""

from collections.abc import Mapping

from core.analyses.firm_capital import tables
from core.analyses.firm_capital.charts import table_charts, tail_chart
from core.analyses.firm_capital.edits import with_risks
from core.analyses.firm_capital.evaluate import evaluate_models
from core.analyses.firm_capital.fit import Firm, align
from core.analyses.firm_capital.lines import line_tables
from core.analyses.firm_capital.notices import total_notices
from core.analyses.firm_capital.scenarios import scenario_table
from core.analyses.firm_capital.settings import SOURCES, FirmSettings, RiskSource
from core.analyses.firm_capital.summary import summarised
from core.base.money import Money
from core.base.parts import Part
from core.base.result import Result, Table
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
        charts = table_charts(found, Money(fitted.currency)) | {"tail": tail_chart(run)}
        summary = summarised(found, fitted.currency, settings.dependence)
        return Result(*summary, found, charts, notices, parts, {TOTAL: losses.written()})

    def preview(self, settings: FirmSettings, fitted: Firm, context: Context) -> dict[str, Table]:
        """The tables behind the first two charts, from few scenarios."""
        run = evaluate_models(settings.changed(scenarios=min(settings.scenarios, PREVIEW)), fitted, context)
        found = {"risk": tables.risk_table(run), "allocation": tables.allocation_table(run)}
        return found | {"bounds": tables.bounds_table(run)} | tables.headroom_table(run)


KIND = FirmCapital()
