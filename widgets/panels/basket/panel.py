"""The page of a `basket` analysis."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.basket.settings import MARKET, BasketSettings
from core.base.errors import InputError
from core.base.parts import Part
from core.base.result import Result, Table
from core.base.settings import fields
from core.derivatives.formula import LONGEST, Formula
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import clear, column, describe, holding, label, scrolling, set_text, splitter
from widgets.controls.fields import Choice, NumberField, TextField
from widgets.controls.part_editor import PartScope
from widgets.controls.part_lists import MarginsEditor
from widgets.controls.table_view import ResultView
from widgets.panels.shared.name_grid import NameGrid
from widgets.panels.shared.prices import PricingPanel

_HEADS = {
    "weights": ("Weight", "What this name is multiplied by in the basket."),
    "spots": ("Spot", "Today's price."),
    "volatilities": ("Vol.", "The yearly volatility of the price."),
    "yields": ("Yield", "The yearly dividend yield."),
}


class _FormulaField(TextField):
    """A formula with a fault stays in the field to be corrected."""

    def __init__(self, placeholder: str, optional: bool = False) -> None:
        super().__init__(placeholder)
        self.names: Sequence[str] = ()
        self._optional = optional
        self.setMaxLength(10 * LONGEST)

    def read(self, text: str) -> str:
        return text if self._optional and not text else Formula(text, self.names).text


class _MarginsEditor(MarginsEditor):
    """Under Black–Scholes there is no common margin, and the editor is hidden."""

    def set_value(self, common: Part | None) -> None:
        super().set_value(common or Part("lognormal"))


class BasketPanel(PricingPanel[BasketSettings]):
    manual_page = "derivatives.md#baskets-and-tranches"

    def build(self) -> QWidget:
        self._build_form()
        self.overview, self.findings = ChartView(), column(spacing=2)
        self.prices, self.curve, self.matrices = ResultView(), ResultView(), ResultView()
        self.charts = {key: ChartView() for key in ("prices", "curve", "matrices", "worst_matrix")}
        words = scrolling(holding(column(self.findings, None)))
        pictures = splitter("basket matrix", (self.charts["matrices"], 450), (self.charts["worst_matrix"], 300))
        self.tabs = QTabWidget()
        self.tabs.addTab(splitter("basket verdict", (self.overview, 450), (words, 310)), "Verdict")
        for title, top, table in (
            ("Families and bounds", self.charts["prices"], self.prices),
            ("Curve", self.charts["curve"], self.curve),
            ("Random matrices", pictures, self.matrices),
        ):
            self.tabs.addTab(splitter(f"basket {title}", (top, 280), (table, 200), vertical=True), title)
        self.underlyings = ResultView()
        self.tabs.addTab(self.underlyings, "Model")
        return self.tabs

    def _build_form(self) -> None:
        form = self.form
        self.add_names(form)
        form.add_heading("Product")
        form.add("payoff", changes=lambda payoff: self.settings.with_payoff(payoff, self._payoff_text()))
        form.add("position")
        form.add("maturity")
        strike = NumberField(fields(BasketSettings)["strike"].setting, placeholder="at the money")
        self._terms = {
            "option": form.add("option"),
            "strike": form.add("strike", strike),
            "loss": form.add("loss", _FormulaField("the weighted sum", optional=True), wide=True),
            "attachment": form.add("attachment"),
            "detachment": form.add("detachment"),
            "formula": form.add("formula", _FormulaField("max(A - B, 0)"), wide=True),
        }
        self._pays = label(role="note", wrap=True)
        self._pays.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._pays.setMinimumWidth(1)
        form.add_widget(self._pays)
        self.add_copula(form)
        form.add_heading("Underlyings")
        self.distribution = Choice([(True, "Black–Scholes"), (False, "Any margins")])
        self.distribution.setObjectName("distribution")
        form.add_row(
            "At maturity",
            self.distribution,
            lambda wanted: self.change("change the margins", self.settings.with_black_scholes(wanted)),
            "Lognormal from spot, volatility and yield, or any distribution that you give.",
        )
        self.grid = NameGrid()
        self.grid.setObjectName("underlyings")
        describe(self.grid, "Underlyings", "Each one's weight in the payoff, spot, and yearly volatility and yield.")
        self.grid.edited.connect(self._edit_grid)
        form.add_widget(self.grid)
        self.margins = form.add("margin", _MarginsEditor(self.document.jobs), wide=True, changes=dict)
        self.add_more(form.more(), "rate", "matrices")
        self.grid.rejected.connect(self.show_problem)

    def _payoff_text(self) -> str:
        return str(self.result.parts["payoff"]) if self.result else ""

    def _columns(self) -> dict[str, list[float]]:
        """The settings by name that matter now, with the values in force."""
        settings, names = self.settings, self.names
        columns = {"weights": settings.weights_of(names)}
        columns |= {key: [settings.market(key, name) for name in names] for key in MARKET}
        return {key: values for key, values in columns.items() if key not in settings.unused()}

    def _edit_grid(self, typed: Mapping[str, Sequence[float]]) -> None:
        changes: dict[str, Any] = {}
        for place, (key, before) in enumerate(self._columns().items()):
            after = [row[place] for row in typed.values()]
            if after != [_shown(value) for value in before]:
                values = (old if new == _shown(old) else new for old, new in zip(before, after, strict=True))
                changes[key] = {name: v for name, v in zip(typed, values, strict=True) if not math.isnan(v)}
        try:
            self.change("change the underlyings", changes)
        except InputError as error:
            self.show_problem(str(error))
        self.grid.set_value(None)

    def show_settings(self, settings: BasketSettings) -> None:
        super().show_settings(settings)
        for key, editor in self._terms.items():
            self.form.set_row_visible(editor, key not in settings.unused())
        self._terms["loss"].names = self._terms["formula"].names = self.names
        self.distribution.set_value(settings.margin is None)
        self.form.set_row_visible(self.margins, settings.margin is not None or bool(settings.margins))
        self.margins.set_scope(PartScope(self.names, can_fit=settings.data is not None), settings.margins)
        columns = self._columns()
        heads = dict(_HEADS[key] for key in columns)
        rows = [[_shown(value) for value in row] for row in zip(*columns.values(), strict=True)]
        self.grid.set_grid(self.names, heads, rows, [i for i, key in enumerate(columns) if key in list(MARKET)[1:]])
        self.grid.set_value(None)
        self.grid.setVisible(bool(columns))
        self._show_payoff()

    def _show_payoff(self) -> None:
        text = self._payoff_text() if self.current_result and self.settings.payoff != "formula" else ""
        set_text(self._pays, f"Pays {text[:150]}{'…' * (len(text) > 150)}" if text else "")

    def show_result(self, result: Result) -> None:
        whole = "matrices" in result.charts
        self.overview.show_chart(result.charts["matrices" if whole and result.parts["by_correlation"] else "curve"])
        self._show_findings(result.tables["findings"])
        self.prices.show_table(result.tables["prices"])
        self.curve.show_table(result.tables["curve"])
        self.underlyings.show_table(result.tables["model"])
        self.tabs.setTabVisible(3, whole)
        if whole:
            self.matrices.show_table(result.tables["matrices"])
        for key, view in self.charts.items():
            view.show_chart(result.charts.get(key))
        self._show_payoff()

    def _show_findings(self, findings: Table) -> None:
        clear(self.findings)
        for row in findings.rows():
            text = label(row["text"], wrap=True)
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            text.setContentsMargins(0, 0, 0, 10)
            self.findings.addWidget(label(row["title"], "heading", wrap=True))
            self.findings.addWidget(text)


def _shown(value: float) -> float:
    """A weight of a third must fit its cell."""
    return float(f"{value:.4g}") if len(repr(value)) > 15 else value


PANEL = BasketPanel
