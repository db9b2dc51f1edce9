"""The settings that the risk page and the backtest page share."""

from collections.abc import Mapping
from typing import Any, TypeVar

from core.analyses.shared.conversion import as_book, conversion_notice
from core.analyses.shared.holdings import Holdings, Portfolio, with_portfolios, with_variables
from core.books.settings import BookSettings
from core.study.context import Context
from widgets.controls.basics import button, holding, row
from widgets.controls.fields import Choice
from widgets.controls.form import Form
from widgets.controls.part_editor import DAILY_COPULA, PartScope
from widgets.controls.part_lists import FilterChoice, MarginsEditor, PartListEditor
from widgets.controls.variables import VariablePicker
from widgets.panels.base import AnalysisPanel
from widgets.panels.shared.portfolio_editor import PortfolioEditor

H = TypeVar("H", bound=Holdings)


class HoldingsPanel(AnalysisPanel[H]):
    def add_holdings(self, form: Form, several: bool) -> None:
        self.variables = form.add("variables", VariablePicker(), True, self._with_variables)
        self.portfolios = PortfolioEditor(several)
        form.add("positions", self.portfolios, True, self._with_books)
        tip = "A book holds the positions once for all analyses, and takes desks, currencies, bonds and options."
        self._to_book = holding(row(button("Turn into a book", self._make_book, "link", tip), None))
        self._holdings = form
        form.add_widget(self._to_book)

    def add_models(self, form: Form) -> None:
        self.filter = form.add("filter", FilterChoice())
        self.copulas = form.add("copulas", PartListEditor(DAILY_COPULA, self.document.jobs), wide=True)
        self.margins = form.add("margin", MarginsEditor(self.document.jobs), wide=True, changes=dict)

    def add_revaluation(self, form: Form) -> None:
        self._revaluation, self._units, self._currency = form, form.add("units"), form.add("currency")
        self._simple, self._exact = form.add("simple_returns"), form.add("exact_revaluation")

    def add_headline(self, form: Form) -> None:
        self.detail = form.add("detail", Choice(), changes=self._with_detail)

    def _with_detail(self, key: str | None) -> dict[str, Any]:
        """The filter comes and goes with the method that needs it, since it changes the copula models too."""
        settings = self.settings
        if key == "filtered_historical":
            return {"detail": key, "filter": settings.filter or "garch"}
        return {"detail": key, "filter": None if settings.detail == "filtered_historical" else settings.filter}

    def _make_book(self) -> None:
        settings, portfolio = self.settings, self.portfolios.current
        several = len(settings.books()) > 1

        def work(context: Context) -> BookSettings:
            return as_book(settings, portfolio, context.dataset(settings.data))

        def done(book: BookSettings) -> None:
            self.document.move_to_book(self.entry_id, book, portfolio if several else "Book", several)
            self.document.noticed.emit(conversion_notice(settings, portfolio))

        self.compute("book", "Making a book", work, done)

    def scope(self, settings: H) -> PartScope:
        return PartScope(settings.variables or self.variable_names() or (), can_fit=settings.has_data)

    def show_settings(self, settings: H) -> None:
        scope = self.scope(settings)
        self.variables.set_names(self.variable_names())
        self.portfolios.set_books(
            settings.books(),
            scope.variables,
            self.variable_names() or (),
            "Amount" if settings.units == "amounts" else "Quantity",
        )
        self.copulas.set_scope(scope)
        typed = settings.book is None
        for editor in (self.variables, self.portfolios):
            self._holdings.set_row_visible(editor, typed)
        self._to_book.setVisible(typed and settings.has_data)
        for editor, visible in (
            (self._units, typed),
            (self._currency, typed),
            (self._simple, typed and scope.can_fit),
            (self._exact, typed and not (scope.can_fit and settings.simple_returns)),
        ):
            self._revaluation.set_row_visible(editor, visible)
        self.margins.set_scope(scope, settings.margins)

    def _with_books(self, books: Mapping[str, Portfolio]) -> dict[str, Any]:
        return self.changes_to(with_portfolios(self.settings, books, self.variable_names() or ()))

    def _with_variables(self, names: tuple[str, ...]) -> dict[str, Any]:
        return self.changes_to(with_variables(self.settings, names))
