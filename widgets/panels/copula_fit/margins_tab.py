"""The margins of one variable, ranked, with a QQ plot of the selected ones."""

from msgspec.structs import replace
from PySide6.QtWidgets import QStackedWidget

from core.analyses.copula_fit.charts import quantile_chart
from core.analyses.copula_fit.settings import CopulaFitSettings
from core.analyses.copula_fit.views import margins_of, notes_on
from core.base.charts import Chart
from core.base.parts import Part
from core.base.result import Result
from core.study.context import Context
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, holding, label, row, splitter
from widgets.controls.fields import Choice
from widgets.controls.lazy_tab import LazyTab
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel
from widgets.panels.copula_fit.charts_tab import MOST_SHOWN

ABOUT = (
    "A copula fitted on ranks needs no margins. They matter for IFM and full likelihood, for conditional curves and "
    "for samples in the data's units."
)


class MarginsPage(LazyTab):
    def __init__(self, panel: AnalysisPanel[CopulaFitSettings]) -> None:
        super().__init__()
        self._panel, self._pages = panel, QStackedWidget()
        self.setLayout(column(self._pages))
        self.rank = button("Rank the margins", lambda: panel.change("rank the margins", {"rank_margins": True}))
        self._pages.addWidget(holding(column(label(ABOUT, "muted", wrap=True), row(self.rank, None), None, margin=12)))
        self.variable, self.table, self.chart = Choice(), ResultView("model"), ChartView()
        self.variable.setAccessibleName("Variable")
        self.variable.edited.connect(self._show_variable)
        self.table.chosen_changed.connect(self.refresh)
        self.notes = label(role="note", wrap=True)
        self.use = button("Use this margin", self._use, tip="Give the variable the selected family as its own margin.")
        left = holding(column(row(label("Variable", "muted"), self.variable, None, self.use), self.table, self.notes))
        self._pages.addWidget(splitter("comparison margins", (left, 500), (self.chart, 255)))
        self.setContentsMargins(0, 8, 0, 0)

    def show_result(self, result: Result) -> None:
        ranked = "margins" in result.tables
        self._pages.setCurrentIndex(int(ranked))
        self.rank.setEnabled(not self._panel.settings.rank_margins)
        if ranked:
            self.variable.set_choices((name, name) for name in result.parts["variables"])
            self._show_variable()

    def _show_variable(self, *_: object) -> None:
        assert self._panel.result is not None
        table = margins_of(self._panel.result, self.variable.value)
        # The notes have no room beside the chart, so those of the selected rows stand under the table.
        columns = tuple(replace(each, hidden=True) if each.key == "note" else each for each in table.columns)
        self.table.show_table(replace(table, columns=columns))
        self.refresh()

    def _fitted(self) -> list[str]:
        """The selected margins that could be fitted, best first."""
        result = self._panel.current_result
        ranked = result.parts.get("ranked_margins", {}).get(self.variable.value, {}) if result else {}
        return [family for family in ranked if family in self.table.chosen()][:MOST_SHOWN]

    def draw(self) -> None:
        result, variable, families = self._panel.current_result, self.variable.value, self._fitted()
        if self._pages.currentIndex():
            notes = " ".join(notes_on(self.table.table, self.table.chosen()[:3]))
            self.notes.setText(notes or "Select a row to read any note on it. Ctrl-click for several.")
        self.use.setEnabled(len(families) == 1)
        if not self.is_new((result and result.fingerprint, variable, families)):
            return
        if result is None or not families:
            self.chart.show_chart(None)
            return
        data = self._panel.settings.data

        def work(context: Context) -> Chart:
            return quantile_chart(result.parts, context.dataset(data), variable, families)

        self._panel.compute("quantiles", "QQ plot", work, self.chart.show_chart)

    def _use(self) -> None:
        for family in self._fitted():
            margins = {**self._panel.settings.margins, self.variable.value: Part(family)}
            self._panel.change(f"change the margin of {self.variable.value}", {"margins": margins})
