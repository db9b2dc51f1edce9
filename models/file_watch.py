"""Whether the study's file has changed on disk, or is open in another window."""

from PySide6.QtCore import QObject, QTimer, Signal

from core.study.stamp import Stamp, stamp_of
from models.jobs import Job, JobRunner
from models.locks import StudyLock
from models.storage import Storage

# Shared folders do not announce changes, so the file is looked at.
POLL_SECONDS = 2.0


class FileWatch(QObject):
    """The lock lies beside the study, so that a colleague on a shared folder sees it too. It only warns."""

    changed = Signal()

    def __init__(self, jobs: JobRunner, storage: Storage) -> None:
        super().__init__(storage)
        self._jobs, self._storage = jobs, storage
        self._origin = storage.origin
        self._lock = StudyLock()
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
                self._show(stamp is not None and stamp.digest != origin.digest, stamp is None, self.rival)

        path = origin.path
        if path and not self._storage.saving and "look" not in self._jobs:
            self._jobs.submit(Job("look", "Checking the file", lambda _: stamp_of(path, known), done, quiet=True))
        if path and "lock" not in self._jobs:
            self._take_lock()

    def break_lock(self) -> None:
        """For a lock that a crash on another computer left: this one cannot tell that its program has ended."""
        self._show(self.differs, self.gone, None)
        self._take_lock(by_force=True)

    def shut_down(self) -> None:
        """The window has gone and the jobs have ended, so nobody waits for the disk."""
        self._timer.stop()
        self._lock.wanted = None
        self._lock.take()

    def _follow(self) -> None:
        before, self._origin = self._origin, self._storage.origin
        if before is self._origin:
            return
        path, self._stamp = self._origin.path, None
        self._show(False, False, self.rival if before.path == path else None)
        if before.path != path:
            self._lock.wanted = path
            self._take_lock()
            if path:
                self._timer.start(round(1000 * POLL_SECONDS))
            else:
                self._timer.stop()

    def _take_lock(self, by_force: bool = False) -> None:
        def done(rival: str | None) -> None:
            self._show(self.differs, self.gone, rival)

        self._jobs.submit(Job("lock", "Locking the file", lambda _: self._lock.take(by_force), done, quiet=True))

    def _show(self, differs: bool, gone: bool, rival: str | None) -> None:
        if (differs, gone, rival) != (self.differs, self.gone, self.rival):
            self.differs, self.gone, self.rival = differs, gone, rival
            self._storage.only_copy = differs or gone
            self.changed.emit()
