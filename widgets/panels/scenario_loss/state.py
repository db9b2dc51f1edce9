"""What the parts of the page share: the selected scenario, and the way to edit the library."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from core.analyses.scenario_loss.settings import ScenarioLossSettings
from core.analyses.scenario_loss.sheets import result_units
from core.analyses.scenario_loss.summaries import Summary, summaries
from core.base.errors import InputError
from core.base.result import Result
from core.extremes.units import Unit
from core.study import library
from core.study.scenario import ScenarioSettings
from core.study.study import Analysis, Scenario, Study
from widgets.panels.base import AnalysisPanel


class LibraryState(QObject):
    """The selection follows a scenario's id, so it lasts through a new name and through undo."""

    changed = Signal()
    added = Signal()

    def __init__(self, panel: AnalysisPanel[ScenarioLossSettings]) -> None:
        super().__init__(panel)
        self.panel, self._id, self._place = panel, 0, 0
        self.result: Result | None = None
        self.summaries: dict[str, Summary] = {}
        self.units: dict[str, Unit] = {}

    @property
    def study(self) -> Study:
        return self.panel.document.study

    @property
    def page(self) -> Analysis:
        entry = self.panel.entry
        assert isinstance(entry, Analysis)
        return entry

    @property
    def agenda(self) -> list[str]:
        return library.agenda(self.study, self.page)

    @property
    def scenario(self) -> Scenario | None:
        """When the selected one has gone, that in its place."""
        names, found = self.agenda, self.study.find(self._id)
        if not isinstance(found, Scenario):
            found = self.study.scenarios[names[min(self._place, len(names) - 1)]] if names else None
        if found:
            self._id, self._place = found.id, names.index(found.name)
        return found

    def select(self, name: str) -> None:
        if name in self.study.scenarios and self.study.scenarios[name].id != self._id:
            self._id = self.study.scenarios[name].id
            self.changed.emit()

    def show_result(self, result: Result) -> None:
        self.result, self.summaries, self.units = result, summaries(result), result_units(result)
        self.changed.emit()

    def edit(self, text: str, study: Callable[[], Study]) -> None:
        """One step to undo. A refusal is shown on the page."""
        try:
            self.panel.document.edit_library(self.panel.entry_id, study(), text)
        except InputError as error:
            self.panel.show_problem(str(error))

    def change(self, text: str, changes: Mapping[str, Any], scenario: Scenario | None = None) -> None:
        """Of the selected scenario, or `InputError`."""
        found = self.study.find(scenario.id) if scenario else self.scenario
        if isinstance(found, Scenario):
            drawn = library.drawn_on(self.study, found.settings)
            if drawn and changes.keys() & {"moves", "from_", "to", "horizon"}:
                raise InputError(f'Its moves are drawn on the page "{drawn.name}". Change them there, or press Unlink.')
            self.panel.document.change_scenario(self.panel.entry_id, found.name, f"{text} of {found.name}", **changes)

    def rename(self, name: str) -> None:
        if scenario := self.scenario:
            study = self.study.put(replace(scenario, name=name.strip()))
            self.panel.document.edit_library(self.panel.entry_id, study, f"rename {scenario.name}")

    def add(self, wanted: Mapping[str, ScenarioSettings]) -> None:
        def added() -> Study:
            study, names = library.with_scenarios(self.study, self.page, wanted)
            self._id = study.scenarios[names[0]].id
            return study

        if wanted:
            self.edit(f"add {next(iter(wanted)) if len(wanted) == 1 else 'scenarios'}", added)
            self.added.emit()
