"""The real program is killed at the worst moments, and a new window must find the work."""

import os
import signal
import subprocess
import sys

import pytest

from core.base.progress import Progress
from core.study.files import open_study, save_study
from core.study.running import run_study
from models import recovery
from models.results import Status
from tests.core.study.test_files import STUDY
from tests.driver import Driver
from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and XDG_STATE_HOME")

# `script` is a generator that works the window. It yields what to wait for, and prints when it is ready to die.
PROGRAM = """
import sys, time
from PySide6.QtCore import QTimer
from app import cli, window

def stall_next_write():
    from core.study.archive import ArchiveWriter
    def stall(writer):
        writer._zip.fp.flush()
        print("now", flush=True)
        time.sleep(300)
    ArchiveWriter._write_arrays = stall

def script(self):
    document, autosave = self.document, self.safety.autosave
    yield lambda: document.study.analyses
    risk = document.study.analyses[0].id
STEPS

def show(self):
    self.setVisible(True)
    steps, waiting = script(self), [lambda: True]
    def step():
        if waiting[0]():
            waiting[0] = next(steps, lambda: False)
    QTimer(self, interval=10, timeout=step).start()

window.MainWindow.show = show
sys.exit(cli.main(sys.argv[1:]))
"""


@pytest.fixture
def book(prices):
    prices.with_name("study.toml").write_text(STUDY)
    path = prices.with_name("book.cotail")
    save_study(run_study(open_study(prices.with_name("study.toml"), Progress()), Progress()), path, Progress())
    prices.unlink()
    return path


@pytest.fixture
def kill(gui, book, tmp_path):
    """Run the steps in the real program, end it with a signal, and open a new window."""
    opened = []

    def after(*steps, by=signal.SIGKILL):
        code = PROGRAM.replace("STEPS", "\n".join(f"    {step}" for step in steps))
        environment = os.environ | {"XDG_STATE_HOME": str(tmp_path / "state"), "QT_QPA_PLATFORM": "offscreen"}
        command = [
            "timeout",
            "--foreground",
            "-s",
            "KILL",
            "200",
            sys.executable,
            "-c",
            f"import os; print(os.getpid())\n{code}",
            book,
        ]
        with subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True) as program:
            process = int(program.stdout.readline())
            assert program.stdout.readline() == "now\n"
            os.kill(process, by)
        assert (program.returncode == 0) == (by == signal.SIGTERM)
        opened.append(Driver())
        return opened[0]

    yield after
    for driver in opened:
        driver.dispose()


def test_killed_during_a_save_the_file_is_whole_and_the_edit_is_recovered(kill, book):
    before = book.read_bytes()
    user = kill(
        "document.rename(risk, 'renamed')",
        "yield lambda: autosave.up_to_date",
        "stall_next_write()",
        "self.files.save()",
    )
    assert book.read_bytes() == before and next(book.parent.glob(".book.cotail.*.tmp")).stat().st_size > 0
    user.press("Recover it")
    assert user.panel.entry.name == "renamed" and user.document.results.status(user.panel.entry_id) is Status.CURRENT
    assert "another window" not in user.words(), "the dead program's lock is stale"
    user.menu("Save")
    assert open_study(book, Progress()).analyses[0].name == "renamed"


def test_killed_during_a_job_the_settings_and_the_last_result_are_recovered(kill, book):
    user = kill(
        "document.change(risk, 'more', scenarios=20_000_000, copulas=['student', 'gumbel', 'frank', 'joe'])",
        "yield lambda: autosave.up_to_date",
        "document.results.run(risk)",
        "yield lambda: any(job.title == 'risk' and 0.2 < job.share < 0.9 for job in document.jobs.running)",
        "print('now', flush=True)",
    )
    user.press("Recover it")
    stored = open_study(book, Progress()).analyses[0]
    assert user.panel.settings.scenarios == 20_000_000 and stored.settings.scenarios == 5000
    assert "Out of date" in user.words() and user.result.tables["risk"].rows() == stored.result.tables["risk"].rows()


def test_killed_during_an_autosave_the_copy_before_it_is_recovered(kill):
    user = kill(
        "document.rename(risk, 'first')",
        "yield lambda: autosave.up_to_date",
        "stall_next_write()",
        "document.rename(risk, 'second')",
    )
    user.press("Recover it")
    assert user.panel.entry.name == "first"
    user.menu("Save")
    assert not list(recovery.recovery_folder().iterdir())


def test_at_logout_even_the_last_edit_is_kept(kill):
    user = kill(
        "import models.autosave; models.autosave.DELAY_SECONDS = 1000",
        "document.rename(risk, 'just now')",
        "print('now', flush=True)",
        by=signal.SIGTERM,
    )
    user.press("Recover it")
    assert user.panel.entry.name == "just now"
