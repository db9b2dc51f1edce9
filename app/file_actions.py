"""New, Open, Import and Save as the user meets them: dialogs, recent studies and the question about unsaved work."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QApplication, QLineEdit, QWidget

from models.jobs import JobRunner
from models.storage import STUDY_SUFFIXES, Storage
from resources import EXAMPLES, examples
from widgets.controls import file_dialogs
from widgets.controls.questions import Answer, ask, confirm
from widgets.panels.shared.importing import Importer, ask_for_files

_MOST_RECENT = 8
LONG_JOB_SECONDS = 20.0


def commit_typing() -> None:
    """A value that is still being typed counts: fields commit when they lose the focus."""
    if (focus := QApplication.focusWidget()) is not None:
        place, holder = focus.cursorPosition() if isinstance(focus, QLineEdit) else 0, focus.parentWidget()
        focus.clearFocus()
        # The editor of a cell closes, and its table takes over.
        (focus if focus.isVisible() or holder is None else holder).setFocus()
        if isinstance(focus, QLineEdit):
            focus.setCursorPosition(place)


class FileActions(QObject):
    recent_changed = Signal()

    def __init__(self, window: QWidget, jobs: JobRunner, storage: Storage, importer: Importer) -> None:
        super().__init__(window)
        self._window, self._jobs, self._storage = window, jobs, storage
        self._importer = importer
        storage.used.connect(self._remember)
        storage.replacing.connect(commit_typing)
        storage.overtaken.connect(self._once_saved)
        storage.clashed.connect(self._settle_clash)
        storage.occupied.connect(self._settle_occupied)

    def recent(self) -> list[Path]:
        return [Path(line) for line in str(QSettings().value("recent", "")).splitlines()]

    def _remember(self, path: Path) -> None:
        if not path.is_relative_to(EXAMPLES):
            paths = list(dict.fromkeys([path, *self.recent()]))[:_MOST_RECENT]
            QSettings().setValue("recent", "\n".join(map(str, paths)))
            self.recent_changed.emit()

    def take(self, paths: Sequence[Path], then: Callable[[], None] | None = None) -> None:
        """A study replaces the open one, and `then` is called; data files join it."""
        studies = [path for path in paths if path.suffix.lower() in STUDY_SUFFIXES]
        if studies:
            title = next((example.title for example in examples() if example.path == studies[0]), "")
            self.once_work_is_safe(lambda: self._storage.open(studies[0], title, then))
            return
        self._importer.add_each(paths)

    def new(self) -> None:
        self.once_work_is_safe(self._storage.new)

    def open(self, then: Callable[[], None] | None = None) -> None:
        self.take(file_dialogs.files_to_open(self._window, "Open a study", "Studies (*.cotail *.toml)"), then)

    def import_data(self) -> None:
        self.take(ask_for_files(self._window, "Import data"))

    def join_data(self) -> None:
        self._importer.add_joined(ask_for_files(self._window, "Join files on their dates"))

    def paste_data(self) -> None:
        self._importer.paste()

    def save(self, then: Callable[[], None] | None = None, ask_for_name: bool = False) -> None:
        commit_typing()
        path = own = self._storage.path
        if ask_for_name or own is None:
            name, folder = f"{self._storage.name}.cotail", own.parent if own else None
            path = file_dialogs.file_to_save(self._window, "Save the study", name, "Studies (*.cotail)", folder)
        if path:
            self._storage.save(path, then)

    def _settle_occupied(self, path: Path, then: Callable[[], None] | None) -> None:
        if confirm(self._window, f"{path.name} is open in another window. Overwrite it even so?", "&Overwrite"):
            self._storage.save(path, then, overwrite=True)

    def _settle_clash(self, then: Callable[[], None] | None) -> None:
        path = self._storage.path
        assert path is not None
        question = f"{path.name} has changed on disk since this window read it. Overwriting it loses those changes."
        answer = ask(self._window, question, {Answer.Save: "Save &as…", Answer.Discard: "&Overwrite"})
        if answer == Answer.Save:
            self.save(then, ask_for_name=True)
        elif answer == Answer.Discard:
            self._storage.save(path, then, overwrite=True)

    def once_work_is_safe(self, proceed: Callable[[], None]) -> None:
        """Go on at once, after saving, or not at all, as the user chooses."""
        long = [job.title for job in self._jobs.running if not job.essential and job.elapsed > LONG_JOB_SECONDS]
        if not long or confirm(self._window, f'"{long[0]}" is still running. Stop it and go on?', "S&top it"):
            self._once_saved(proceed)

    def _once_saved(self, proceed: Callable[[], None]) -> None:
        commit_typing()
        storage = self._storage
        if storage.saving:
            storage.after_saving(lambda: self._once_saved(proceed))
            return
        if not storage.modified:
            proceed()
            return
        question = f'Save the changes to "{storage.name}"?'
        if storage.only_copy:
            question = f'The file of "{storage.name}" no longer holds what this window shows. Save that first?'
        answer = ask(self._window, question, {Answer.Save: "&Save", Answer.Discard: "&Discard"})
        if answer == Answer.Save:
            # Asked again if the user goes on editing while the file is written.
            self.save(lambda: self._once_saved(proceed))
        elif answer == Answer.Discard:
            proceed()
