"""Opening and saving, each as a job. The engine's heavy modules load on those jobs' threads."""

import logging
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, TypeVar

from PySide6.QtCore import QObject, Signal

from core.base.notices import Notice
from core.base.progress import Progress
from core.study.kinds import KINDS, LOADING, kind
from core.study.stamp import stamp_of
from core.study.study import Study
from models.document import Document
from models.jobs import Job
from models.locks import is_open_elsewhere

STUDY_SUFFIXES = (".cotail", ".toml")
T = TypeVar("T")
log = logging.getLogger(__name__)


def load_engine() -> None:
    with LOADING:
        import_module("core.study.files")
    for key in KINDS:
        kind(key)


class Origin(NamedTuple):
    """`path` is where Save writes: a study from a `.toml` has none. `digest` is of that file as last seen."""

    name: str = "Untitled"
    path: Path | None = None
    digest: str = ""


def _digest(path: Path) -> str:
    stamp = stamp_of(path)
    return stamp.digest if stamp else ""


def _read(path: Path, progress: Progress) -> Study:
    load_engine()
    from core.analyses.review.basis import with_bases
    from core.study.files import open_study

    study = with_bases(open_study(path, progress))
    for entry in study.data:
        _ = entry.dataset.fingerprint
    return study


class Storage(QObject):
    changed = Signal()
    used = Signal(Path)
    """A study file was opened or saved."""
    clashed = Signal(object)
    """Nothing was saved, since the file has changed on disk. Carries what was to follow the save, or None."""
    occupied = Signal(Path, object)
    """Nothing was saved, since another window has that file open. Carries it, and what was to follow the save."""
    save_failed = Signal(object)
    replacing = Signal()
    """Another study is about to take this one's place."""
    overtaken = Signal(object)
    """This study was edited while another was being read. Carries the call that would replace it all the same."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self.origin = Origin()
        self._clean: Study | None = document.study
        self._saved = document.study
        self._only_copy = False
        self._after_saving: list[Callable[[], None]] = []
        self._next_save: Callable[[], None] | None = None
        document.changed.connect(self.changed)
        document.results.changed.connect(self.changed)

    @property
    def name(self) -> str:
        return self.origin.name

    @property
    def path(self) -> Path | None:
        return self.origin.path

    @property
    def only_copy(self) -> bool:
        """Whether the file has changed or gone since this window read or wrote it."""
        return self._only_copy

    @only_copy.setter
    def only_copy(self, value: bool) -> None:
        if value != self._only_copy:
            self._only_copy = value
            self.changed.emit()

    @property
    def modified(self) -> bool:
        """A result computed since the last save is work too."""
        if self._only_copy or self._document.study is not self._clean:
            return True
        pairs = zip(self._document.results.attached().analyses, self._saved.analyses, strict=True)
        return self.path is not None and any(now.result is not then.result for now, then in pairs)

    @property
    def saving(self) -> bool:
        return "save" in self._document.jobs

    def new(self) -> None:
        self._adopt(Study(), Origin())

    def start_from(self, study: Study, name: str) -> None:
        """As a study that has not been saved yet."""
        self.replacing.emit()
        self._adopt(study, Origin(name), clean=False)

    def _adopt(self, study: Study, origin: Origin, clean: bool = True) -> None:
        self.origin, self._clean, self._saved = origin, study if clean else None, study
        self._document.open(study)

    def open(self, path: Path, name: str = "", then: Callable[[], None] | None = None) -> None:
        """`name` is what to call a study in text form, if not as its file."""
        path = path.absolute()

        def work(progress: Progress) -> tuple[Study, Origin]:
            # The digest is taken first: a change during the reading then shows as a change.
            origin = (
                Origin(path.stem, path, _digest(path))
                if path.suffix.lower() == ".cotail"
                else Origin(name or path.stem)
            )
            return _read(path, progress), origin

        def adopt(opened: tuple[Study, Origin]) -> None:
            self._adopt(*opened)
            log.info("Opened %s", path)
            self.used.emit(path)
            if then:
                then()

        self._document.jobs.submit(Job("open", f"Opening {path.name}", work, self._unless_edited(adopt)))

    def recover(self, copy: Path, origin: Origin, then: Callable[[], None]) -> None:
        """Open an autosaved `copy` as unsaved work on the study that it came from."""

        def adopt(study: Study) -> None:
            self._adopt(study, origin, clean=False)
            log.info("Recovered %s", origin.path or origin.name)
            then()

        done = self._unless_edited(adopt)
        self._document.jobs.submit(Job("open", f"Recovering {origin.name}", lambda p: _read(copy, p), done))

    def _unless_edited(self, adopt: Callable[[T], None]) -> Callable[[T], None]:
        before = self._document.study

        def done(read: T) -> None:
            self.replacing.emit()
            if self._document.study is before:
                adopt(read)
            else:
                self.overtaken.emit(lambda: adopt(read))

        return done

    def save(self, path: Path, then: Callable[[], None] | None = None, overwrite: bool = False) -> None:
        """`then` is called once the file is safely on disk, and not if saving fails.

        The study's own file is replaced only while it is as it was read, and another only if no window has it
        open, unless with `overwrite`.
        """
        if self.saving:  # two at once could end in the wrong order
            self._next_save = lambda: self.save(path, then, overwrite)
            return
        edited, study, origin = self._document.study, self._document.results.attached(), self.origin

        def work(progress: Progress) -> str | None:
            from core.study.files import save_study

            if path == origin.path and not overwrite and _digest(path) not in ("", origin.digest):
                return None
            if path != origin.path and not overwrite and is_open_elsewhere(path):
                return None
            save_study(study, path, progress)
            return _digest(path)

        def done(digest: str | None) -> None:
            waiting, self._after_saving = self._after_saving, []
            if self.origin is not origin:  # another study has been opened meanwhile
                self._next_save = None
            elif digest is None:
                self._next_save = None
                if path == origin.path:
                    self.clashed.emit(then)
                else:
                    self.occupied.emit(path, then)
            else:
                self.origin, self._clean, self._saved = Origin(path.stem, path, digest), edited, study
                log.info("Saved %s", path)
                self.used.emit(path)
                self.changed.emit()
                self._save_next()
                for call in [*filter(None, [then]), *waiting]:
                    call()

        def failed(notice: Notice) -> None:
            self._after_saving = []
            self.save_failed.emit(notice)
            self._save_next()

        self._document.jobs.submit(Job("save", f"Saving {path.name}", work, done, failed, essential=True))

    def _save_next(self) -> None:
        save, self._next_save = self._next_save, None
        if save:
            save()

    def after_saving(self, call: Callable[[], None]) -> None:
        """Wait for the save that is under way."""
        self._after_saving.append(call)
