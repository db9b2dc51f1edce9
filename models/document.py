"""The open study. Every edit comes through here, so undo and the out-of-date marks follow from one place."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from core.analyses import KINDS, kind
from core.analyses.base import AnalysisSettings
from core.data.dataset import Dataset
from core.errors import InputError
from core.notices import Remedy
from core.parts import free_name
from core.study.study import Analysis, Data, Entry, Study, new_id
from models.jobs import JobRunner
from models.results import Results


class _Edit(QUndoCommand):
    """Studies share whatever an edit leaves alone, so holding both sides costs almost nothing."""

    def __init__(self, document: "Document", text: str, after: Study, entry_id: int) -> None:
        super().__init__(text)
        self._show, self._before, self._after, self._entry_id = document._show, document.study, after, entry_id
        self._again = False

    def redo(self) -> None:
        self._show(self._after, self._entry_id if self._again else None)
        self._again = True

    def undo(self) -> None:
        self._show(self._before, self._entry_id)


class Document(QObject):
    """Edits raise `InputError` and change nothing when the new value is refused."""

    changed = Signal()
    replaced = Signal()
    """Another study has been opened."""
    show_requested = Signal(int)
    report_requested = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.study = Study()
        self.jobs = JobRunner(self)
        self.results = Results(self.jobs, self)
        self.history = QUndoStack(self)

    def open(self, study: Study) -> None:
        self.jobs.cancel_all()
        self.study = study
        self.history.clear()
        self.results.reset(study)
        self.replaced.emit()
        self.changed.emit()

    def shut_down(self) -> None:
        self.results.shut_down()
        self.jobs.shut_down()

    def _show(self, study: Study, entry_id: int | None) -> None:
        self.study = study
        self.results.follow(study)
        self.changed.emit()
        if entry_id is not None and study.find(entry_id):
            self.show_requested.emit(entry_id)

    def put(self, entry: Entry, text: str) -> None:
        """Add an entry or replace the one with its id, as one step of the history called `text`."""
        if entry != self.study.find(entry.id):
            self.history.push(_Edit(self, text, self.study.put(entry), entry.id))

    def _entry(self, entry_id: int) -> Entry:
        entry = self.study.find(entry_id)
        if entry is None:
            raise InputError("That part of the study has been deleted.")
        return entry

    def _add(self, entry: Entry) -> int:
        named = replace(entry, name=free_name(entry.name, self.study.names_like(entry)))
        self.put(named, f"add {named.name}")
        self.show_requested.emit(named.id)
        return named.id

    def add_data(self, name: str, dataset: Dataset) -> int:
        """The job that read the dataset should have asked for its fingerprint, which is slow the first time."""
        return self._add(Data(name, dataset))

    def add_analysis(
        self, key: str, data: str | None, settings: AnalysisSettings | None = None, beside: str | None = None
    ) -> int:
        """With no `settings`, the kind proposes them for the dataset called `data` and the analysis `beside`."""
        subjects = {name: analysis.kind for name, analysis in self.study.subjects.items()}
        engine = kind(key)
        chosen = settings or engine.examining(
            engine.propose(data, self.study.datasets.get(data or "")), subjects, beside
        )
        return self._add(Analysis(KINDS[key].title, key, chosen))

    def add_study(self, other: Study, text: str) -> int:
        """All its entries, under free names, as one step of the history. Shows the first analysis and gives its id."""
        study = self.study
        for entry_id in [*(each.id for each in other.data), *(each.id for each in other.analyses)]:
            entry = other.find(entry_id)
            assert entry is not None
            named = replace(entry, name=free_name(entry.name, [*study.names_like(entry), *other.names_like(entry)]))
            study, other = study.put(named), other.put(named)
        first = other.analyses[0].id
        self.history.push(_Edit(self, text, study, first))
        self.show_requested.emit(first)
        return first

    def duplicate(self, entry_id: int) -> int:
        entry = self._entry(entry_id)
        return self._add(replace(entry, name=f"{entry.name} copy", id=new_id()))

    def rename(self, entry_id: int, name: str) -> None:
        entry = self._entry(entry_id)
        self.put(replace(entry, name=name.strip()), f"rename {entry.name}")

    def delete(self, entry_id: int) -> None:
        self.history.push(_Edit(self, f"delete {self._entry(entry_id).name}", self.study.without(entry_id), entry_id))

    def change(self, entry_id: int, text: str, /, **changes: Any) -> None:
        """Set settings of an analysis, or the recipe of a dataset."""
        entry = self._entry(entry_id)
        if isinstance(entry, Analysis):
            self.put(replace(entry, settings=entry.settings.changed(**changes)), text)
        elif (dataset := entry.dataset.changed(**changes)).recipe != entry.dataset.recipe:
            self.put(replace(entry, dataset=dataset), text)

    def apply(self, entry_id: int, remedy: Remedy) -> None:
        """Carry out the mend that a notice of this entry offers."""
        entry = self._entry(entry_id)
        if remedy.target == "dataset" and isinstance(entry, Analysis):
            entry_id = next((data.id for data in self.study.data if data.name == entry.settings.data), 0)
        self.change(entry_id, remedy.label[0].lower() + remedy.label[1:], **remedy.changes)
