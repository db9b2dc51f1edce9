"""The page on which a task asks for its files."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Qt, Signal, SignalInstance
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QPushButton, QWidget

from core.base.formatting import counted, listed
from core.base.notices import Notice
from core.data.dataset import Dataset
from core.data.proposing import row_count
from models.tasks import Input, Task
from widgets.controls.basics import button, column, describe, holding, label, row, scrolling, set_text, with_role
from widgets.controls.notices import NoticeList


class _InputRow(QFrame):
    def __init__(self, page: "TaskPage", wanted: Input) -> None:
        super().__init__()
        with_role(self, "tile")

        def control(text: str, name: str, tip: str, asked: SignalInstance, role: str = "") -> QPushButton:
            made = button(text, partial(asked.emit, wanted), role)
            return describe(made, f"{name}: {wanted.title}", tip)

        files = "files" if wanted.several else "file"
        self.choose = control(f"Choose {files}…", "Choose", "CSV, text or Excel.", page.files_requested)
        template = control(
            "Save a template…", "Save a template", "A CSV file of invented rows.", page.template_requested, "link"
        )
        self._remove = control("Remove", "Remove", "Go on without this file.", page.removal_requested, "link")
        self.choose.setMinimumWidth(130)
        self._chosen, self._doubt = label(wrap=True), label(role="badge", wrap=True)
        title = label(wanted.title, "heading")
        top = row(title, self._chosen, self._remove, template, self.choose, spacing=12, grow=self._chosen)
        self.setLayout(column(top, label(wanted.help, "muted", wrap=True), self._doubt, spacing=4, margin=12))
        self.show_file(None, "")

    def show_file(self, dataset: Dataset | None, doubt: str) -> None:
        self._remove.setVisible(dataset is not None)
        set_text(self._doubt, doubt)
        if dataset is None:
            self._chosen.setText("")
        else:
            names = listed([file.source.title for file in dataset.files], 4)
            rows = f", {counted(row_count(dataset), 'row')}" * (len(dataset.files) == 1)
            self._chosen.setText(f"✓ {names}{rows}")


class TaskPage(QWidget):
    files_requested = Signal(object)
    template_requested = Signal(object)
    removal_requested = Signal(object)
    trial_requested = Signal()
    start_requested = Signal()
    back_requested = Signal()

    def __init__(self, task: Task, *others: QWidget) -> None:
        """`others` are further ways to do the task."""
        super().__init__()
        self.task = task
        self._rows = {wanted: _InputRow(self, wanted) for wanted in task.inputs}
        self._notices, self._hint = NoticeList(), label(role="muted", wrap=True)
        self._hint.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._start = button(task.action, self.start_requested.emit, "primary", task.summary)
        back = button("Back", self.back_requested.emit, tip="Leave this job. The files stay chosen.")
        trial = button(
            "Try it with the templates", self.trial_requested.emit, "link", "Invented data stands in for every file."
        )
        lead = " ".join(filter(None, (task.summary, task.note, "Choose each file, or drop it on this page.")))
        head = column(label(task.title, "title"), label(lead, "muted", wrap=True), spacing=4)
        actions = row(back, trial, *others, self._hint, self._start, grow=self._hint)
        content = holding(
            column(head, column(*self._rows.values()), self._notices, actions, None, spacing=16, margin=24)
        )
        content.setMaximumWidth(920)
        self.setLayout(row(scrolling(holding(row(content)))))
        self.setFocusProxy(self._rows[task.inputs[0]].choose)
        with_role(self, "surface")
        self.show_files({}, {})

    def show_files(self, files: Mapping[Input, Dataset], doubts: Mapping[Input, str]) -> None:
        for wanted, shown in self._rows.items():
            shown.show_file(files.get(wanted), doubts.get(wanted, ""))
        missing = [each.title for each in self.task.missing({each.key for each in files})]
        self._hint.setText(f"Still needed: {listed(missing)}" if missing else "")
        self._start.setEnabled(not missing)
        self._notices.show_notices([])

    def show_notice(self, notice: Notice) -> None:
        self._notices.show_notices([notice])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.back_requested.emit()
        else:
            super().keyPressEvent(event)
