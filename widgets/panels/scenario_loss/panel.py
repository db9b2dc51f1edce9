"""The page of a `scenario_loss` analysis, on which the study's library is edited too."""

from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.scenario_loss.settings import ScenarioLossSettings
from core.base.atomic import replacing
from core.base.notices import info
from core.base.parts import Part
from core.base.result import Result
from core.report import FORMATS
from core.report.chapters import Request
from core.report.library_workbook import library_report
from core.report.workbook import workbook
from core.study.context import Context
from core.study.running import result_of
from widgets.controls import file_dialogs
from widgets.controls.basics import button, holding, row, with_role
from widgets.controls.part_editor import COPULA, PartEditor, PartScope
from widgets.controls.part_lists import MarginsEditor
from widgets.panels.base import AnalysisPanel
from widgets.panels.scenario_loss.library_tab import LibraryTab
from widgets.panels.scenario_loss.presentation import Presentation
from widgets.panels.scenario_loss.question_tabs import EpisodesTab, RegimeTab, ReverseTab
from widgets.panels.scenario_loss.scenario_form import ScenarioForm
from widgets.panels.scenario_loss.state import LibraryState
from widgets.panels.shared.full_screen import present_button
from widgets.panels.shared.window_editor import WindowEditor
from widgets.report.dialog import report_job


class ScenarioLossPanel(AnalysisPanel[ScenarioLossSettings]):
    manual_page = "scenarios.md"
    only_books = True
    presentation: Presentation | None = None

    def build(self) -> QWidget:
        self.state = state = LibraryState(self)
        self.scenario_form = ScenarioForm(state)
        self.form.add_widget(self.scenario_form)
        self.library = LibraryTab(state, self.scenario_form.dates[0].setFocus)
        self.episodes, self.reverse, self.regime = self._questions = (
            EpisodesTab(state),
            ReverseTab(state),
            RegimeTab(state),
        )
        self.tabs = QTabWidget()
        for tab, title in zip(
            (self.library, *self._questions), ("Library", "Episodes", "Reverse", "Regime"), strict=True
        ):
            self.tabs.addTab(tab, title)
        self.tabs.currentChanged.connect(self._show_side)
        outputs = (
            present_button(self.present, "Step through the agenda on the whole screen"),
            button("Minutes…", self._save_minutes, "link", "Each scenario's story, loss, decision and actions."),
            button("Export…", self._export, "link", "The library and all its figures as an Excel workbook."),
        )
        self.tabs.setCornerWidget(holding(row(*outputs, spacing=2)))
        self._add_model()
        state.changed.connect(self._show_side)
        state.added.connect(lambda: self.tabs.setCurrentWidget(self.library))
        self.listen(self.document.scenario_requested, self._show_scenario)
        with_role(self.headline, "heading").setMinimumHeight(26)
        self.notices.most = 1
        return self.tabs

    def _add_model(self) -> None:
        more, jobs = self.form.more(), self.document.jobs
        self.window_editor = more.add("estimation", WindowEditor(), wide=True)
        self.copula, self.margins = PartEditor(COPULA, jobs), MarginsEditor(jobs)
        self.copula.setObjectName("copula")
        self.copula.edited.connect(lambda part: self.change("change copula", {"copula": part}))
        self.margins.edited.connect(self._set_margins)
        for title, editor in (("Copula", self.copula), ("Margins", self.margins)):
            more.add_heading(title)
            more.add_widget(editor)
        more.add_heading("Simulation")
        for key in ("scenarios", "seed", "days_per_year"):
            more.add(key)

    def _set_margins(self, changes: dict[str, Any]) -> None:
        """Plain GPD tails are the default, whose share follows each horizon's record."""
        self.change(
            "change margins", changes | ({"margin": None} if changes.get("margin") == Part("gpd_tails") else {})
        )

    def show_settings(self, settings: ScenarioLossSettings) -> None:
        scope = PartScope(self.variable_names() or ())
        self.copula.set_scope(scope)
        self.copula.set_value(settings.copula_part)
        self.margins.set_scope(scope, settings.margins)
        self.margins.set_value(settings.margin or Part("gpd_tails"))
        for tab in self._questions:
            tab.show_settings(settings)
        self.state.changed.emit()

    def show_result(self, result: Result) -> None:
        self.figures.show_figures(())
        self.window_editor.span = result.parts["span"]
        self.state.show_result(result)

    def _show_side(self) -> None:
        """The column holds the settings of the tab that is open."""
        self.scenario_form.show_scenario()
        self.scenario_form.setVisible(self.tabs.currentWidget() is self.library and self.state.scenario is not None)
        for tab in self._questions:
            tab.form.setVisible(self.tabs.currentWidget() is tab)

    def _show_scenario(self, page_id: int, name: str) -> None:
        if page_id == self.entry_id:
            self.tabs.setCurrentWidget(self.library)
            self.state.select(name)

    def present(self) -> None:
        if self.presentation:
            self.presentation.activateWindow()
        elif self.state.summaries and self.state.scenario:
            self.presentation = Presentation(self.state)
            self.presentation.closed.connect(lambda: setattr(self, "presentation", None))
            self.presentation.open_over(self)
            self.presentation.setFocus()
        else:
            self.show_problem("Add a scenario first.")

    def _saved(self, path: Path) -> None:
        self.document.noticed.emit(info("saved", f"Saved {path.name}."))

    def _save_minutes(self) -> None:
        name = self.entry.name
        if path := file_dialogs.file_to_save(
            self, "Save the minutes", f"Minutes of {name}.pdf", f"{FORMATS['.pdf']} (*.pdf)"
        ):
            self.document.jobs.submit(
                report_job(self.document, Request(name, (name,), minutes=True), path, self._saved)
            )

    def _export(self) -> None:
        page = self.state.page
        path = file_dialogs.file_to_save(
            self, "Export the scenarios", f"{page.name}.xlsx", f"{FORMATS['.xlsx']} (*.xlsx)"
        )

        def work(context: Context) -> Path:
            assert path is not None
            with replacing(path) as file:
                report = library_report(context.study, page.name, result_of(page, context.part(0.0, 0.5)))
                file.write(workbook(report, context.progress.part(0.5, 1.0)))
            return path

        if path:
            self.compute(str(path), f"Writing {path.name}", work, self._saved)

    def hideEvent(self, event: object) -> None:
        if self.presentation and not self.isVisible():
            self.presentation.close()

    def dispose(self) -> None:
        if self.presentation:
            self.presentation.close()
        super().dispose()


PANEL = ScenarioLossPanel
