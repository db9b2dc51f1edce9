"""A book: its positions and market data, what it is worth, and what to do with it next."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from core.analyses.shared.books import book_rows, opened
from core.analyses.valuation.kind import value_book
from core.base.errors import InputError
from core.base.money import Money
from core.base.notices import Notice, refusal_notice
from core.base.result import Result, Table
from core.books.roles import ROLES, columns_of, kinds_of, market_datasets
from core.books.rows import BookRefusal, Findings
from core.books.settings import BookSettings
from core.books.survey import NEEDS, survey
from core.data.dataset import Dataset, Recipe
from core.study.context import Context
from core.study.study import Book
from models.document import Document
from widgets.controls.basics import button, column, holding, label, row
from widgets.controls.column_mapping import ColumnMapping
from widgets.controls.fields import Choice
from widgets.controls.figures import FigureRow
from widgets.controls.form import Form
from widgets.panels.base import Panel
from widgets.panels.book.matching_tab import MatchingTab
from widgets.panels.shared.desk_view import ValuationView
from widgets.panels.shared.importing import Importer, ready_to_join
from widgets.panels.shared.name_grid import NameGrid
from widgets.panels.shared.position_table import PositionTable

_NEXT = (("backtest", "Backtest"), ("stress", "Stress test"), ("valuation", "Valuation"))


class _Look(NamedTuple):
    needs: Table
    currency: str
    result: Result | None
    faults: tuple[Notice, ...]


def _look(settings: BookSettings, context: Context) -> _Look:
    result, faults = None, tuple[Notice, ...]()
    try:
        result = value_book(settings, context)
        settings = settings.changed(as_of=opened(settings, context).date[:10] or None)
    except InputError as error:
        faults = error.notices if isinstance(error, BookRefusal) else (refusal_notice(error),)
    needs, currency = Table.from_rows("Market data", NEEDS, []), ""
    with suppress(InputError):  # the faults say why
        needs, currency = survey(
            book_rows(settings, context, Findings(settings)), context.dataset(settings.market), settings
        )
    return _Look(needs, currency, result, faults)


class BookPanel(Panel):
    manual_page = "books.md"
    edited_in = dict.fromkeys(("types", "fx", "curves", "units", "proxies", "exclude"), "Market data")

    def __init__(self, document: Document, entry_id: int) -> None:
        super().__init__(document, entry_id, BookSettings)
        self.result: Result | None = None
        self._shown, self._asked, self._amounts, self._refused = "", "", "", False
        self._desks: list[str] = []
        self.notices.most = 4

    def _opening_steps(self) -> Iterator[None]:
        self._build_form(Importer(self.document, self))
        yield
        self.figures, self.view, self.matching = FigureRow(), ValuationView(), MatchingTab(self.change)
        self.view.desks.tree.export_requested.connect(self.export_table)
        self._typed_form = Form(BookSettings, self.change)
        self.typed = self._typed_form.add("positions", PositionTable(), wide=True)
        self.view.addTab(self.matching, "Market data")
        self.view.addTab(holding(column(self._typed_form, margin=4)), "Typed positions")
        self._next = [button(text, partial(self._analyse, key)) for key, text in _NEXT]
        self._next.append(button("Market risk", self.run, "primary"))
        body = holding(column(self.figures, self.view, spacing=12, grow=self.view))
        self.lay_out(body, label("Analyse this book", "heading"), row(*self._next[:2]), *self._next[2:])
        yield
        yield from super()._opening_steps()

    def _build_form(self, importer: Importer) -> None:
        form, attach = self.form, partial(self.document.attach_data, self.entry_id)
        self.data = form.add("data", Choice(), changes=lambda name: {"data": name, "columns": {}, "column_units": {}})
        importing = button("Import positions…", partial(importer.ask, partial(attach, "data"), False), "link")
        pasting = button(
            "Paste", partial(importer.paste, partial(attach, "data")), "link", "A table with its headings."
        )
        form.add_widget(holding(row(importing, pasting, None)))
        self.market = form.add("market", Choice())
        tip = "Choose all the files at once. They are joined on their dates."
        self._join = button("", self._join_datasets, "link")
        joining = button("Import market data…", partial(importer.ask, partial(attach, "market"), True), "link", tip)
        form.add_widget(holding(column(row(joining, None), row(self._join, None), spacing=0)))
        form.add("as_of").setPlaceholderText("the last row")
        self.currency = form.add("currency")
        self.columns = ColumnMapping(ROLES)
        form.add_row("Columns", self.columns, self._set_columns, "Which column of the positions holds what.", wide=True)
        self.limits = form.add("limits", NameGrid(), wide=True, changes=_with_limits)
        self.limits.verticalHeader().setMaximumWidth(150)

    @property
    def settings(self) -> BookSettings:
        entry = self.entry
        assert isinstance(entry, Book)
        return entry.settings

    def run(self) -> None:
        self._analyse("market_risk")

    def _analyse(self, key: str) -> None:
        self.document.add_analysis(key, None, book=self.entry.name)

    def _dataset(self, name: str | None) -> Dataset | None:
        return self.document.study.datasets.get(name or "")

    def _found_columns(self) -> dict[str, str]:
        dataset = self._dataset(self.settings.data)
        return columns_of(dataset, self.settings.columns) if dataset else {}

    def _set_columns(self, changes: dict[str, Any]) -> None:
        """A role that the user has set to None must not be found by its name again."""
        own = {"column_units": changes["units"]} if "units" in changes else {}
        if "columns" in changes:
            own["columns"] = dict.fromkeys([*self.settings.columns, *self._found_columns()], "") | changes["columns"]
        self.change("change columns", own)

    def _join_datasets(self) -> None:
        datasets = market_datasets(self.document.study.datasets)
        files = tuple(ready_to_join(file) for dataset in datasets.values() for file in dataset.files)
        self.document.attach_data(self.entry_id, "market", "Market data", Dataset(files, Recipe()))

    def refresh(self) -> None:
        settings, study = self.settings, self.document.study
        names = [(name, name) for name in study.datasets]
        self.data.set_choices([*names, (None, "None (typed)")])
        self.market.set_choices(names)
        dated = market_datasets(study.datasets)
        self._join.setText(f"Join the {len(dated)} dated datasets")
        self._join.setVisible(len(dated) > 1 and all(len(each.files) == 1 for each in dated.values()))
        positions = self._dataset(settings.data)
        self.form.set_row_visible(self.columns, positions is not None)
        self.columns.set_source(kinds_of(positions) if positions else {}, settings.column_units)
        self.columns.set_value(self._found_columns())
        self._show_limits()
        self._typed_form.show_settings(settings)
        fingerprint = study.fingerprint(Book("", settings))
        if self._amounts != study.presentation.amounts:
            self._amounts, self._shown = study.presentation.amounts, ""
        if fingerprint == self._shown:
            self.document.jobs.cancel((id(self), "look"))
            self._set_current(True)
        elif fingerprint != self._asked or not self.is_computing("look"):
            self._asked = fingerprint
            self._set_current(False)
            self.headline.setText(self.headline.text() or self.entry.name)
            self.compute(
                "look", f"Valuing {self.entry.name}", partial(_look, settings), partial(self._show, fingerprint)
            )
        self.show_notices(self._notices)

    def _show_limits(self) -> None:
        limits = self.settings.limits
        desks = list(dict.fromkeys([*self._desks, *limits]))
        heads = {"Limit on VaR": "The most VaR that the desk may have. Leave it empty for no limit."}
        self.limits.set_grid(desks, heads, [[limits.get(desk, math.nan)] for desk in desks])
        self.form.set_row_visible(self.limits, bool(desks))
        self.form.show_settings(self.settings)

    def _set_current(self, current: bool) -> None:
        for widget in (self.headline, self.figures, self.view.desks, self.view.factors):
            widget.setEnabled(current)

    def _show(self, fingerprint: str, look: _Look) -> None:
        settings, result, market = self.settings, look.result, self._dataset(self.settings.market)
        if fingerprint != self.document.study.fingerprint(Book("", settings)):
            return
        result = result and Money(look.currency, self._amounts).result(result)
        self._shown, self.result = fingerprint, result
        self._set_current(True)
        self.currency.setPlaceholderText(look.currency)
        self.matching.show_needs(look.needs, look.currency, settings, market.variables() if market else ())
        self.headline.setText(result.headline if result else f"{self.entry.name} cannot be valued yet")
        self.figures.show_figures(result.figures if result else ())
        self.show_notices(list(result.notices if result else look.faults))
        for index in range(2):
            self.view.setTabEnabled(index, result is not None)
        if result:
            self.view.show_result(result)
            self._desks = result.tables["desks"]["desk"].tolist()
            self._show_limits()
        if result and self._refused and not settings.positions:
            self.view.setCurrentIndex(0)
        self._refused = result is None


def _with_limits(typed: dict[str, list[float]]) -> dict[str, Any]:
    return {"limits": {desk: limit for desk, (limit,) in typed.items() if not math.isnan(limit)}}


PANEL = BookPanel
