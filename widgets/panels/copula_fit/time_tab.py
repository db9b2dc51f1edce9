"""A moving correlation through time, and the test of whether dependence is constant."""

from core.analyses.copula_fit.settings import CopulaFitSettings
from core.analyses.copula_fit.through_time import stored_path_chart
from core.base.charts import Chart
from core.base.result import Result
from core.study.context import Context
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import column, describe, holding, label, row, splitter
from widgets.controls.fields import Choice
from widgets.controls.lazy_tab import LazyTab
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel


class TimePage(LazyTab):
    def __init__(self, panel: AnalysisPanel[CopulaFitSettings]) -> None:
        super().__init__()
        self._panel = panel
        self.model = describe(Choice(), "Moving copula", "The copula whose correlation is drawn.")
        self.first = describe(Choice(), "First variable", "The first variable of the pair that is drawn.")
        self.second = describe(Choice(), "Second variable", "The second variable of the pair that is drawn.")
        for choice in (self.model, self.first, self.second):
            choice.edited.connect(self.refresh)
        self.finding, self.chart, self.breaks = label(wrap=True), ChartView(), ResultView("pair")
        self.breaks.chosen_changed.connect(self._follow_table)
        head = row(self.finding, self.model, self.first, self.second, grow=self.finding)
        above = holding(column(head, self.chart, spacing=4, grow=self.chart))
        self.setLayout(column(splitter("through time", (above, 340), (self.breaks, 130), vertical=True)))
        self.setContentsMargins(0, 8, 0, 0)
        panel.document.results.changed.connect(self.refresh)

    def show_result(self, result: Result) -> None:
        names, verdict = result.parts["variables"], result.tables["verdict"]
        self.model.set_choices((label, result.parts["titles"][label]) for label in result.parts["averages"])
        self.model.set_value(self.model.value or next(iter(result.parts["averages"])))
        self.model.setVisible(self.model.count() > 1)
        self.first.set_choices([("", "All pairs"), *((name, name) for name in names)])
        self.first.set_value(self.first.value or "")
        self.first.setVisible(len(names) > 2)
        self.finding.setText(" ".join(verdict["text"][verdict["finding"] == "constancy"]))
        self.breaks.show_table(result.tables["breaks"])
        self.refresh()

    def _follow_table(self) -> None:
        for place in self.breaks.selected_rows()[:1]:
            self.first.set_value(str(self.breaks.table["first"][place]))
            self._offer_partners(str(self.breaks.table["second"][place]))
            self.refresh()

    def _offer_partners(self, wanted: str | None) -> None:
        assert self._panel.result is not None
        others = [name for name in self._panel.result.parts["variables"] if name != self.first.value]
        self.second.set_choices((name, name) for name in others)
        self.second.set_value(wanted if wanted in others else others[0])
        self.second.setVisible(bool(self.first.value) and len(others) > 1)

    def draw(self) -> None:
        result, model = self._panel.result, self.model.value
        if result is None or model not in result.parts.get("averages", {}):
            return
        self._offer_partners(self.second.value)
        names, current = result.parts["variables"], self._panel.current_result is not None
        pair = (names.index(self.first.value), names.index(self.second.value)) if self.first.value else None
        asked = (result.fingerprint, current, model, pair)
        if not self.is_new(asked):
            return
        if pair is None or not current:
            self.chart.show_chart(result.charts[f"correlation:{model}"])
            return
        data = self._panel.settings.data

        def work(context: Context) -> Chart:
            return stored_path_chart(result.parts, context.dataset(data), model, pair, context.progress)

        def done(chart: Chart) -> None:
            if asked == self.drawn_for:
                self.chart.show_chart(chart)

        self._panel.compute("path", "Correlation", work, done)
