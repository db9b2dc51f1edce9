"""The page of a `market_risk` analysis: one portfolio at one level, under every model."""

from functools import partial

import msgspec
import numpy as np
from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.backtest.edits import following
from core.analyses.market_risk import tables
from core.analyses.market_risk.settings import MarketRiskSettings
from core.analyses.shared.holdings import RATING_LEVELS
from core.base.formatting import level, listed
from core.base.result import Result, Table
from core.books.paths import TOTAL
from core.market.references import REFERENCES
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, holding, label, row, set_text, splitter, titled
from widgets.controls.fields import Choice
from widgets.controls.part_editor import MARGIN, PartScope
from widgets.controls.part_lists import PartListEditor
from widgets.controls.table_view import ResultView
from widgets.panels.market_risk.book_tabs import ChangeTab, DatesTab, WhatIfTab
from widgets.panels.shared.desk_view import DeskView
from widgets.panels.shared.holdings import HoldingsPanel
from widgets.panels.shared.window_editor import WindowEditor
from widgets.tips import set_tip


class RiskPanel(HoldingsPanel[MarketRiskSettings]):
    manual_page = "market.md"

    def build(self) -> QWidget:
        self.level = Choice()
        self.level.setAccessibleName("Level on show")
        self.level.edited.connect(self._show_view)
        self.portfolios.current_changed.connect(self._show_view)
        self.risk, self.models, self._why = ResultView("key"), ChartView(), label(role="note", wrap=True)
        self.risk.chosen_changed.connect(self._show_chosen)
        self.tail, self.histogram = ChartView(), ChartView()
        self.contributions, self.shares = ResultView(), ChartView()
        self.every_figure, self.spread, self.parameters = ResultView(), ResultView(), ResultView()
        table = holding(column(self.risk, self._why, spacing=4, grow=self.risk))
        self.desks, self.dates = DeskView("market desks"), DatesTab()
        self.desks.tree.export_requested.connect(self.export_table)
        self.what_if, self.change_tab = WhatIfTab(self), ChangeTab(self)
        self._tabs = tabs = QTabWidget()
        tabs.addTab(self.desks, "Desks")
        tabs.addTab(splitter("market models", (table, 430), (self.models, 320)), "Models")
        tabs.addTab(splitter("market loss", (self.histogram, 370), (self.tail, 380)), "Loss")
        tabs.addTab(splitter("market shares", (self.contributions, 480), (self.shares, 270)), "Contributions")
        for tab, title in ((self.dates, "Dates"), (self.what_if, "What if"), (self.change_tab, "Why it moved")):
            tabs.addTab(tab, title)
        spread, every = titled("Model risk", self.spread), titled("Each model", self.every_figure)
        tabs.addTab(splitter("market all", (spread, 155), (every, 290), vertical=True), "All figures")
        tabs.addTab(self.parameters, "Parameters")
        tabs.setCornerWidget(holding(row(label("Level", "muted"), self.level)))
        return tabs

    def build_form(self) -> None:
        form = self.form
        self.add_holdings(form, several=True)
        self.add_headline(form)
        self.estimation = form.add("estimation", WindowEditor(), wide=True)
        form.add("levels")
        ratings = button(
            "Use the levels of target ratings",
            partial(self.change, "use the rating levels", {"levels": tuple(RATING_LEVELS.values())}),
            "link",
        )
        set_tip(ratings, listed([f"{name} {level(value)}" for name, value in RATING_LEVELS.items()]))
        form.add_widget(holding(row(ratings, None)))
        form.add("horizon")
        self._overlapping = form.add("overlapping")
        form.add("uncertainty")
        self.add_models(form)
        self.other_margins = form.add("other_margins", PartListEditor(MARGIN, self.document.jobs), wide=True)
        more = form.more()
        for key in ("scenarios", "seed", "replicates", "interval_level", "block", "decay", "references"):
            more.add(key)
        self.add_revaluation(more)

    def more_actions(self) -> list[QWidget]:
        self._backtest = button(
            "Backtest these models",
            self._start_backtest,
            tip="The headline model and the others, one row ahead, for the window and the desk on show.",
        )
        return [self._backtest]

    def show_settings(self, settings: MarketRiskSettings) -> None:
        super().show_settings(settings)
        self.other_margins.set_scope(PartScope((), settings.has_data))
        self._backtest.setEnabled(self.dataset is not None)
        for editor in (self.filter, self.estimation):
            self.form.set_row_visible(editor, settings.has_data)
        self.form.set_row_visible(self._overlapping, settings.has_data and settings.horizon > 1)
        for editor in (self.margins, self.other_margins):
            self.form.set_row_visible(editor, bool(settings.copulas))
        self.what_if.show_settings(settings, list(self.document.study.datasets))
        self.change_tab.show_settings(settings, list(self.document.study.books))
        self._offer_models()

    def _offer_models(self) -> None:
        models = self.result.parts["models"] if self.result else {}
        methods = REFERENCES.items() if self.settings.has_data else ()
        self.detail.set_choices([(None, "Best fit"), *models.items(), *methods])
        self.detail.set_value(self.settings.detail)

    def _view(self, result: Result) -> tuple[str, float]:
        """The portfolio and level on show, among those that the result has."""
        names, levels = (result.tables["model_risk"][key].tolist() for key in ("portfolio", "level"))
        portfolio = self.portfolios.current if self.portfolios.current in names else names[0]
        return portfolio, self.level.value if self.level.value in levels else max(levels)

    def headline_of(self, result: Result) -> str:
        return tables.summary(result.tables, result.parts["words"], *self._view(result))[0]

    def show_result(self, result: Result) -> None:
        chosen = self._view(result)[1]
        self.level.set_choices((value, level(value)) for value in sorted(set(result.tables["risk"]["level"].tolist())))
        self.level.set_value(chosen)
        self.every_figure.show_table(result.tables["risk"])
        self.spread.show_table(_model_risk(result.tables["model_risk"]))
        self.parameters.show_table(result.tables["parameters"])
        self._offer_models()
        if "window" in result.tables:
            window = result.tables["window"].rows()[0]
            self.estimation.span = window["first_date"], window["last_date"]
        of_book, tabs = "desks" in result.tables, self._tabs
        shown = dict.fromkeys((self.desks, self.what_if, self.change_tab), of_book)
        for tab, visible in (
            *shown.items(),
            (self.dates, "dates" in result.tables),
            (self.parameters, len(result.tables["parameters"]) > 0),
        ):
            tabs.setTabVisible(tabs.indexOf(tab), visible)
        self._show_view()

    def _show_view(self) -> None:
        result = self.result
        if result is None:
            return
        view, words = self._view(result), result.parts["words"]
        self.show_summary(*tables.summary(result.tables, words, *view))
        risk, shares = (tables.part_of(result.tables[key], *view) for key in ("risk", "contributions"))
        risk = tables.by_standing(risk)
        main = result.tables["model_risk"].rows()[0]
        other = (risk["model"] != main["model"]) | (risk["margin"] != (main["margin"] or ""))
        self.risk.show_table(_overview(risk.where(np.argsort(other, kind="stable"))))
        self.models.show_chart(tables.models_chart(risk, words["loss"]))
        self.contributions.show_table(shares)
        self.shares.show_chart(tables.contributions_chart(shares, words))
        self._show_chosen()
        if "dates" in result.tables:
            self.dates.show_result(result, view[0])
        if "desks" in result.tables:
            desks, positions = (result.tables[key] for key in ("desks", "positions"))
            desks = desks.where(desks["level"] == view[1]).hiding("level").compact()
            self.desks.show_tables(desks, positions.where(positions["level"] == view[1]).hiding("stand_alone_es"))
            self.what_if.show_result(result, view[1])
            self.change_tab.show_result(result, view[1])

    def _show_chosen(self) -> None:
        result, table = self.result, self.risk.table
        if result is None or not (chosen := self.risk.chosen()):
            return
        picked = table.where(table["key"] == chosen[0]).rows()[0]
        set_text(self._why, f"Rejected: {picked['reason']}." if picked["standing"] == "rejected" else "")
        # A method with no copula has no scenarios to draw, so the headline model stands in.
        portfolio = self._view(result)[0]
        drawn = picked if picked["margin"] else result.tables["model_risk"].rows()[0]
        self.histogram.show_chart(result.charts[f"loss:{portfolio}:{drawn['model']}/{drawn['margin'] or ''}"])
        self.tail.show_chart(result.charts[f"tail:{portfolio}:{drawn['margin'] or ''}"])

    def _start_backtest(self) -> None:
        settings = self.settings
        if self.result:  # the model on show
            main = self.result.tables["model_risk"].rows()[0]
            own = [part for part in settings.other_margins if part.label == main["margin"]]
            settings = settings.changed(detail=main["model"], **({"margin": own[0], "margins": {}} if own else {}))
        backtest = following(settings, settings.books()[self.portfolios.current], self.dataset)
        if settings.book is not None and self.desks.tree.desk != TOTAL:
            backtest = backtest.changed(desk=self.desks.tree.desk)
        self.document.results.run(self.document.add_analysis("backtest", settings.data, backtest))


def _overview(risk: Table) -> Table:
    """Without the columns that stand elsewhere on the page, and with a key that survives a re-run."""
    stated = ("portfolio", "level", "reason", "es_se")
    columns = [msgspec.structs.replace(c, hidden=True) if c.key in stated else c for c in risk.columns]
    key = msgspec.structs.replace(risk.columns[0], key="key", hidden=True)
    values = {**risk.values, "key": risk["model"] + "/" + risk["margin"]}
    return Table(risk.title, (*columns, key), values)


def _model_risk(table: Table) -> Table:
    """Without what the headline figures and the table of each model give, so that it fits a laptop's screen."""
    only_one = len(set(table["portfolio"].tolist())) == 1
    return table.hiding("diversification", "methods", "all_es_low", "all_es_high", *["portfolio"] * only_one)


PANEL = RiskPanel
