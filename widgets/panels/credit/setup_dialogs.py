"""The exchange rates of a loan tape, and the sectors of CreditRisk+."""

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, unknown
from core.credit.columns import kinds_of
from core.data.table import match_name
from models.grids import OptionalGrid
from widgets.controls.fields import NamesField, TextField
from widgets.panels.credit.dialogs import GridDialog
from widgets.panels.credit.tab import CreditPage

_RATES = "If you report in euros and a dollar is worth 0.92, type that beside USD. With no rates, nothing is converted."
_SECTORS = (
    "A variance left empty comes from the column of PD standard deviations. With none of these and no weights, "
    "one "
    "sector serves for the book, with the Gaussian's default correlation."
)


def _typed(grid: OptionalGrid) -> dict[str, float]:
    return {
        name: value
        for name, value in zip(grid.row_names, grid.values[:, 0].tolist(), strict=True)
        if not np.isnan(value)
    }


class RatesDialog(GridDialog):
    def __init__(self, panel: CreditPage) -> None:
        self._grid, self._panel, settings = OptionalGrid(), panel, panel.settings
        super().__init__(panel, "Exchange rates", _RATES, self._grid, "Use these rates", self._take)
        self._names = list(dict.fromkeys([*panel.survey.currencies, *settings.fx_rates]))
        self.currency = TextField("such as EUR")
        self.currency.set_value(settings.currency)
        self.fields.add_row(
            "Report in", self.currency, lambda _: self._show(self._grid.values), "The currency of every figure."
        )
        self._show(np.array([settings.fx_rates.get(name, np.nan) for name in self._names]))
        self.resize(400, 380)

    def _show(self, rates: Array) -> None:
        own = self.currency.value
        rates = np.where([match_name(own, self._names) == name for name in self._names], 1.0, rates.ravel())
        head = f"One unit is worth, in {own}" if own else "One unit is worth"
        tip = "The value of one unit of the row's currency, in the reporting currency."
        self._grid.set_grid(self._names, [head], rates, [tip])

    def _take(self) -> None:
        rates = _typed(self._grid)
        rates = rates if any(rate != 1 for rate in rates.values()) else {}
        if rates and (lacking := [name for name in self._panel.survey.currencies if name not in rates]):
            raise InputError(f"{lacking[0]} needs a rate too.")
        self._panel.change("change the exchange rates", {"fx_rates": rates, "currency": self.currency.value})


class SectorsDialog(GridDialog):
    def __init__(self, panel: CreditPage) -> None:
        self._grid, self._panel, self._weights = OptionalGrid(), panel, panel.settings.weights
        super().__init__(panel, "Sectors of CreditRisk+", _SECTORS, self._grid, "Use these sectors", self._take)
        self.columns = NamesField("none: each loan is in its own sector")
        self.columns.set_value(tuple(self._weights.values()))
        tip = "The columns that hold each loan's weight in a sector. What a loan leaves over is specific risk."
        self.fields.add_row("Weights", self.columns, self._weigh, tip)
        self._show()
        self.resize(460, 400)

    def _show(self) -> None:
        names, given = list(self._weights) or self._panel.survey.sectors, self._panel.settings.sector_variance
        tip = "The variance of the factor that multiplies the sector's PDs, whose mean is 1."
        self._grid.set_grid(names, ["Variance"], np.array([given.get(name, np.nan) for name in names]), [tip])

    def _weigh(self, names: tuple[str, ...]) -> None:
        numbers = [name for name, kind in kinds_of(self._panel.dataset).items() if kind == "number"]
        if strangers := [name for name in names if not match_name(name, numbers)]:
            raise unknown("column", strangers[0], numbers)
        sectors = {column: sector for sector, column in self._weights.items()}
        self._weights = {sectors.get(name, name): name for name in names}
        self._show()

    def _take(self) -> None:
        if tuple(self._weights.values()) != self.columns.value:
            self._weigh(self.columns.value)
        self._panel.change("change the sectors", {"weights": self._weights, "sector_variance": _typed(self._grid)})
