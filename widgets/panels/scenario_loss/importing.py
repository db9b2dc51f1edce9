"""Scenarios from the clipboard or a file. They are shown as they were read before any is added."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog
from shiboken6 import isValid

from core.analyses.scenario_loss.sheets import PRICES, YIELDS, Reading, Sheet, cells_of, library_table
from core.base.formatting import counted
from core.base.result import Table
from core.study.context import Context
from core.study.scenario import ScenarioSettings
from widgets.controls.basics import button, column, describe, label, row, set_text
from widgets.controls.fields import Choice
from widgets.controls.table_view import ResultView
from widgets.panels.scenario_loss.state import LibraryState
from widgets.panels.shared.importing import ask_for_files

_Found = tuple[dict[str, ScenarioSettings], Table, str]


def paste_scenarios(state: LibraryState) -> None:
    if (text := QApplication.clipboard().text()).strip():
        _read(state, text, pasted=True)
    else:
        state.panel.show_problem("Copy a table first: a row of headings, and a row for each scenario.")


def import_scenarios(state: LibraryState) -> None:
    for path in ask_for_files(state.panel, "Import scenarios", several=False):
        _read(state, str(path), pasted=False)


def _read(state: LibraryState, source: str, pasted: bool) -> None:
    units = state.units

    def work(context: Context) -> tuple[Sheet, Reading, tuple[bool, bool]]:
        sheet = Sheet(cells_of(source, pasted, context.progress), units)
        return sheet, sheet.guess(), sheet.doubts()

    state.panel.compute("import", "Reading scenarios", work, lambda found: ImportDialog(state, *found).open())


class ImportDialog(QDialog):
    def __init__(self, state: LibraryState, sheet: Sheet, guess: Reading, doubts: tuple[bool, bool]) -> None:
        super().__init__(state.panel)
        self.setWindowTitle("Add scenarios")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._state, self._sheet = state, sheet
        self._found: dict[str, ScenarioSettings] = {}
        self.choices, layout = [Choice(PRICES), Choice(YIELDS)], column(margin=16)
        titles = ("Moves of prices with no unit are", "Moves of yields with no unit are")
        for choice, title, value, asked in zip(self.choices, titles, (guess.prices, guess.yields), doubts, strict=True):
            describe(choice, title, "The table below shows the moves as they will be added.").set_value(value)
            choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
            choice.edited.connect(self._preview)
            if asked:
                layout.addLayout(row(label(title), choice, None))
        self.table, self.problem = ResultView(), label(role="problem", wrap=True)
        self.add = button("Add", self._add, "primary")
        layout.addLayout(
            column(self.table, self.problem, row(None, button("Cancel", self.reject), self.add), grow=self.table)
        )
        self.setLayout(layout)
        self.resize(760, 420)
        self._preview()

    def _preview(self) -> None:
        sheet, reading = self._sheet, Reading(*(choice.value for choice in self.choices))

        def work(_: Context) -> _Found:
            found, faults = sheet.scenarios(reading)
            more = [f"{len(faults) - 4} more are left out."] * (len(faults) > 4)
            return found, library_table(found, sheet.units).compact(), "\n".join([*faults[:4], *more])

        self.add.setEnabled(False)
        self._state.panel.compute("import", "Reading scenarios", work, self._show)

    def _show(self, found: _Found) -> None:
        if isValid(self):
            self._found = found[0]
            self.table.show_table(found[1])
            self.table.setAccessibleName("The scenarios as they were read")
            set_text(self.problem, found[2])
            self.add.setText(f"Add {counted(len(self._found), 'scenario')}")
            self.add.setEnabled(bool(self._found))

    def _add(self) -> None:
        self._state.add(self._found)
        self.accept()
