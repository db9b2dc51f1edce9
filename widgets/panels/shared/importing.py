"""Bring files and pasted text into the study. The preview opens by itself only when there is something to decide."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QApplication, QWidget

from core.base.errors import InputError
from core.base.notices import failure
from core.base.progress import Progress
from core.data.dataset import Dataset, Recipe
from core.data.preparing import proposed_columns
from core.data.source import SUFFIXES, Loaded, Source
from models.document import Document
from models.jobs import Job
from models.storage import load_engine
from widgets.controls import file_dialogs

if TYPE_CHECKING:
    from core.data.reader import Preview

Take = Callable[[str, Dataset], object]
"""What receives a new dataset and its name, in place of the study."""
_FILTER = f"Data ({' '.join('*' + suffix for suffix in SUFFIXES)});;All files (*)"


def ask_for_files(parent: QWidget, title: str, several: bool = True) -> list[Path]:
    return file_dialogs.files_to_open(parent, title, _FILTER, several)


def read_preview(source: Source, pasted: str | None, progress: Progress) -> "Preview":
    """For a job: it also does the slow things that the window would otherwise do on first touching the data."""
    load_engine()
    from core.data.reader import preview

    found = preview(source, progress, pasted)
    if found.loaded:
        _ = found.loaded.table.digest
    return found


def ready_to_join(file: Loaded) -> Loaded:
    """With the proposed columns, unless the user has chosen some."""
    return replace(file, source=file.source.changed(columns=file.source.columns or proposed_columns(file, True)))


class Importer(QObject):
    def __init__(self, document: Document, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._window = document, window

    def add_each(self, paths: Sequence[Path]) -> None:
        """Each file becomes a dataset."""
        for path in paths:
            self.read(Source(file=str(path.absolute())), lambda file: self._add(Path(file.source.file).stem, (file,)))

    def add_joined(self, paths: Sequence[Path], take: Take | None = None) -> None:
        if paths:
            name = " + ".join(path.stem for path in paths) if len(paths) < 4 else f"{len(paths)} files"
            self.read_to_join(paths, lambda files: self._add(name, files, take))

    def ask(self, take: Take, several: bool) -> None:
        """For one dataset, which `several` files are joined into."""
        paths = ask_for_files(self._window, "Import data", several)
        if len(paths) == 1:
            self.read(Source(file=str(paths[0].absolute())), lambda file: self._add(paths[0].stem, (file,), take))
        else:
            self.add_joined(paths, take)

    def paste(self, take: Take | None = None) -> None:
        text = QApplication.clipboard().text()
        if text.strip():
            self.review(Source(), lambda file: self._add("Pasted data", (file,), take), pasted=text)
        else:
            self._document.jobs.failed.emit(
                failure("empty_clipboard", "The clipboard holds no text. Copy a table first.")
            )

    def _add(self, name: str, files: tuple[Loaded, ...], take: Take | None = None) -> None:
        (take or self._document.add_data)(name, Dataset(files, Recipe()))

    def read_to_join(self, paths: Sequence[Path], then: Callable[[tuple[Loaded, ...]], None]) -> None:
        sources = [Source(file=str(path.absolute())) for path in paths]
        self.read_all(sources, lambda files: then(tuple(map(ready_to_join, files))))

    def read_all(
        self, sources: Sequence[Source], then: Callable[[tuple[Loaded, ...]], None], done: tuple[Loaded, ...] = ()
    ) -> None:
        """One after another. `then` is not called if one fails or is cancelled."""
        if len(done) == len(sources):
            then(done)
        else:
            self.read(sources[len(done)], lambda file: self.read_all(sources, then, (*done, file)))

    def read(self, source: Source, then: Callable[[Loaded], None]) -> None:
        def work(progress: Progress) -> "Preview":
            found = read_preview(source, None, progress)
            if found.problem and not (found.sheets or any(map(any, found.rows))):  # no option can help
                raise InputError(f"{source.title}: {found.problem}")
            return found

        def done(found: "Preview") -> None:
            if found.loaded and not found.spread and (source.sheet or len(found.sheets) < 2):
                then(found.loaded)
            else:
                self.review(source, then, found=found)

        self._document.jobs.submit(Job(("import", source.file), f"Reading {source.title}", work, done))

    def review(
        self, source: Source, then: Callable[[Loaded], None], pasted: str | None = None, found: "Preview | None" = None
    ) -> None:
        from widgets.panels.shared.import_dialog import ImportDialog

        def read(asked: Source, progress: Progress) -> "Preview":
            return read_preview(asked, pasted, progress)

        dialog = ImportDialog(self._window.window(), self._document.jobs, source, read, found)
        dialog.imported.connect(then)
        dialog.open()
