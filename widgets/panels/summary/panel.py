"""The page of a `summary` analysis."""

from PySide6.QtWidgets import QWidget

from core.base.result import Result
from core.study.settings import AnalysisSettings
from widgets.panels.base import AnalysisPanel
from widgets.panels.shared.summary_view import SummaryView


class SummaryPanel(AnalysisPanel[AnalysisSettings]):
    manual_page = "data.md#worked-example"

    def build(self) -> QWidget:
        self.summary = SummaryView(self)
        return self.summary

    def show_result(self, result: Result) -> None:
        self.summary.show_summary(result, self.dataset)


PANEL = SummaryPanel
