"""The files of a dataset: how each was read, and reloading, joining and removing them."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QMenu, QSizePolicy, QWidget

from core.base.notices import info
from core.data.source import Loaded
from core.study.study import Data
from models.document import Document
from widgets.controls.basics import button, clear, column, drop_menu, holding, label, literal, row, tool_button
from widgets.panels.shared.importing import Importer, ask_for_files, ready_to_join
from widgets.tips import set_tip

# What the buttons beside it leave of the settings column.
_NAME_WIDTH = 140


class FileList(QWidget):
    said = Signal(object)
    """A notice about an action that changed nothing."""

    def __init__(self, document: Document, entry_id: int) -> None:
        super().__init__()
        self._document, self._entry_id = document, entry_id
        self._importer = Importer(document, self)
        self._files: tuple[Loaded, ...] = ()
        self._list = column(spacing=4)
        self._reload = button("Reload", self.reload, tip="Read the files again, with the same options.")
        self._join = button("Join…", self._offer_joins, tip="Add the series of another file, matched on dates.")
        self.setLayout(column(self._list, row(self._reload, self._join)))

    def show_files(self, files: tuple[Loaded, ...]) -> None:
        if files is self._files:
            return
        self._files = files
        clear(self._list)
        for index, file in enumerate(files):
            title = Path(file.source.file).name or "Pasted or scripted table"
            room = _NAME_WIDTH if file.source.file else 2 * _NAME_WIDTH
            name = label(self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideMiddle, room))
            set_tip(name, file.source.file)
            name.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            tools: list[QWidget] = []
            if file.source.file:
                tools.append(button("Options…", partial(self._review, index), "link", "Change how the file is read."))
                tools.append(tool_button("folder-open-outline", "Use another file", partial(self._replace, index)))
            if len(files) > 1:
                tools.append(tool_button("close", f"Remove {file.source.title}", partial(self._set, index, None)))
            how = label(file.source.described(), "note", wrap=True)
            self._list.addWidget(holding(column(row(name, *tools, spacing=0, grow=name), how, spacing=0)))
        self._reload.setEnabled(any(file.source.file for file in files))
        self._join.setEnabled(all(file.table.dates is not None for file in files))

    def _put(self, files: tuple[Loaded, ...], text: str) -> None:
        entry = self._document.study.find(self._entry_id)
        if isinstance(entry, Data):
            self._document.put(Data(entry.name, entry.dataset.with_files(files), entry.id), text)

    def _set(self, index: int, file: Loaded | None) -> None:
        files = (*self._files[:index], *([file] if file else []), *self._files[index + 1 :])
        self._put(files, f"{'import' if file else 'remove'} {(file or self._files[index]).source.title}")

    def _review(self, index: int) -> None:
        self._importer.review(self._files[index].source, partial(self._set, index))

    def _replace(self, index: int) -> None:
        """For a file that has moved, or next month's export under a new name."""
        for path in ask_for_files(self, "Use another file", several=False):
            self._importer.read(self._files[index].source.changed(file=str(path)), partial(self._set, index))

    def reload(self) -> None:
        before = [file for file in self._files if file.source.file]

        def done(fresh: tuple[Loaded, ...]) -> None:
            pairs = dict(zip(before, fresh, strict=True))
            if all((old.table.digest, old.source) == (new.table.digest, new.source) for old, new in pairs.items()):
                self.said.emit(info("unchanged_file", "Reloaded: the data has not changed."))
            else:
                self._put(tuple(pairs.get(file, file) for file in self._files), "reload")

        self._importer.read_all([file.source for file in before], done)

    def _offer_joins(self) -> None:
        others = [
            entry
            for entry in self._document.study.data
            if entry.id != self._entry_id and all(file.table.dates is not None for file in entry.dataset.files)
        ]
        if not others:
            self._join_files()
            return
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for entry in others:
            files = tuple(map(ready_to_join, entry.dataset.files))
            menu.addAction(f"The files of {literal(entry.name)}", partial(self._add, files))
        menu.addAction("Other files…", self._join_files)
        drop_menu(menu, self._join)

    def _join_files(self) -> None:
        if paths := ask_for_files(self, "Join files on their dates"):
            self._importer.read_to_join(paths, self._add)

    def _add(self, files: tuple[Loaded, ...]) -> None:
        entry = self._document.study.find(self._entry_id)
        # Columns that an analysis may name are left as they are.
        in_use = not isinstance(entry, Data) or bool(self._document.study.dependants(entry)) or len(self._files) > 1
        self._put((*(self._files if in_use else map(ready_to_join, self._files)), *files), "join files")
