"""The page of a `summary` analysis."""

from PySide6.QtWidgets import QWidget

from core.analyses.base import AnalysisSettings
from core.result import Result
from widgets.panels.base import AnalysisPanel
from widgets.panels.data.summary_view import SummaryView


class SummaryPanel(AnalysisPanel[AnalysisSettings]):
    def build(self) -> QWidget:
        self.summary = SummaryView(self)
        return self.summary

    def show_result(self, result: Result) -> None:
        self.summary.show_summary(result, self.dataset)
