"""The rotating log, and beside it the file that takes Python's last words if the process crashes."""

import atexit
import faulthandler
import logging
import os
import platform
import re
import sys
from contextlib import suppress
from functools import cache
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import TextIO

from platformdirs import user_log_path

from core import VERSION

LARGEST = 1_000_000
# Windows shows Python every exception, also those that COM raises and handles in an ordinary file dialog. Their codes
# run from 0x80010000, and those of real faults from 0xC0000000.
_HANDLED = re.compile(
    rb"Windows fatal exception: code 0x8(?!000)[0-9a-f]{7}\s+(?:(?:(?:Stack|Thread|Current thread) .*| .*|)\r?\n)*"
)
_OURS = ("app", "widgets", "models", "core")


def log_path() -> Path:
    return user_log_path("cotail", appauthor=False) / "cotail.log"


def crash_path() -> Path:
    return log_path().with_name("crash.log")


class _SharedFile(RotatingFileHandler):
    """Open only while it writes: several windows share the file, and any of them may rotate it."""

    def emit(self, record: logging.LogRecord) -> None:
        super().emit(record)
        if self.stream:
            self.stream.close()
            self.stream = None

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported where it matters, on saving."""


def start_log(doing: str) -> None:
    """Where no log can be written, the program goes on without."""
    with suppress(OSError):
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler = _SharedFile(log_path(), maxBytes=LARGEST, backupCount=2, encoding="utf-8", delay=True)
        logging.basicConfig(handlers=[handler], format="%(asctime)s [%(process)d] %(levelname)s %(name)s: %(message)s")
        for name in _OURS:
            logging.getLogger(name).setLevel(logging.INFO)
        logging.getLogger(__name__).info(
            "Cotail %s on %s %s: %s", VERSION, platform.system(), platform.release(), doing
        )


def _tidy_crash_file() -> None:
    with suppress(OSError):
        written = crash_path().read_bytes()
        if (kept := _HANDLED.sub(b"", written)[-LARGEST:]) != written:
            crash_path().write_bytes(kept)


@cache
def open_crash_file() -> TextIO:
    try:
        crash_path().parent.mkdir(parents=True, exist_ok=True)
        _tidy_crash_file()
        return crash_path().open("a", buffering=1, encoding="utf-8")
    except OSError:
        return Path(os.devnull).open("w", encoding="utf-8")


def record_crashes() -> None:
    # After a handled exception the other threads run on, and walking their stacks could itself crash.
    faulthandler.enable(open_crash_file(), all_threads=sys.platform != "win32")
    atexit.register(_tidy_crash_file)
    logging.captureWarnings(True)


def recent_lines(most: int = 200_000) -> str:
    """The end of the log, after the end of the crash file if it holds anything."""
    parts = []
    for path, size in ((crash_path(), most // 10), (log_path(), most)):
        with suppress(OSError):
            if text := _HANDLED.sub(b"", path.read_bytes())[-size:].decode(errors="replace").strip():
                parts.append(f"== {path.name} ==\n{text}")
    return "\n\n".join(parts)
