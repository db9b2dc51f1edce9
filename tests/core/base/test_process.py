import os
import subprocess
import sys
import threading
import time

import pytest

from core.base.errors import Cancelled, InputError
from core.base.formatting import parse_number
from core.base.process import ProcessDied, in_process
from core.base.progress import Progress
from tests.support import ROOT


def child():
    return in_process(os.getpid, progress=Progress())


def test_the_process_stays_warm_through_errors_and_printing():
    first = child()
    with pytest.raises(InputError, match="not a number"):
        in_process(parse_number, "x", progress=Progress())
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        in_process(divmod, 1, 0, progress=Progress())
    assert in_process(os.write, 1, b"noise", progress=Progress()) == 5
    assert child() == first != os.getpid()


def test_cancel_replaces_the_process():
    first, progress = child(), Progress()
    threading.Timer(0.05, progress.stop.set).start()
    with pytest.raises(Cancelled):
        in_process(time.sleep, 600, progress=progress)
    assert child() != first


def test_a_crash_is_reported_and_the_next_call_works():
    with pytest.raises(ProcessDied):
        in_process(os._exit, 3, progress=Progress())
    assert in_process(abs, -2, progress=Progress()) == 2


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from core.base.process import in_process\nfrom core.base.progress import Progress\n"
        "print('start')\nprint(in_process(abs, -2, progress=Progress()))\n"
    )
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment, check=True)
    assert (done.stdout.split(), done.stderr) == (["start", "2"], "")
