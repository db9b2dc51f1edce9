"""The page of a `stress` analysis."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QTabWidget, QWidget

from core.analyses.stress.settings import QUADRANT_KEYS, StressSettings
from core.base.notices import Notice
from core.base.result import Result
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import column, holding, with_role
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel
from widgets.panels.shared.full_screen import present_button
from widgets.panels.shared.move_editors import captioned
from widgets.panels.stress.canvas_tab import CanvasPage
from widgets.panels.stress.factors_tab import FactorsPage
from widgets.panels.stress.model_form import ModelForm
from widgets.panels.stress.presentation import Presentation
from widgets.panels.stress.question_tabs import NO_TABLE, ConditionalPage, ReversePage
from widgets.panels.stress.state import PageState

# For each table: the title of its tab, and what it holds.
_TABLES = {
    "risk_scales": ("Risk scales", "The move that each variable, taken alone, exceeds once in each return period."),
    "boundaries": (
        "Boundaries",
        "For each boundary, the return period of a move anywhere beyond it, and that of either variable "
        "exceeding its own risk scale.",
    ),
    "regions": ("Regions", "The return period of a move into each region drawn on the canvas."),
    "dates": ("Dates", "When each scenario or region happened in the data."),
}
_EVIDENCE = {
    "quadrants": ("Quadrants", "The dependence of the two variables in each direction, in the model and the data."),
    "pairs": ("Minima against maxima", "The Gumbel's θ for each pair's falls and rises, tested against independence."),
    "parameters": ("Parameters", "The model as it is used. Margins are in the variables' own units."),
}


def _nothing_to_draw(settings: StressSettings) -> bool:
    """Whether there are scenarios, but none that a canvas of two variables could show."""
    sizes = {len(moves) for moves in settings.shocks.values()}
    return bool(sizes) and 2 not in sizes and not (settings.regions or settings.loss_regions)


class StressPanel(AnalysisPanel[StressSettings]):
    manual_page = "stress.md"
    edited_in = {"given": "Conditional"}
    presentation: Presentation | None = None
    _opened = False

    def build_form(self) -> None:
        self.state = state = PageState(self)
        state.released.connect(self._catch_up, Qt.ConnectionType.QueuedConnection)
        self.model_form = ModelForm(self)
        self.page = CanvasPage(state)

    def build(self) -> QWidget:
        state = self.state
        self.factors, self.conditional, self.reverse = FactorsPage(state), ConditionalPage(state), ReversePage(state)
        self.tables = {key: ResultView() for key in _TABLES | _EVIDENCE}
        self.pickands = {key: ChartView() for key in QUADRANT_KEYS.values()}
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(16)
        for (across, up), key in QUADRANT_KEYS.items():
            grid.addWidget(self.pickands[key], int(up < 0), int(across > 0))
        self._pickands_page = holding(grid)
        self._evidence, tables = QTabWidget(), QTabWidget()
        for tabs, titles in ((self._evidence, _EVIDENCE), (tables, _TABLES)):
            for key, (title, about) in titles.items():
                tabs.addTab(captioned(about, self.tables[key]), title)
        self._evidence.insertTab(1, self._pickands_page, "Pickands function")
        self._home = holding(column(self.page))
        self.tabs = QTabWidget()
        for widget, title in (
            (self._home, "Canvas"), (self.factors, "Many factors"), (self.conditional, "Conditional"),
            (self.reverse, "Reverse"), (self._evidence, "Dependence"), (tables, "Tables"),
        ):  # fmt: skip
            self.tabs.addTab(widget, title)
        self.tabs.setCornerWidget(present_button(self.present, "Fill the screen with the canvas, for a projector"))
        # The live answer is the headline here, and the canvas needs the height.
        with_role(self.headline, "heading").setMinimumHeight(26)
        self.notices.most = 1
        return self.tabs

    def headline_of(self, result: Result) -> str:
        return str(result.parts["subject"])

    def show_settings(self, settings: StressSettings) -> None:
        # An edit from elsewhere, such as an undo, ends a drawing.
        self.page.canvas.abandon()
        self.document.jobs.giving_way = False
        self.model_form.show(settings, self.result)

    def show_result(self, result: Result) -> None:
        self.figures.show_figures(())
        if not self._opened and _nothing_to_draw(self.settings):
            self.tabs.setCurrentWidget(self.factors)
        self._opened = True
        self.model_form.show(self.settings, result)
        for page in (self.factors, self.conditional, self.reverse):
            page.show_result(result)
        for key, view in self.tables.items():
            view.show_table(result.tables.get(key, NO_TABLE))
        for key, chart in self.pickands.items():
            chart.show_chart(result.charts.get(f"pickands:{key}"))
        self._evidence.setTabVisible(1, "pickands:lower_lower" in result.charts)
        self._evidence.setTabVisible(2, "pairs" in result.tables)

    def _catch_up(self) -> None:
        if self.document.study.find(self.entry_id):
            self._show_status()

    def _show_status(self) -> None:
        """A notice that came during a drag would move the canvas under the mouse, so it waits for the release."""
        if not self.document.jobs.giving_way:
            super()._show_status()
            self.state.follow()
            if self.presentation:
                self.presentation.subject.setText(self.headline.text())

    def show_notices(self, notices: list[Notice]) -> None:
        super().show_notices(notices)
        if self.presentation:
            self.presentation.notices.show_notices([each for each in self.notices.notices if each.severity != "info"])

    def present(self) -> None:
        if self.presentation:
            self.presentation.activateWindow()
            return
        self.presentation = Presentation(self, self.page, self.document.history, self._take_back)
        self.presentation.notices.remedy_chosen.connect(self.notices.remedy_chosen)
        self.presentation.open_over(self)
        self.page.canvas.setFocus()
        self._show_status()

    def _take_back(self) -> None:
        self.presentation = None
        layout = self._home.layout()
        assert layout is not None
        layout.addWidget(self.page)
        self.page.show()

    def hideEvent(self, event: object) -> None:
        """Another page has come to the front, after an undo perhaps. This one would no longer follow the study."""
        if self.presentation and not self.isVisible():
            self.presentation.close()

    def dispose(self) -> None:
        self.document.jobs.giving_way = False
        if self.presentation:
            self.presentation.close()
        super().dispose()


PANEL = StressPanel
