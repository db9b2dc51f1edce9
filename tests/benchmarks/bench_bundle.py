"""The standalone program's start, against a bare frozen PySide6 and pyqtgraph window. Linux only."""

import mmap
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.harness import Measure
from tests.support import ROOT

sys.path.insert(0, str(ROOT / "packaging"))
from contents import foreign_modules
from sandbox import HEIGHT, WIDTH, virtual_screen

COTAIL = ROOT / "dist" / "Cotail" / "cotail"
BARE = """
from PySide6.QtWidgets import QApplication, QMainWindow
import pyqtgraph
application = QApplication([])
window = QMainWindow()
window.setCentralWidget(pyqtgraph.PlotWidget(background="w"))
window.resize(1280, 720)
window.show()
application.exec()
"""


def freeze_bare(scratch):
    """With nothing that happens to be installed, which would slow the baseline."""
    (scratch / "bare.py").write_text(BARE)
    left_out = [f"--exclude-module={name}" for name in (*foreign_modules(), "numba", "scipy", "pandas")]
    command = [sys.executable, "-m", "PyInstaller", "--log-level", "ERROR", *left_out, "bare.py"]
    subprocess.run(command, cwd=scratch, check=True, capture_output=True)
    return scratch / "dist" / "bare" / "bare"


def until_painted(program, screen, environment):
    """Seconds until the middle of the screen is no longer black. Neither program is told that it is watched."""
    middle = len(screen) - 4 * (WIDTH * HEIGHT // 2 + WIDTH // 2)

    def wait(lit):
        deadline = time.monotonic() + 60
        while any(screen[middle : middle + 3]) != lit:
            assert time.monotonic() < deadline, f"{program} shows no window"
            time.sleep(0.002)

    wait(lit=False)
    start = time.perf_counter()
    with subprocess.Popen([program], env=environment, stderr=subprocess.DEVNULL) as running:
        try:
            wait(lit=True)
            return time.perf_counter() - start
        finally:
            running.kill()


def first_answers(example, environment):
    """Seconds to run an example in a home with no cache and then again in it, each the least of three; and the kernels
    that were compiled."""
    times, compiled = [], 0
    for _ in range(3):
        with tempfile.TemporaryDirectory() as home:
            for _ in range(2):
                start = time.perf_counter()
                subprocess.run(
                    [COTAIL, "run", example], env=environment | {"HOME": home}, capture_output=True, check=True
                )
                times.append(time.perf_counter() - start)
            compiled += next(Path(home).rglob("cotail.log")).read_text().count("Compiling")
    return min(times[::2]), min(times[1::2]), compiled


def run():
    if sys.platform != "linux":
        return
    if not COTAIL.exists():
        subprocess.run([sys.executable, ROOT / "packaging" / "bundle.py"], check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as name, virtual_screen("-br", "-nocursor", "-fbdir", name) as display:
        scratch = Path(name)
        environment = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "QT_"))}
        environment |= {"HOME": name, "DISPLAY": display}
        times = {freeze_bare(scratch): [], COTAIL: []}
        with (scratch / "Xvfb_screen0").open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as screen:
            for _ in range(9):
                for program, taken in times.items():
                    taken.append(until_painted(program, screen, environment))
        bare, ours = (statistics.median(taken) for taken in times.values())
        yield Measure("the bundle's window", ours / bare, "× bare", f"{ours:.2f} s against {bare:.2f} s", at_most=2)
        for name in ("2_data", "5_credit", "6_operational"):
            first, later, compiled = first_answers(ROOT / "resources" / "examples" / f"{name}.toml", environment)
            detail = f"{first:.1f} s against {later:.1f} s; {compiled} kernels compiled"
            yield Measure(f"the first answer of {name}", first / later, "× a later one", detail, at_most=1.5)
