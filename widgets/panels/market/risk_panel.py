"""The page of a `market_risk` analysis."""

from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.market_risk import MarketRiskSettings, with_variables
from core.result import Result
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import splitter
from widgets.controls.part_editor import COPULA, PartScope
from widgets.controls.part_lists import MarginsEditor, PartListEditor
from widgets.controls.table_view import ResultView
from widgets.controls.variables import AmountsEditor, VariablePicker
from widgets.panels.base import AnalysisPanel


class RiskPanel(AnalysisPanel[MarketRiskSettings]):
    def build(self) -> QWidget:
        form, jobs = self.form, self.document.jobs
        self.variables = form.add(
            "variables", VariablePicker(), True, lambda names: self.changes_to(with_variables(self.settings, names))
        )
        self.positions = form.add("positions", AmountsEditor(), wide=True)
        form.add("levels")
        self.copulas = form.add("copulas", PartListEditor(COPULA, jobs), wide=True)
        self.margins = form.add("margin", MarginsEditor(jobs), wide=True, changes=dict)
        more = form.more()
        for key in ("scenarios", "seed", "currency", "exact_revaluation"):
            more.add(key)

        self.risk, self.parameters = ResultView("model"), ResultView()
        self.tail, self.histogram = ChartView(), ChartView()
        self.risk.chosen_changed.connect(self._show_chosen)
        tabs = QTabWidget()
        tabs.addTab(self.risk, "VaR and ES")
        tabs.addTab(self.parameters, "Parameters")
        charts = splitter("market charts", (self.tail, 400), (self.histogram, 360))
        return splitter("market", (charts, 270), (tabs, 250), vertical=True)

    def show_settings(self, settings: MarketRiskSettings) -> None:
        scope = PartScope(settings.variables or self.variable_names() or (), can_fit=settings.data is not None)
        self.variables.set_names(self.variable_names())
        self.positions.set_names(scope.variables)
        self.copulas.set_scope(scope)
        self.margins.set_scope(scope, settings.margins)

    def show_result(self, result: Result) -> None:
        self.risk.show_table(result.tables["risk"])
        self.parameters.show_table(result.tables["parameters"])
        self.tail.show_chart(result.charts["tail"])
        self._show_chosen()

    def _show_chosen(self) -> None:
        if self.result and (chosen := self.risk.chosen()):
            self.histogram.show_chart(self.result.charts[f"loss:{chosen[0]}"])
