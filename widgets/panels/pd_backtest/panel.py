"""The page of a `pd_backtest`."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHeaderView, QWidget

from core.analyses.pd_backtest.kind import grades_of
from core.analyses.pd_backtest.settings import PdBacktestSettings
from core.base.result import Result
from models.grids import OptionalGrid
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import splitter
from widgets.controls.table_view import ResultView, TableView
from widgets.panels.shared.explained import ExplainedPanel


class _PdTable(TableView):
    edited = Signal(object)
    grades: Sequence[str] = ()

    def __init__(self) -> None:
        self._grid = OptionalGrid()
        super().__init__(self._grid)
        self._grid.percent = (0,)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self._grid.rejected.connect(self.rejected)
        self._grid.edited.connect(self._announce)

    def set_value(self, pds: Mapping[str, float]) -> None:
        names = list(dict.fromkeys([*self.grades, *pds]))
        tip = "The probability of default within a year that is tested against the grade's defaults."
        self._grid.set_grid(names, ["One-year PD"], np.array([pds.get(name, math.nan) for name in names]), [tip])
        self.fit_height(12)

    def _announce(self) -> None:
        typed = zip(self._grid.row_names, self._grid.values[:, 0].tolist(), strict=True)
        self.edited.emit({name: pd for name, pd in typed if not math.isnan(pd)})


class PdPanel(ExplainedPanel[PdBacktestSettings]):
    manual_page = "validation.md#another-systems-model"
    purpose = (
        "Test each grade's PD against the defaults that followed. Choose a table of yearly obligors and defaults as "
        "the data, then type or paste the PDs."
    )

    def build(self) -> QWidget:
        self.pds = self.form.add("pds", _PdTable(), wide=True)
        self.form.add("correlation").setPlaceholderText("Basel")
        self.form.more().add("seed")
        self.grades, self.chart = ResultView("grade"), ChartView()
        self.grades.chosen_changed.connect(self._show_chosen)
        return splitter("pd backtest", (self.grades, 200), (self.chart, 340), vertical=True)

    def show_settings(self, settings: PdBacktestSettings) -> None:
        self.pds.grades = grades_of(self.dataset)

    def show_result(self, result: Result) -> None:
        first, table = not len(self.grades.table), result.tables["grades"]
        self.grades.show_table(table)
        if first and (low := table["grade"][table["verdict"] == "too low"].tolist()):
            self.grades.choose(low[:1])  # the grade that the headline names
        self._show_chosen()

    def _show_chosen(self) -> None:
        if self.result and (chosen := self.grades.chosen()):
            self.chart.show_chart(self.result.charts[chosen[0]])


PANEL = PdPanel
