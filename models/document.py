"""The open study. Every edit comes through here, so undo and the out-of-date marks follow from one place."""

from dataclasses import replace
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from core.base.errors import InputError
from core.base.formatting import listed
from core.base.notices import Notice, Remedy, warning
from core.base.parts import free_name
from core.books.roles import looks_like_positions, market_datasets
from core.books.settings import BookSettings
from core.data.dataset import Dataset
from core.study.kinds import KINDS, kind
from core.study.settings import AnalysisSettings
from core.study.study import Analysis, Book, Data, Entry, Study, new_id
from models.jobs import JobRunner
from models.results import Results


class Page(NamedTuple):
    """A page that belongs to no entry."""

    name: str
    id: int


OVERVIEW = Page("Overview", -1)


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
    scenario_requested = Signal(int, str)
    """A page of the library, and the scenario to select on it."""
    report_requested = Signal()
    roll_requested = Signal()
    noticed = Signal(Notice)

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
            study = self.study.put(entry)
            study.in_order(each for each in study.analyses if each.id == entry.id)
            self.history.push(_Edit(self, text, study, entry.id))

    def present(self, text: str, **changes: Any) -> None:
        """Change how the study is shown, which puts nothing out of date."""
        if (shown := self.study.presentation.changed(**changes)) != self.study.presentation:
            self.history.push(_Edit(self, text, replace(self.study, presentation=shown), OVERVIEW.id))

    @property
    def has_overview(self) -> bool:
        return any(KINDS[key].in_overview for key in self.study.kinds.values())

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

    def attach_data(self, entry_id: int, setting: str, name: str, dataset: Dataset) -> None:
        """Add a dataset and name it in a setting of this entry, as one step that stays on the entry's page."""
        entry, data = self.study.find(entry_id), Data(free_name(name, self.study.datasets), dataset)
        if isinstance(entry, Book | Analysis):
            pointed = replace(entry, settings=entry.settings.changed(**{setting: data.name}))  # type: ignore[arg-type]
            self.history.push(_Edit(self, f"add {data.name}", self.study.put(data).put(pointed), entry_id))

    def add_book(self, data: str | None = None) -> int:
        """On the dataset called `data` if that holds positions, and with the likeliest market data."""
        datasets = self.study.datasets
        held = sorted(
            (name for name in datasets if looks_like_positions(datasets[name])), key=lambda name: name != data
        )
        market = max(market_datasets(datasets), key=lambda name: len(datasets[name].variables()), default=None)
        return self._add(Book("Book", BookSettings(data=next(iter(held), None), market=market)))

    def move_to_book(self, entry_id: int, book: BookSettings, name: str, keep: bool = False) -> None:
        """Add a book of an analysis's typed positions, and put the analysis on it; or, to `keep` that, a copy."""
        entry, added = self.study.find(entry_id), Book(free_name(name, self.study.books), book)
        if isinstance(entry, Analysis):
            moved = replace(entry, settings=kind(entry.kind).with_book(entry.settings, added.name))
            if keep:
                moved = replace(moved, name=free_name(added.name, self.study.kinds), result=None, id=new_id())
            self.history.push(_Edit(self, "make a book", self.study.put(added).put(moved), moved.id))
            self.show_requested.emit(moved.id)

    def add_analysis(
        self,
        key: str,
        data: str | None,
        settings: AnalysisSettings | None = None,
        beside: str | None = None,
        book: str | None = None,
    ) -> int:
        """With no `settings`, the kind proposes them for the `book` or the dataset, and the analysis `beside`."""
        if book is not None and KINDS[key].takes_book:
            settings = kind(key).propose_for_book(book)
        subjects = {name: each for name, each in self.study.kinds.items() if KINDS[each].is_model}
        engine = kind(key)
        chosen = settings or engine.examining(
            engine.propose(data, self.study.datasets.get(data or "")), subjects, beside
        )
        return self._add(Analysis(KINDS[key].title, key, chosen))

    def add_study(self, other: Study, text: str) -> int:
        """All its entries, under free names, as one step of the history. Shows the first analysis and gives its id."""
        study = self.study
        for entry_id in [each.id for each in other.with_analyses(other.analyses).entries]:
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
        entry, after = self._entry(entry_id), self.study.without(entry_id)
        # Those that would go on naming it; a review of everything just covers less.
        stranded = [
            f'"{each.name}"'
            for each in self.study.dependants(entry)
            if (entry.role, entry.name) in (link[1:] for link in after.links(each))
        ]
        self.history.push(_Edit(self, f"delete {entry.name}", after, entry_id))
        if stranded:
            text = f'{listed(stranded)} rested on "{entry.name}", and cannot run without it. Undo brings it back.'
            self.noticed.emit(warning("input_deleted", text))

    def change(self, entry_id: int, text: str, /, **changes: Any) -> None:
        """Set settings of an analysis or a book, or the recipe of a dataset."""
        entry = self._entry(entry_id)
        if not isinstance(entry, Data):
            self.put(replace(entry, settings=entry.settings.changed(**changes)), text)  # type: ignore[arg-type]
        elif (dataset := entry.dataset.changed(**changes)).recipe != entry.dataset.recipe:
            self.put(replace(entry, dataset=dataset), text)

    def apply(self, entry_id: int, remedy: Remedy) -> None:
        """Carry out the remedy that a notice of this entry offers."""
        entry, text = self._entry(entry_id), remedy.label[0].lower() + remedy.label[1:]
        if remedy.target == "book" and isinstance(entry, Analysis):
            entry_id = next((book.id for name, book in self.study.books.items() if name == entry.settings.book_name), 0)
        elif remedy.target == "scenario":
            self.change_scenario(entry_id, remedy.name, text, **remedy.changes)
            return
        elif remedy.target == "dataset" and isinstance(entry, Book | Analysis):
            name = entry.settings.market if isinstance(entry, Book) else self.study.data_name(entry.settings)
            entry_id = next((data.id for data in self.study.data if data.name == (remedy.name or name)), 0)
        self.change(entry_id, text, **remedy.changes)

    def edit_library(self, page_id: int, study: Study, text: str) -> None:
        """Scenarios have no pages of their own, so undo comes back to the page on which the edit was made."""
        if study != self.study:
            self.history.push(_Edit(self, text, study, page_id))

    def change_scenario(self, page_id: int, name: str, text: str, /, **changes: Any) -> None:
        if (scenario := self.study.scenarios.get(name)) is None:
            raise InputError(f'The scenario "{name}" has been deleted or renamed.')
        self.edit_library(
            page_id, self.study.put(replace(scenario, settings=scenario.settings.changed(**changes))), text
        )
