"""Start-up, stalls of the event loop, and Cancel, in a real window where there is a display."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.harness import Measure
from tests.support import EVERY_KIND, ROOT, SINCE_FORMAT_1, write_prices

# Both programs leave as soon as their window has been painted once.
ON_FIRST_PAINT = """
import os
from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QApplication, QMainWindow
class Watcher(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint:
            QApplication.instance().removeEventFilter(self)
            QTimer.singleShot(0, lambda: os._exit(0))
        return False
def show(window):
    QApplication.instance().installEventFilter(Watcher(window))
    window.setVisible(True)
"""
BARE = """
import pyqtgraph
application = QApplication([])
window = QMainWindow()
window.setCentralWidget(pyqtgraph.PlotWidget())
window.resize(1280, 720)
show(window)
application.exec()
"""
COTAIL = """
from app import cli, window
window.MainWindow.show = show
cli.main([])
"""


def start_up():
    times = {BARE: [], COTAIL: []}
    for _ in range(7):
        for program, taken in times.items():
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", ON_FIRST_PAINT + program], cwd=ROOT, check=True, timeout=60)
            taken.append(time.perf_counter() - start)
    bare, ours = (statistics.median(taken) for taken in times.values())
    return Measure("window appears", ours / bare, "× bare window", f"{ours:.2f} s against {bare:.2f} s", at_most=1.5)


class Heartbeat:
    """The longest gap between ticks of a 1 ms timer, in ms."""

    def __enter__(self):
        from PySide6.QtCore import Qt, QTimer

        self.longest, self._last = 0.0, time.perf_counter()
        self._timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()
        return self

    def _tick(self):
        now = time.perf_counter()
        self.longest, self._last = max(self.longest, 1000 * (now - self._last)), now

    def __exit__(self, *_):
        self._timer.stop()


def responsiveness():
    from app.start import create_application, warm_up
    from tests.driver import Driver, pause, wait_until

    _application = create_application()
    user = Driver()
    warm_up(user.window)
    user.press("A currency book")
    pause(500)
    with Heartbeat() as idle:
        pause(2000)
    jobs, risk = user.document.jobs, user.panel.entry_id
    # Fresh variables, so that the job fits as well as simulates; the stall of drawing its result counts too.
    user.tick("CHF")
    user.document.change(risk, "", scenarios=4_000_000, margin="student", variables=["USD", "GBP", "JPY", "SEK", "NOK"])
    user.settle()
    with Heartbeat() as busy:
        user.press("Run")
        pause(100)
    yield Measure("longest stall during a job", busy.longest, "ms", f"{idle.longest:.0f} ms when idle", at_most=50)

    user.type("scenarios", "10m")
    delays = []
    for wait in (250, 500, 900, 1400, 2100, 3000):
        user.press("Run", settle=False)
        pause(wait)
        start = time.perf_counter()
        jobs.cancel_all()
        wait_until(lambda: not jobs.workers_alive)
        delays.append(1000 * (time.perf_counter() - start))
    detail = f"until the workers have ended; worst of {len(delays)}, median {statistics.median(delays):.0f} ms"
    yield Measure("Cancel takes effect", max(delays), "ms", detail, at_most=200)
    yield first_visits(user)
    yield autosaving(user)
    user.dispose()


def first_visits(user):
    from tests.driver import click_cell

    navigator, stalls = user.window.workspace.navigator, []
    for path in (EVERY_KIND, *SINCE_FORMAT_1):
        user.window.storage.open(Path(shutil.copy(path, os.environ["XDG_STATE_HOME"])))
        user.settle()
        for page in [row.entry for row in navigator.outline.rows if row.entry and row.entry.id != navigator.current]:
            with Heartbeat() as building:
                click_cell(navigator.list, navigator.outline.index_of(page.id).row())
                user.settle()
            stalls.append((building.longest, page.name))
    worst, name = max(stalls)
    detail = f'on "{name}"; median {statistics.median(each for each, _ in stalls):.0f} ms over {len(stalls)} pages'
    return Measure("longest stall on a page's first visit", worst, "ms", detail, at_most=50)


def autosaving(user):
    from tests.driver import wait_until

    autosave, path = user.window.safety.autosave, Path(os.environ["XDG_STATE_HOME"]) / "large.csv"
    user.window.storage.new()
    user.drop(write_prices(path, rows=1_000_000, dated=False))
    wait_until(lambda: autosave.up_to_date)
    user.document.rename(user.panel.entry_id, "renamed")
    wait_until(lambda: "autosave" in user.document.jobs)
    start = time.perf_counter()
    with Heartbeat() as copying:
        wait_until(lambda: autosave.up_to_date)
    detail = f"the copy takes {time.perf_counter() - start:.1f} s"
    return Measure("longest stall while a million rows are autosaved", copying.longest, "ms", detail, at_most=50)


def run():
    os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_STATE_HOME"] = tempfile.mkdtemp()
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    yield start_up()
    yield from responsiveness()
