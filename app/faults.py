"""An unexpected exception is logged and shown, and the program lives on."""

import logging
import sys
from collections.abc import Callable
from types import TracebackType

from PySide6.QtCore import QMessageLogContext, QObject, QtMsgType, Signal, qInstallMessageHandler

from core.base.errors import InputError
from core.base.notices import Notice
from models.jobs import describe

log = logging.getLogger(__name__)


class _Messenger(QObject):
    """Compiled code may call the hook on a worker, which must not touch a widget."""

    told = Signal(object)

    def __init__(self, show: Callable[[Notice], None]) -> None:
        super().__init__()
        self._show = show
        self.told.connect(self._tell)

    def _tell(self, notice: Notice) -> None:
        self._show(notice)


def catch_slot_errors(show: Callable[[Notice], None]) -> None:
    messenger = _Messenger(show)

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if not isinstance(error, InputError):
            log.error("Unexpected error", exc_info=(kind, error, trace))
        messenger.told.emit(describe(error))

    sys.excepthook = hook


def log_qt_messages() -> None:
    def handle(kind: QtMsgType, _: QMessageLogContext, text: str) -> None:
        grave = kind in (QtMsgType.QtCriticalMsg, QtMsgType.QtFatalMsg)
        log.log(logging.ERROR if grave else logging.WARNING, "Qt: %s", text)

    qInstallMessageHandler(handle)
