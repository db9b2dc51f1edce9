"""The page of a `backtest` analysis."""

from typing import Any

from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.backtest.settings import BacktestSettings
from core.base.errors import InputError
from core.base.result import Result, Table
from core.books.paths import TOTAL
from core.copulas import COPULAS
from core.market.references import REFERENCES
from core.market.windows import Estimation
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import splitter
from widgets.controls.fields import Choice
from widgets.controls.table_view import ResultView
from widgets.controls.variables import VariablePicker
from widgets.panels.shared.holdings import HoldingsPanel
from widgets.panels.shared.window_editor import WindowEditor


class BacktestPanel(HoldingsPanel[BacktestSettings]):
    manual_page = "market.md#backtests"
    edited_in = {"estimation": "window"}
    action = "Run the backtest"

    def build(self) -> QWidget:
        self.form.add("source", changes=self._with_source)
        self.form.add("levels")
        self.form.add("days").setPlaceholderText("all")
        for key in ("start", "end"):
            self.form.add(key)
        self._models, self._columns = self.form.section(), self.form.section()
        self.desk = self._models.add("desk", Choice())
        self.add_headline(self._models)
        self.estimation = self._models.add("estimation", WindowEditor(), wide=True)
        self._rolling = [self._models.add(key) for key in ("window", "refit", "expanding")]
        self.add_holdings(self._models, several=False)
        self.add_models(self._models)
        more = self._models.more()
        for key in ("scenarios", "seed", "decay", "references"):
            more.add(key)
        self.add_revaluation(more)
        self.pnl = self._columns.add("pnl", Choice())
        self.pnl.setPlaceholderText("Choose a column")
        self.var = self._columns.add("var", VariablePicker(none_means_all=False), True, self._with_var)
        self.es_of, self.es = Choice(), Choice()
        self._columns.add_row("VaR column", self.es_of, lambda _: self._show_es(), "One of the columns ticked above.")
        self._columns.add_row(
            "Its ES column", self.es, self._set_es, "The column of its ES forecasts, if there is one."
        )
        for key in ("negative_var", "day_ahead"):
            self._columns.add(key)
        self._columns.add_heading("P&L attribution test")
        self._attribution = [self._columns.add(key, Choice()) for key in ("risk_theoretical", "hypothetical")]

        self.tests, self.chart, self.exceptions = ResultView("model"), ChartView(), ResultView()
        self.tests.chosen_changed.connect(self._show_chosen)
        self.attribution = ResultView()
        self._tabs = tabs = QTabWidget()
        tabs.addTab(self.tests, "Tests")
        tabs.addTab(self.exceptions, "Exceptions of the selected model")
        tabs.addTab(self.attribution, "P&&L attribution")
        tabs.currentChanged.connect(self._show_chosen)
        return splitter("backtest", (self.chart, 280), (tabs, 220), vertical=True)

    def show_settings(self, settings: BacktestSettings) -> None:
        super().show_settings(settings)
        self._models.setVisible(settings.source == "models")
        self._columns.setVisible(settings.source == "columns")
        names = self.variable_names() or ()
        self.pnl.set_choices((name, name) for name in names)
        self.var.set_names([name for name in names if name != settings.pnl])
        self.es_of.set_choices((name, name) for name in settings.var)
        self.es.set_choices([(None, "No column"), *((name, name) for name in names)])
        self._show_es()
        for choice, unset in zip(self._attribution, ("No column", "The P&L"), strict=True):
            choice.set_choices([(None, unset), *((name, name) for name in names)])
        methods = [(key, title) for key, title in REFERENCES.items() if key not in ("gev", "gpd")]
        self.detail.set_choices(
            [(None, "The best"), *((part.label, COPULAS.title(part)) for part in settings.copulas), *methods]
        )
        self._models.set_row_visible(self.estimation, settings.estimation != Estimation())
        for editor in self._rolling:
            self._models.set_row_visible(editor, not settings.estimation.is_fixed)
        self._models.set_row_visible(self.margins, bool(settings.copulas))
        self._models.set_row_visible(self.desk, settings.book is not None)
        desks = dict.fromkeys([*(self.result.parts.get("desks", ()) if self.result else ()), settings.desk or TOTAL])
        self.desk.set_choices([(None, "The whole book"), *((name, name) for name in desks if name != TOTAL)])

    def show_result(self, result: Result) -> None:
        for index, key in enumerate(("tests", "forecasts", "attribution")):
            self._tabs.setTabVisible(index, key in result.tables)
        if "attribution" in result.tables:
            self.attribution.show_table(result.tables["attribution"])
        if "tests" in result.tables:
            self.tests.show_table(_verdict_first(result.tables["tests"]))
        self._show_chosen()

    def _show_chosen(self, *_: object) -> None:
        if self.result and "attribution" in self.result.charts and self._tabs.currentWidget() is self.attribution:
            self.chart.show_chart(self.result.charts["attribution"])
            return
        if self.result is None or "tests" not in self.result.tables or not (rows := self.tests.selected_rows()):
            return
        if self.tests.table.values is not self.result.tables["tests"].values:  # the new table is yet to come
            return
        model, level = (self.tests.table[key][rows[0]].item() for key in ("model", "level"))
        days = self.result.tables["forecasts"]
        # A result of Cotail 0.1 has no table of its own for them.
        days = self.result.tables.get("exceptions", days.where(days["exception"] > 0))
        self.chart.show_chart(self.result.charts[f"{model}:{level}"])
        self.exceptions.show_table(days.where((days["model"] == model) & (days["level"] == level)))

    def _with_source(self, source: str) -> dict[str, Any]:
        if source == "columns" and self.settings.book is not None:
            raise InputError("Imported forecasts are columns of a dataset. Choose that under Data first.")
        return {
            "source": source,
            "levels": self.settings.ordered_levels[-1:] if source == "columns" else self.settings.levels,
        }

    def _with_var(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {"var": names, "es": {var: es for var, es in self.settings.es.items() if var in names}}

    def _show_es(self) -> None:
        self.es.set_value(self.settings.es.get(self.es_of.value))
        self.es.setEnabled(self.es_of.value is not None)

    def _set_es(self, name: str | None) -> None:
        self.change("change es", {"es": {**self.settings.es, self.es_of.value: name}})


def _verdict_first(tests: Table) -> Table:
    first = ("title", "level", "overall")
    columns = tuple(sorted(tests.columns, key=lambda column: column.key not in first))
    one_level = len(set(tests["level"].tolist())) == 1
    # The plus factor of the selected model is among the headline figures.
    return Table(tests.title, columns, tests.values).hiding("plus_factor", *["level"] * one_level)


PANEL = BacktestPanel
