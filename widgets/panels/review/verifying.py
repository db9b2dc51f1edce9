"""Re-run a study from nothing and compare with the results that it holds."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from core.base.progress import Progress
from core.study.verifying import reproduce, statement
from core.validation.subjects import subjects
from models.document import Document
from models.jobs import Job
from widgets.controls.basics import button, column, label, row


class VerificationDialog(QDialog):
    def __init__(self, parent: QWidget, text: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Verification")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.lines = QPlainTextEdit(readOnly=True)
        self.lines.setPlainText(text)
        self.lines.setAccessibleName("What was compared")
        verdict = label(text.splitlines()[-1], "headline")
        self.setLayout(column(verdict, self.lines, row(None, button("Close", self.accept, "primary")), margin=16))
        self.resize(760, 360)


def verify(parent: QWidget, document: Document) -> None:
    """The study is left as it is. No cache is used, since that would only hand back the same figures."""
    study = document.results.attached()
    held = study.with_analyses(a for a in study.analyses if a.result or a.name in subjects(study))
    window = parent.window()

    def work(progress: Progress) -> str:
        return statement(held, reproduce(held, progress))

    document.jobs.submit(Job("verify", "Verifying", work, lambda text: VerificationDialog(window, text).show()))
