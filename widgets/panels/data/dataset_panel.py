"""A dataset: its rows, how it is prepared, and what to do with it next."""

from functools import partial

from PySide6.QtWidgets import QTabWidget

from core.analyses import kind
from core.analyses.base import AnalysisSettings, Context
from core.data.dataset import Dataset, Recipe
from core.data.sample import looks_like_prices
from core.data.table import DataTable
from core.formatting import listed
from core.notices import Notice, Remedy, warning
from core.result import Result
from core.study.study import Data
from models.document import Document
from models.tables import DataModel
from widgets.controls.basics import button, label, set_text
from widgets.controls.table_view import ResultView, TableView
from widgets.panels.base import Panel


class DatasetPanel(Panel):
    def __init__(self, document: Document, entry_id: int) -> None:
        super().__init__(document, entry_id, Recipe)
        self._shown: Dataset | None = None
        self.form.add_heading("Prepare")
        self.form.add("transform").setPlaceholderText("By variable")
        self._dates = [self.form.add(key) for key in ("start", "end")]
        self._about = label(role="note", wrap=True)
        self.form.add_widget(self._about)
        self._rows = DataModel()
        self.columns = ResultView()
        tabs = QTabWidget()
        tabs.addTab(TableView(self._rows), "Rows")
        tabs.addTab(self.columns, "Summary")
        compare = button("Compare copulas", self.run, "primary")
        self.lay_out(tabs, button("Market risk", partial(self._analyse, "market_risk")), compare)

    def run(self) -> None:
        self._analyse("copula_fit")

    def _analyse(self, key: str) -> None:
        self.document.add_analysis(key, self.entry.name)

    def refresh(self) -> None:
        entry = self.entry
        assert isinstance(entry, Data)
        self.form.show_settings(entry.dataset.recipe)
        set_text(self._about, self.document.study.description)
        if entry.dataset is not self._shown:
            self._shown = entry.dataset
            self.compute("look", f"Preparing {entry.name}", partial(_first_look, entry.dataset), self._show_look)

    def _show_look(self, look: tuple[DataTable, Result, list[Notice]]) -> None:
        table, summary, notices = look
        self.headline.setText(summary.headline)
        self._rows.set_table(table)
        self.columns.show_table(summary.tables["columns"])
        for editor in self._dates:
            self.form.set_row_visible(editor, table.dates is not None)
        self.show_notices(notices)


def _first_look(dataset: Dataset, context: Context) -> tuple[DataTable, Result, list[Notice]]:
    table = dataset.table
    own = Context({"": dataset}, context.progress)
    settings, summary = AnalysisSettings(data=""), kind("summary")
    notices = [notice for file in dataset.files for notice in file.notices]
    untouched = [name for name in table.names("number") if dataset.recipe.transform_of(name) == "none"]
    levels = [name for name in untouched if looks_like_prices(table[name].values[~table[name].missing])]
    if levels:
        text = f"The values of {listed(levels)} look like prices. Dependence is measured on their returns."
        notices.append(warning(text, Remedy("Use log returns", {"transform": "log_return"}, "dataset")))
    return table, summary.evaluate(settings, summary.fit(settings, own), own), notices
