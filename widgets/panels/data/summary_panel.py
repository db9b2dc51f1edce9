"""The page of a `summary` analysis."""

from PySide6.QtWidgets import QWidget

from core.analyses.base import AnalysisSettings
from core.result import Result
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel


class SummaryPanel(AnalysisPanel[AnalysisSettings]):
    def build(self) -> QWidget:
        self.columns = ResultView()
        return self.columns

    def show_result(self, result: Result) -> None:
        self.columns.show_table(result.tables["columns"])
