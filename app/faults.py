"""An unexpected exception is logged and shown, and the program lives on."""

import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

from platformdirs import user_log_path

from core import VERSION
from core.errors import InputError
from core.notices import Notice
from models.jobs import describe

log = logging.getLogger(__name__)


def log_path() -> Path:
    return user_log_path("cotail", appauthor=False) / "cotail.log"


def start_log() -> None:
    """Where no log can be written, errors still reach standard error."""
    with suppress(OSError):
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_path(), maxBytes=1_000_000, backupCount=2, encoding="utf-8")
        logging.basicConfig(handlers=[handler], format="%(asctime)s %(levelname)s %(name)s: %(message)s")
        logging.captureWarnings(True)
        log.setLevel(logging.INFO)
        log.info("Cotail %s started", VERSION)


def catch_slot_errors(show: Callable[[Notice], None]) -> None:
    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if not isinstance(error, InputError):
            log.error("Unexpected error", exc_info=(kind, error, trace))
        show(describe(error))

    sys.excepthook = hook
