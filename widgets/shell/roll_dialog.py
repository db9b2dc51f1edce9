"""Choose the next period's date and files, and see what is odd in them before anything is run."""

import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QAbstractItemView, QDialog, QWidget

from core.base.errors import InputError
from core.base.notices import Notice, failure, info
from core.periods.files import NewData, Slot, files_in, read_new_files, slots
from core.periods.overview import Overview
from core.periods.rolling import check_date, next_date
from models.document import Document
from models.jobs import Job
from models.text_grid import Head, Line
from widgets.controls import file_dialogs
from widgets.controls.basics import button, column, describe, label, row
from widgets.controls.fields import DateField
from widgets.controls.notices import NoticeList
from widgets.controls.text_grid import TextGrid
from widgets.panels.shared.importing import ask_for_files

_ABOUT = (
    "Every setting is kept, and the result opens as a new study. This one stays as it is. "
    "A file that you do not replace is read again from its old place."
)


class RollDialog(QDialog):
    submitted = Signal(object, object)
    """With the date and the `NewData`."""

    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent)
        self.setWindowTitle("Roll forward")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._jobs, self._study = document.jobs, document.results.attached()
        self._slots, self._paths = slots(self._study), dict[Slot, Path]()
        self._data: NewData | None = None
        self.date = describe(
            DateField(), "New date", "Books are valued, and new loans and losses reported, on this day."
        )
        self.date.setFixedWidth(120)
        self.date.set_value(next_date(Overview(self._study)))
        self.date.edited.connect(self._check)
        self.date.rejected.connect(self._refuse)
        self.files = TextGrid("Files", lambda _: None)
        self.files.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.files.setAccessibleDescription("Double-click a row to choose its new file.")
        self.files.doubleClicked.connect(self._choose_file)
        self.notices, self.go = NoticeList(most=4), button("Roll forward", self._submit, "primary")
        choosers = (
            button("Take from a folder…", self._choose_folder, tip="Its files replace those of the same name."),
            button("Replace the selected file…", self._choose_file, tip="Choose the new file for the selected row."),
        )
        top, bottom = (
            row(label("New date"), self.date, None, *choosers),
            row(None, button("Cancel", self.reject), self.go),
        )
        self.setLayout(
            column(label(_ABOUT, "muted", wrap=True), top, self.files, self.notices, bottom, margin=16, grow=self.files)
        )
        self.resize(760, 560)
        self.finished.connect(lambda: self._jobs.cancel(self))
        self._check()
        self.files.selectRow(0)

    def _choose_folder(self) -> None:
        old = (Path(file.source.file) for data in self._study.data for file in data.dataset.files if file.source.file)
        if folder := file_dialogs.folder_to_open(
            self, "The folder of the new files", next((each.parent for each in old), None)
        ):
            if found := files_in(self._study, folder):
                self._paths |= found
                self._check()
            else:
                self.notices.show_notices(
                    [info("no_files", f"No file in {folder.name} has the name of one of the study's.")]
                )

    def _choose_file(self) -> None:
        if self._slots:
            slot = list(self._slots)[max(self.files.currentIndex().row(), 0)]
            for path in ask_for_files(self, f"The new file of {slot[0]}", several=False):
                self._paths[slot] = path
                self._check()

    def _refuse(self, problem: Notice | str) -> None:
        self.go.setEnabled(False)
        self.notices.show_notices(
            [failure("refused", problem) if isinstance(problem, str) else problem] if problem else []
        )

    def _check(self, *_: object) -> None:
        new = {slot: f"{path.parent.name}/{path.name}" for slot, path in self._paths.items()}
        lines = [
            Line((slot[0], file.source.title, new.get(slot, "")), bold=slot in new)
            for slot, file in self._slots.items()
        ]
        self.files.show_lines((Head("Data"), Head("Old file"), Head("New file", width=36)), lines)
        self._jobs.cancel(self)
        date: datetime.date | None = self.date.value
        try:
            if date is None:
                raise InputError("Type the new date.")
            check_date(self._study, date)
        except InputError as error:
            self._refuse(str(error))
            return
        self._refuse(info("reading", "Reading the files…"))
        work = partial(read_new_files, self._study, date, dict(self._paths))
        self._jobs.submit(Job(self, "Reading the new files", work, self._show, self._refuse))

    def _show(self, data: NewData) -> None:
        self._data = data
        self.notices.show_notices(data.notices)
        self.go.setEnabled(True)

    def _submit(self) -> None:
        self.submitted.emit(self.date.value, self._data)
        self.accept()
