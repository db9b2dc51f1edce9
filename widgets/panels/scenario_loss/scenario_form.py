"""The settings of the selected scenario."""

from functools import partial
from typing import Any

from msgspec.structs import replace

from core.base.settings import Setting
from core.credit.stress_settings import Stress
from core.study import library
from core.study.scenario import OTHERS, ScenarioSettings
from core.study.study import Scenario
from widgets.controls.basics import button, holding, label, row, set_text
from widgets.controls.fields import Choice, NamesField, NumberField, Paragraph, TextField, Toggle
from widgets.controls.form import Form
from widgets.panels.scenario_loss.state import LibraryState

_CREDIT = (
    ("pd_multiplier", "Multiply PDs by", "It applies to the loans of the study, after any downgrade."),
    ("lgd_multiplier", "LGDs by", "An LGD stops at 100%."),
    ("exposure_multiplier", "Exposures by", "As when obligors draw their lines."),
    ("downgrade", "Grades down", "The worst grade stays where it is."),
    ("sectors", "In sectors", "Those whose loans change."),
)


class Note(Paragraph):
    """A narrative or a decision. What is being typed goes to the scenario that it was begun for."""

    def __init__(self, state: LibraryState, key: str, hint: str) -> None:
        super().__init__(key, hint)
        self._state, self._key = state, key
        self._scenario: Scenario | None = None
        self.edited.connect(self._write)

    def show_scenario(self, scenario: Scenario | None) -> None:
        if (scenario and scenario.id) != (self._scenario and self._scenario.id):
            self.commit()
        self._scenario = scenario
        self.set_value(getattr(scenario.settings, self._key) if scenario else "")

    def _write(self, text: str) -> None:
        if self._scenario and self._state.study.find(self._state.panel.entry_id):
            self._state.change(f"write the {self._key}", {self._key: text}, self._scenario)


class ScenarioForm(Form):
    def __init__(self, state: LibraryState) -> None:
        super().__init__(ScenarioSettings, state.change)
        self._state = state
        self.add_heading("Scenario")
        self.name = TextField()
        self.name.setObjectName("scenario_name")
        self.add_row("Name", self.name, self._rename, "What the tables, the presentation and the minutes call it.")
        self._link = label(role="note", wrap=True)
        self._link_row = holding(
            row(button("Show the canvas", self._show_canvas, "link"), button("Unlink", self._unlink, "link"), None)
        )
        for widget in (self._link, self._link_row):
            self.add_widget(widget)
        self.dates = [self.add(key, changes=partial(self._dated, key)) for key in ("from_", "to")]
        self.horizon = self.add("horizon", NumberField(Setting("", "", 1, 100_000), whole=True, placeholder="1 row"))
        self.add("others", Choice(OTHERS))
        self.notes = [Note(state, "narrative", "How would it come about?"), Note(state, "decision", "What do we do?")]
        for note in self.notes:
            note.fix_height(76)
            self.add_heading(note.accessibleName())
            self.add_widget(note)
        self.included = Toggle("On this page's agenda")
        self.add_row(self.included.text(), self.included, self._include, "If not, this page leaves it out.")
        firm = self.more("Credit and operational")
        editors = (
            NumberField(Setting("", "", 0, 1000)),
            *(NumberField(Setting("", "", 0, 1000), placeholder="1") for _ in range(2)),
            NumberField(Setting("", "", -100, 100), True),
            NamesField("all"),
        )
        self.credit = {key: editor for (key, *_), editor in zip(_CREDIT, editors, strict=True)}
        for key, text, tip in _CREDIT:
            self.credit[key].setObjectName(key)
            firm.add_row(text, self.credit[key], partial(self._set_credit, key), tip)
        self.operational = NumberField(Setting("", "", 0, 1e14), placeholder="none")
        self.operational.setObjectName("operational")
        firm.add_row("Operational loss", self.operational, self._set_operational, "It is not part of the book's loss.")

    def show_scenario(self) -> None:
        state, scenario = self._state, self._state.scenario
        for note in self.notes:
            note.show_scenario(scenario)
        if scenario is None:
            return
        settings, drawn = scenario.settings, library.drawn_on(state.study, scenario.settings)
        self.name.set_value(scenario.name)
        self.show_settings(settings)
        set_text(self._link, f'Its moves are drawn on the page "{drawn.name}".' if drawn else "")
        self._link_row.setVisible(drawn is not None)
        for editor in self.dates:
            self.set_row_visible(editor, settings.area is None and (settings.is_dated or not drawn))
        self.set_row_visible(self.horizon, settings.from_ is None or settings.horizon is not None)
        self.included.set_value(scenario.name in (library.included(state.page) or state.study.scenarios))
        for key, editor in self.credit.items():
            editor.set_value(getattr(settings.credit or Stress(), key))
        self.operational.set_value(settings.operational and settings.operational.loss)

    def refused(self) -> None:
        self.show_scenario()

    @staticmethod
    def _dated(key: str, date: object) -> dict[str, Any]:
        return {key: date} | ({"horizon": None} if key == "from_" and date else {})

    def _rename(self, name: str) -> None:
        self._state.rename(name)

    def _include(self, wanted: bool) -> None:
        state = self._state
        if scenario := state.scenario:
            study = library.with_included(state.study, state.page, scenario.name, wanted)
            state.edit("change the agenda", lambda: study)

    def _set_credit(self, key: str, value: object) -> None:
        if scenario := self._state.scenario:
            stress = replace(scenario.settings.credit or Stress(), **{key: value})
            self._state.change("change the credit stress", {"credit": None if stress == Stress() else stress})

    def _set_operational(self, loss: float | None) -> None:
        self._state.change("change the operational loss", {"operational": {"loss": loss} if loss else None})

    def _show_canvas(self) -> None:
        state = self._state
        if state.scenario and (drawn := library.drawn_on(state.study, state.scenario.settings)):
            state.panel.document.show_requested.emit(drawn.id)

    def _unlink(self) -> None:
        self._state.change("cut the link", {"drawn": None})
