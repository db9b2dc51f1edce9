"""The page of a `copula_explorer` analysis."""

from typing import Any

from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.copula_explorer.kind import KIND, set_by_tau, with_equal_tau
from core.analyses.copula_explorer.settings import VARIABLES, ExplorerSettings
from core.base.errors import InputError
from core.base.result import Result
from core.study.context import Context
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, holding, row
from widgets.controls.part_editor import COPULA, PartEditor, PartScope
from widgets.controls.part_lists import MarginsEditor
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel

VIEWS = {
    "density": "Samples and contours",
    "square": "Without margins",
    "tail": "Tails",
    "limit": "Extreme value limit",
}


class ExplorerPanel(AnalysisPanel[ExplorerSettings]):
    manual_page = "explorer.md"

    def build(self) -> QWidget:
        form, jobs = self.form, self.document.jobs
        form.set_row_visible(self.data_choice, False)
        self.first = form.add("copula", PartEditor(COPULA, jobs), wide=True)
        self.second = form.add("second", PartEditor(COPULA, jobs), wide=True)
        form.add("equal_tau", changes=lambda equal: with_equal_tau(self.settings, equal))
        form.add_widget(holding(row(button("Swap the two", self._swap, "link"), None)))
        self.margins = form.add("margin", MarginsEditor(jobs), wide=True, changes=dict)
        more = form.more()
        for key in ("tail", "points", "seed"):
            more.add(key)
        self.first.previewed.connect(lambda part: self._preview({"copula": part}))
        self.second.previewed.connect(lambda part: self._preview({"second": part}))
        self.margins.previewed.connect(self._preview)
        for editor in (self.first, self.second, self.margins.editor):
            editor.settled.connect(self._end_drag)
        self._wanted: dict[str, Any] | None = None
        self._drawing = False
        self._frame: Result | None = None

        self.charts = {f"{view}:{index}": ChartView() for view in VIEWS for index in (0, 1)}
        tabs = QTabWidget()
        for view, title in VIEWS.items():
            tabs.addTab(holding(row(self.charts[f"{view}:0"], self.charts[f"{view}:1"], spacing=16)), title)
        self.measures = ResultView()
        return holding(column(tabs, self.measures, grow=tabs))

    def show_settings(self, settings: ExplorerSettings) -> None:
        self._stop_preview()
        scope = PartScope(VARIABLES, can_fit=False, sliders=True)
        tied = (set_by_tau(settings.second), "tau") if settings.equal_tau else ()
        self.first.set_scope(scope)
        self.second.set_scope(PartScope(VARIABLES, can_fit=False, sliders=True, hidden=tied))
        self.margins.set_scope(scope, settings.margins)

    def headline_of(self, result: Result) -> str:
        """The last frame of a drag stays until the study's own result replaces it."""
        return (self._frame if self._frame and result is self.result else result).headline

    def show_result(self, result: Result) -> None:
        self._frame = None
        self.measures.show_table(result.tables["measures"])
        self.measures.fit_height(2)
        for key, view in self.charts.items():
            view.show_chart(result.charts.get(key))

    def _swap(self) -> None:
        free = (
            self.settings.changed(**with_equal_tau(self.settings, False)) if self.settings.equal_tau else self.settings
        )
        self.change("swap the copulas", {"copula": free.second, "second": free.copula})

    def _preview(self, changes: dict[str, Any]) -> None:
        """Frames are drawn one at a time, each from the latest place of the slider."""
        self._wanted = changes
        if not self._drawing:
            self._draw_next()

    def _draw_next(self) -> None:
        changes, self._wanted = self._wanted, None
        self._drawing = changes is not None
        if changes is None:
            return
        settings = self.settings

        def work(context: Context) -> Result | None:
            try:
                moved = settings.changed(**changes)
                return KIND.evaluate(moved, KIND.fit(moved, context), context, quick=True)
            except InputError:  # it is explained if the drag ends there
                return None

        self.compute("preview", "Drawing", work, self._show_frame)

    def _show_frame(self, frame: Result | None) -> None:
        if frame:
            self.headline.setText(frame.headline)
            self.show_result(frame)
            self._frame = frame
        self._draw_next()

    def _end_drag(self) -> None:
        if self._frame and self.document.results.matches(self.entry_id):
            self.result = None  # the drag changed nothing, so the old result must be drawn again
        self.refresh()

    def _stop_preview(self) -> None:
        self._wanted, self._drawing = None, False
        self.document.jobs.cancel((id(self), "preview"))


PANEL = ExplorerPanel
