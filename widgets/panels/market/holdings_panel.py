"""The settings that the risk page and the backtest page share."""

from collections.abc import Mapping
from typing import Any, TypeVar

from core.analyses.market.settings import Holdings, Portfolio, with_portfolios, with_variables
from widgets.controls.form import Form
from widgets.controls.part_editor import COPULA, PartScope
from widgets.controls.part_lists import FilterChoice, MarginsEditor, PartListEditor
from widgets.controls.variables import VariablePicker
from widgets.panels.base import AnalysisPanel
from widgets.panels.market.portfolio_editor import PortfolioEditor

H = TypeVar("H", bound=Holdings)


class HoldingsPanel(AnalysisPanel[H]):
    def add_holdings(self, form: Form, several: bool) -> None:
        self.variables = form.add("variables", VariablePicker(), True, self._with_variables)
        self.portfolios = PortfolioEditor(several)
        form.add("positions", self.portfolios, True, self._with_books)

    def add_models(self, form: Form) -> None:
        self.filter = form.add("filter", FilterChoice())
        self.copulas = form.add("copulas", PartListEditor(COPULA, self.document.jobs), wide=True)
        self.margins = form.add("margin", MarginsEditor(self.document.jobs), wide=True, changes=dict)

    def add_revaluation(self, form: Form) -> None:
        self._revaluation, self._simple, self._exact = form, form.add("simple_returns"), form.add("exact_revaluation")

    def scope(self, settings: H) -> PartScope:
        return PartScope(settings.variables or self.variable_names() or (), can_fit=settings.data is not None)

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
        self._revaluation.set_row_visible(self._simple, scope.can_fit)
        self._revaluation.set_row_visible(self._exact, not (scope.can_fit and settings.simple_returns))
        self.margins.set_scope(scope, settings.margins)

    def _with_books(self, books: Mapping[str, Portfolio]) -> dict[str, Any]:
        return self.changes_to(with_portfolios(self.settings, books, self.variable_names() or ()))

    def _with_variables(self, names: tuple[str, ...]) -> dict[str, Any]:
        return self.changes_to(with_variables(self.settings, names))
