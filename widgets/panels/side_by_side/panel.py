"""The page of a `side_by_side`."""

from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.side_by_side.settings import SideBySideSettings
from core.base.result import Result
from core.validation.subjects import subjects
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import splitter
from widgets.controls.fields import Choice
from widgets.controls.table_view import ResultView
from widgets.panels.shared.explained import ExplainedPanel


class SideBySidePanel(ExplainedPanel[SideBySideSettings]):
    manual_page = "validation.md#reproducing-and-comparing"
    purpose = (
        "Choose two analyses of one kind to list the settings and figures that differ. To try a change, duplicate an "
        "analysis and edit the copy."
    )
    action = "Compare"
    uses_data = False

    def build(self) -> QWidget:
        self.first, self.second = self.form.add("first", Choice()), self.form.add("second", Choice())
        self.changed_settings, self.changed_figures, self.causes, self.chart = (
            ResultView(),
            ResultView(),
            ResultView(),
            ChartView(),
        )
        self.tabs = QTabWidget()
        self.tabs.addTab(self.changed_figures, "Figures that differ")
        self.tabs.addTab(splitter("attribution", (self.causes, 420), (self.chart, 330)), "Why")
        return splitter("side by side", (self.changed_settings, 140), (self.tabs, 380), vertical=True)

    def show_settings(self, settings: SideBySideSettings) -> None:
        offered = subjects(self.document.study)
        kind = offered[settings.first].kind if settings.first in offered else None
        self.first.set_choices((name, name) for name in offered)
        self.second.set_choices(
            (name, name) for name, each in offered.items() if each.kind == kind or name == settings.second
        )

    def show_result(self, result: Result) -> None:
        self.changed_settings.show_table(result.tables["settings"])
        self.changed_figures.show_table(result.tables["figures"])
        self.tabs.setTabVisible(1, "attribution" in result.tables)
        if "attribution" in result.tables:
            self.causes.show_table(result.tables["attribution"])
            self.chart.show_chart(result.charts["attribution"])


PANEL = SideBySidePanel
