"""The name, narrative and decision of the selected scenario or region."""

from functools import partial

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from core.analyses.stress.edits import renamed
from core.analyses.stress.settings import Note
from core.base.errors import InputError
from core.study import library
from core.study.study import Analysis, Study
from widgets.controls.basics import button, column, describe, label
from widgets.controls.fields import Paragraph, TextField
from widgets.panels.stress.state import PageState


class NotesEditor(QWidget):
    """`between` goes under the name."""

    def __init__(self, state: PageState, *between: QWidget) -> None:
        super().__init__()
        self._state, self._shown = state, ""
        self.name = TextField("Name")
        self.name.setObjectName("scenario_name")
        describe(self.name, "Name", "What tables, the canvas and the minutes call it.")
        self.name.edited.connect(self._rename)
        self.paragraphs = {
            "narrative": Paragraph("narrative", "How would it come about?"),
            "decision": Paragraph("decision", "What do we do?"),
        }
        self.library = button("Add to the library", self._to_library, "link")
        describe(self.library, "Add to the library", "The study's scenarios then hold it, and follow when you move it.")
        layout = column(self.name, *between, self.library, spacing=4)
        for key, paragraph in self.paragraphs.items():
            paragraph.edited.connect(partial(self._write, key))
            layout.addWidget(label(key.capitalize(), "note"))
            layout.addWidget(paragraph, 1)
        self.setLayout(layout)

    def show_name(self, name: str) -> None:
        if name != self._shown:
            for paragraph in self.paragraphs.values():
                paragraph.commit()
        self._shown = name
        self.setEnabled(bool(name))
        self.name.set_value(name)
        self.library.setVisible(bool(name) and library.book_for(self._study, self._analysis) is not None)
        linked = library.linked_scenario(self._study, self._analysis, name)
        self.library.setText("In the library: open it" if linked else "Add to the library")
        note = linked.settings if linked else self._state.settings.notes.get(name, Note())
        for key, paragraph in self.paragraphs.items():
            paragraph.set_value(getattr(note, key))

    @property
    def _study(self) -> Study:
        return self._state.panel.document.study

    @property
    def _analysis(self) -> Analysis:
        entry = self._state.panel.entry
        assert isinstance(entry, Analysis)
        return entry

    def _to_library(self) -> None:
        state, name, analysis = self._state, self._shown, self._analysis
        document, stress = state.panel.document, state.stress
        if linked := library.linked_scenario(self._study, analysis, name):
            if page := library.page_for(self._study, library.book_for(self._study, analysis)):
                document.show_requested.emit(page.id)
                document.scenario_requested.emit(page.id, linked.name)
        elif stress is not None:
            try:
                shape, link = stress.as_scenario(name)
                study = library.with_drawing(self._study, analysis, name, shape, link)
                document.edit_library(analysis.id, study, f"add {name} to the library")
            except InputError as error:
                state.panel.show_problem(str(error))

    def _rename(self, new: str) -> None:
        old = self._shown
        if not self._state.edit(f"rename {old}", lambda: renamed(self._state.settings, old, new), new):
            self.name.set_value(old)

    def _write(self, key: str, text: str) -> None:
        state, name = self._state, self._shown
        if state.panel.document.study.find(state.panel.entry_id) and name in state.settings.names:
            notes = {**state.settings.notes, name: replace(state.settings.notes.get(name, Note()), **{key: text})}
            state.edit(
                f"write the {key} of {name}", {"notes": {k: note for k, note in notes.items() if note != Note()}}
            )
