"""The page of a `copula_fit` analysis: the ranking beside a picture of the dependence."""

from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.comparison.settings import CopulaFitSettings
from core.result import Result
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import splitter
from widgets.controls.part_editor import COPULA, PartScope
from widgets.controls.part_lists import PartListEditor
from widgets.controls.table_view import ResultView
from widgets.controls.variables import VariablePicker
from widgets.panels.base import AnalysisPanel


class ComparisonPanel(AnalysisPanel[CopulaFitSettings]):
    action = "Compare"

    def build(self) -> QWidget:
        self.variables = self.form.add("variables", VariablePicker(), wide=True)
        self.copulas = self.form.add("copulas", PartListEditor(COPULA, self.document.jobs), wide=True)
        self.ranking, self.parameters, self.scatter = ResultView("model"), ResultView(), ChartView()
        tabs = QTabWidget()
        tabs.addTab(self.ranking, "Ranking")
        tabs.addTab(self.parameters, "Parameters")
        return splitter("comparison", (tabs, 420), (self.scatter, 340))

    def show_settings(self, settings: CopulaFitSettings) -> None:
        self.variables.set_names(self.variable_names() or ())
        self.copulas.set_scope(PartScope(settings.variables or self.variable_names() or ()))

    def show_result(self, result: Result) -> None:
        self.ranking.show_table(result.tables["fits"])
        self.parameters.show_table(result.tables["parameters"])
        self.scatter.show_chart(result.charts.get("scatter"))
