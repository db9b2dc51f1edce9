"""Show the window first, then load the heavy modules behind it."""

import gc
import signal
import sys
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

from app.faults import catch_slot_errors, start_log
from app.window import MainWindow
from core import VERSION
from core.progress import Progress
from models.jobs import Job
from models.storage import load_engine
from widgets.panels import PANELS, panel_class


def keep_responsive(parent: QObject) -> None:
    """Share the interpreter in short turns, and collect garbage only here: a worker must not destroy a Qt object."""
    sys.setswitchinterval(0.0005)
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
    waiting = list(PANELS)

    def load_panel(_: object = None) -> None:
        if waiting:
            panel_class(waiting.pop(0))
            QTimer.singleShot(0, window, load_panel)
        else:
            window.document.jobs.submit(Job("warm up", "Starting", load_rest, settle, essential=True))

    def load_rest(_: Progress) -> None:
        """Neither an import nor a kernel's compilation can be cancelled, and these take seconds."""
        from core.credit import simulation

        import_module("arch.univariate")
        simulation.warm_up()

    def settle(_: None) -> None:
        # Modules never die, and walking them would make each full collection a visible pause.
        gc.freeze()

    def work(_: Progress) -> None:
        load_engine()
        from core.data import reader
        from core.fitting import counting

        reader.warm_up()
        counting.warm_up()

    window.document.jobs.submit(Job("warm up", "Starting", work, load_panel, essential=True))


def create_application() -> QApplication:
    application = QApplication(sys.argv[:1])
    application.setOrganizationName("Cotail")
    application.setApplicationName("Cotail")
    application.setApplicationVersion(VERSION)
    keep_responsive(application)
    return application


def open_window(path: Path | None) -> int:
    start_log()
    application = create_application()
    window = MainWindow()
    catch_slot_errors(window.messages.show_notice)
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window, window.close))
    window.show()
    # Late enough for the first frame to be painted without a rival for the interpreter.
    QTimer.singleShot(100, window, lambda: warm_up(window))
    if path:
        window.files.take([path])
    return application.exec()
