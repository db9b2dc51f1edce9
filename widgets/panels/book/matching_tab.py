"""Which series stands for each ticker, currency and curve of a book."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from core.base.errors import InputError
from core.base.result import Table
from core.books.matching import rate_sentence
from core.books.settings import FREQUENCIES, UNITS, BookSettings, Curve, ExchangeRate
from core.books.survey import CURRENCY, CURVE, TICKER, VOLATILITY
from widgets.controls.basics import row, settings_column, splitter
from widgets.controls.fields import Choice
from widgets.controls.form import Rows
from widgets.controls.table_view import ResultView
from widgets.panels.shared.name_grid import NameGrid

_SERIES = (TICKER, VOLATILITY, CURRENCY)
# For each editor: its label, its help, and the needs that it serves.
_EDITORS = {
    "series": ("Series", "The column of the market data.", _SERIES),
    "quote": ("It means", "Choose the sentence that is true on the valuation date.", (CURRENCY,)),
    "against": ("Against", "The other currency of the quote.", (CURRENCY,)),
    "rates": ("It holds", "Par yields are bootstrapped to zero rates in every scenario.", (CURVE,)),
    "unit": ("Quoted in", "How the market data writes it.", (VOLATILITY, CURVE)),
    "frequency": ("Coupons a year", "Of the bonds behind the par yields.", (CURVE,)),
    "proxy": ("Proxy", "Its moves stand in on the dates where the series has no value.", _SERIES),
}


class MatchingTab(QWidget):
    def __init__(self, change: Callable[[str, dict[str, Any]], None]) -> None:
        super().__init__()
        self._change, self._settings, self._base = change, BookSettings(), ""
        self._variables: Sequence[str] = ()
        self._need: dict[str, Any] = {}
        self.needs, self._form = ResultView("key"), Rows()
        self.needs.chosen_changed.connect(self._show_chosen)
        self._form.setMaximumWidth(480)
        self._heading = self._form.add_heading("")
        self.choices = {key: Choice() for key in _EDITORS}
        for key, (title, tip, _) in _EDITORS.items():
            self.choices[key].setObjectName(key)
            self._form.add_row(title, self.choices[key], getattr(self, f"_set_{key}"), tip)
        self.tenors = NameGrid()
        self._form.add_row(
            "Tenors", self.tenors, self._set_tenors, "Type the years beside each series of the curve.", True
        )
        self.choices["unit"].set_choices(UNITS)
        self.choices["rates"].set_choices([("zero", "Zero rates"), ("par", "Par yields")])
        self.choices["frequency"].set_choices((count, str(count)) for count in FREQUENCIES)
        self.setLayout(
            row(splitter("book matching", (self.needs, 230), (settings_column(self._form), 190), vertical=True))
        )
        self._show_chosen()

    def show_needs(self, needs: Table, base: str, settings: BookSettings, variables: Sequence[str]) -> None:
        self._settings, self._base, self._variables = settings, base, variables
        self.needs.show_table(needs)
        self._show_chosen()

    @property
    def _rate(self) -> ExchangeRate | None:
        return self._settings.fx.get(self._need["name"])

    def _show_chosen(self) -> None:
        rows, settings, choices = self.needs.selected_rows(), self._settings, self.choices
        self._need = need = self.needs.table.where(np.array(rows[:1])).rows()[0] if rows else {"need": "", "name": ""}
        name, variable, curve = need["name"], need.get("variable"), settings.curves.get(need["name"])
        self._heading.setText(f"{need['need']} {name}"[:40])
        for key, (_, _, needs) in _EDITORS.items():
            ready = key == "series" or (curve if need["need"] == CURVE else variable)
            idle = key == "frequency" and not (curve and curve.rates == "par")
            self._form.set_row_visible(choices[key], need["need"] in needs and bool(ready) and not idle)
        self._form.set_row_visible(self.tenors, need["need"] == CURVE)
        choices["series"].set_choices((each, each) for each in self._variables)
        choices["proxy"].set_choices([(None, "None"), *((each, each) for each in self._variables)])
        values = {"series": variable, "proxy": settings.proxies.get(variable or "")}
        values["unit"] = settings.units.get(variable or "", "fraction")
        if need["need"] == CURRENCY and (rate := self._rate) and variable:
            both = (ExchangeRate(variable, quote, rate.against) for quote in ("per_base", "in_base"))
            choices["quote"].set_choices(
                (r.quote, rate_sentence(name, self._base, r, float(need["level"] or math.nan))) for r in both
            )
            choices["against"].set_choices(
                [(None, self._base), *((code, code) for code in settings.fx if code != name)]
            )
            values |= {"quote": rate.quote, "against": rate.against}
        if need["need"] == CURVE:
            own = curve or Curve({})
            values |= {"unit": own.unit, "rates": own.rates, "frequency": own.frequency}
            names = list(dict.fromkeys([*own.variables, *self._variables]))
            heads = {"Years": "The maturity of this yield, in years. Leave it empty if the series is not on the curve."}
            self.tenors.set_grid(names, heads, [[own.tenors.get(each, math.nan)] for each in names])
            self.tenors.set_value(None)
        for key, value in values.items():
            choices[key].set_value(value)

    def _put(self, key: str, name: str, value: object) -> None:
        """An entry of one of the book's tables of settings. `None` removes it."""
        try:
            self._change(f"match {self._need['name']}", {key: self._settings.written()[key] | {name: value}})
        except InputError:
            self._show_chosen()
            raise

    def _amend(self, key: str, **changes: object) -> None:
        self._put(key, self._need["name"], self._settings.written()[key].get(self._need["name"], {}) | changes)

    def _set_series(self, variable: str) -> None:
        if self._need["need"] == CURRENCY:
            self._amend("fx", variable=variable, quote=self._rate.quote if self._rate else "per_base")
        else:
            self._put("series", self._need["name"], variable)

    def _set_quote(self, quote: str) -> None:
        self._amend("fx", quote=quote)

    def _set_against(self, code: str | None) -> None:
        self._amend("fx", against=code)

    def _set_proxy(self, variable: str | None) -> None:
        self._put("proxies", self._need["variable"], variable)

    def _set_unit(self, unit: str) -> None:
        if self._need["need"] == CURVE:
            self._amend("curves", unit=unit)
        else:
            self._put("units", self._need["variable"], unit)

    def _set_rates(self, rates: str) -> None:
        self._amend("curves", rates=rates)

    def _set_frequency(self, count: int) -> None:
        self._amend("curves", frequency=count)

    def _set_tenors(self, typed: dict[str, list[float]]) -> None:
        if tenors := {name: years for name, (years,) in typed.items() if not math.isnan(years)}:
            self._amend("curves", tenors=tenors)
        else:
            self._put("curves", self._need["name"], None)
