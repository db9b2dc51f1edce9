"""Keep a copy of unsaved work in the recovery folder. The user's own file is never touched."""

import logging
import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal

from core.base.errors import InputError
from core.base.notices import Notice, warning
from core.base.progress import Progress
from models.document import Document
from models.jobs import Job
from models.recovery import Leftover, Slot
from models.storage import Storage

DELAY_SECONDS = 2.0
# A large study waits this many times as long as its last copy took, which bounds the share of the machine.
_REST, _LONGEST_SECONDS = 10, 60.0
log = logging.getLogger(__name__)


class Autosave(QObject):
    trouble_changed = Signal()

    def __init__(self, document: Document, storage: Storage) -> None:
        super().__init__(document)
        self._document, self._storage = document, storage
        self._slot = Slot()
        self._held: tuple[object, ...] = ()
        self._took = 0.0
        self._ended = False
        self.trouble: Notice | None = None
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._copy)
        storage.changed.connect(self._follow)

    @property
    def up_to_date(self) -> bool:
        """Whether a crash now would lose nothing."""
        return not self._storage.modified or self._holds(self._state())

    def recover(self, leftover: Leftover, then: Callable[[], None]) -> None:
        """The old copy becomes this window's own, so the work is never without one."""

        def take_over() -> None:
            self._document.jobs.cancel("autosave")
            self._slot.empty()
            self._slot, self._held = slot, ()
            self._follow()
            then()

        slot = _claimed(leftover)
        self._storage.recover(leftover.path, leftover.origin, take_over)

    def discard(self, leftover: Leftover) -> None:
        _claimed(leftover).empty()

    def copy_now(self) -> None:
        """For when the system is ending the program, and there is no time to ask."""
        self._document.jobs.cancel("autosave")
        if not self.up_to_date and self._slot.claim():
            try:
                self._slot.write(self._document.results.attached(), self._storage.origin, Progress())
            except InputError as error:
                log.warning("Autosave failed: %s", error)

    def shut_down(self, keep: bool = False) -> None:
        """Once the workers have ended. Unless told to `keep` it, the copy goes: the user has saved or declined to."""
        self._ended = True
        self._timer.stop()
        if keep and self._storage.modified:
            self._slot.release()
        else:
            self._slot.empty()

    def _state(self) -> tuple[object, ...]:
        results = (analysis.result for analysis in self._document.results.attached().analyses)
        return (self._document.study, self._storage.origin, *results)

    def _holds(self, state: tuple[object, ...]) -> bool:
        return len(state) == len(self._held) and all(a is b for a, b in zip(state, self._held, strict=True))

    def _follow(self) -> None:
        if self._ended or "autosave" in self._document.jobs:  # a job's end looks again
            return
        if not self._storage.modified:
            self._timer.stop()
            self._report(None)
            if self._held or self._slot.path.exists():
                self._slot.empty()
                self._held = ()
        elif not (self._timer.isActive() or self.up_to_date):
            self._timer.start(round(1000 * max(DELAY_SECONDS, min(_REST * self._took, _LONGEST_SECONDS))))

    def _copy(self) -> None:
        state, origin, slot, started = self._state(), self._storage.origin, self._slot, time.monotonic()
        study = self._document.results.attached()

        def done(_: None) -> None:
            self._held, self._took = state, time.monotonic() - started
            self._report(None)
            self._follow()

        def failed(notice: Notice) -> None:
            cause = notice.text.partition("could not be saved: ")[2].partition(". ")[0] or notice.text.rstrip(".")
            self._report(
                warning(
                    "autosave_failed", f"Autosave cannot write to {slot.path.parent}: {cause}. Save your work yourself."
                )
            )
            self._follow()

        slot.claim()
        self._document.jobs.submit(
            Job("autosave", "Autosave", lambda progress: slot.write(study, origin, progress), done, failed, quiet=True)
        )

    def _report(self, trouble: Notice | None) -> None:
        if trouble != self.trouble:
            self.trouble = trouble
            if trouble:
                log.warning("%s", trouble.text)
            self.trouble_changed.emit()


def _claimed(leftover: Leftover) -> Slot:
    slot = Slot(leftover.path)
    if not (leftover.path.exists() and slot.claim()):
        raise InputError(f'Another window has dealt with the copy of "{leftover.origin.name}".')
    return slot
