"""Whether the study's file has changed on disk, or is open in another window."""

import os
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QSysInfo, QTimer, Signal

from core.study.stamp import Stamp, stamp_of
from models.jobs import Job, JobRunner
from models.recovery import lock_on
from models.storage import Storage

# Shared folders do not announce changes, so the file is looked at.
POLL_SECONDS = 2.0


def is_open_elsewhere(path: Path) -> bool:
    lock = lock_on(path.resolve())
    if lock.tryLock(0):
        lock.unlock()
        return False
    return lock.error() == QLockFile.LockError.LockFailedError


def is_this_computer(host: str) -> bool:
    """On Windows a lock holds the computer's short name: in capitals, and cut to 15 letters."""
    names = (QSysInfo.machineHostName(), os.environ.get("COMPUTERNAME", ""))
    return host.casefold() in (name.casefold() for name in names)


class FileWatch(QObject):
    """The lock lies beside the study, so that a colleague on a shared folder sees it too. It only warns."""

    changed = Signal()

    def __init__(self, jobs: JobRunner, storage: Storage) -> None:
        super().__init__(storage)
        self._jobs, self._storage = jobs, storage
        self._origin = storage.origin
        self._lock: QLockFile | None = None
        self._stamp: Stamp | None = None
        self.differs = self.gone = False
        self.rival: str | None = None
        """The computer on which another window has the study open: empty for this one."""
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.look)
        storage.changed.connect(self._follow)

    def look(self) -> None:
        origin, known = self._origin, self._stamp

        def done(stamp: Stamp | None) -> None:
            if origin is self._origin and not self._storage.saving:
                self._stamp = stamp
                self._show(stamp is not None and stamp.digest != origin.digest, stamp is None, self._try_lock())

        path = origin.path
        if path and not self._storage.saving and "look" not in self._jobs:
            self._jobs.submit(Job("look", "Checking the file", lambda _: stamp_of(path, known), done, quiet=True))

    def break_lock(self) -> None:
        """For a lock that a crash on another computer left: this one cannot tell that its program has ended."""
        if self._lock:
            self._lock.removeStaleLockFile()
            self._show(self.differs, self.gone, self._try_lock())

    def shut_down(self) -> None:
        self._move_lock(None)

    def _follow(self) -> None:
        before, self._origin = self._origin, self._storage.origin
        if before is not self._origin:
            if before.path != self._origin.path:
                self._move_lock(self._origin.path)
            self._stamp = None
            self._show(False, False, self._try_lock())

    def _move_lock(self, path: Path | None) -> None:
        if self._lock:
            self._lock.unlock()
        self._lock = lock_on(path.resolve()) if path else None
        if path:
            self._timer.start(round(1000 * POLL_SECONDS))
        else:
            self._timer.stop()

    def _try_lock(self) -> str | None:
        """In a read-only folder there is no lock, and nobody can save there."""
        lock = self._lock
        if lock is None or lock.isLocked() or lock.tryLock(0) or lock.error() != QLockFile.LockError.LockFailedError:
            return None
        host = str(lock.getLockInfo()[1])
        return "" if is_this_computer(host) else host

    def _show(self, differs: bool, gone: bool, rival: str | None) -> None:
        if (differs, gone, rival) != (self.differs, self.gone, self.rival):
            self.differs, self.gone, self.rival = differs, gone, rival
            self._storage.only_copy = differs or gone
            self.changed.emit()
