"""The page of a `reconciliation`."""

from typing import Any

from PySide6.QtWidgets import QWidget

from core.analyses.reconciliation.settings import RISK_KINDS, ROLES, ReconciliationSettings, proposed_columns
from core.base.result import Result
from core.data.roles import column_kinds
from core.validation.subjects import subjects
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import splitter
from widgets.controls.column_mapping import ColumnMapping
from widgets.controls.fields import Choice
from widgets.controls.form import Form
from widgets.controls.table_view import ResultView
from widgets.panels.shared.explained import ExplainedPanel


class ReconciliationPanel(ExplainedPanel[ReconciliationSettings]):
    manual_page = "validation.md#another-systems-model"
    purpose = (
        "Set another system's capital figures, simulated losses or contributions against a market, credit or "
        "operational analysis of this study. Import that system's file and choose it as the data."
    )
    action = "Reconcile"

    def build(self) -> QWidget:
        self.form.add("imported", changes=self._with_imported)
        self.against = self.form.add("analysis", Choice())
        self.form.add("tolerance")
        self._mappings: dict[str, tuple[Form, ColumnMapping]] = {}
        for key, roles in ROLES.items():
            section = self.form.section()
            section.setContentsMargins(0, 8, 0, 0)
            self._mappings[key] = section, section.add("columns", ColumnMapping(roles), wide=True, changes=dict)
            self._mappings[key][1].unfold()
        self.form.add("gains")
        self.table, self.chart = ResultView(), ChartView()
        return splitter("reconciliation", (self.table, 450), (self.chart, 300))

    def show_settings(self, settings: ReconciliationSettings) -> None:
        offered = subjects(self.document.study)
        self.against.set_choices((name, name) for name, each in offered.items() if each.kind in RISK_KINDS)
        for key, (section, mapping) in self._mappings.items():
            section.setVisible(key == settings.imported)
            mapping.set_source(column_kinds([file.table for file in self.dataset.files] if self.dataset else []))

    def show_result(self, result: Result) -> None:
        self.table.show_table(result.tables["reconciliation"])
        self.chart.show_chart(result.charts["differences"])

    def _with_imported(self, imported: str) -> dict[str, Any]:
        return {"imported": imported, "columns": proposed_columns(imported, self.dataset)}


PANEL = ReconciliationPanel
