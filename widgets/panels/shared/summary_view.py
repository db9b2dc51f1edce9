"""The table of variables, with the series and the histogram of the selected one."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.analyses.summary.charts import variable_charts
from core.base.charts import Chart
from core.base.errors import InputError
from core.base.result import Result
from core.data.dataset import Dataset
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import column, holding, label, row, splitter
from widgets.controls.fields import Choice
from widgets.controls.table_view import ResultView
from widgets.panels.base import Panel


class SummaryView(QWidget):
    variable_changed = Signal()

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._panel = panel
        self._result = Result()
        self._dataset: Dataset | None = None
        self.stage = Choice((("prepared", "As analyses see them"), ("columns", "Before the transform")))
        self.stage.setObjectName("stage")
        self.stage.setAccessibleName("Figures shown")
        self.stage.setMinimumContentsLength(18)
        self.stage.edited.connect(self._show_table)
        self.table = ResultView("variable")
        self.table.setSelectionMode(ResultView.SelectionMode.SingleSelection)
        self.table.chosen_changed.connect(self._show_variable)
        self.series, self.histogram = ChartView(), ChartView()
        self._stages = holding(row(label("Show the values", "muted"), self.stage, None))
        self._stages.hide()
        charts = splitter("variable", (self.series, 460), (self.histogram, 300))
        top = holding(column(self._stages, self.table, spacing=4, grow=self.table))
        self.setLayout(column(splitter("summary", (top, 190), (charts, 290), vertical=True)))

    @property
    def variable(self) -> str | None:
        return next(iter(self.table.chosen()), None)

    @property
    def _prepared(self) -> bool:
        return "prepared" in self._result.tables and self.stage.value == "prepared"

    def show_summary(self, result: Result, dataset: Dataset | None) -> None:
        self._result, self._dataset = result, dataset
        self._stages.setVisible("prepared" in result.tables)
        self._show_table()

    def _show_table(self) -> None:
        self.table.show_table(self._result.tables["prepared" if self._prepared else "columns"])
        self._show_variable()

    def _show_variable(self) -> None:
        dataset, name, prepared = self._dataset, self.variable, self._prepared

        def work(_: object) -> tuple[Chart, Chart] | tuple[None, None]:
            try:
                return variable_charts(dataset, name, prepared) if dataset and name else (None, None)
            except InputError:  # the summary's own notices give the reason
                return None, None

        self._panel.compute("variable", f"Drawing {name or 'the series'}", work, self._show_charts)
        self.variable_changed.emit()

    def _show_charts(self, charts: tuple[Chart, Chart] | tuple[None, None]) -> None:
        self.series.show_chart(charts[0])
        self.histogram.show_chart(charts[1])
