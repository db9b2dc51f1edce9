"""Opening and saving, each as a job. The engine's heavy modules load on those jobs' threads."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from core.analyses import KINDS, LOADING, kind
from core.progress import Progress
from core.study.study import Study
from models.document import Document
from models.jobs import Job

STUDY_SUFFIXES = (".cotail", ".toml")


def load_engine() -> None:
    with LOADING:
        import_module("core.study.files")
    for key in KINDS:
        kind(key)


class Storage(QObject):
    """`path` is where Save writes. A study opened from a `.toml` has none until it is saved."""

    changed = Signal()
    used = Signal(Path)
    """A study file was opened or saved."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self.path: Path | None = None
        self.name = "Untitled"
        self._clean = self._saved = document.study
        self._after_saving: list[Callable[[], None]] = []
        document.changed.connect(self.changed)
        document.results.changed.connect(self.changed)

    @property
    def modified(self) -> bool:
        """A result computed since the last save is work too."""
        if self._document.study is not self._clean:
            return True
        pairs = zip(self._document.results.attached().analyses, self._saved.analyses, strict=True)
        return self.path is not None and any(now.result is not then.result for now, then in pairs)

    @property
    def saving(self) -> bool:
        return "save" in self._document.jobs

    def new(self) -> None:
        self._adopt(Study(), None)

    def _adopt(self, study: Study, path: Path | None) -> None:
        self.path = path if path and path.suffix.lower() == ".cotail" else None
        self.name = path.stem if path else "Untitled"
        self._clean = self._saved = study
        self._document.open(study)

    def open(self, path: Path) -> None:
        def work(progress: Progress) -> Study:
            load_engine()
            from core.study.files import open_study

            study = open_study(path, progress)
            for entry in study.data:
                _ = entry.dataset.fingerprint
            return study

        def done(study: Study) -> None:
            self._adopt(study, path.absolute())
            self.used.emit(path.absolute())

        self._document.jobs.submit(Job("open", f"Opening {path.name}", work, done))

    def save(self, path: Path, then: Callable[[], None] | None = None) -> None:
        """`then` is called once the file is safely on disk, and not if saving fails."""
        edited, study = self._document.study, self._document.results.attached()

        def work(progress: Progress) -> None:
            from core.study.files import save_study

            save_study(study, path, progress)

        def done(_: None) -> None:
            self.path, self.name, self._clean, self._saved = path, path.stem, edited, study
            self.used.emit(path)
            self.changed.emit()
            waiting, self._after_saving = self._after_saving, []
            for call in waiting:
                call()

        self._after_saving = [then] if then else []
        self._document.jobs.submit(Job("save", f"Saving {path.name}", work, done, essential=True))

    def after_saving(self, call: Callable[[], None]) -> None:
        """Wait for the save that is under way."""
        self._after_saving.append(call)
