"""Pictures of the selected copulas. They are drawn on demand from the stored fit, and only while on screen."""

from collections.abc import Sequence

from PySide6.QtWidgets import QTabBar

from core.analyses.copula_fit.charts import VIEWS, Pictures
from core.analyses.copula_fit.settings import CopulaFitSettings
from core.base.charts import Chart
from core.study.context import Context
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import column, describe, holding, label, row, set_text, titled
from widgets.controls.fields import Choice
from widgets.controls.lazy_tab import LazyTab
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel

# The palette has this many colours.
MOST_SHOWN = 6
TITLES = {
    "scatter": "Scatter",
    "density": "Density",
    "levels": "Level curves",
    "kendall": "Kendall",
    "tails": "Tails",
    "limits": "Limits",
    "conditional": "Conditional",
}


class PicturesPage(LazyTab):
    def __init__(self, panel: AnalysisPanel[CopulaFitSettings]) -> None:
        super().__init__()
        self._panel = panel
        self._labels: Sequence[str] = ()
        self.models = ResultView("model")
        self.models.horizontalHeader().setStretchLastSection(True)
        self.views = QTabBar(drawBase=False, expanding=False)
        for title in TITLES.values():
            self.views.addTab(title)
        self.views.currentChanged.connect(self.refresh)
        self.pair = (Choice(), Choice())
        for choice, name in zip(self.pair, ("First variable", "Second variable"), strict=True):
            describe(choice, name, f"The {name.lower()} of the pair that is drawn.")
            choice.edited.connect(self.refresh)
        self.charts = (ChartView(), ChartView())
        self.hint = label(role="muted", wrap=True)
        self._pair = titled("Pair", holding(column(*self.pair, spacing=4)))
        side = holding(column(self.models, label("Ctrl-click for several.", "note"), self._pair, grow=self.models))
        side.setFixedWidth(136)
        charts = row(*self.charts, spacing=12)
        for index in range(len(self.charts)):
            charts.setStretch(index, 1)
        main = column(self.views, self.hint, charts, grow=charts)
        self.setLayout(row(side, main, spacing=12, grow=main))
        self.setContentsMargins(0, 8, 0, 0)
        panel.document.results.changed.connect(self.refresh)

    def show_models(self, labels: Sequence[str]) -> None:
        assert self._panel.result is not None
        self._labels, names = labels, self._panel.result.parts["variables"]
        for place, choice in enumerate(self.pair):
            before = choice.currentText()
            choice.set_choices(enumerate(names))
            choice.set_value(names.index(before) if before in names and len(names) > 2 else place)
        self._pair.setVisible(len(names) > 2)
        self.refresh()

    def draw(self) -> None:
        result, view, labels = self._panel.current_result, list(TITLES)[self.views.currentIndex()], self._labels
        first, second = (choice.value for choice in self.pair)
        asked = (result and result.fingerprint, view, tuple(labels), first, second)
        if not self.is_new(asked):
            return
        if result is None or not labels or first == second:
            reasons = ("Pictures are drawn once the result is up to date.", "Select a fitted copula.")
            self._show([], reasons[result is not None] if result is None or not labels else "Choose two variables.")
            return
        parts, data = result.parts, self._panel.settings.data

        def work(context: Context) -> list[Chart]:
            return VIEWS[view](Pictures(parts, context.dataset(data), labels, (first, second), context.progress))

        def done(charts: list[Chart]) -> None:
            if asked == self.drawn_for:
                self._show(charts)

        self._panel.compute("pictures", "Pictures", work, done)

    def _show(self, charts: Sequence[Chart], hint: str = "") -> None:
        set_text(self.hint, hint)
        for index, view in enumerate(self.charts):
            view.setVisible(index < max(len(charts), 1))
            view.show_chart(charts[index] if index < len(charts) else None)
