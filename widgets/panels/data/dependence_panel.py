"""The page of a `dependence` analysis."""

from PySide6.QtWidgets import QWidget

from core.analyses.dependence import DependenceSettings
from core.result import Result
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import splitter
from widgets.controls.table_view import ResultView
from widgets.controls.variables import VariablePicker
from widgets.panels.base import AnalysisPanel


class DependencePanel(AnalysisPanel[DependenceSettings]):
    def build(self) -> QWidget:
        self.variables = self.form.add("variables", VariablePicker(), wide=True)
        self.pairs, self.heat_map = ResultView(), ChartView()
        return splitter("dependence", (self.heat_map, 340), (self.pairs, 420))

    def show_settings(self, settings: DependenceSettings) -> None:
        self.variables.set_names(self.variable_names() or ())

    def show_result(self, result: Result) -> None:
        self.pairs.show_table(result.tables["pairs"])
        self.heat_map.show_chart(result.charts["kendall"])
