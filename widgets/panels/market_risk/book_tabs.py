"""The tabs that answer a desk's questions: which dates, what if, and why it moved."""

from functools import partial

from PySide6.QtWidgets import QWidget

from core.analyses.market_risk.settings import MarketRiskSettings
from core.analyses.market_risk.tables import change_chart, what_if_figures
from core.base.result import Result
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, holding, label, row, splitter
from widgets.controls.fields import Choice
from widgets.controls.figures import FigureRow
from widgets.controls.form import Form
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel
from widgets.panels.shared.importing import Importer
from widgets.panels.shared.position_table import PositionTable


class DatesTab(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.dates, self.causes = ResultView("date"), ResultView()
        self._result: Result | None = None
        self._portfolio = ""
        self.dates.chosen_changed.connect(self._show_causes)
        self.setLayout(column(splitter("market dates", (self.dates, 220), (self.causes, 180), vertical=True)))

    def show_result(self, result: Result, portfolio: str) -> None:
        self._result, self._portfolio, dates = result, portfolio, result.tables["dates"]
        self.dates.show_table(dates.where(dates["portfolio"] == portfolio))
        self._show_causes()

    def _show_causes(self) -> None:
        if self._result and (chosen := self.dates.chosen()):
            causes = self._result.tables["causes"]
            self.causes.show_table(
                causes.where((causes["portfolio"] == self._portfolio) & (causes["date"] == chosen[0]))
            )


class WhatIfTab(QWidget):
    def __init__(self, panel: AnalysisPanel[MarketRiskSettings]) -> None:
        super().__init__()
        self.form, self.figures, self.table = Form(MarketRiskSettings, panel.change), FigureRow(), ResultView()
        self.trades = self.form.add("trades", Choice())
        attach, importer = partial(panel.document.attach_data, panel.entry_id, "trades"), Importer(panel.document, self)
        importing = button("Import trades…", partial(importer.ask, attach, False), "link")
        self._clear = button(
            "Clear the trades", partial(panel.change, "clear the trades", {"trades": None, "typed_trades": ()}), "link"
        )
        self.form.add_widget(holding(row(importing, self._clear, None)))
        self.typed = self.form.add("typed_trades", PositionTable(), wide=True)
        self._hint = label(
            "Type or import trades, to see the figures before and after. The book stays as it is.", "muted", True
        )
        self.setLayout(column(self._hint, self.figures, self.table, self.form, margin=4, grow=self.form))

    def show_settings(self, settings: MarketRiskSettings, datasets: list[str]) -> None:
        self.trades.set_choices([(None, "No dataset"), *((name, name) for name in datasets)])
        self.form.show_settings(settings)
        self._clear.setVisible(bool(settings.trades or settings.typed_trades))

    def show_result(self, result: Result, level: float) -> None:
        table = result.tables.get("what_if")
        self._hint.setVisible(table is None)
        self.table.setVisible(table is not None)
        self.figures.show_figures(() if table is None else what_if_figures(table, level))
        if table is not None:
            self.table.show_table(table)
            self.table.fit_height(2)


class ChangeTab(QWidget):
    def __init__(self, panel: AnalysisPanel[MarketRiskSettings]) -> None:
        super().__init__()
        self.form, self.chart, self.table = Form(MarketRiskSettings, panel.change), ChartView(), ResultView()
        self.previous = self.form.add("previous", Choice())
        self.figure = Choice([("var", "VaR"), ("es", "ES")])
        self._shown: tuple[Result, float] | None = None
        self.form.add_row("Draw", self.figure, self._draw_again, "The figure to draw.")
        text = (
            "Choose an earlier book. To make one, duplicate this book and give the copy the earlier positions and date."
        )
        self._hint = label(text, "muted", True)
        side = holding(column(self.form, self._hint, self.table, None, margin=4))
        self.setLayout(column(splitter("market change", (side, 320), (self.chart, 430))))

    def show_settings(self, settings: MarketRiskSettings, books: list[str]) -> None:
        self.previous.set_choices([(None, "None"), *((name, name) for name in books if name != settings.book)])
        self.form.show_settings(settings)

    def show_result(self, result: Result, level: float) -> None:
        self._shown, table = (result, level), result.tables.get("change")
        self._hint.setVisible(table is None)
        self.form.set_row_visible(self.figure, table is not None)
        for widget in (self.table, self.chart):
            widget.setVisible(table is not None)
        if table is not None:
            self.table.show_table(table.where(table["level"] == level).hiding("level"))
            self.table.fit_height(4)
            self.chart.show_chart(change_chart(table, level, result.parts["words"], self.figure.value))

    def _draw_again(self, _: object) -> None:
        if self._shown:
            self.show_result(*self._shown)
