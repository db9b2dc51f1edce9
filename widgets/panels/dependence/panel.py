"""The page of a `dependence` analysis: a heat map of all pairs beside one pair in depth."""

from functools import partial

import numpy as np
from msgspec.structs import replace
from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.dependence.settings import DependenceSettings
from core.base.charts import Line
from core.base.result import Result
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import column, holding, splitter
from widgets.controls.fields import Choice
from widgets.controls.table_view import ResultView
from widgets.controls.variables import VariablePicker
from widgets.panels.base import AnalysisPanel
from widgets.tips import set_tip

_SCALES = (("scatter", "Values"), ("ranks", "Ranks"), ("scores", "Normal scores"))
_CHARTS = (("tails", "Tails"), ("coverage", "Coverage"), ("rolling", "Rolling τ"))


class DependencePanel(AnalysisPanel[DependenceSettings]):
    manual_page = "data.md#dependence"

    def build(self) -> QWidget:
        self.variables = self.form.add(
            "variables",
            VariablePicker(),
            wide=True,
            changes=lambda new: self.changes_to(self.settings.with_variables(new)),
        )
        self.form.add("measure")
        self.form.add_heading("Pair")
        self._members = [Choice(), Choice()]
        for index, (text, choice) in enumerate(zip(("First", "Second"), self._members, strict=True)):
            choice.setObjectName(text.lower())
            self.form.add_row(text, choice, partial(self._set_member, index), "Or click a cell of the heat map.")
        more = self.form.more()
        for key in ("tail", "window", "bootstrap", "interval_level", "block", "seed"):
            more.add(key)

        self.heat_map, self.scatter = ChartView(), ChartView()
        self.heat_map.clicked.connect(self._open_cell)
        self.scale = Choice(_SCALES)
        self.scale.setObjectName("scale")
        self.scale.setAccessibleName("Scale")
        self.scale.setMinimumContentsLength(12)
        self.scale.edited.connect(self._show_scatter)
        self.scatter.header.insertWidget(1, self.scale)
        self.charts = {key: ChartView() for key, _ in _CHARTS}
        self.measures, self.tests, self.pairs = ResultView(), ResultView(), ResultView()
        self.pairs.doubleClicked.connect(self._open_row)
        set_tip(self.pairs, "Double-click a row to open the pair.")
        self._tabs = QTabWidget()
        self._tabs.addTab(self.scatter, "Scatter")
        for key, title in _CHARTS:
            self._tabs.addTab(self.charts[key], title)
        self._tabs.addTab(holding(column(self.measures, self.tests, grow=self.measures)), "Measures")
        self._tabs.addTab(self.pairs, "All pairs")
        # The table of all pairs needs the whole width.
        self._tabs.currentChanged.connect(lambda: self.heat_map.setHidden(self._tabs.currentWidget() is self.pairs))
        return splitter("dependence", (self.heat_map, 325), (self._tabs, 435))

    def show_settings(self, settings: DependenceSettings) -> None:
        self.variables.set_names(self.variable_names() or ())
        self._show_pair()

    def show_result(self, result: Result) -> None:
        self.pairs.show_table(result.tables["pairs"])
        self.measures.show_table(result.tables["measures"])
        self.tests.show_table(result.tables["tests"])
        self.tests.fit_height(3)
        for key, view in self.charts.items():
            view.show_chart(result.charts[key])
        self._show_scatter()
        self._show_pair()

    def _show_scatter(self) -> None:
        if self.result:
            self.scatter.show_chart(self.result.charts[self.scale.value])

    def _show_pair(self) -> None:
        settings, shown = self.settings, self.result.parts["pair"] if self.result else ("", "")
        for choice, name in zip(self._members, settings.pair or shown, strict=True):
            choice.set_choices((each, each) for each in settings.variables or self.variable_names() or ())
            choice.set_value(name)
        if self.result:
            chart = self.result.charts[settings.measure]
            x, y = map(chart.x.categories.index, shown)
            outline = Line(x + np.array([-1, 1, 1, -1, -1]) / 2, y + np.array([-1, -1, 1, 1, -1]) / 2, colour="text")
            self.heat_map.show_chart(
                replace(chart, layers=(*chart.layers, outline), note=f"{chart.note} Click a pair to open it.")
            )

    def _open(self, first: str, second: str) -> None:
        if first != second:
            self.change(f"open {first} and {second}", {"pair": (first, second)})
            if not self.kind.is_quick(self.settings, self.dataset):
                self.run()  # the matrix is cached, and one pair is what the click asks for

    def _set_member(self, index: int, name: str) -> None:
        before = self.settings.pair or (self.result.parts["pair"] if self.result else ())
        pair = [choice.value for choice in self._members]
        if pair[0] == pair[1] and before:
            pair[1 - index] = before[index]
        if None not in pair:
            self._open(*pair)

    def _open_cell(self, x: float, y: float) -> None:
        names = self.heat_map.chart.x.categories
        if all(0 <= round(place) < len(names) for place in (x, y)):
            self._open(names[round(x)], names[round(y)])

    def _open_row(self, index: QModelIndex) -> None:
        self._tabs.setCurrentIndex(0)
        self._open(index.siblingAtColumn(0).data(), index.siblingAtColumn(1).data())


PANEL = DependencePanel
