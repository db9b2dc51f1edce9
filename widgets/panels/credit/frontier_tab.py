"""The risk–return frontier, its bounds, and taking one of its portfolios as a new dataset."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt

from core.analyses.credit.frontier import NOW, proposed_dataset
from core.analyses.credit.settings import CreditSettings
from core.analyses.credit.survey import BookSummary
from core.base.result import Result
from core.credit.columns import proposed_columns
from core.data.dataset import Dataset
from models.grids import OptionalGrid
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, holding, label, row, scrolling, splitter
from widgets.controls.fields import Choice
from widgets.controls.form import Form
from widgets.controls.table_view import ResultView
from widgets.panels.credit.dialogs import GridDialog
from widgets.panels.credit.tab import NO_TABLE, CreditPage, Tab, without
from widgets.tips import set_tip

_PURPOSE = (
    "Could the same total exposure earn more, or risk less? Tick Find the frontier to move exposure between the loans, "
    "within these bounds. Each loan needs a spread."
)
_HINT = "Each sector's least and most share of the total exposure, in percent. An empty cell sets no bound."


class FrontierTab(Tab):
    def build(self, panel: CreditPage) -> None:
        self._survey, self._result = BookSummary(), Result()
        self._form = Form(CreditSettings, panel.change)
        self._form.add("frontier").edited.connect(lambda on: panel.run() if on else None)
        self._form.add("loan_bounds")
        self._form.add("frontier_points")
        self._bounds = button("", self._edit_bounds, "link")
        self._form.add_widget(holding(row(self._bounds, None)))
        self.measure = Choice((("var", "VaR"), ("es", "ES")))
        self._form.add_row("Plot", self.measure, lambda _: self._show_chart(), "The risk on the chart's axis.")
        self.take = button("Use as a new dataset", self._take)
        set_tip(self.take, "Add the portfolio selected below, with a credit analysis of its own.")
        self.chart, self.table, self.holdings = ChartView(), ResultView("name"), ResultView()
        self.table.chosen_changed.connect(self._show_chosen)
        self._purpose = label(_PURPOSE, "muted", wrap=True)
        self._purpose.setAlignment(Qt.AlignmentFlag.AlignTop)
        side = scrolling(holding(column(self._form, None, self.take)))
        top = splitter("credit frontier bounds", (side, 230), (holding(column(self._purpose, self.chart)), 530))
        self._tables = splitter("credit frontier tables", (self.table, 570), (self.holdings, 190))
        self.setLayout(column(splitter("credit frontier", (top, 270), (self._tables, 190), vertical=True)))

    def show_settings(self, settings: CreditSettings, survey: BookSummary) -> None:
        self._survey = survey
        self._form.show_settings(settings)
        self._bounds.setText(f"Sector bounds ({len(settings.sector_bounds) or 'none'})…")
        self._show_chosen()

    def show_result(self, result: Result) -> None:
        self._result = result
        self.table.show_table(without(result.tables.get("frontier", NO_TABLE), "expected_loss"))
        self._purpose.setVisible("frontier" not in result.tables)
        for widget in (self.chart, self._tables, self.take):
            widget.setVisible("frontier" in result.tables)
        self._form.set_row_visible(self.measure, "frontier" in result.tables)
        self._show_chart()
        self._show_chosen()

    def _show_chart(self) -> None:
        self.chart.show_chart(self._result.charts.get(f"frontier:{self.measure.value}"))

    def _chosen(self) -> str:
        return next(iter(self.table.chosen()), NOW)

    def _show_chosen(self) -> None:
        held = self._result.tables.get("holdings")
        self.holdings.show_table(without(held.where(held["name"] == self._chosen()), "name") if held else NO_TABLE)
        self.take.setEnabled(self._chosen() != NOW and self.panel.current_result is self._result)

    def _take(self) -> None:
        panel, result, name, dataset = self.panel, self._result, self._chosen(), self.panel.dataset
        if dataset is not None and panel.current_result is result:
            add = partial(self._add, f"{panel.settings.data}, {name}")
            panel.compute("portfolio", f"Making {name}", lambda _: proposed_dataset(dataset, result, name), add)

    def _add(self, name: str, dataset: Dataset) -> None:
        """With an analysis of its own, set up as this one, so that the two can be compared."""
        document, settings = self.panel.document, self.panel.settings
        document.history.beginMacro(f"add {name}")
        document.add_data(name, dataset)
        data = document.study.data[-1].name
        # The proposed exposures are converted already, and include what is undrawn.
        spent = ("undrawn", "ccf", *(("currency", "lowest", "highest") if settings.fx_rates else ()))
        columns = {
            role: own for role, own in (settings.columns or proposed_columns(dataset)).items() if role not in spent
        }
        document.add_analysis("credit", data, settings.changed(data=data, frontier=False, columns=columns, fx_rates={}))
        document.history.endMacro()

    def _edit_bounds(self) -> None:
        bounds, grid = self.panel.settings.sector_bounds, OptionalGrid()
        names = list(dict.fromkeys([*self._survey.sectors, *bounds]))

        def use() -> None:
            filled = np.where(np.isnan(grid.values), [0.0, 1.0], grid.values).tolist()
            chosen = {name: pair for name, pair in zip(names, filled, strict=True) if pair != [0.0, 1.0]}
            self.panel.change("change the sector bounds", {"sector_bounds": chosen})

        dialog = GridDialog(self, "Sector bounds", _HINT, grid, "Use these bounds", use)
        grid.percent = (0, 1)
        tips = [f"The {end} share of the book's exposure that the sector may have." for end in ("smallest", "largest")]
        grid.set_grid(
            names, ("Least share", "Most share"), np.array([bounds.get(name, (np.nan, np.nan)) for name in names]), tips
        )
        dialog.resize(420, 380)
        dialog.open()
