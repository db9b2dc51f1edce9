"""A few thousand random edits, runs, cancels, undos and page changes, on a study of every kind of analysis."""

import ctypes
import gc
import logging
import os
import shutil
import sys
import threading
from itertools import pairwise
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent, QObject

from tests.app.random_user import RandomUser
from tests.driver import wait_until
from tests.support import EVERY_KIND

# COTAIL_SEED=7 COTAIL_ROUNDS=40 makes it a soak test.
SEED, ROUNDS, ACTIONS = int(os.environ.get("COTAIL_SEED", "1")), int(os.environ.get("COTAIL_ROUNDS", "6")), 400
# One study that stayed would hold 14,000 blocks, and its pages several megabytes.
# Qt's style cache keeps about 13 kB of every page that was ever built: 0.4 MB a round.
MOST_BLOCKS, MOST_MEGABYTES = 2000, 1.5


def collect(gui):
    for _ in range(2):
        gui.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        gc.collect()


def heap_megabytes():
    """What is in use by Qt and NumPy too. The process's size would also count what is free but not handed back."""
    mallinfo = getattr(ctypes.CDLL(None), "mallinfo2", None) if sys.platform == "linux" else None
    if mallinfo is None:
        return 0.0
    mallinfo.restype = type("Info", (ctypes.Structure,), {"_fields_": [("counts", ctypes.c_size_t * 10)]})
    counts = mallinfo().counts
    return (counts[4] + counts[7]) / 1e6  # mapped, and allocated


def steady_growth(sizes):
    """The lower quartile of the rounds' gains: any round may load a module or fill a cache, but a leak is in all."""
    gains = sorted(after - before for before, after in pairwise(sizes[-ROUNDS:]))
    return gains[(len(gains) - 1) // 4]


# As in the program, where an overflow from a typed 1e300 is a logged warning and not an exception.
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_nothing_raises_leaks_or_grows(user, gui, tmp_path, caplog):
    """An exception in a slot fails the test through pytest-qt, and one in a job through the log."""
    path, monkey, threads = Path(shutil.copy(EVERY_KIND, tmp_path)), RandomUser(user, SEED), set(threading.enumerate())
    objects, blocks, heap = [], [], []
    # A fresh process is still loading code in its first rounds. More rounds outlast that, but never a leak.
    for done in range(ROUNDS + 6):
        if done >= ROUNDS and steady_growth(blocks) < MOST_BLOCKS and steady_growth(heap) < MOST_MEGABYTES:
            break
        user.window.storage.open(path)
        user.settle()
        for _ in range(ACTIONS):
            monkey.act()
            errors = [record for record in caplog.records if record.levelno >= logging.ERROR]
            assert not errors, "\n".join(monkey.trail)
        user.window.storage.new()
        user.settle()
        wait_until(lambda: not user.document.jobs.workers_alive)
        wait_until(lambda: set(threading.enumerate()) <= threads, seconds=5)
        caplog.clear()
        collect(gui)
        objects.append(len(gui.allWidgets()) + len(user.window.findChildren(QObject)))
        blocks.append(sys.getallocatedblocks())
        heap.append(heap_megabytes())
    assert min(monkey.done[what] for what in ("type", "run", "cancel", "undo", "redo", "turn_page")) >= 20
    assert steady_growth(objects) <= 0, objects
    assert steady_growth(blocks) < MOST_BLOCKS, blocks
    assert steady_growth(heap) < MOST_MEGABYTES, heap
