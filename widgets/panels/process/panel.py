"""The page of a `process` analysis. The topic decides which settings and which tabs are on show."""

from PySide6.QtWidgets import QStackedWidget, QTabWidget, QWidget

from core.analyses.process.settings import TOPICS, ProcessSettings
from core.base.result import Result
from core.base.settings import fields
from core.processes.chain import NAMES
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import holding, row, splitter
from widgets.controls.fields import Choice
from widgets.controls.part_editor import COPULA, MARGIN, PartEditor, PartScope
from widgets.controls.part_lists import PartListEditor
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel

_FOLDED = ("replicates", "steps", "paths", "seed")
# For each topic: its main table, and its tabs. A tab holds charts side by side, or one table.
# A chart whose key ends in a colon is that of the row chosen in the main table.
_PAGES: dict[str, tuple[str, dict[str, tuple[str, ...] | str]]] = {
    "knock_out": ("knock_out", {"Payoff": ("payoff", "survival"), "Paths": ("paths",), "Payoff table": "payoffs"}),
    "motions": ("motions", {"Dependence": ("spearman", "copula:"), "Paths": ("student", "paths")}),
    "chain": (
        "chains",
        {
            "Paths": ("paths:",),
            "Rank correlation": ("spearman",),
            "Runs of extremes": ("lower", "upper"),
            "Parameters": "parameters",
            "Memory table": "memory",
        },
    ),
    "product": (
        "product",
        {"Products": ("copula:product", "copula:reversed"), "Steps": ("copula:first", "copula:second")},
    ),
}


class _TopicPage(QWidget):
    def __init__(self, topic: str) -> None:
        super().__init__()
        self.main, layout = _PAGES[topic]
        self._result: Result | None = None
        self.table = ResultView("model")
        self.table.chosen_changed.connect(self._show_charts)
        self._charts: dict[str, ChartView] = {}
        self._tables: dict[str, ResultView] = {}
        tabs = QTabWidget()
        for title, content in layout.items():
            if isinstance(content, str):
                tabs.addTab(self._tables.setdefault(content, ResultView()), title)
            else:
                views = [self._charts.setdefault(key, ChartView()) for key in content]
                tabs.addTab(holding(row(*views, spacing=16)), title)
        self.setLayout(row(splitter(f"process {topic}", (tabs, 400), (self.table, 130), vertical=True)))

    def show_result(self, result: Result) -> None:
        self._result = result
        self.table.show_table(result.tables[self.main])
        for key, view in self._tables.items():
            view.show_table(result.tables[key])
        self._show_charts()

    def _show_charts(self) -> None:
        if self._result and (chosen := self.table.chosen()):
            for key, view in self._charts.items():
                view.show_chart(self._result.charts[key + chosen[0] if key.endswith(":") else key])


class ProcessPanel(AnalysisPanel[ProcessSettings]):
    manual_page = "derivatives.md#processes"

    def build_form(self) -> None:
        form, jobs = self.form, self.document.jobs
        self.series, self.copulas, self.margin = Choice(), PartListEditor(COPULA, jobs), PartEditor(MARGIN, jobs)
        parts = {key: PartEditor(COPULA, jobs) for key in ("first", "second")}
        for editor in parts.values():
            editor.set_scope(PartScope(NAMES, can_fit=False))
        own: dict[str, QWidget] = {"series": self.series, "copulas": self.copulas, "margin": self.margin, **parts}
        self._editors = {"data": (form, self.data_choice)} | {
            key: (form, form.add(key, own.get(key), wide=key in own and key != "series"))
            for key in fields(ProcessSettings)
            if key not in ("data", *_FOLDED)
        }
        more = form.more()
        self._editors |= {key: (more, more.add(key)) for key in _FOLDED}

    def build(self) -> QWidget:
        self.pages = {topic: _TopicPage(topic) for topic in TOPICS}
        self._stack = QStackedWidget()
        for page in self.pages.values():
            self._stack.addWidget(page)
        return self._stack

    def show_settings(self, settings: ProcessSettings) -> None:
        for key, (form, editor) in self._editors.items():
            form.set_row_visible(editor, key not in settings.unused())
        can_fit = settings.data is not None
        names = self.variable_names() or ()
        first = [(None, f"{names[0]} (the first)")] if names and settings.series is None else []
        self.series.set_choices([*first, *((name, name) for name in names)])
        self.copulas.set_scope(PartScope(NAMES, can_fit))
        self.margin.set_scope(PartScope((), can_fit))

    def show_result(self, result: Result) -> None:
        page = next(page for page in self.pages.values() if page.main in result.tables)
        page.show_result(result)
        self._stack.setCurrentWidget(page)


PANEL = ProcessPanel
