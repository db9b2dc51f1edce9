"""The main window: it connects the document, the pages and the menus."""

from pathlib import Path

from PySide6.QtCore import QSettings, QSize, Qt, QTimer
from PySide6.QtGui import (
    QAction,
    QCloseEvent,
    QDragEnterEvent,
    QDragLeaveEvent,
    QDropEvent,
    QIcon,
    QKeyEvent,
    QKeySequence,
)
from PySide6.QtWidgets import QApplication, QMainWindow, QStackedWidget

from app.file_actions import FileActions, commit_typing
from app.help import Help
from app.safety import Safety
from app.task_actions import TaskActions
from core.base.notices import info
from core.study.study import SHARED
from models.document import Document
from models.storage import STUDY_SUFFIXES, Storage
from resources import ICON
from widgets.controls.basics import column, holding, icon
from widgets.controls.notices import MessageBar, notice_frame
from widgets.panels.shared.importing import Importer
from widgets.shell.job_bar import JobBar
from widgets.shell.welcome import Welcome
from widgets.shell.workspace import Workspace
from widgets.theme import theme

# Room for the window's frame, without which the job bar would hang below a small screen.
_TITLE_BAR = 40


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        theme().apply(str(QSettings().value("theme", "system")))
        self._restyle()
        theme().changed.connect(self._restyle)
        self.document = Document(self)
        self.storage = Storage(self.document)
        importer = Importer(self.document, self)
        self.files = FileActions(self, self.document.jobs, self.storage, importer)
        self.safety = Safety(self, self.document, self.storage, self.files)
        self._may_close = self._leaving = False

        importing = QAction(icon("file-import-outline"), "&Import data…", self)
        importing.setShortcut(QKeySequence("Ctrl+I"))
        importing.triggered.connect(self.files.import_data)
        joining = QAction(icon("table-merge-cells"), "&Join files on dates…", self)
        joining.triggered.connect(self.files.join_data)
        pasting = QAction(icon("content-paste"), "&Paste data…", self)
        pasting.setShortcut(QKeySequence("Ctrl+Shift+V"))
        pasting.triggered.connect(self.files.paste_data)
        self.data_actions = [importing, joining, pasting]
        self.welcome, self.workspace = Welcome(), Workspace(self.document, self.data_actions)
        self.messages, self.job_bar = MessageBar(), JobBar(self.document.jobs)
        of_copy = notice_frame(info("shared", SHARED))
        of_copy.hide()
        self.document.replaced.connect(lambda: of_copy.setVisible(self.document.study.shared))
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self.workspace)
        self.setCentralWidget(
            holding(column(*self.safety.bars, of_copy, self.messages, self._pages, spacing=0, grow=self._pages))
        )
        self.statusBar().addWidget(self.job_bar, 1)
        self.statusBar().setSizeGripEnabled(False)
        self.help = Help(self, self.workspace)
        self.tasks = TaskActions(self._pages, self.document, importer, self.messages)
        self.tasks.left.connect(self._choose_page)
        self.tasks.review_requested.connect(lambda: self.files.open(self.validate))

        self.welcome.task_chosen.connect(self.tasks.open)
        self.welcome.import_requested.connect(self.files.import_data)
        self.welcome.tour_requested.connect(lambda: self.help.open_at("tour.md"))
        self.welcome.open_requested.connect(lambda: self.files.open())
        self.welcome.path_chosen.connect(lambda path: self.files.take([path]))
        self.welcome.blank_requested.connect(self._start_without_data)
        self.files.recent_changed.connect(self._show_recent)
        self.document.jobs.failed.connect(self.messages.show_notice)
        self.document.noticed.connect(self.messages.show_notice)
        self.document.changed.connect(lambda: self.messages.withdraw("input_deleted"))
        save_as = ("Save as…", lambda: self.files.save(ask_for_name=True))
        self.storage.save_failed.connect(lambda notice: self.messages.show_notice(notice, save_as))
        self.workspace.navigator.rejected.connect(self.messages.show_error)
        self.document.replaced.connect(self.messages.dismiss)
        self.storage.used.connect(self.messages.dismiss)
        self.document.changed.connect(self._choose_page)
        self.document.show_requested.connect(self._choose_page)
        self.storage.changed.connect(self._show_title)

        self.setWindowIcon(QIcon(str(ICON)))
        self.setAcceptDrops(True)
        self.resize(self.screen().availableSize().boundedTo(QSize(1440, 900)))
        if (geometry := QSettings().value("geometry")) is not None:
            self.restoreGeometry(geometry)
        elif self.screen().availableSize().height() < self.height() + _TITLE_BAR:
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self._show_recent()
        self._show_title()
        self.safety.offer_recovery()

    def run_page(self) -> None:
        commit_typing()
        if self.workspace.panel:
            self.workspace.panel.run()

    def validate(self) -> None:
        """In the study's review, or in a new one."""
        document = self.document
        if not document.study.shared:  # its own bar says that nothing can be run
            reviews = [analysis.id for analysis in document.study.analyses if analysis.kind == "review"]
            review = reviews[0] if reviews else document.add_analysis("review", None)
            document.show_requested.emit(review)
            document.results.run(review)

    def keep_work(self) -> None:
        commit_typing()
        self.safety.autosave.copy_now()

    def leave(self) -> None:
        """The system is ending the program and nobody can be asked: unsaved work is offered at the next start."""
        self.keep_work()
        self._leaving = True
        while (dialog := QApplication.activeModalWidget()) is not None and dialog.close():
            pass
        self._allow_close()

    def shut_down(self) -> None:
        self.workspace.stop_opening()
        self.document.shut_down()
        self.safety.shut_down(keep_copy=self._leaving)

    def _restyle(self) -> None:
        self.setStyleSheet(theme().sheet)

    def _start_without_data(self) -> None:
        self._pages.setCurrentWidget(self.workspace)
        self.workspace.navigator.offer_to_add()

    def _choose_page(self) -> None:
        empty = not self.document.study.entries and not self.document.history.count()
        self._pages.setCurrentWidget(self.welcome if empty else self.workspace)

    def _show_recent(self) -> None:
        self.welcome.show_recent(self.files.recent())

    def _show_title(self) -> None:
        self.setWindowTitle(f"{self.storage.name}[*] – Cotail")
        self.setWindowModified(self.storage.modified)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """On the welcome page, a pasted table becomes a dataset."""
        if event.matches(QKeySequence.StandardKey.Paste) and self.welcome.isVisible():
            self.files.paste_data()
        else:
            super().keyPressEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()
            self.welcome.show_dragging(True)

    def dragLeaveEvent(self, event: QDragLeaveEvent) -> None:
        self.welcome.show_dragging(False)

    def dropEvent(self, event: QDropEvent) -> None:
        self.welcome.show_dragging(False)
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        # A question asked inside the drop would hold up the program that the file came from.
        for_task = self.tasks.page and not any(path.suffix.lower() in STUDY_SUFFIXES for path in paths)
        QTimer.singleShot(0, self, lambda: self.tasks.drop(paths) if for_task else self.files.take(paths))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_close:
            self.files.once_work_is_safe(self._allow_close)
        event.setAccepted(self._may_close)
        if self._may_close:
            QSettings().setValue("geometry", self.saveGeometry())
            self.hide()
            self.shut_down()

    def _allow_close(self) -> None:
        """Either inside `closeEvent`, where a second close is ignored, or later, once a save has ended."""
        self._may_close = True
        self.close()
