"""A task as the user meets it: from choosing its files to the page of its answer."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QStackedWidget

from core.base.notices import info
from core.data.dataset import Dataset, Recipe
from core.data.preparing import proposed_columns
from core.data.source import Loaded, Source
from core.study.study import Analysis, Study
from models.document import Document
from models.jobs import Job
from models.results import Status
from models.tasks import Input, Task
from models.templates import save_template, template_of
from widgets.controls import file_dialogs
from widgets.controls.basics import button
from widgets.controls.notices import MessageBar
from widgets.panels.shared.importing import Importer, ask_for_files, ready_to_join
from widgets.shell.task_page import TaskPage


class TaskActions(QObject):
    """A task adds to the open study, as one step of the history. Files that are chosen serve every task."""

    left = Signal()
    review_requested = Signal()

    def __init__(self, pages: QStackedWidget, document: Document, importer: Importer, messages: MessageBar) -> None:
        super().__init__(pages)
        self._stack, self._document, self._importer, self._messages = pages, document, importer, messages
        self._pages: dict[Task, TaskPage] = {}
        self._files: dict[Input, tuple[Loaded, ...]] = {}
        self._awaited: int | None = None
        document.results.changed.connect(self._follow_answer)
        document.replaced.connect(self._forget)

    @property
    def page(self) -> TaskPage | None:
        """The one on screen."""
        shown = self._stack.currentWidget()
        return shown if isinstance(shown, TaskPage) else None

    def open(self, task: Task) -> None:
        if task not in self._pages:
            self._stack.addWidget(self._build(task))
        self._stack.setCurrentWidget(self._pages[task])
        self._pages[task].setFocus()
        self._show_files()

    def drop(self, paths: Sequence[Path]) -> None:
        """Each file goes to the input that its headings suit, or else to one that is still open."""
        if self.page:
            self._read(paths, partial(self._sort, self.page))

    def _build(self, task: Task) -> TaskPage:
        tip = "Open a study and check all its models."
        others = [button("Review a study…", self.review_requested.emit, "", tip)] if task.key == "validation" else []
        page = self._pages[task] = TaskPage(task, *others)
        page.files_requested.connect(self._choose)
        page.removal_requested.connect(lambda wanted: self._take(wanted, ()))
        page.template_requested.connect(partial(self._save_template, page))
        page.trial_requested.connect(partial(self._try, page))
        page.start_requested.connect(lambda: self._start(page, self._chosen(task)))
        page.back_requested.connect(self._leave)
        return page

    def _read(self, paths: Sequence[Path], then: Callable[[tuple[Loaded, ...]], None]) -> None:
        if paths:
            self._importer.read_all([Source(file=str(path.absolute())) for path in paths], then)

    def _choose(self, wanted: Input) -> None:
        self._read(ask_for_files(self._stack, wanted.title, wanted.several), partial(self._take, wanted))

    def _sort(self, page: TaskPage, files: tuple[Loaded, ...]) -> None:
        from models.task_studies import suits  # reading has loaded the engine

        inputs, strays = page.task.inputs, []
        taken: dict[Input, tuple[Loaded, ...]] = {}
        suited = [(file, [each for each in inputs if suits(each, _dataset((file,)))]) for file in files]
        for file, own in sorted(suited, key=lambda pair: not pair[1]):
            places = own or [each for each in inputs if each not in self._files and each not in taken]
            if wanted := next((each for each in places if each.several or each not in taken), None):
                before = taken.get(wanted, self._files.get(wanted, ())) if wanted.several else ()
                taken[wanted] = (*(old for old in before if old.source.file != file.source.file), file)
            else:
                strays.append(file.source.title)
        self._files |= taken
        self._show_files()
        if strays:
            page.show_notice(info("no_place", f"This job has no place left for {', '.join(strays)}."))

    def _take(self, wanted: Input, files: tuple[Loaded, ...]) -> None:
        self._files = {each: own for each, own in (self._files | {wanted: files}).items() if own}
        self._show_files()

    def _chosen(self, task: Task) -> dict[Input, Dataset]:
        return {wanted: _dataset(self._files[wanted]) for wanted in task.inputs if wanted in self._files}

    def _show_files(self) -> None:
        if page := self.page:
            files, doubts = self._chosen(page.task), {}
            if files:
                from models.task_studies import doubt  # reading has loaded the engine

                doubts = {wanted: doubt(wanted, dataset) for wanted, dataset in files.items()}
            page.show_files(files, doubts)

    def _save_template(self, page: TaskPage, wanted: Input) -> None:
        if chosen := file_dialogs.csv_to_save(page, "Save a template", f"{wanted.title} template"):
            path, marks = chosen
            saved = info("template", f"{path.name} is saved. Replace its invented rows with yours, and then choose it.")
            self._document.jobs.submit(
                Job(
                    ("template", path),
                    f"Saving {path.name}",
                    lambda _: save_template(wanted, path, marks),
                    lambda _: page.show_notice(saved),
                    page.show_notice,
                    essential=True,
                )
            )

    def _try(self, page: TaskPage) -> None:
        inputs = page.task.inputs

        def start(files: tuple[Loaded, ...]) -> None:
            if page is self.page:
                self._start(page, {each: _dataset((file,)) for each, file in zip(inputs, files, strict=True)})

        self._read([template_of(wanted) for wanted in inputs], start)

    def _start(self, page: TaskPage, files: dict[Input, Dataset]) -> None:
        from models.task_studies import study_for  # reading has loaded the engine

        def done(study: Study) -> None:
            self._awaited = self._document.add_study(study, page.task.title.lower())
            self._document.results.run(self._awaited)

        self._document.jobs.submit(
            Job("task", page.task.title, partial(study_for, page.task, files), done, page.show_notice)
        )

    def _leave(self) -> None:
        self._document.jobs.cancel("task")
        self.left.emit()

    def _forget(self) -> None:
        self._files, self._awaited = {}, None

    def _follow_answer(self, entry_id: int) -> None:
        """An answer that fails because of an analysis beneath it cannot offer the correction: that page can."""
        document = self._document
        answer = document.study.find(entry_id) if entry_id == self._awaited else None
        if not isinstance(answer, Analysis) or document.results.status(entry_id) is Status.RUNNING:
            return
        self._awaited = None
        inputs = document.study.inputs(answer)
        if failed := next((each for each in inputs if document.results.error(each.id)), None):
            document.show_requested.emit(failed.id)
            self._messages.show_notice(
                info("input_failed", f'"{failed.name}" needs your decision before the risks can be added up.'),
                (f"Go on to {answer.name}", partial(self._go_on, entry_id)),
            )

    def _go_on(self, entry_id: int) -> None:
        if self._document.study.find(entry_id):
            self._awaited = entry_id
            self._document.show_requested.emit(entry_id)
            self._document.results.run(entry_id)


def _dataset(files: tuple[Loaded, ...]) -> Dataset:
    """A vendor's file of open, high, low and close is one series, even on its own."""
    joins = len(files) > 1 or proposed_columns(files[0], joining=False)
    return Dataset(tuple(map(ready_to_join, files)) if joins else files, Recipe())
