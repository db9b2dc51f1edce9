"""Lock files. A study may lie on a slow share, so its lock is only touched from a job."""

import os
import threading
from pathlib import Path

from PySide6.QtCore import QLockFile, QSysInfo


def lock_on(path: Path) -> QLockFile:
    """Not yet taken. It goes stale when its program ends, and never through age."""
    lock = QLockFile(str(path.with_name(f".{path.name[:100]}.lock")))
    lock.setStaleLockTime(0)
    return lock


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


class StudyLock:
    """The window sets `wanted`, and jobs make it so. In whatever order they run, the last wish holds."""

    def __init__(self) -> None:
        self.wanted: Path | None = None
        self._path: Path | None = None
        self._file: QLockFile | None = None
        self._turn = threading.Lock()

    def take(self, by_force: bool = False) -> str | None:
        """The computer on which another window has the study open: empty for this one, and None if there is none.

        In a read-only folder there is no lock, and nobody can save there.
        """
        with self._turn:
            if (path := self.wanted) != self._path:
                if self._file:
                    self._file.unlock()
                self._path, self._file = path, lock_on(path.resolve()) if path else None
            lock = self._file
            if lock is None or lock.isLocked():
                return None
            if by_force:
                lock.removeStaleLockFile()
            if lock.tryLock(0) or lock.error() != QLockFile.LockError.LockFailedError:
                return None
            host = str(lock.getLockInfo()[1])
            return "" if is_this_computer(host) else host
