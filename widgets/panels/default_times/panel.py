"""The page of a `default_times` analysis."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.default_times.settings import DefaultTimesSettings
from core.base.result import Result
from core.base.settings import Setting
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import column, describe, holding, label, row, splitter
from widgets.controls.fields import Choice, NamesField, NumberField
from widgets.controls.table_view import ResultView
from widgets.panels.shared.name_grid import NameGrid
from widgets.panels.shared.prices import PricingPanel

_CHARTS = ("curve:default", "curve:tranche", "correlations", "survival", "bond:0", "bond:1")

_HAZARD = "The yearly rate at which the name defaults, given that it has survived so far."


class DefaultTimesPanel(PricingPanel[DefaultTimesSettings]):
    manual_page = "derivatives.md#default-times"

    def build(self) -> QWidget:
        self._build_form()
        charts = self.charts = {key: ChartView() for key in _CHARTS}
        tables = self.tables = {key: ResultView() for key in ("pair", "term", "bonds", "curve", "pair_curve", "model")}
        self.swap, self.spreads, self.ranking = Choice(), ResultView(), ChartView()
        self.swap.setObjectName("swap")
        describe(self.swap, "Swap on show", "The swap whose spread the chart and the table compare.")
        self.swap.setMinimumContentsLength(18)
        self.swap.edited.connect(self._show_swap)

        def beside(*keys: str) -> QWidget:
            return holding(row(*(charts[key] for key in keys), spacing=16))

        def titled(title: str, key: str) -> QWidget:
            return holding(column(label(title, "heading"), tables[key], spacing=4))

        chooser = holding(column(row(label("Swap", "muted"), self.swap, None), self.ranking, grow=self.ranking))
        tabs = QTabWidget()
        tabs.addTab(beside("curve:default", "curve:tranche"), "Spreads")
        for title, top, below in (
            ("Families and bounds", chooser, self.spreads),
            ("Correlations", charts["correlations"], tables["pair"]),
            ("Joint survival", charts["survival"], tables["term"]),
            ("Survivor's bond", beside("bond:0", "bond:1"), tables["bonds"]),
            (
                "Curves",
                titled("Spreads against dependence", "curve"),
                titled("The pair against dependence", "pair_curve"),
            ),
        ):
            tabs.addTab(splitter(f"defaults {title}", (top, 290), (below, 190), vertical=True), title)
        tabs.addTab(tables["model"], "Model")
        return tabs

    def _build_form(self) -> None:
        form = self.form
        self.add_names(form)
        self.count = NumberField(Setting("", "", 2, DefaultTimesSettings.most_variables), whole=True)
        self.count.setObjectName("count")
        form.add_row("How many", self.count, self._set_count, "Adds numbered names, or drops the last.")
        self.add_copula(form)
        form.add_heading("Defaults")
        form.add("intensity")
        self._known, self._random = form.section(), form.section()
        self._known.add("hazard")
        self._known.add("knots", changes=lambda knots: self.settings.with_knots(knots)).setPlaceholderText("never")
        self.hazards = self._known.add("hazards", NameGrid(), True, self._with_hazards)
        self._random.add("sigma")
        self._random.add("intensity_correlation")
        self.sigmas = self._random.add("sigmas", NameGrid(), True, self._with_sigmas)
        form.add_heading("Swaps")
        for key in ("maturity", "recovery"):
            form.add(key)
        for key in ("nth", "tranches"):
            form.add(key).setPlaceholderText("none")
        form.add_heading("Two names in detail")
        form.add("pair", NamesField("the first two"))
        self.add_more(form.more(), "rate")

    def _set_count(self, count: int) -> None:
        numbered = (f"N{number}" for number in range(len(self.names) + 1, 2 * count + 1))
        names = list(dict.fromkeys([*self.names, *numbered]))[:count]
        self.change("change the names", self._with_variables(names))

    def _with_hazards(self, typed: Mapping[str, Sequence[float]]) -> dict[str, Any]:
        common = self.settings.hazard
        rows = {name: [common if math.isnan(rate) else rate for rate in rates] for name, rates in typed.items()}
        return {"hazards": {name: r if len(set(r)) > 1 else r[0] for name, r in rows.items() if set(r) != {common}}}

    def _with_sigmas(self, typed: Mapping[str, Sequence[float]]) -> dict[str, Any]:
        common = self.settings.sigma
        return {
            "sigmas": {name: sigma for name, (sigma,) in typed.items() if not math.isnan(sigma) and sigma != common}
        }

    def show_settings(self, settings: DefaultTimesSettings) -> None:
        super().show_settings(settings)
        names = self.names
        self.count.set_value(len(names))
        self.form.set_row_visible(self.count, settings.data is None)
        self._known.setVisible(settings.intensity == "hazards")
        self._random.setVisible(settings.intensity == "quadratic")
        heads = {f"to {knot:.12g}y": f"{_HAZARD} It holds until year {knot:g}." for knot in settings.knots}
        heads |= {"later": f"{_HAZARD} It holds from then on."} if heads else {"Hazard rate": _HAZARD}
        rates = [[*settings.rates_of(name), *[math.nan] * len(heads)][: len(heads)] for name in names]
        self.hazards.set_grid(names, heads, rates, range(len(heads)))
        heads = {"σ": "The volatility of the motion that drives this name's default intensity."}
        self.sigmas.set_grid(names, heads, [[settings.sigmas.get(name, settings.sigma)] for name in names])

    def show_result(self, result: Result) -> None:
        for key, view in self.charts.items():
            view.show_chart(result.charts.get(key))
            view.setVisible(key in result.charts)
        for key, table in self.tables.items():
            table.show_table(result.tables[key])
        self.swap.set_choices(result.parts["swaps"].items())
        self._show_swap()

    def _show_swap(self, *_: object) -> None:
        if self.result:
            spreads = self.result.tables["spreads"]
            self.spreads.show_table(spreads.where(spreads["swap"] == self.swap.value))
            self.ranking.show_chart(self.result.charts[f"spreads:{self.swap.value}"])


PANEL = DefaultTimesPanel
