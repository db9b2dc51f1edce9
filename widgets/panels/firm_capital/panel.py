"""The page of a `firm_capital` analysis."""

from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.firm_capital.charts import table_charts, top_rows
from core.analyses.firm_capital.edits import currencies_of, sorts_of
from core.analyses.firm_capital.kind import KIND
from core.analyses.firm_capital.settings import FirmSettings
from core.analyses.firm_capital.summary import summarised
from core.base.notices import Notice
from core.base.parts import Parameter
from core.base.result import Result, Table
from core.base.settings import fields
from core.study.context import Context
from core.study.running import fitted_of
from core.study.study import Analysis
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import column, holding, label, splitter
from widgets.controls.fields import NumberField
from widgets.controls.form import Form
from widgets.controls.part_editor import COPULA, PartScope
from widgets.controls.part_lists import PartListEditor
from widgets.controls.slider import SliderField
from widgets.controls.titled_table import TitledTable
from widgets.panels.base import AnalysisPanel
from widgets.panels.firm_capital.fields import CorrelationsField, RatesField
from widgets.panels.firm_capital.lines_tab import LinesTab
from widgets.panels.firm_capital.risks_editor import RisksEditor

_NO_SCENARIOS = "The study has no scenarios. Add a Scenarios page, and each is shown here across all three risks."


class FirmPanel(AnalysisPanel[FirmSettings]):
    manual_page = "firm.md"
    edited_in = {"income": "Business lines", "repaired_from": "correlation"}
    uses_data = False

    def build(self) -> QWidget:
        self._wanted: float | None = None
        self._fill_form(self.form)
        self.charts = {key: ChartView() for key in ("range", "waterfall", "tail", "scenarios")}
        self.tables = {key: TitledTable() for key in ("risk", "scenarios", "bad_years")}
        self.tables |= {key: TitledTable(most_rows=7) for key in ("sources", "allocation")}
        self.lines, self._no_scenarios = LinesTab(self.change), label(_NO_SCENARIOS, "muted", wrap=True)
        charts, tables = self.charts, self.tables
        pictures = splitter("firm charts", (charts["range"], 410), (charts["waterfall"], 350))
        self._scenarios = splitter(
            "firm scenarios", (charts["scenarios"], 230), (tables["scenarios"], 190), vertical=True
        )
        self.tabs = QTabWidget()
        for title, page in (
            ("Total", splitter("firm", (pictures, 270), (tables["risk"], 150), vertical=True)),
            ("Risks", holding(column(tables["sources"], charts["tail"], grow=charts["tail"]))),
            ("Allocation", holding(column(tables["allocation"], tables["bad_years"], None, grow=tables["bad_years"]))),
            ("Business lines", self.lines),
            ("Scenarios", holding(column(self._no_scenarios, self._scenarios, grow=self._scenarios))),
        ):
            self.tabs.addTab(page, title)
        return self.tabs

    def _fill_form(self, form: Form) -> None:
        jobs, declared = self.document.jobs, fields(FirmSettings)
        self.risks = RisksEditor(jobs, self.change)
        self.risks.rejected.connect(self.show_problem)
        form.add_heading("Risks")
        form.add_widget(self.risks)
        self.currency = form.add("currency")
        self.rates = form.add("fx_rates", RatesField(), wide=True)
        form.add("levels")
        form.add("own_funds", NumberField(declared["own_funds"].setting, placeholder="not set"))
        self._joining = joining = form.section()
        self.correlations = joining.add("correlation", CorrelationsField(jobs), changes=dict)
        shift = declared["dependence"].setting
        parameter = Parameter("dependence", shift.label, shift.help)
        self.slider = SliderField(parameter, "", NumberField(shift), np.arange(-20, 21) / 20)
        self.slider.previewed.connect(self._preview)
        joining.add("dependence", self.slider, wide=True)
        self.copulas = joining.add("copulas", PartListEditor(COPULA, jobs), wide=True)
        more = form.more()
        for key in ("scenarios", "seed"):
            more.add(key)

    def show_notices(self, notices: list[Notice]) -> None:
        self.notices.most = 2 if any(each.severity != "info" for each in notices) else 1
        super().show_notices(notices)

    def show_settings(self, settings: FirmSettings) -> None:
        study, names = self.document.study, tuple(settings.risks)
        self.risks.show_risks(settings, study, self.result.parts["splits"] if self.result else {})
        used = currencies_of(settings, study)
        self.rates.currencies = used
        self.rates.total = settings.currency.strip().upper() or next(
            (c for c in used if c not in settings.fx_rates), ""
        )
        self.form.set_row_visible(self.rates, bool(settings.fx_rates) or any(each != self.rates.total for each in used))
        self.currency.setPlaceholderText(self.rates.total)
        self._joining.setVisible(len(names) > 1)
        self.correlations.names, self.correlations.sorts = names, sorts_of(settings.risks, study.kinds)
        self.correlations.repaired_from = settings.repaired_from
        self.copulas.set_scope(PartScope(names, can_fit=False, first_left_out="as correlations"))
        self.lines.show_lines(settings, self.result)

    def show_result(self, result: Result) -> None:
        tables = dict(result.tables)
        one_level = ("level",) * (len(set(tables["risk"]["level"])) == 1)
        own = top_rows(tables["allocation"], tables["risk"]["model"][0])
        tables["allocation"] = own.hiding("title", "level", "stand_alone_var", "stand_alone_es")
        tables["risk"] = tables["risk"].hiding(*one_level, "expected_loss")
        for key, view in self.tables.items():
            view.show_table(tables.get(key))
        for key, chart in self.charts.items():
            chart.show_chart(result.charts.get(key))
        self._scenarios.setVisible("scenarios" in tables)
        self._no_scenarios.setVisible("scenarios" not in tables)
        self.show_settings(self.settings)

    def _preview(self, shift: float) -> None:
        """One picture is finished before the next starts, so that a fast drag still shows some."""
        self._wanted = shift
        if self.is_computing("drag") or self.current_result is None:
            return
        entry: Any = self.entry
        analysis: Analysis = replace(entry, settings=self.settings.changed(dependence=shift))
        study, currency = self.document.results.attached(), self.current_result.parts["currency"]

        def work(context: Context) -> dict[str, Table]:
            context = replace(context, study=study)
            settings: Any = analysis.settings
            return KIND.preview(settings, fitted_of(analysis, context), context)

        def done(tables: dict[str, Table]) -> None:
            if not self.slider.slider.isSliderDown():
                return
            for key, chart in table_charts(tables, self.money).items():
                self.charts[key].show_chart(chart)
            self.show_summary(*summarised(tables, currency, shift))
            if self._wanted is not None and self._wanted != shift:
                self._preview(self._wanted)

        self.compute("drag", "Moving the dependence", work, done)

    def change(self, text: str, changes: dict[str, Any]) -> None:
        """A drag that ends where it began makes no new result, so the page is drawn from the old one again."""
        if self._wanted is not None:
            self._wanted, self.result = None, None
        super().change(text, changes)
        self._show_status()


PANEL = FirmPanel
