"""The page of a `valuation` analysis, which puts a book's values into reports and saved results."""

from PySide6.QtWidgets import QWidget

from core.analyses.valuation.kind import ValuationSettings
from core.base.result import Result
from widgets.panels.base import AnalysisPanel
from widgets.panels.shared.desk_view import ValuationView


class ValuationPanel(AnalysisPanel[ValuationSettings]):
    manual_page = "books.md#values-and-sensitivities"
    only_books = True

    def build(self) -> QWidget:
        self.view = ValuationView()
        self.view.desks.tree.export_requested.connect(self.export_table)
        return self.view

    def show_result(self, result: Result) -> None:
        self.view.show_result(result)


PANEL = ValuationPanel
