"""Show the window first, then load the heavy modules behind it."""

import gc
import logging
import signal
import sys
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from app.faults import catch_slot_errors, log_qt_messages
from app.log import record_crashes
from app.menus import main_window
from app.window import MainWindow
from core import VERSION
from core.base.progress import Progress
from models.jobs import Job
from models.storage import load_engine
from widgets.panels import PAGES, loaded_panel

log = logging.getLogger(__name__)


class Application(QApplication):
    file_opened = Signal(Path)
    """macOS passes a double-clicked study as an event, not as an argument."""

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent) and event.file():
            self.file_opened.emit(Path(event.file()))
        return super().event(event)


def keep_responsive(parent: QObject) -> None:
    """Share the interpreter in short turns, and collect garbage only here: a worker must not destroy a Qt object."""
    # Windows waits in whole milliseconds, and with less its threads would spin.
    sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.0005)
    gc.disable()

    def collect() -> None:
        due = [age for age, count in enumerate(gc.get_count()) if count > gc.get_threshold()[age]]
        if due:
            gc.collect(max(due))

    timer = QTimer(parent, interval=500)
    timer.timeout.connect(collect)
    timer.start()


def warm_up(window: MainWindow) -> None:
    """The engine loads on a worker. Modules with Qt classes load on this thread, one at each turn of the event loop."""
    waiting = list(PAGES)

    def load_panel(_: object = None) -> None:
        if waiting:
            loaded_panel(waiting.pop(0))
            QTimer.singleShot(0, window, load_panel)
        else:
            window.document.jobs.submit(Job("warm up", "Starting", load_rest, settle, essential=True))

    def load_rest(_: Progress) -> None:
        """Neither an import nor a kernel's compilation can be cancelled, and these take seconds."""
        from core.credit import methods

        import_module("arch.univariate")
        methods.warm_up()

    def settle(_: None) -> None:
        # Modules never die, and walking them would make each full collection a visible pause.
        gc.freeze()
        log.info("Ready")

    def work(_: Progress) -> None:
        load_engine()
        from core.data import reader
        from core.fitting import counting

        reader.warm_up()
        counting.warm_up()

    window.document.jobs.submit(Job("warm up", "Starting", work, load_panel, essential=True))


def create_application() -> Application:
    application = Application(sys.argv[:1])
    application.setOrganizationName("Cotail")
    application.setApplicationName("Cotail")
    application.setApplicationVersion(VERSION)
    application.setDesktopFileName("cotail")
    keep_responsive(application)
    return application


def open_window(path: Path | None) -> int:
    record_crashes()
    log_qt_messages()
    application = create_application()
    window = main_window()
    catch_slot_errors(window.messages.show_notice)
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window, window.close))
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: QTimer.singleShot(0, window, window.leave))
    application.commitDataRequest.connect(window.keep_work, Qt.ConnectionType.DirectConnection)
    application.file_opened.connect(lambda opened: window.files.take([opened]))
    window.show()
    # Late enough for the first frame to be painted without a rival for the interpreter.
    QTimer.singleShot(100, window, lambda: warm_up(window))
    if path:
        window.files.take([path])
    status = application.exec()
    log.info("Closed")
    return status
