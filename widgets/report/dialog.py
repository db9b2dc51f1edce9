"""Choose what goes into a report."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QListWidgetItem, QWidget

from core.base.progress import Progress
from core.report import FORMATS
from core.report.contents import WORKSHOPS, Request
from models.document import Document
from models.jobs import Job
from models.results import Status
from widgets.controls import file_dialogs
from widgets.controls.basics import button, column, describe, label, row
from widgets.controls.fields import Choice, Toggle
from widgets.report.writing import write_report


class ReportDialog(QDialog):
    """Once a file is chosen it closes, and a job writes the report."""

    submitted = Signal(object)

    def __init__(self, parent: QWidget, document: Document, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Report")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document = document
        self.title, self.format, self.analyses = QLineEdit(title), Choice(FORMATS.items()), QListWidget()
        describe(self.title, "Title", "It heads the report and is proposed as the file's name.")
        describe(self.format, "Format", "The sort of file to write.")
        describe(self.analyses, "Analyses", "Each one ticked gets a chapter.")
        self.format.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        for analysis in document.study.analyses:
            current = document.results.status(analysis.id) is Status.CURRENT
            item = QListWidgetItem(analysis.name + ("" if current else "  (not up to date)"), self.analyses)
            item.setData(Qt.ItemDataRole.UserRole, analysis.name)
            item.setCheckState(Qt.CheckState.Checked)
        self.rerun = Toggle("Run those that are not up to date")
        describe(self.rerun, self.rerun.text(), "Otherwise the report marks them as out of date.")
        self.rerun.setChecked(True)
        self.minutes = Toggle("Only the workshop minutes, of the scenarios and stress tests")
        self._save = button("Save the report…", self._choose_file, "primary")
        self.title.returnPressed.connect(self._save.click)
        self.analyses.itemChanged.connect(self._enable)
        top = row(label("Title"), self.title, label("Format"), self.format, grow=self.title)
        bottom = row(None, button("Cancel", self.reject), self._save)
        self.setLayout(
            column(top, label("Analyses", "heading"), self.analyses, self.rerun, self.minutes, bottom, margin=16)
        )
        self.minutes.setVisible(any(analysis.kind in WORKSHOPS for analysis in document.study.analyses))
        self.resize(540, 380)
        self._enable()

    def _chosen(self) -> tuple[str, ...]:
        items = map(self.analyses.item, range(self.analyses.count()))
        return tuple(
            item.data(Qt.ItemDataRole.UserRole) for item in items if item.checkState() == Qt.CheckState.Checked
        )

    def _enable(self) -> None:
        self._save.setEnabled(bool(self._chosen()))

    def _choose_file(self) -> None:
        suffix, title = self.format.value, self.title.text().strip() or "Report"
        path = file_dialogs.file_to_save(self, "Save the report", title + suffix, f"{FORMATS[suffix]} (*{suffix})")
        if path:
            self.submitted.emit(
                (Request(title, self._chosen(), self.rerun.isChecked(), self.minutes.isChecked()), path)
            )
            self.accept()


def report_job(document: Document, request: Request, path: Path, done: Callable[[Path], None]) -> Job:
    study, cache = document.results.attached(), document.results.cache

    def work(progress: Progress) -> Path:
        write_report(study, request, path, progress, cache)
        return path

    return Job(("report", path), f"Writing {path.name}", work, done)
