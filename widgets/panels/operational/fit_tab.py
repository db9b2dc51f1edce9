"""One cell against its data: the models ranked, with the tail, the QQ plot and the yearly counts of those selected."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QStackedWidget

from core.analyses.operational.diagnostics import Candidates, candidates, frequency_chart, rankings, severity_charts
from core.analyses.operational.fit import evidence_of, load_events
from core.analyses.operational.settings import OperationalSettings
from core.base.arrays import digest
from core.base.charts import Chart
from core.base.errors import InputError
from core.base.parts import Part
from core.study.context import Context
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, describe, row, splitter
from widgets.controls.fields import Choice
from widgets.controls.lazy_tab import LazyTab
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel
from widgets.panels.operational.cell_editor import CellEditor
from widgets.tips import set_tip

MOST_SHOWN = 5


class FitPage(LazyTab):
    def __init__(self, panel: AnalysisPanel[OperationalSettings], editor: CellEditor) -> None:
        super().__init__()
        self._panel, self._editor = panel, editor
        self._found: Candidates | None = None
        self.cell = Choice()
        self.cell.setObjectName("fit_cell")
        describe(self.cell, "Cell", "The cell whose models are ranked.")
        self.cell.edited.connect(editor.choose)
        self.sort = Choice([("severity", "Severity"), ("frequency", "Frequency")])
        self.sort.setObjectName("fit_sort")
        describe(self.sort, "Part of the model", "The size of one loss, or the number of losses in a year.")
        self.sort.edited.connect(self._draw)
        self.tables = {"severity": ResultView("model"), "frequency": ResultView("model")}
        self.tail, self.quantiles, self.counts = ChartView(), ChartView(), ChartView()
        self._use = button("Use the selected", self._use_chosen)
        set_tip(self._use, "Give this cell the family of the row selected below.")
        self._pages = QStackedWidget()
        pictures = splitter("operational severity", (self.tail, 440), (self.quantiles, 320))
        for (key, table), picture in zip(self.tables.items(), (pictures, self.counts), strict=True):
            table.chosen_changed.connect(self._draw)
            self._pages.addWidget(splitter(f"operational {key} fit", (picture, 220), (table, 180), vertical=True))
        self.setLayout(column(row(self.cell, self.sort, self._use, grow=self.cell), self._pages, grow=self._pages))
        editor.chosen_changed.connect(self.refresh)

    def draw(self) -> None:
        """Ranks the chosen cell's models in a job of its own, so it needs no run of the whole analysis."""
        names, before = self._editor.names, self.cell.count()
        self.cell.set_choices((name, name) for name in names)
        if names and (self._editor.chosen or len(names) != before):
            self.cell.set_value(self._editor.chosen or names[0])
        name = self.cell.value
        if name is None:
            return
        settings, dataset = self._panel.settings, self._panel.dataset
        asked = digest(
            name,
            id(dataset),
            id(self._panel.document.study.datasets.get(settings.price_index or "")),
            [(field.key, value) for field, value in settings.choices_made("fit")],
            settings.levels,
            settings.currency,
        )
        if not self.is_new(asked):
            return
        self._pages.setEnabled(False)
        self._use.setEnabled(False)

        def work(context: Context) -> Candidates | None:
            try:
                evidence = evidence_of(settings, load_events(settings, context), name)
                return candidates(evidence, max(settings.levels), context.progress)
            except InputError:  # the analysis itself gives the reason
                return None

        self._panel.compute("ranking", f"Ranking the models of {name}", work, self._show)

    def _show(self, found: Candidates | None) -> None:
        self._found = found
        self._pages.setEnabled(found is not None)
        if found:
            for (key, view), table in zip(self.tables.items(), rankings([found]).values(), strict=True):
                view.show_table(table)
                view.choose([getattr(found.evidence, key).family])
                for index in view.selectionModel().selectedRows():
                    view.scrollTo(index)
            self._draw()

    def _draw(self, *_: object) -> None:
        self._pages.setCurrentIndex(self.sort.currentIndex())
        if not (found := self._found):
            return
        keys, settings = self.tables[self.sort.value].chosen()[:MOST_SHOWN], self._panel.settings
        distributions: Any = found.severities if self.sort.value == "severity" else found.frequencies
        self._use.setEnabled(
            len(keys) == 1 and keys[0] in distributions and keys[0] != getattr(found.evidence, self.sort.value).family
        )
        if self.sort.value == "frequency":
            self._panel.compute(
                "pictures", "Yearly counts", lambda _: frequency_chart(found, keys), self.counts.show_chart
            )
        else:
            work = partial(severity_charts, found, keys, max(settings.levels), settings.label("Loss"))
            self._panel.compute("pictures", "Pictures of the fit", lambda _: work(), self._show_severity)

    def _show_severity(self, charts: tuple[Chart, Chart | None]) -> None:
        self.tail.show_chart(charts[0])
        self.quantiles.show_chart(charts[1])
        self.quantiles.setVisible(charts[1] is not None)

    def _use_chosen(self) -> None:
        name, key = self.cell.value, self.sort.value
        for family in self.tables[key].chosen()[:1]:
            self._panel.change(
                f"change the {key} of {name}", self._panel.settings.with_cells([name], **{key: Part(family)})
            )
